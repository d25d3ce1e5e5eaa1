"""Oracles, rules, model-predictive control and the papers' own methods."""

from v2xgym.baselines.mpc import MPC
from v2xgym.baselines.oracle import Plan, solve
from v2xgym.baselines.policy import Policy
from v2xgym.baselines.programmes import Programme, programme
from v2xgym.baselines.rule import Rule

__all__ = ["MPC", "Plan", "Policy", "Programme", "Rule", "programme", "solve"]
