"""Oracles, rules, model-predictive control and the papers' own methods.

The files here work for any model, through the `Methods` in its folder. It imports only `envs` and `core`.
"""

from v2xgym.baselines.mpc import MPC
from v2xgym.baselines.oracle import Plan, solve
from v2xgym.baselines.policy import Policy
from v2xgym.baselines.programmes import Programme, programme
from v2xgym.baselines.rule import Rule

__all__ = ["MPC", "Plan", "Policy", "Programme", "Rule", "programme", "solve"]
