"""What a model's folder of baselines provides. The oracle, `Rule` and `MPC` know it only through this."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.linear_programme import Basis
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site
from v2xgym.errors import ModelError
from v2xgym.registry import package_of


@dataclass(frozen=True)
class Methods:
    """Every episode here has an action for each port, and may begin partway through its day."""

    # The programme of a day whose whole future is known: the MILP, or its relaxation if the flag is false.
    formulate: Callable[[Episode, Any], Formulation]
    # The same for users to extend, where `formulate` leaves out parts that its own optimum cannot use.
    formulate_whole: Callable[[Episode, Any], Formulation] | None = None
    # Actions and an upper bound on the reward, found quickly. Where the two meet, no solver is needed.
    estimate: Callable[[Episode], tuple[np.ndarray, float]] | None = None
    # The present step's action on the expected day, found without a solver. Where targets are priced, that
    # day is a `HedgedEpisode` after any gate closure. Without a rule, `Rule` refuses the model.
    rule: Callable[[Episode], np.ndarray] | None = None
    rule_expects_arrivals: bool = True  # false saves forecasting vehicles that the rule would not look at
    # The gate-closure action from what is known, a number of scenarios and a seed. Bidding models need it.
    bid: Callable[[Episode, int, int], np.ndarray] | None = None
    # MPC's actions for the expected day where forecasts have errors, within a time limit in seconds, or
    # None if it finds none. Without it, MPC plans as if the expected day were certain.
    plan_for_errors: Callable[[Episode, float], np.ndarray | None] | None = None
    # MPC's power in kW for each stay of a `HedgedEpisode` in each of its periods, within a time limit in
    # seconds and from the last slot's basis, or None if it finds none. Without it, `formulate` serves.
    plan_hedged: Callable[[HedgedEpisode, float, Basis], np.ndarray | None] | None = None
    # The peak in kW of the best plan for a `HedgedEpisode`. With it, rivals learn what a peak is worth to the
    # later days of a long episode. Without it, each plan of 24 hours pays the peak's whole price.
    planned_peak_kw: Callable[[HedgedEpisode], float] | None = None
    # Whether to try `maximise_by_stay` before the MILP. It suits many alike vehicles, tied by a few rows.
    splits_by_stay: bool = False
    # Whether the relaxation meets the stays only through `StorageModel`, on a site of one fleet, so that it
    # also takes an `AveragedEpisode`. Without it, the ceiling for causal policies is the oracle.
    takes_averages: bool = False


def methods_of(site: Site) -> Methods:
    """The `METHODS` of v2xgym.baselines.NAME, where NAME is the package of the site's model."""
    model = site.model
    module = f"v2xgym.baselines.{package_of(model.name)}"
    try:
        methods = getattr(importlib.import_module(module), "METHODS", None)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        methods = None
    if not isinstance(methods, Methods):
        raise ModelError(f"{model.name} has no oracle; define METHODS = Methods(...) in {module}")
    if (methods.bid is None) != (model.bidding is None):
        raise ModelError(f"{model.name}: give Methods.bid if, and only if, the model has bidding")
    return methods
