PYTHON ?= python3

.PHONY: demo test test-training lint

demo: .venv/.installed
	.venv/bin/python -m pipeline demo

test: .venv/.tools
	.venv/bin/python -m pytest -n auto --maxprocesses 4 --dist worksteal

# Training and users' mmdet checkpoints need torch, which the product's own environment stays free of.
test-training: .venv-train/.installed
	.venv-train/bin/python -m pytest tests/training

lint: .venv/.tools
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

.venv/.installed: pyproject.toml
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install -q -e .
	touch $@

.venv/.tools: .venv/.installed
	.venv/bin/python -m pip install -q -e '.[test,lint]'
	touch $@

.venv-train/.installed: pyproject.toml
	test -x .venv-train/bin/python || $(PYTHON) -m venv .venv-train
	.venv-train/bin/python -m pip install -q --no-compile -e '.[train]' hypothesis pytest
	touch $@

include gstreamer.mk benchmarks/tables.mk
