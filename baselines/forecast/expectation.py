"""The forecast of the rest of a day that rules and MPC plan on, from the present and from training days."""

from dataclasses import replace

import numpy as np

from v2xgym.compiled.jit import standalone
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError
from v2xgym.sampling.stays import STAY_FACTS

_PAST_DAYS = 256
_PAST_STAYS = 20_000  # a large fleet needs fewer days
_PAST_SEED = 0x5EED_0F_DA75
_STAND_INS = 8  # for the vehicles still to come to each microgrid
_SCALED = ("max_kw", "min_kwh", "max_kwh", "target_kwh", "requested_kwh", "arrival_kwh", "capacity_kwh")


class Forecaster:
    """Improves on `rest_of_day()` in two ways, both learned from the site's training days.

    The present forecast error is carried into later slots as far as errors are correlated, and vehicles
    that have yet to arrive are added.
    """

    def __init__(self, site: Site, expects_arrivals: bool = True) -> None:
        self.site = site
        # Where targets are priced, a `Hedger` adds the vehicles to come.
        self._expects_arrivals = expects_arrivals and not (site.model.announces_stays or site.is_priced)
        self._is_power = np.array([field.quantity != "price" for field in site.config.series().values()])
        length = site.source.tables.days
        days = int(np.clip(_PAST_STAYS // max(site.ports, 1), 32, _PAST_DAYS)) // length + (length > 1)
        try:
            picks = site.source.training_picks(_PAST_SEED, days)
        except InputError:  # with no training day, nothing is learned
            picks = np.zeros((0, 3), np.uint64)
        past = site.source.draw_apart(picks, with_stays=self._expects_arrivals)
        errors = past.series - past.forecasts if len(picks) else np.zeros((1, *past.series.shape[1:]))
        self._error_sd, self._correlation = _error_model(
            errors.reshape(-1, site.config.slots_per_day, errors.shape[2])
        )
        self.expects_errors = bool(self._error_sd.any())
        stays = past.stays
        day, row = np.nonzero(
            (stays["port"] >= 0) & ~stays["is_battery"] & (stays["arrival"] < stays["departure"])
        )
        order = np.lexsort((stays["departure"][day, row], stays["arrival"][day, row]))
        self._day = day[order]
        self._stays = stays[day, row][order][list(STAY_FACTS.names or ())].astype(STAY_FACTS)
        self._sizes = np.array([self._stays[name] for name in _SCALED])
        self._ports, self._arrivals, self._departures, self._homes = (
            self._stays[name].astype(np.int64) for name in ("port", "arrival", "departure", "microgrid")
        )
        self._microgrid = np.repeat(np.arange(len(site.vehicle_ports)), site.vehicle_ports)  # of each port
        self._first_use = np.full((days, len(self._microgrid)), site.config.slots)
        np.minimum.at(self._first_use, (self._day, self._ports), self._arrivals)
        self._later: dict[tuple[int, int], tuple[np.ndarray, ...]] = {}  # by slot and microgrid
        self.begin_day()

    def begin_day(self) -> None:
        self._was_used = np.zeros(len(self._microgrid), bool)

    def expect(self, known: Episode) -> Episode:
        """Returns the expected rest of the day, with an action for each port and the known stays first.

        Call it in every slot with that slot's `rest_of_day()`, since it notes which ports have been used.
        """
        if not (self.expects_errors or self._expects_arrivals):
            return known.by_port()
        series, stays = self._series(known), known.stays
        if self._expects_arrivals:
            is_taken = np.bincount(stays["port"], minlength=self.site.ports)[: len(self._microgrid)] > 0
            self._was_used |= is_taken
            to_come = [
                self._to_come(known.slot, one, is_taken) for one in range(len(self.site.vehicle_ports))
            ]
            stays = np.concatenate([stays, *to_come])
        return replace(known, site=known.site.by_port(), series=series, forecasts=series, stays=stays)

    def _series(self, known: Episode) -> dict[str, np.ndarray]:
        now = known.slot
        if now < 0 or not self.expects_errors:
            return dict(known.series)
        table, forecasts = (np.transpose(list(one.values())) for one in (known.series, known.forecasts))
        error_sd = self._error_sd[np.arange(now, len(table)) % len(self._error_sd)][: len(self._correlation)]
        surprise = np.clip((table[now] - forecasts[now]) / np.maximum(error_sd[0], 1e-9), -3, 3)
        later = table[now + 1 : now + len(error_sd)]
        moved = later + surprise * self._correlation[1 : len(later) + 1] * error_sd[1:]
        later[:] = np.where(self._is_power, np.maximum(moved, np.minimum(later, 0)), moved)
        if self.site.model.check_series(table[None]):
            return dict(known.series)
        return dict(zip(known.series, table.T, strict=True))

    def _to_come(self, now: int, microgrid: int, is_taken: np.ndarray) -> np.ndarray:
        """A few typical stays at free ports, scaled up to stand for all the vehicles still expected.

        The expected number is counted apart for ports that have served a vehicle today and those that have
        not, from the later arrivals at such ports on training days.
        """
        ours = self._microgrid == microgrid
        if (now, microgrid) not in self._later:
            self._later[now, microgrid] = self._later_arrivals(now, microgrid)
        rows, at_used_port, past = self._later[now, microgrid]
        weights = (np.bincount(self._was_used[ours], minlength=2) / np.maximum(past, 1))[at_used_port]
        free, expected = np.flatnonzero(ours & ~is_taken), weights.sum()
        is_whole = bool(self.site.model.modes)  # vehicles that run only at rated power cannot be enlarged
        count = min(len(free), round(expected), len(free) if is_whole else _STAND_INS)
        if not count:
            return self._stays[:0]
        ends = np.searchsorted(np.cumsum(weights), (np.arange(count + 1) / count) * expected * (1 - 1e-9))
        stays = self._stays[rows[(ends[:-1] + ends[1:] + 1) // 2]]
        stays["port"] = free[:count]
        if not is_whole:
            means, departures = _summaries(self._sizes, self._departures, rows, ends)
            for name, values in zip(_SCALED, means * expected / count, strict=True):
                stays[name] = values
            stays["departure"] = np.maximum(departures, stays["arrival"] + 1)
            hours = (stays["departure"] - stays["arrival"]) * self.site.config.step_h
            reach_kwh = stays["arrival_kwh"] + stays["efficiency"] * stays["max_kw"] * hours
            stays["target_kwh"] = np.minimum(stays["target_kwh"], reach_kwh)
        return stays

    def _later_arrivals(self, now: int, microgrid: int) -> tuple[np.ndarray, ...]:
        """The training stays after slot `now`, whether their ports had been used, and how many ports had."""
        rows = np.flatnonzero((self._homes == microgrid) & (self._arrivals > now)).astype(np.int32)
        was_used = self._first_use <= now
        ports = np.bincount(was_used[:, self._microgrid == microgrid].ravel(), minlength=2)
        return rows, was_used[self._day[rows], self._ports[rows]].astype(np.uint8), ports


@standalone
def _summaries(
    sizes: np.ndarray, departures: np.ndarray, rows: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean sizes and median departure. Neighbouring groups share the row at their end."""
    means, medians = np.zeros((len(sizes), len(ends) - 1)), np.zeros(len(ends) - 1)
    for group in range(len(ends) - 1):
        members = rows[ends[group] : ends[group + 1] + 1]
        for size in range(len(sizes)):
            for row in members:
                means[size, group] += sizes[size, row]
        means[:, group] /= len(members)
        medians[group] = np.median(departures[members])
    return means, medians


def _error_model(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The RMS forecast error in each slot, and its correlation at each lead, from (days, slots, series)."""
    slots, error_sd = errors.shape[1], np.sqrt(np.mean(errors**2, axis=0))
    scaled = errors / np.maximum(error_sd, 1e-9)
    correlation = np.array(
        [np.mean(scaled[:, : slots - lead] * scaled[:, lead:], (0, 1)) for lead in range(slots)]
    )
    # The correlation may only fall with the lead, since a rise at a long lead is sampling noise.
    return error_sd, np.minimum.accumulate(np.clip(correlation / np.maximum(correlation[0], 1e-9), 0, 1))
