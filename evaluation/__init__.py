"""Scoring policies against the exact optimum, on days that training never draws."""

from v2xgym.evaluation.running.benchmarking import benchmark
from v2xgym.evaluation.running.suite_run import suite
from v2xgym.evaluation.running.sweeping import sweep

__all__ = ["benchmark", "suite", "sweep"]
