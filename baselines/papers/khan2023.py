"""The weighted sum of the microgrid's cost and the owners' revenue (Khan et al. 2023)."""

from collections.abc import Iterable
from typing import Any

from v2xgym.baselines.papers.episodes import require_model, solved
from v2xgym.baselines.parking_lot.oracle import incentive_price
from v2xgym.envs import Episode

__all__ = ["FLOWS", "incentive_price", "sweep_weights", "trade", "trading_index"]

# The energy traded between the microgrid (m), the vehicles (v) and the grid (g).
FLOWS = ("m2v_kwh", "v2m_kwh", "m2g_kwh", "g2m_kwh", "g2v_kwh", "v2g_kwh")


def trade(episode: Episode, weight: float, *, time_limit_s: float = 60.0) -> dict[str, Any]:
    """Solves the episode at one weight, and returns a row of the paper's Table 3.

    Args:
        episode: A day of `parking-lot`.
        weight: The `microgrid_weight`, from 0 to 1. The owners' revenue has the rest of the weight.
        time_limit_s: The solver's time limit in seconds.

    Returns:
        The `weight`, the six `FLOWS` in kWh, `microgrid_cost` and `owners_cost` in the config's currency, the
        solver's `status`, and the `gap` between its bound and the reward found.

    Raises:
        InputError: If the episode is not of `parking-lot`.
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
    """Solves the episode at each of several weights.

    Args:
        episode: A day of `parking-lot`.
        weights: Values of `microgrid_weight`, each from 0 to 1.
        time_limit_s: The solver's time limit in seconds, for each weight.

    Returns:
        What `trade` returns for each weight. The two costs of the optimal rows lie on the Pareto front.
    """
    return [trade(episode, weight, time_limit_s=time_limit_s) for weight in weights]


def trading_index(energy_kwh: float, reference_kwh: float) -> float | None:
    """The index of equations 26 and 27: the share by which a flow is below its value at equal weights.

    Args:
        energy_kwh: The flow at some weight.
        reference_kwh: The same flow at a weight of 0.5.

    Returns:
        `(reference_kwh - energy_kwh) / reference_kwh`, or None if the reference is 0.
    """
    return (reference_kwh - energy_kwh) / reference_kwh if reference_kwh > 1e-6 else None
