"""A vehicle's chances as the rows of a `HedgedEpisode`: one stay, or one for each layer of a hidden need."""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.baselines.forecast.drivers import Futures, Precedents, futures_of
from v2xgym.compiled.jit import standalone
from v2xgym.sampling.stays import STAY_FACTS

# A hidden need is cut into layers that end at these quantiles of what the vehicle may still want.
_LAYER_ENDS = np.array([0.2, 0.5, 0.8, 0.97])
_LEAST_CHANCE = 0.02  # a stay ends where its chance falls below this


class Vehicles(NamedTuple):
    stays: np.ndarray
    presence: np.ndarray  # (stays, slots from now)
    is_first: np.ndarray  # (stays,): whether each is the first of its vehicle


class Window(NamedTuple):
    """The slots that a plan covers."""

    now: int
    slots: int
    is_cut: bool  # whether the episode goes on after them
    step_h: float
    has_fuses: bool  # whether the step scales powers down to the limits, so that asking for too much is safe


def known_vehicles(stays: np.ndarray, precedents: Precedents, window: Window) -> Vehicles:
    """From stays of `rest_of_day()`."""
    vehicles = _blank(len(stays), window.slots)
    count = _add_known(vehicles, stays, precedents, window)
    return Vehicles._make(part[:count] for part in vehicles)


def one_vehicle(stay: np.void, futures: Futures, is_layered: bool, window: Window) -> Vehicles:
    vehicle = _blank(1, window.slots)
    count = _add_vehicle(vehicle, 0, stay, futures, is_layered, window)
    return Vehicles._make(part[:count] for part in vehicle)


def joined(parts: list[Vehicles], slots: int) -> Vehicles:
    stays, presence, is_first = zip(_blank(0, slots), *parts, strict=True)
    # Through bytes, since NumPy joins records field by field.
    records = np.frombuffer(b"".join(part.tobytes() for part in stays), STAY_FACTS)
    return Vehicles(records, np.concatenate(presence), np.concatenate(is_first))


def _blank(vehicles: int, slots: int) -> Vehicles:
    rows = vehicles * len(_LAYER_ENDS)
    return Vehicles(np.zeros(rows, STAY_FACTS), np.zeros((rows, slots)), np.zeros(rows, bool))


@standalone
def _add_known(vehicles: Vehicles, stays: np.ndarray, precedents: Precedents, window: Window) -> int:
    row, starts = np.int64(0), precedents.starts
    for index in range(len(stays)):
        stay, errors = stays[index], precedents.errors[starts[index] : starts[index + 1]]
        first = max(stay.arrival, window.now)
        futures = futures_of(stay, errors, precedents.asked_kwh[index], first, window.step_h)
        row = _add_vehicle(vehicles, row, stay, futures, len(errors) > 0 and stay.stated_kwh > 0, window)
    return int(row)


@standalone
def _add_vehicle(
    vehicles: Vehicles, row: int, stay: Any, futures: Futures, is_layered: bool, window: Window
) -> int:
    """Writes one vehicle from `row` on, and returns the next free row.

    Each layer of a need is a charge-only stay that starts empty and wants all of it. The first holds at least
    a slot's energy, so the others arrive a slot later. A vehicle that may outlast the window wants only the
    window's share of its need.
    """
    slot_kwh, from_kwh, first_row = stay.efficiency * stay.max_kw * window.step_h, 0.0, row
    now, inside = window.now, 1.0
    if window.is_cut and not stay.is_battery:
        inside = _share_before(futures, stay.arrival, now + window.slots)
    for end_kwh in _ends_of_layers(futures) if is_layered else np.zeros(1):
        vehicles.stays[row] = stay
        own, chances, size_kwh = vehicles.stays[row], vehicles.presence[row], 0.0
        if is_layered:
            size_kwh = max(end_kwh, slot_kwh) - from_kwh
            if size_kwh < 1e-6:
                continue
            own.arrival += from_kwh > 0
            own.arrival_kwh = own.min_kwh = own.taper_span = 0.0
            own.max_kwh = own.target_kwh = own.requested_kwh = size_kwh * inside
            own.stated_kwh = 1.0
        elif own.requested_kwh > own.arrival_kwh:
            own.requested_kwh -= (1 - inside) * (own.requested_kwh - own.arrival_kwh)
        _write_chances(chances, futures, now, from_kwh, size_kwh)
        scale = 1.0
        if is_layered and from_kwh == 0 and stay.arrival == now:
            # The present power counts by what it is expected to draw, or in full where no fuse guards.
            drawn = np.zeros(1)
            _write_chances(drawn, futures, now, from_kwh, slot_kwh)
            scale = (drawn[0] if window.has_fuses else 1.0) / chances[0]
        from_kwh, own.departure = from_kwh + size_kwh, 0
        for slot in range(len(chances)):
            is_kept = now + slot >= own.arrival and chances[slot] >= _LEAST_CHANCE * min(1 / scale, 1.0)
            # However little a vehicle that has not stopped may want, it is offered power now.
            is_kept |= slot == 0 and own.arrival == now
            chances[slot] *= scale * is_kept
            own.departure = now + slot + 1 if is_kept else own.departure
        if own.departure:
            vehicles.is_first[row] = row == first_row
            row += 1
    return row


@standalone
def _write_chances(chances: np.ndarray, futures: Futures, now: int, from_kwh: float, size_kwh: float) -> None:
    """Writes over zeros, for each slot from `now` on, the chance that the vehicle has not left.

    With a size above 0, a future counts only by the share that it wants of so much energy above `from_kwh`.
    """
    total = staying = 0.0
    for index in range(len(futures.weight)):
        total += futures.weight[index]
        if futures.departure[index] > now:
            wanted = min(max(futures.missing_kwh[index] - from_kwh, 0) / size_kwh, 1) if size_kwh else 1.0
            chances[min(futures.departure[index] - now, len(chances)) - 1] += wanted * futures.weight[index]
    for slot in range(len(chances) - 1, -1, -1):
        staying += chances[slot]
        chances[slot] = staying / total


@standalone
def _ends_of_layers(futures: Futures) -> np.ndarray:
    """In kWh. The futures come nearly in the order of their needs, which suits an insertion sort."""
    needs_kwh, weights = futures.missing_kwh.copy(), futures.weight.copy()
    for index in range(1, len(weights)):
        place = index
        while place and needs_kwh[place - 1] > needs_kwh[place]:
            needs_kwh[place - 1], needs_kwh[place] = needs_kwh[place], needs_kwh[place - 1]
            weights[place - 1], weights[place] = weights[place], weights[place - 1]
            place -= 1
    ends_kwh, total, index, passed = np.zeros(len(_LAYER_ENDS)), weights.sum(), 0, weights[0]
    for layer in range(len(ends_kwh)):
        while passed < _LAYER_ENDS[layer] * total:
            index += 1
            passed += weights[index]
        ends_kwh[layer] = needs_kwh[index]
    return ends_kwh


@standalone
def _share_before(futures: Futures, arrival: int, end: int) -> float:
    """The expected share of a stay that lies before slot `end`."""
    before = whole = 0.0
    for index in range(len(futures.weight)):
        before += futures.weight[index] * (min(futures.departure[index], end) - arrival)
        whole += futures.weight[index] * (futures.departure[index] - arrival)
    return max(before / whole, 0.0)
