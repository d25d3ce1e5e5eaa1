"""Vehicle-to-anything's oracle and rule, and the lattice of states that both plan on."""

from functools import partial

from v2xgym.baselines.methods import Methods
from v2xgym.baselines.vehicle_to_anything import oracle, rule

METHODS = Methods(
    formulate=oracle.formulate,
    formulate_whole=partial(oracle.formulate, keeps_all_arcs=True),
    estimate=oracle.estimate,
    rule=rule.decide,
)
