"""Turns logged sessions into each episode's stays at ports."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from v2xgym.config.sources import SessionLog
from v2xgym.data.days.requests import LOGGED_STAY, LogRequest
from v2xgym.data.parsing.times.stamps import DAY_S
from v2xgym.data.problems import Caution, listed
from v2xgym.errors import InputError

_LEAST_STATED_KWH = 1e-3  # since 0 stands for no statement
_MUCH_LOST, _MUCH_SPLIT = 0.02, 0.2  # shares of a log's energy, from which the user is warned


def episode_stays(
    sessions: pd.DataFrame, request: LogRequest, spans_s: np.ndarray, step_s: int, start_hour: float
) -> tuple[list[np.ndarray], int, np.ndarray, list[str]]:
    """Each episode's stays, the number of ports, each episode's count turned away, and notes on changes.

    `spans_s` has a row for each episode, with its start and its end. The stays carry statements where
    `sessions` has the column `stated_departure` or `stated_kwh`.
    """
    sessions, notes = _at_known_chargers(sessions.sort_values("arrival", kind="stable"), request.source)
    arrival_s = sessions["arrival"].to_numpy()
    departure_s = sessions["departure"].to_numpy()
    energy_kwh = sessions["energy_kwh"].to_numpy()
    stated_s = sessions["stated_departure"].to_numpy() if "stated_departure" in sessions else None
    stated_kwh = sessions["stated_kwh"].to_numpy() if "stated_kwh" in sessions else None
    step_h = step_s / 3600
    latest_departure_s = np.maximum.accumulate(departure_s)
    turned_away: set[int] = set()
    changed: defaultdict[str, set[int]] = defaultdict(set)  # sets, so that overlapping episodes count once
    episodes = []
    unserved = []
    kwh: defaultdict[str, float] = defaultdict(float)
    for start_s, end_s in spans_s:
        slots = round((end_s - start_s) / step_s)
        nearby = np.arange(
            np.searchsorted(latest_departure_s, start_s - step_s), np.searchsorted(arrival_s, end_s)
        )
        arrivals = _nearest_slots(arrival_s[nearby], start_s, step_s)
        departures = np.maximum(_nearest_slots(departure_s[nearby], start_s, step_s), arrivals + 1)
        if "port" in sessions:
            is_moved = _take_turns(sessions["port"].to_numpy()[nearby], arrivals, departures)
            changed["moved"].update(nearby[is_moved])
        is_present = (arrivals < slots) & (departures > 0)
        nearby = nearby[is_present]
        arrivals = arrivals[is_present]
        departures = departures[is_present]
        firsts = np.maximum(arrivals, 0)
        stops = np.minimum(departures, slots)

        stays = np.zeros(len(nearby), dtype=LOGGED_STAY)
        if "port" in sessions:
            stays["port"] = sessions["port"].to_numpy()[nearby]
        else:
            stays["port"] = _assign_ports(nearby, firsts, stops, request.source.ports, turned_away)
        stays["arrival_h"] = firsts * step_h
        stays["departure_h"] = stops * step_h
        wanted_kwh = energy_kwh[nearby] * (stops - firsts) / (departures - arrivals)
        drawn_kwh = np.minimum(wanted_kwh, request.max_kw * (stops - firsts) * step_h)
        _fill_batteries(stays, drawn_kwh * request.efficiency, request)
        expected = departures
        if stated_s is not None:
            expected = np.maximum(_nearest_slots(stated_s[nearby], start_s, step_s), arrivals + 1)
            stays["stated_departure_h"] = np.clip(expected, firsts + 1, slots) * step_h
        if stated_kwh is not None:
            # Only the share of the request that falls within the episode counts, by the expected stay.
            # A vehicle that is carried over beyond its stated departure is expected for one more slot.
            within = np.clip(expected, firsts + 1, slots) - firsts
            asked_kwh = stated_kwh[nearby] * request.efficiency * within / (expected - arrivals)
            stays["stated_kwh"] = np.maximum(asked_kwh, _LEAST_STATED_KWH)

        is_served = stays["port"] >= 0
        kwh["present"] += wanted_kwh.sum()
        kwh["lowered"] += (wanted_kwh - drawn_kwh)[is_served].sum()
        kwh["turned away"] += wanted_kwh[~is_served].sum()
        kwh["split"] += wanted_kwh[(arrivals < 0) | (departures > slots)].sum()
        changed["present"].update(nearby)
        changed["split"].update(nearby[is_served & (departures > slots)])
        changed["lowered"].update(nearby[is_served & (drawn_kwh < wanted_kwh)])
        changed["enlarged"].update(nearby[is_served & (stays["capacity_kwh"] > request.capacity_kwh)])
        episodes.append(stays[is_served])
        unserved.append((~is_served & (arrivals >= 0)).sum())

    in_use = (int(stays["port"].max()) + 1 for stays in episodes if len(stays))
    ports = request.source.port_count or max(in_use, default=1)
    span = "day" if (np.diff(spans_s) == DAY_S).all() else "episode"
    counts = {change: len(sessions) for change, sessions in changed.items()}
    remarks = {
        f"sessions turned away because all {ports} `ports` were taken": len(turned_away),
        "stays shortened or put off, since they overlap another at their charger": len(changed["moved"]),
        f"stays split at the {span}'s end, sharing their energy by time": counts["split"],
        f"stays whose energy was lowered to what {request.max_kw:g} kW can deliver": counts["lowered"],
        f"stays given a battery above {request.capacity_kwh:g} kWh to hold their energy": counts["enlarged"],
        f"{span}s without a vehicle": sum(not len(stays) for stays in episodes),
    }
    notes += [f"{remark}: {count}" for remark, count in remarks.items() if count]
    if span == "day":  # longer episodes overlap, so their sums mean nothing
        outside_kwh = max(energy_kwh.sum() - kwh["present"], 0)
        lost_kwh = kwh["lowered"] + kwh["turned away"]
        notes.append(
            f"of the log's {len(sessions)} sessions and {energy_kwh.sum():.1f} kWh, "
            f"{len(sessions) - counts['present']} sessions and {outside_kwh:.1f} kWh lie outside the days "
            f"used, and {lost_kwh:.1f} kWh find no port or exceed a charger's power"
        )
    shares = {change: one / max(kwh["present"], 1e-9) for change, one in kwh.items()}
    notes += _cautions(sessions, shares, request, spans_s[:, 0], step_s, start_hour)
    return episodes, ports, np.array(unserved, np.int64), notes


def _at_known_chargers(sessions: pd.DataFrame, source: SessionLog) -> tuple[pd.DataFrame, list[str]]:
    """Leaves out the sessions at chargers that the config does not list, if it lists any."""
    if not source.chargers:
        return sessions, []
    used = set(sessions["port"].tolist())
    if unknown := [name for port, name in enumerate(source.chargers) if name and port not in used]:
        raise InputError(
            f"sessions.chargers: {source.label} has no session at {listed(unknown, 5)} in its column "
            f"{sessions.attrs['columns']['charger'][0]!r}; check the spelling or `charger_column`, or write "
            "null for a port that has no sessions"
        )
    is_other, energy_kwh = sessions["port"] < 0, sessions["energy_kwh"]
    lost_kwh = energy_kwh[is_other].sum()
    note = f"sessions left out for a charger outside `chargers`: {is_other.sum()}, with {lost_kwh:.1f} kWh"
    notes = [Caution(note) if lost_kwh >= _MUCH_LOST * energy_kwh.sum() else note]
    return sessions[~is_other], notes * bool(is_other.any())


def _take_turns(ports: np.ndarray, arrivals: np.ndarray, departures: np.ndarray) -> np.ndarray:
    """Changes the slots of stays, given in order of arrival, until none overlap. Flags those that changed.

    A stay ends when the next at its port begins, but keeps one slot, for which the next then waits.
    """
    is_moved, last_at = np.zeros(len(ports), bool), dict[int, int]()
    for row, port in enumerate(ports.tolist()):
        if (last := last_at.get(port)) is not None and departures[last] > arrivals[row]:
            departures[last] = arrivals[row] = max(arrivals[row], arrivals[last] + 1)
            departures[row] = max(departures[row], arrivals[row] + 1)
            is_moved[[last, row]] = True
        last_at[port] = row
    return is_moved


def _cautions(
    sessions: pd.DataFrame,
    shares: dict[str, float],
    request: LogRequest,
    start_s: np.ndarray,
    step_s: int,
    start_hour: float,
) -> Iterator[Caution]:
    """`shares` are the parts of the log's energy that each change concerns."""
    arrival_s, departure_s, energy_kwh = sessions[["arrival", "departure", "energy_kwh"]].to_numpy().T
    if shares["lowered"] >= _MUCH_LOST:
        needed_kw = energy_kwh * 3600 / np.maximum(departure_s - arrival_s, step_s)
        enough_kw = math.ceil(max(np.quantile(needed_kw, 0.99, method="higher"), request.max_kw + 1))
        yield Caution(
            f"{shares['lowered']:.0%} of the log's energy is cut off, because its sessions were faster than "
            f"{request.max_kw:g} kW; to keep it, raise the fleet's `defaults.max_kw` to about {enough_kw}"
        )
    if shares["turned away"] >= _MUCH_LOST:
        yield Caution(
            f"{shares['turned away']:.0%} of the log's energy finds no free port; to keep it, raise or "
            "remove `sessions.ports`"
        )
    if shares["split"] >= _MUCH_SPLIT:
        # How much energy belongs to the vehicles that are plugged in at each full hour after a day's start.
        times_s = start_s[:, None] + 3600 * np.arange(24)
        arrived_kwh, left_kwh = (
            np.r_[0, energy_kwh[np.argsort(edges_s)].cumsum()][np.searchsorted(np.sort(edges_s), times_s)]
            for edges_s in (arrival_s, departure_s)
        )
        plugged_kwh = (arrived_kwh - left_kwh).sum(axis=0)
        later_h = int(np.argmin(plugged_kwh))
        fixes = [f"`start_hour: {(start_hour + later_h) % 24:g}`, when the fewest are plugged in"]
        fixes = fixes * bool(plugged_kwh[later_h] < plugged_kwh[0] / 2) + ["more `episode_days` in a hub"]
        yield Caution(
            f"{shares['split']:.0%} of the log's energy is in stays that cross an episode's start. They are "
            f"cut there and share their energy by time, which can invent a peak; use {', or '.join(fixes)}"
        )


def _nearest_slots(times_s: np.ndarray, start_s: float, step_s: int) -> np.ndarray:
    return np.floor((times_s - start_s) / step_s + 0.5)


def _assign_ports(
    sessions: np.ndarray, firsts: np.ndarray, stops: np.ndarray, limit: int | None, turned_away: set[int]
) -> list[int]:
    """Gives each arrival the lowest free port, or -1. A vehicle that was turned away does not come back."""
    taken: list[tuple[float, int]] = []
    free: list[int] = []
    ports = []
    for session, first, stop in zip(sessions.tolist(), firsts.tolist(), stops.tolist(), strict=True):
        while taken and taken[0][0] <= first:
            heapq.heappush(free, heapq.heappop(taken)[1])
        if session in turned_away or len(taken) == limit:
            turned_away.add(session)
            ports.append(-1)
        else:
            ports.append(heapq.heappop(free) if free else len(taken))
            heapq.heappush(taken, (stop, ports[-1]))
    return ports


def _fill_batteries(stays: np.ndarray, stored_kwh: np.ndarray, request: LogRequest) -> None:
    """Sets each stay's battery, so that storing `stored_kwh` takes it to `soc_max`."""
    usable_share = request.soc_max - request.soc_min
    needed_kwh = stored_kwh / usable_share if usable_share > 0 else 0.0
    stays["capacity_kwh"] = np.maximum(request.capacity_kwh, needed_kwh)
    stays["soc_target"] = request.soc_max
    stays["soc_arrival"] = np.maximum(request.soc_max - stored_kwh / stays["capacity_kwh"], request.soc_min)
