"""The multi-microgrid system's oracle and rule."""

from v2xgym.baselines.methods import Methods
from v2xgym.baselines.multi_microgrid import oracle, rule

METHODS = Methods(formulate=oracle.formulate, rule=rule.decide)
