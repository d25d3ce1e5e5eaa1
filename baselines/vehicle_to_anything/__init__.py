"""Vehicle-to-anything's oracle and rule, and the lattice of states that both plan on."""

from v2xgym.baselines.common.methods import Methods
from v2xgym.baselines.vehicle_to_anything import oracle, rule

METHODS = Methods(formulate=oracle.formulate, estimate=oracle.estimate, rule=rule.decide)
