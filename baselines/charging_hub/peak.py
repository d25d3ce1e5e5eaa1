"""How the hub's rule and MPC treat the peak, which the highest draw sets and not the expected one."""

from v2xgym.baselines.charging_hub.oracle import peak_price
from v2xgym.baselines.solver.cells import HedgedEpisode

_NEAR_CONNECTION = 0.98


def is_left_to_fuse(hedged: HedgedEpisode, peak_kw: float) -> bool:
    """Whether a plan can ignore this peak, since it is free or the connection lets it rise no more."""
    return peak_kw >= _NEAR_CONNECTION * hedged.series["connection_kw"].max() or not peak_price(hedged)


def caution(hedged: HedgedEpisode) -> float:
    """How much of the power that vehicles are expected to leave unused counts for the peak all the same.

    In one of many short slots, all of it is drawn. Long slots are few, and leave more unused.
    """
    return min(15 / hedged.config.step_minutes, 1.0)
