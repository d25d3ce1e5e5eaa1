"""Checks that a model's kernels do what `Model` asks of them, since they would otherwise fail silently."""

import numpy as np

from v2xgym.compiled.references import Pinned
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import FEATURE_LIMIT
from v2xgym.errors import ModelError


def check_kernels(site: Site, pinned: Pinned) -> None:
    """Plays up to the end of slot 0 of the one day in a state, with all that the kernels owe set to NaN."""
    model, state, memory = site.model, pinned.arrays, pinned.arrays.memory
    observations = np.full((1, site.layout.size), np.nan, np.float32)

    def require(holds: object, duty: str) -> None:
        if not holds:
            raise ModelError(f"{model.name}: {duty}")

    for array in (
        state.prices,
        state.totals,
        memory["price_mean"],
        memory["price_unit"],
        memory["plugged_kw"],
    ):
        array[:] = np.nan
    model.begin(1, 1, pinned, observations, site.first_slot)
    require(not state.totals[:, : len(site.metrics)].any(), "begin must call storage.open_day")
    require(np.isfinite(state.prices).all(), "begin must fill state.prices for every slot")
    require(
        np.isfinite(memory["price_mean"]) & (memory["price_unit"] > 0),
        "begin must set price_mean, and a price_unit above 0, in state.memory",
    )
    require(memory["plugged_kw"] >= 0, "begin must call observing.start_observation")
    require(_is_in_range(observations), f"begin must write an observation within ±{FEATURE_LIMIT:g}")
    for slot in range(site.first_slot, 1):
        metrics, observations[:] = np.full((1, len(site.metrics)), np.nan), np.nan
        model.step(1, 1, pinned, observations, metrics, slot)
        unwritten = [name for name, value in zip(site.metrics, metrics[0], strict=True) if np.isnan(value)]
        require(not unwritten, f"step must write the metrics {', '.join(unwritten)}")
        require(
            np.allclose(state.totals[:, : len(site.metrics)], metrics),
            "step must call stepping.add_to_totals once",
        )
        require(_is_in_range(observations), f"step must write an observation within ±{FEATURE_LIMIT:g}")
    for objective in model.objectives(site.config):
        unknown = set(objective.gains + objective.costs) - set(site.metrics)
        require(not unknown, f"its objective {objective.name} names no metric: {', '.join(sorted(unknown))}")


def _is_in_range(observations: np.ndarray) -> bool:
    return bool((np.abs(observations) <= FEATURE_LIMIT).all())
