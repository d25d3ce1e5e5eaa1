"""The charging hub's oracle and rule."""

from v2xgym.baselines.charging_hub import oracle, rule
from v2xgym.baselines.methods import Methods

METHODS = Methods(formulate=oracle.formulate, rule=rule.decide)
