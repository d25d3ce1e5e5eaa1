"""A tree of arrivals at shared ports, with each vehicle's departure and its luck in finding a port hidden.

Who gets a port tells who has left. So the scenarios hold every vehicle that comes, turned away or not. An
episode does not record those, so they are drawn here, as `_draw_arrivals` in sampling/draw_stays.py does.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from v2xgym.baselines.ceiling.fleets import Fleet, chance_of_statement, lasting_longest, presence_of, slot_of
from v2xgym.config.distributions import QUANTILES
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site
from v2xgym.sampling import tables as rows
from v2xgym.sampling.draw_stays import SHORTEST_VISIT_H
from v2xgym.sampling.stays import STAY_FACTS, settle_stay, state_intentions

_TRIALS = 256  # of who gets which port, for each of the two estimates
_POOL = 16  # draws of a period's arrivals, for each one that is kept


class _Comer(NamedTuple):
    """A vehicle that comes to the site."""

    stay: np.ndarray  # (1,) STAY_FACTS
    presence: np.ndarray  # (slots,), if it gets a port
    departures: np.ndarray  # (2 * _TRIALS,): its departure slot in each trial
    ports: np.ndarray  # (2 * _TRIALS,): its port in each trial, or -1


def port_kinds(site: Site) -> np.ndarray:
    """For each vehicle port, the first port that counts alike in every limit."""
    count = site.vehicle_ports[0]
    weights = np.array([np.ones(count), *(limit.by_port(site.ports)[:count] for limit in site.limits)])
    _, firsts, kinds = np.unique(weights, axis=1, return_index=True, return_inverse=True)
    return firsts[kinds.ravel()]


def arrival_tree(
    episode: Episode, forks: Sequence[int], samples: int, rng: np.random.Generator
) -> list[Fleet]:
    """The leaves of a tree whose periods each expect the same number of arrivals, in depth-first order.

    Args:
        episode: Only its site and its battery are used.
        forks: How many ways each period may go.
        samples: How many days that can be played to draw for each leaf.
        rng: The source of all chance.
    """
    site, tables = episode.site, episode.site.source.tables
    table, kinds = tables.quantiles[0], port_kinds(site)
    hours = np.add.outer(24 * np.arange(tables.days), np.clip(table[rows.ARRIVAL], 0, 24 - 1e-6)).ravel()
    rates = np.repeat(table[rows.DAILY_ARRIVALS, : tables.days] / QUANTILES, QUANTILES)
    arrivals = np.ceil(hours / tables.step_h - 1e-9).astype(int)
    cuts = np.searchsorted(rates.cumsum(), rates.sum() * np.arange(1, len(forks)) / len(forks))
    starts = [0, *arrivals[cuts].tolist(), site.config.slots + 1]

    def grow(depth: int, comers: list[_Comer], free_from_h: np.ndarray, shared: int) -> Iterator[Fleet]:
        if depth == len(forks):
            yield _fleet(episode, comers, kinds, samples)._replace(shared_slots=shared)
            return
        is_now = (starts[depth] <= arrivals) & (arrivals < starts[depth + 1])
        for fork, drawn in enumerate(_spread_draws(site, hours[is_now], rates[is_now], forks[depth], rng)):
            free_h = free_from_h.copy()
            later = [_comer(site, hour, need_kwh, free_h, rng) for hour, need_kwh in drawn]
            yield from grow(depth + 1, comers + later, free_h, starts[depth] if fork else shared)

    return list(grow(0, [], np.zeros((2 * _TRIALS, len(kinds))), 0))


def _spread_draws(
    site: Site, hours: np.ndarray, rates: np.ndarray, count: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Draws of a period's arrivals, each with a row of hour and need for each vehicle.

    They are taken at even steps, from a random start, through a pool that is sorted by total need. So their
    mean is unbiased, and a few of them already range from light to busy.
    """
    needs_kwh, pool = site.source.tables.quantiles[0, rows.NEED_KWH], []
    for size in rng.poisson(rates.sum(), count * _POOL):
        times_h = np.sort(rng.choice(hours, size, p=rates / rates.sum())) if size else hours[:0]
        pool.append(np.column_stack([times_h, rng.choice(needs_kwh, size)]))
    return sorted(pool, key=lambda drawn: drawn[:, 1].sum())[rng.integers(_POOL) :: _POOL]


def _comer(
    site: Site, arrival_h: float, need_kwh: float, free_from_h: np.ndarray, rng: np.random.Generator
) -> _Comer:
    """Draws the rest of a vehicle, and gives it a port in each trial, which updates `free_from_h`."""
    tables = site.source.tables
    fleet, table, end_h = tables.fleets[0], tables.quantiles[0], 24.0 * tables.days
    longer_h = fleet["stay_per_arrival"] * (arrival_h % 24 - fleet["mean_arrival_h"])
    departures_h = arrival_h + np.maximum(table[rows.STAY_H] + longer_h, SHORTEST_VISIT_H)
    real = rng.integers(QUANTILES)
    stated_h = max(departures_h[real] + rng.choice(table[rows.DEPARTURE_ERROR]), arrival_h + SHORTEST_VISIT_H)
    stay = _stay(site, arrival_h, departures_h[real], stated_h, need_kwh, rng)
    arrival = int(stay["arrival"][0])
    departures = np.maximum(slot_of(np.minimum(departures_h, end_h), site), arrival)
    # The episode's end scales the need and the stated energy, which then give the departure away. So it is
    # revealed in those cases, and for a stay that holds no slot. A hidden stay is known to be none of these.
    may_hide = (departures_h <= end_h) & (departures > arrival)
    weights = 1.0 * (np.arange(QUANTILES) == real)
    if fleet["states_departure"] and may_hide[real] and not (fleet["states_kwh"] and stated_h > end_h):
        stated = int(stay["stated_departure"][0])
        weights = may_hide * chance_of_statement(site, arrival_h, departures_h, stated, fleet["states_kwh"])
    trials = rng.choice(QUANTILES, len(free_from_h), p=weights / weights.sum())
    ports = _take_ports(free_from_h, arrival_h, departures_h[trials], rng)
    return _Comer(stay, presence_of(departures, weights, site.config.slots), departures[trials], ports)


def _stay(
    site: Site,
    arrival_h: float,
    departure_h: float,
    stated_h: float,
    need_kwh: float,
    rng: np.random.Generator,
) -> np.ndarray:
    tables = site.source.tables
    fleet, table, left_h = tables.fleets[0], tables.quantiles[0], 24.0 * tables.days - arrival_h
    booking, stay = tables.bookings[0].view(np.recarray)[0], np.zeros(1, STAY_FACTS)
    soc_target = min(max(rng.choice(table[rows.SOC_TARGET]), 0.0), booking.soc_max)
    target_kwh = soc_target * booking.capacity_kwh
    need_kwh, within_h = min(max(need_kwh, 0.0), target_kwh), min(departure_h - arrival_h, left_h)
    arrival_kwh = target_kwh - need_kwh * within_h / (departure_h - arrival_h)
    record = stay.view(np.recarray)[0]
    settle_stay.py_func(
        record,
        booking,
        arrival_h,
        arrival_h + within_h,
        booking.capacity_kwh,
        arrival_kwh,
        soc_target,
        tables,
    )
    stated_kwh = max(
        need_kwh * rng.choice(table[rows.KWH_RATIO]) * min(left_h / (stated_h - arrival_h), 1), 1e-3
    )
    state_intentions.py_func(
        record, stated_h * fleet["states_departure"], stated_kwh * fleet["states_kwh"], tables
    )
    return stay


def _take_ports(
    free_from_h: np.ndarray, arrival_h: float, departures_h: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """In each trial, the first free port from a random one on, or -1 if all are taken."""
    trials, count = free_from_h.shape
    steps = (np.arange(count) - rng.integers(count, size=(trials, 1))) % count
    ports = np.where(free_from_h <= arrival_h, steps, count).argmin(axis=1)
    is_served = free_from_h[np.arange(trials), ports] <= arrival_h
    free_from_h[is_served, ports[is_served]] = departures_h[is_served]
    return np.where(is_served, ports, -1)


def _fleet(episode: Episode, comers: list[_Comer], kinds: np.ndarray, samples: int) -> Fleet:
    """The battery, and then a stay for each vehicle at each kind of port."""
    battery, firsts = episode.stays[episode.stays["is_battery"]], np.unique(kinds)
    stays = np.concatenate([battery, *(one.stay for one in comers)], dtype=STAY_FACTS)
    presence = np.array([np.ones(episode.config.slots)] * len(battery) + [one.presence for one in comers])
    presence = presence.reshape(len(stays), episode.config.slots)
    ports = np.array([one.ports for one in comers], int).reshape(len(comers), 2 * _TRIALS)
    drawn = np.tile(stays, (samples, 1))
    for index, comer in enumerate(comers, len(battery)):
        drawn["port"][:, index], drawn["departure"][:, index] = (
            comer.ports[:samples],
            comer.departures[:samples],
        )
    is_at = np.append(kinds, -1)[ports][:, None] == firsts[:, None]
    chances = is_at.reshape(-1, 2, _TRIALS).mean(axis=2).T
    copies = np.where(stays["is_battery"], 1, len(firsts))
    longest = np.repeat(lasting_longest(stays, presence), copies)
    longest["port"][len(battery) :] = np.tile(firsts, len(comers))
    chances = np.hstack([np.ones((2, len(battery))), chances])
    return Fleet(
        longest, np.repeat(presence, copies, axis=0), chances, [day[day["port"] >= 0] for day in drawn]
    )
