"""The building market's oracle, rule, bidding and MPC step."""

from v2xgym.baselines.building_market import bidding, mpc, oracle, rule
from v2xgym.baselines.methods import Methods

METHODS = Methods(
    formulate=oracle.formulate,
    rule=rule.decide,
    bid=lambda known, count, seed: oracle.gate_action(known, bidding.hedged_bids_kw(known, count, seed)),
    plan_for_errors=mpc.plan_for_errors,
    takes_averages=True,
)
