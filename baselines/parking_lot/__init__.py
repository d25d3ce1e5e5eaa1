"""The parking lot's oracle and rule."""

from v2xgym.baselines.methods import Methods
from v2xgym.baselines.parking_lot import oracle, rule

METHODS = Methods(
    formulate=oracle.formulate,
    rule=rule.decide,
    rule_expects_arrivals=False,
    splits_by_stay=True,
    takes_averages=True,
)
