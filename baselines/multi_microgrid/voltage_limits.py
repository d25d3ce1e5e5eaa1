"""The feeder's voltage limits as a few limits on weighted sums of the microgrids' vehicles, for the rules."""

import numpy as np

from v2xgym.baselines.multi_microgrid.feeder_day import FeederDay
from v2xgym.baselines.rules.limits import within_limit
from v2xgym.baselines.rules.thresholds import Plugged
from v2xgym.baselines.rules.turn_taking import Surcharge
from v2xgym.envs import Episode

_MOST_BUSES = 4  # that are watched for each of the two limits
_LEAST_WEIGHT = 0.02  # a microgrid that moves a bus less than this share of the most is left alone
_LEAST_PRICE_SHARE = 0.5  # of the day's spread of prices: a limit that costs less a kWh is not worth keeping
_UNLIMITED_KW = 1e9
_SIZES = ("max_kw", "min_kwh", "max_kwh", "target_kwh", "arrival_kwh")


def voltage_surcharges(episode: Episode) -> list[Surcharge]:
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
    return [
        *_surcharges(episode, day, room_v, drops, 1),
        *_surcharges(episode, day, max_v - idle.u, np.broadcast_to(lossless, drops.shape), -1),
    ]


def _surcharges(
    episode: Episode, day: FeederDay, room_v: np.ndarray, slopes: np.ndarray, sign: int
) -> list[Surcharge]:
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
    surcharges = []
    for bus in watched:
        per_kw, weights = slopes[:, bus].max(axis=1), slopes[:, bus].sum(axis=0)
        threshold_kw, price = np.full(episode.config.slots, _UNLIMITED_KW), np.zeros(episode.config.slots)
        threshold_kw[day.span] = np.minimum(room_v[:, bus] / np.maximum(per_kw, 1e-15), _UNLIMITED_KW)
        # Its neighbours leave the band with it, so it stands for its share of all that are at risk.
        price[day.span] = day.feeder.voltage_price / 2 * per_kw * at_risk.sum(axis=1) / len(watched)
        ports = np.arange(episode.site.ports)
        surcharges.append(Surcharge(ports, threshold_kw, price, sign, weights=weights / weights.max()))
    return surcharges


def within_voltages(expected: Episode, now: Plugged, power_kw: np.ndarray) -> np.ndarray:
    """The powers of `now`, moved to keep the voltages in their band now and later, where targets are hard."""
    power_kw = power_kw.copy()
    for limit in voltage_surcharges(expected):
        assert limit.weights is not None
        if limit.most_price.max() < _LEAST_PRICE_SHARE * np.ptp(expected.series["price"]):
            continue
        # A vehicle of half the weight acts on the bus as one of half the size.
        stays = expected.stays[limit.weights[expected.stays["microgrid"]] >= _LEAST_WEIGHT]
        for size in _SIZES:
            stays[size] *= limit.weights[stays["microgrid"]]
        weights = limit.weights[now.stays["microgrid"]]
        ours, plugged = weights >= _LEAST_WEIGHT, Plugged(stays, now.slot, now.step_h)
        base_kw = limit.sign * (_UNLIMITED_KW - limit.threshold_kw)  # which leaves the other direction free
        moved_kw = within_limit(plugged, (weights * power_kw)[ours], stays, base_kw, _UNLIMITED_KW)
        power_kw[ours] = moved_kw / weights[ours]
    return power_kw
