"""Scoring policies against the exact optimum, on days that training never draws.

`running` plays and scores, `adapters` loads other people's policies, `reports` makes tables and plots,
`bills` works out a hub's monthly bill, and `studies` repeats the papers' experiments. `files` writes results,
and `datasets` exports to Minari. All may import `core`, `envs`, `baselines` and `agents`, and none imports
`scripts`.
"""

from v2xgym.evaluation.bills.billing import bill
from v2xgym.evaluation.running.benchmarking import benchmark
from v2xgym.evaluation.running.suite_run import suite
from v2xgym.evaluation.running.sweeping import sweep

__all__ = ["benchmark", "bill", "suite", "sweep"]
