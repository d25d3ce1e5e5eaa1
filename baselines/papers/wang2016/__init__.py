"""Two-stage scheduling of several microgrids, and the price that decentralises it (Wang et al. 2016).

`aggregation` takes each microgrid's vehicles as one battery, `stage_one` schedules those batteries, and
`allocation` shares a schedule among the vehicles. It may import what `baselines.papers` may.
"""

from v2xgym.baselines.papers.wang2016.aggregation import (
    Aggregate,
    aggregate,
    draw_scenarios,
    reduce_scenarios,
)
from v2xgym.baselines.papers.wang2016.allocation import Allocation, allocate
from v2xgym.baselines.papers.wang2016.stage_one import Schedule, first_stage, solve_alone, updated_price

__all__ = [
    "Aggregate",
    "Allocation",
    "Schedule",
    "aggregate",
    "allocate",
    "draw_scenarios",
    "first_stage",
    "reduce_scenarios",
    "solve_alone",
    "updated_price",
]
