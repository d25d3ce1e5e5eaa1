"""The compiled part of turn_taking.py: the turns themselves."""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.baselines.rules.best_response import PERIOD, PIECE, best_plan
from v2xgym.compiled.jit import BatchLoop, kernel, subroutine

HARD_TARGETS = -1.0  # as an unmet price

_MEMORY = 0.5  # the share of a round's surcharge that stays for the next
_TIE_BREAK = 1e-10  # of a price, for each period ahead: of two equal trades, the sooner one is taken
_TOLERANCE_KW = 1e-4  # a float32 action cannot name a bid more exactly
_IRRESISTIBLE = 1e9  # per kWh


class Stays(NamedTuple):
    """A vehicle is one stay, or several neighbouring ones that are the layers of its uncertain need."""

    records: np.ndarray  # (stays,) STAY_FACTS
    presence: np.ndarray  # (stays, periods): the chance that each is there
    vehicle: np.ndarray  # (stays,): the number of each one's vehicle
    discharges: np.ndarray  # (stays,)
    prices: np.ndarray  # (2, 2, periods): of buying and of selling a kWh, for a vehicle and for the battery
    hours: np.ndarray  # (periods,)
    unmet_price: float  # per kWh, or HARD_TARGETS


class Sides(NamedTuple):
    """One direction of a limit in each row. Row 0 is the peak, whose room grows as far as that pays."""

    weights: np.ndarray  # (rows, stays), negative for export
    room_kw: np.ndarray  # (rows, periods)
    prices: np.ndarray  # (rows, periods): the most that a surcharge can be, per kWh
    is_net: np.ndarray  # (rows,)
    peak_price: float  # per kW
    peak_caution: float  # as in `Peak`
    stiffness: float  # the rise of a surcharge for each kW of excess


class _Work(NamedTuple):
    plans_kw: np.ndarray  # (stays, periods)
    best_kw: np.ndarray  # (stays, periods): each stay's best response to the present surcharges
    spare_kw: np.ndarray  # (stays, periods): scratch
    flows_kw: np.ndarray  # (rows, periods): of the plans
    surcharges: np.ndarray  # (rows, periods)
    kept: np.ndarray  # (rows, periods): the part of the surcharges that earlier rounds have built up
    spans: np.ndarray  # (2, stays): each one's first period, and the period after its last
    plug_kwh: np.ndarray  # (periods,): what the vehicle's plug has left for its next layer
    periods: np.ndarray
    pieces: np.ndarray


def take_turns(stays: Stays, sides: Sides, rounds: int) -> np.ndarray:
    """Returns each stay's planned power in each period, in kW, after at most so many rounds of turns."""
    count, periods = stays.presence.shape
    by_stay, by_row = np.zeros((3, count, periods)), np.zeros((3, *sides.room_kw.shape))
    by_period = (np.zeros(periods), np.zeros(periods, PERIOD), np.zeros(3 * periods + 1, PIECE))
    work = _Work._make([*by_stay, *by_row, np.zeros((2, count), int), *by_period])
    _PLAY.unchecked((stays, sides, work, rounds))(0, 1, (stays, sides, work, rounds))
    return work.plans_kw


@kernel
def _play_rounds(_: int, stays: Stays, sides: Sides, work: _Work, rounds: int) -> None:
    for index, period in np.ndindex(stays.presence.shape):
        if stays.presence[index, period] > 0:
            work.spans[0, index] = work.spans[0, index] if work.spans[1, index] else period
            work.spans[1, index] = period + 1
    if _plans_fit_unpriced(stays, sides, work):
        return
    for turn in range(rounds):
        _play_round(stays, sides, work, 2 / (turn + 2), True)
        _update_surcharges(sides, stays.hours, work)
        for row, period in np.ndindex(work.kept.shape):
            work.kept[row, period] += _MEMORY * (work.surcharges[row, period] - work.kept[row, period])
    for row in range(1, len(work.kept) if stays.unmet_price == HARD_TARGETS else 0):
        _settle_present(stays, sides, work, row)


_PLAY = BatchLoop(_play_rounds)


@kernel
def _plans_fit_unpriced(stays: Stays, sides: Sides, work: _Work) -> bool:
    """Whether the plans keep every limit with no surcharge at all. If not, they are dropped again."""
    _play_round(stays, sides, work, 1.0, False)
    fits = True
    for row, period in np.ndindex(work.flows_kw.shape):
        fits &= work.flows_kw[row, period] <= sides.room_kw[row, period] + _TOLERANCE_KW
    if not fits:
        work.plans_kw[:] = work.flows_kw[:] = 0.0
    return fits


@subroutine
def _play_round(stays: Stays, sides: Sides, work: _Work, share: float, is_surcharged: bool) -> None:
    """Each vehicle in turn moves its plan that share of the way to its best response."""
    for index in range(len(stays.records)):
        if index == 0 or stays.vehicle[index] != stays.vehicle[index - 1]:
            if is_surcharged:
                _update_surcharges(sides, stays.hours, work)
            _respond(stays, sides, work, index)
        _move_plan(stays, sides, work, index, share)


@kernel
def _settle_present(stays: Stays, sides: Sides, work: _Work, row: int) -> None:
    """Makes the plans meet one row exactly in the present period, as far as its price makes that worthwhile.

    The turns only come near a limit. So the vehicles respond once more, to the row's full price if they are
    above it and to no surcharge if they are below, and all plans move the same share of the way there.
    """
    excess_kw, surcharge = work.flows_kw[row, 0] - sides.room_kw[row, 0], work.surcharges[row, 0]
    if excess_kw <= 0 and surcharge == 0:
        return
    work.surcharges[row, 0] = sides.prices[row, 0] if excess_kw > 0 else 0.0
    helpful_kw = 0.0
    for index in range(len(stays.records)):
        weight, work.spare_kw[index, 0] = sides.weights[row, index] * stays.presence[index, 0], 0.0
        if weight != 0:
            _respond(stays, sides, work, index)
            change_kw = _counted(sides, row, weight, work.best_kw[index, 0]) - _counted(
                sides, row, weight, work.plans_kw[index, 0]
            )
            work.spare_kw[index, 0] = change_kw * (change_kw * excess_kw < 0)
            helpful_kw += work.spare_kw[index, 0]
    for index in range(len(stays.records)):
        if work.spare_kw[index, 0] != 0:
            _move_plan(stays, sides, work, index, min(-excess_kw / helpful_kw, 1.0))
    work.surcharges[row, 0] = surcharge


@kernel
def _counting(stays: Stays, sides: Sides, row: int, index: int, period: int) -> float:
    """A power counts by its chance. The present one may set the peak, so there it counts for more."""
    presence = stays.presence[index, period]
    return presence + sides.peak_caution * (1 - presence) if row == period == 0 else presence


@kernel
def _counted(sides: Sides, row: int, weight: float, power_kw: float) -> float:
    return weight * power_kw if sides.is_net[row] else max(weight * power_kw, 0.0)


@subroutine
def _move_plan(stays: Stays, sides: Sides, work: _Work, index: int, share: float) -> None:
    """Moves a stay's plan that share of the way to its best response."""
    for period in range(work.spans[0, index], work.spans[1, index]):
        before_kw = work.plans_kw[index, period]
        after_kw = work.plans_kw[index, period] = before_kw + share * (
            work.best_kw[index, period] - before_kw
        )
        for row in range(len(work.flows_kw) if after_kw != before_kw else 0):
            weight = sides.weights[row, index] * _counting(stays, sides, row, index, period)
            work.flows_kw[row, period] += _counted(sides, row, weight, after_kw) - _counted(
                sides, row, weight, before_kw
            )


@subroutine
def _update_surcharges(sides: Sides, hours: np.ndarray, work: _Work) -> None:
    """Sets the surcharges from the plans' present flows."""
    surcharges = work.surcharges
    for row in range(len(surcharges)):
        for period in range(len(hours)):
            excess_kw = work.flows_kw[row, period] - sides.room_kw[row, period]
            surcharge = max(work.kept[row, period] + sides.stiffness * excess_kw, 0.0)
            surcharges[row, period] = min(surcharge, sides.prices[row, period])
    # The peak rises until its surcharges together come to its price.
    for _ in range(len(hours)):
        beyond, binding_h = -sides.peak_price, 0.0
        for period in range(len(hours)):
            beyond += surcharges[0, period] * hours[period]
            binding_h += (surcharges[0, period] > 0) * hours[period]
        if beyond <= 1e-9:
            break
        for period in range(len(hours)):
            surcharges[0, period] = max(surcharges[0, period] - beyond / binding_h, 0.0)


@subroutine
def _respond(stays: Stays, sides: Sides, work: _Work, first: int) -> None:
    """Writes the best plan of the vehicle that begins with stay `first` to `work.best_kw`.

    The layers of a need plan one after another, each with the slots that the earlier ones have left. Only the
    first may charge now, so by putting that off it can take a slot that a later one needed. Where it does put
    it off, a plan in which it charges now is tried too, and the cheaper one is kept.
    """
    end = first + 1
    while end < len(stays.vehicle) and stays.vehicle[end] == stays.vehicle[first]:
        end += 1
    cost = _plan_layers(stays, sides, work, first, end, False, work.best_kw)
    waits = end > first + 1 and stays.presence[first, 0] > 0 and work.best_kw[first, 0] == 0
    if waits and _plan_layers(stays, sides, work, first, end, True, work.spare_kw) < cost:
        for index, period in np.ndindex(end - first, len(stays.hours)):
            work.best_kw[first + index, period] = work.spare_kw[first + index, period]


@subroutine
def _plan_layers(
    stays: Stays, sides: Sides, work: _Work, first: int, end: int, charges_now: bool, plans_kw: Any
) -> float:
    """Writes the best plans of the stays `first` to `end - 1`, which share a plug. Returns their cost."""
    cost, plug_kw = 0.0, _usable_kw(stays.records[first]) * stays.records[first].efficiency
    for period in range(len(stays.hours)):
        work.plug_kwh[period] = plug_kw * stays.hours[period]
    for index in range(first, end):
        stay, start, stop = stays.records[index], work.spans[0, index], work.spans[1, index]
        for period in range(start, stop):
            _describe_period(stays, sides, work, index, period)
        bonus = _IRRESISTIBLE * (charges_now and index == first)
        true_cost, work.periods[0].cost = work.periods[0].cost, work.periods[0].cost - bonus
        wanted_kwh = stay.target_kwh if stays.unmet_price == HARD_TARGETS else stay.requested_kwh
        best_plan(stay, wanted_kwh, work.periods[start:stop], work.pieces)
        work.periods[0].cost = true_cost
        for period in range(start, stop):
            stored_kwh = work.periods[period].stored_kwh
            work.plug_kwh[period] -= stored_kwh
            cost += work.periods[period].cost * stored_kwh
            grid_kwh = stored_kwh / stay.efficiency if stored_kwh > 0 else stored_kwh * stay.efficiency
            plans_kw[index, period] = grid_kwh / stays.hours[period]
    return cost


@kernel
def _describe_period(stays: Stays, sides: Sides, work: _Work, index: int, period: int) -> None:
    """Fills in what `best_plan` needs to know of one period of a stay."""
    stay, own, presence = stays.records[index], work.periods[period], stays.presence[index, period]
    buy, sell = stays.prices[0, int(stay.is_battery), period], stays.prices[1, int(stay.is_battery), period]
    for row in range(len(work.surcharges)):
        added = sides.weights[row, index] * work.surcharges[row, period]
        added *= _counting(stays, sides, row, index, period) / presence
        buy += added if sides.is_net[row] else max(added, 0.0)
        sell += added if sides.is_net[row] else min(added, 0.0)
    tie_break = _TIE_BREAK * (period + 1) * (1 + abs(buy))
    own.cost = presence * buy / stay.efficiency + tie_break
    own.gain = presence * sell * stay.efficiency - tie_break
    own.most_stored_kwh = max(work.plug_kwh[period], 0.0)
    own.most_drained_kwh = stay.max_kw * stays.hours[period] / stay.efficiency * stays.discharges[index]
    leaves = presence - (stays.presence[index, period + 1] if period + 1 < len(stays.hours) else 0.0)
    unmet_price = _IRRESISTIBLE if stays.unmet_price == HARD_TARGETS else stays.unmet_price
    own.shortfall_price = max(leaves, 0.0) * (unmet_price)
    if not stays.discharges[index] and stay.max_kwh <= stay.requested_kwh + 1e-9:
        # Every kWh that it takes is wanted, so the unmet price that this saves belongs in the cost.
        own.cost, own.shortfall_price = own.cost - presence * unmet_price, 0.0


@kernel
def _usable_kw(stay: Any) -> float:
    """Where charging tapers, the mean of its limit now and at the target."""
    if stay.taper_span == 0:
        return stay.max_kw
    room_now = 1 - stay.arrival_kwh / stay.capacity_kwh
    room_at_target = 1 - max(stay.target_kwh, stay.arrival_kwh) / stay.capacity_kwh
    return (
        stay.max_kw * (min(room_now / stay.taper_span, 1.0) + min(room_at_target / stay.taper_span, 1.0)) / 2
    )
