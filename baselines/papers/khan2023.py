"""The weighted sum of the microgrid's cost and the owners' revenue (Khan et al. 2023)."""

from collections.abc import Iterable
from typing import Any

from v2xgym.baselines.papers.episodes import require_model, solved
from v2xgym.baselines.parking_lot.oracle import incentive_price
from v2xgym.envs import Episode

__all__ = ["FLOWS", "incentive_price", "sweep_weights", "trade", "trading_index"]

FLOWS = ("m2v_kwh", "v2m_kwh", "m2g_kwh", "g2m_kwh", "g2v_kwh", "v2g_kwh")


def trade(episode: Episode, weight: float, *, time_limit_s: float = 60.0) -> dict[str, Any]:
    """Solves the episode at this `microgrid_weight`, and returns a row of Table 3.

    The row has the six `FLOWS` in kWh, `microgrid_cost`, `owners_cost`, and the solver's `status` and `gap`.
    """
    require_model(episode, "parking-lot", "khan2023")
    plan, trace = solved(episode, time_limit_s, microgrid_weight=weight)
    return {
        "weight": weight,
        **{flow: trace.day[flow] for flow in FLOWS},
        "microgrid_cost": trace.day["microgrid_cost"],
        "owners_cost": -trace.day["owners_revenue"],
        "status": plan.status,
        "gap": plan.bound - plan.total_reward,
    }


def sweep_weights(
    episode: Episode, weights: Iterable[float], *, time_limit_s: float = 60.0
) -> list[dict[str, Any]]:
    """A `trade` for each weight. The two costs of the optimal rows lie on the Pareto front."""
    return [trade(episode, weight, time_limit_s=time_limit_s) for weight in weights]


def trading_index(energy_kwh: float, reference_kwh: float) -> float | None:
    """Equations 26 and 27: the share by which a flow is below that at equal weights; None if that is 0."""
    return (reference_kwh - energy_kwh) / reference_kwh if reference_kwh > 1e-6 else None
