"""The feeder's voltage limits as a few limits on weighted sums of the microgrids' vehicles, for the rules."""

import numpy as np

from v2xgym.baselines.multi_microgrid.feeder_day import FeederDay
from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import UNLIMITED_KW, Limit

_MOST_BUSES = 4  # that are watched for each of the two limits


def voltage_limits(episode: Episode) -> list[Limit]:
    """A limit for each of the buses that the vehicles would take out of the band first."""
    if not (episode.config.feeder and episode.config.feeder.voltage_price):
        return []
    day = FeederDay(episode)
    min_v, max_v, idle = day.feeder.min_pu**2, day.feeder.max_pu**2, day.flows(day.net_load_kw)
    lossless = -day.network.lossless_slopes()
    # v is curved, so its tangent is taken about where charging at one share of rated power meets the limit.
    shares = ((idle.v - min_v) / np.maximum(day.plugged_kw @ lossless.T, 1e-12)).min(axis=1)
    exchange_kw = day.nearest_solved(day.net_load_kw + np.clip(shares, -1, 1)[:, None] * day.plugged_kw)
    drops = -day.network.slopes(day.load_scale, exchange_kw)
    room_v = day.flows(exchange_kw).v - min_v + np.einsum("tbm,tm->tb", drops, exchange_kw - day.net_load_kw)
    low = _limits(episode, day, room_v, drops, is_import=True)
    return low + _limits(
        episode, day, max_v - idle.u, np.broadcast_to(lossless, drops.shape), is_import=False
    )


def _limits(
    episode: Episode, day: FeederDay, room_v: np.ndarray, slopes: np.ndarray, is_import: bool
) -> list[Limit]:
    """`room_v` (slots, buses) is left while the vehicles idle, and their power uses it up at `slopes`."""
    reach_v = np.einsum("tbm,tm->tb", slopes, day.plugged_kw)
    at_risk = (room_v < reach_v) & (reach_v > 0)
    # The bus that meets the limit first, as all microgrids charge and as each does alone.
    uses_v = np.concatenate([reach_v[..., None], slopes * day.plugged_kw[:, None]], axis=2)
    shares = np.where(
        at_risk[..., None] & (uses_v > 0), room_v[..., None] / np.maximum(uses_v, 1e-12), np.inf
    )
    counts = np.bincount(shares.argmin(axis=1)[np.abs(shares.min(axis=1)) < np.inf], minlength=1)
    watched = [bus for bus in np.argsort(-counts, kind="stable")[:_MOST_BUSES] if counts[bus]]
    limits, ports = [], range(episode.site.ports)
    for bus in watched:
        per_kw, weights = slopes[:, bus].max(axis=1), slopes[:, bus].sum(axis=0)
        threshold_kw, price = np.full(episode.config.slots, UNLIMITED_KW), np.zeros(episode.config.slots)
        threshold_kw[day.span] = np.minimum(room_v[:, bus] / np.maximum(per_kw, 1e-15), UNLIMITED_KW)
        # Its neighbours leave the band with it, so it stands for its share of all that are at risk.
        price[day.span] = day.feeder.voltage_price / 2 * per_kw * at_risk.sum(axis=1) / len(watched)
        by_port = np.maximum(weights / weights.max(), 0)[episode.site.port_homes]
        bounds_kw = (threshold_kw, UNLIMITED_KW) if is_import else (UNLIMITED_KW, threshold_kw)
        limits.append(Limit("voltage", ports, bounds_kw[0], bounds_kw[1], by_port, price=price))
    return limits
