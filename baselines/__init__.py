"""Oracles, rules, model-predictive control and the papers' own methods."""

from v2xgym.baselines.oracle import Plan, solve
from v2xgym.baselines.policy import Policy

__all__ = ["Plan", "Policy", "solve"]
