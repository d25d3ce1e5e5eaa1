"""Scoring policies against the exact optimum, on days that training never draws."""

from v2xgym.evaluation.benchmarking import benchmark

__all__ = ["benchmark"]
