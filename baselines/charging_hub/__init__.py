"""The charging hub's oracle, rule and MPC."""

from v2xgym.baselines.charging_hub import mpc, oracle, rule
from v2xgym.baselines.methods import Methods

METHODS = Methods(
    formulate=oracle.formulate,
    rule=rule.decide,
    takes_averages=True,
    plan_hedged=mpc.planned_kw,
    planned_peak_kw=mpc.planned_peak_kw,
)
