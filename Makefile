PYTHON ?= python3

.PHONY: demo test test-training test-lowest lint

demo: .venv/.installed
	.venv/bin/python -m pipeline demo

# The tests start hundreds of processes, each of which would compile our source again where Python keeps no bytecode.
test: .venv/.tools
	.venv/bin/python -m compileall -q calibration detectors overlays pipeline tracker
	.venv/bin/python -m pytest -n auto --maxprocesses 4 --dist worksteal

# Training and users' mmdet checkpoints need torch, which the product's own environment stays free of.
test-training: .venv-train/.installed
	.venv-train/bin/python -m pytest tests/training

# The main job, from filming a match to its report, at the lowest version of each dependency that we declare.
test-lowest: .venv-lowest/.installed
	NUMBA_OPT=0 NUMBA_CACHE_DIR=.venv-lowest/kernels .venv-lowest/bin/python -W "ignore:Cannot cache" \
		-m pipeline demo --seconds 1 --size 540 --seed 68 --out .venv-lowest/demo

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

.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/ s/ *"\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml >.venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install -q --no-compile -r .venv-lowest/pins.txt -e .
	touch $@

include gstreamer.mk benchmarks/tables.mk
