"""A plan for uncertain drivers without a solver: vehicles take turns to plan at prices that rise with load.

Each vehicle finds its own best plan, and moves its plan part of the way there. Every limit, and the peak,
adds to the price of the periods in which the plans together exceed it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from v2xgym.baselines.rules.best_response import fill, trade
from v2xgym.baselines.rules.sharing import share_behind
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.baselines.solver.storage_model import period_starts
from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.model import Limit

_ROUNDS = 40
_STIFFNESS = 0.5  # the surcharge, in typical prices, of one vehicle's power beyond a limit
_MEMORY = 0.5  # the share of a round's surcharge that stays for the next


class Surcharge(NamedTuple):
    """A price on the storage's power beyond a threshold. Arrays have a value for each slot of the episode."""

    ports: np.ndarray
    threshold_kw: np.ndarray
    most_price: Any  # per kWh
    sign: int = 1  # -1 prices discharging beyond the threshold
    is_net: bool = True  # power the other way relieves it
    weights: np.ndarray | None = None  # how much each microgrid's power counts; by default in full


def surcharges_of(limits: Sequence[Limit], price: float) -> list[Surcharge]:
    """Both directions of each limit. Exceeding one costs `price` per kWh."""
    return [
        Surcharge(
            one.ports,
            one.limit_kw - sign * (0 if one.base_kw is None else one.base_kw),
            price,
            sign,
            one.base_kw is not None,
        )
        for one in limits
        for sign in (1, -1)
    ]


class Peak(NamedTuple):
    base_kw: np.ndarray  # the site's import without storage, in each slot of the episode
    paid_kw: float
    price: float  # per kW above that


class _Stays(NamedTuple):
    records: np.ndarray
    presence: np.ndarray  # (stays, periods)
    prices: np.ndarray  # (2, stays, periods): of buying and of selling
    vehicle: np.ndarray
    discharges: np.ndarray
    hours: np.ndarray  # (periods,)
    unmet_price: float


class _Prices(NamedTuple):
    """A row for each surcharge. The first is the peak's, whose threshold moves."""

    behind: np.ndarray  # (rows, stays)
    threshold_kw: np.ndarray  # (rows, periods)
    most: np.ndarray  # (rows, periods)
    sign: np.ndarray
    is_net: np.ndarray
    peak_price: float
    per_kw: float  # the rise of a surcharge for each kW of excess


def present_power_kw(
    hedged: HedgedEpisode,
    buy: np.ndarray,
    sell: np.ndarray,
    surcharges: Sequence[Surcharge] = (),
    peak: Peak | None = None,
) -> np.ndarray:
    """Each port's power in the present slot. Prices per kWh have the shape (slots,) or (stays, slots)."""
    site, stays, slots = hedged.site, hedged.stays, hedged.presence.shape[1]
    starts, span = np.flatnonzero(period_starts(hedged, slots)), slice(hedged.slot, hedged.slot + slots)
    lengths = np.diff(starts, append=slots)

    def means(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts, axis=-1) / lengths

    prices = np.array(
        [np.broadcast_to(means(one[..., span]), (len(stays), len(starts))) for one in (buy, sell)]
    )
    prices[1] -= site.wear_price
    discharges = stays["is_battery"] | ((stays["stated_kwh"] == 0) & site.config.vehicles_discharge())
    presence, hours = means(hedged.presence), lengths * site.config.step_h
    planned = _Stays(stays, presence, prices, hedged.vehicle, discharges, hours, float(site.unmet_price or 0))

    peak = peak or Peak(np.zeros(site.config.slots), np.inf, 0.0)
    rows = [Surcharge(np.arange(site.ports), peak.paid_kw - peak.base_kw, peak.price / site.config.step_h)]
    rows += [
        one for one in surcharges if one.sign > 0 or discharges.any() or (one.threshold_kw[span] < 0).any()
    ]
    behind = np.array([share_behind(hedged, one.ports) for one in rows])
    behind *= [
        np.ones(len(stays)) if one.weights is None else one.weights[stays["microgrid"]] for one in rows
    ]
    threshold_kw = np.array([np.minimum.reduceat(one.threshold_kw[span], starts) for one in rows])
    most = np.array([means(np.broadcast_to(one.most_price, site.config.slots)[span]) for one in rows])
    can_bind = ((behind * stays["max_kw"]) @ presence > threshold_kw).any(axis=1) & most.any(axis=1)
    kept = can_bind | (np.arange(len(rows)) == 0)
    typical_price = np.abs(buy[..., span]).mean() + peak.price / 8 + 1e-9
    sign, is_net = (np.array([getattr(one, field) for one in rows])[kept] for field in ("sign", "is_net"))
    per_kw = _STIFFNESS * typical_price / max(site.rated_kw / site.ports, site.rated_kw / 20)
    coupling = _Prices(behind[kept], threshold_kw[kept], most[kept], sign, is_net, peak.price, per_kw)
    power_kw = _take_turns(planned, coupling, _ROUNDS if can_bind.any() else 1)[:, 0]
    return np.bincount(stays["port"] + 1, power_kw * (presence[:, 0] > 0), site.ports + 1)[1:]


@standalone
def _take_turns(stays: _Stays, prices: _Prices, rounds: int) -> np.ndarray:
    """Each stay's power in each period."""
    count, periods = stays.presence.shape
    plans_kw, load_kw = np.zeros((count, periods)), np.zeros(prices.threshold_kw.shape)
    kept, surcharge = np.zeros(load_kw.shape), np.zeros(load_kw.shape)
    scratch, best_kwh, early_kwh = (
        np.zeros((5, periods)),
        np.zeros((count, periods)),
        np.zeros((count, periods)),
    )
    for turn in range(rounds):
        step = 2 / (turn + 2)
        for index in range(count):
            stay = stays.records[index]
            if index == 0 or stays.vehicle[index] != stays.vehicle[index - 1]:
                _update_surcharges(prices, stays.hours, load_kw, kept, surcharge)
                gain, end = _plan_vehicle(stays, prices, surcharge, index, False, scratch, best_kwh)
                # A first layer that waits takes slots from the others, so starting now is tried too.
                waits = end > index + 1 and stays.presence[index, 0] > 0 and best_kwh[index, 0] == 0
                if (
                    waits
                    and _plan_vehicle(stays, prices, surcharge, index, True, scratch, early_kwh)[0] > gain
                ):
                    best_kwh[index:end] = early_kwh[index:end]
            for period in range(periods):
                stored_kw = best_kwh[index, period] / stays.hours[period]
                best_kw = stored_kw / stay.efficiency if stored_kw > 0 else stored_kw * stay.efficiency
                before_kw = plans_kw[index, period]
                plans_kw[index, period] += step * (best_kw - before_kw)
                for row in range(len(load_kw)):
                    change_kw = _counted(prices, row, plans_kw[index, period]) - _counted(
                        prices, row, before_kw
                    )
                    load_kw[row, period] += (
                        prices.behind[row, index] * stays.presence[index, period] * change_kw
                    )
        _update_surcharges(prices, stays.hours, load_kw, kept, surcharge)
        kept += _MEMORY * (surcharge - kept)
    return plans_kw


@standalone
def _plan_vehicle(
    stays: _Stays,
    prices: _Prices,
    surcharge: np.ndarray,
    first: int,
    starts_now: bool,
    scratch: np.ndarray,
    best_kwh: np.ndarray,
) -> tuple[float, int]:
    """Plans one vehicle's layers in turn. Returns their gain, and the row after the last of them."""
    costs, most_kwh, plug_kwh, stay = scratch[:2], scratch[2:4], scratch[4], stays.records[first]
    for period in range(len(plug_kwh)):
        plug_kwh[period] = stay.efficiency * _usable_kw(stay) * stays.hours[period]
    gain, index = 0.0, first
    while index < len(stays.vehicle) and stays.vehicle[index] == stays.vehicle[first]:
        is_forced = starts_now and index == first
        _respond(stays, prices, surcharge, index, is_forced, plug_kwh, costs, most_kwh, best_kwh[index])
        for period in range(len(plug_kwh)):
            plug_kwh[period] -= best_kwh[index, period]
            gain += costs[0, period] * best_kwh[index, period]
        index += 1
    return gain, index


@standalone
def _counted(prices: _Prices, row: int, power_kw: float) -> float:
    return prices.sign[row] * power_kw if prices.is_net[row] else max(prices.sign[row] * power_kw, 0.0)


@standalone
def _usable_kw(stay: Any) -> float:
    """Where charging tapers, the mean of its limit now and at the target."""
    if stay.taper_span == 0:
        return float(stay.max_kw)
    now, at_target = (
        1 - stay.arrival_kwh / stay.capacity_kwh,
        1 - max(stay.target_kwh, stay.arrival_kwh) / stay.capacity_kwh,
    )
    return float(stay.max_kw * (min(now / stay.taper_span, 1.0) + min(at_target / stay.taper_span, 1.0)) / 2)


@standalone
def _update_surcharges(
    prices: _Prices, hours: np.ndarray, load_kw: np.ndarray, kept: np.ndarray, surcharge: np.ndarray
) -> None:
    for row in range(len(load_kw)):
        for period in range(len(hours)):
            excess_kw = load_kw[row, period] - prices.threshold_kw[row, period]
            surcharge[row, period] = min(
                max(kept[row, period] + prices.per_kw * excess_kw, 0.0),
                1e300 if row == 0 else prices.most[row, period],
            )
    # The peak rises until its surcharges together come to its price.
    for _ in range(len(hours)):
        total, binding_h = 0.0, 0.0
        for period in range(len(hours)):
            total += surcharge[0, period] * hours[period]
            binding_h += (surcharge[0, period] > 0) * hours[period]
        if total <= prices.peak_price + 1e-9:
            return
        for period in range(len(hours)):
            surcharge[0, period] = max(surcharge[0, period] - (total - prices.peak_price) / binding_h, 0.0)


@standalone
def _respond(
    stays: _Stays,
    prices: _Prices,
    surcharge: np.ndarray,
    index: int,
    starts_now: bool,
    plug_kwh: np.ndarray,
    costs: np.ndarray,
    most_kwh: np.ndarray,
    best_kwh: np.ndarray,
) -> None:
    """Writes one stay's best plan to `best_kwh`. For a layer, it leaves each kWh's gain in `costs[0]`."""
    stay, presence = stays.records[index], stays.presence[index]
    for period in range(len(presence)):
        buy, sell = stays.prices[0, index, period], stays.prices[1, index, period]
        for row in range(len(surcharge)):
            added = prices.sign[row] * prices.behind[row, index] * surcharge[row, period]
            buy += added * (prices.is_net[row] or prices.sign[row] > 0)
            sell += added * (prices.is_net[row] or prices.sign[row] < 0)
        costs[0, period], costs[1, period] = (
            presence[period] * buy / stay.efficiency,
            presence[period] * sell * stay.efficiency,
        )
        most_kwh[0, period] = max(plug_kwh[period], 0.0) * (presence[period] > 0)
        most_kwh[1, period] = (
            stay.max_kw
            * stays.hours[period]
            / stay.efficiency
            * (presence[period] > 0)
            * stays.discharges[index]
        )
    if not stays.discharges[index] and stay.max_kwh <= stay.requested_kwh + 1e-9:
        for period in range(len(presence)):
            costs[0, period] = presence[period] * stays.unmet_price - costs[0, period]
        costs[1] = costs[0]  # a copy, since `fill` overwrites it
        costs[1, 0] = np.inf if starts_now else costs[0, 0]
        fill(stay, costs[1], most_kwh[0], best_kwh)
    else:
        leaves = presence.copy()
        leaves[:-1] -= presence[1:]
        trade(stay, costs, most_kwh, stays.unmet_price * np.maximum(leaves, 0.0), best_kwh)
