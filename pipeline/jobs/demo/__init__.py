"""A synthetic broadcast with known truth, for the demo and the tests."""

from pipeline.jobs.demo.filming import film, stage

__all__ = ["film", "stage"]
