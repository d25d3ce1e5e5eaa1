"""What is left of an episode that is under way: as it really is, or as the agent may know it."""

import numpy as np

from v2xgym.compiled.blocks import BLOCK, copy_record, one_of
from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import State


def known_stays(state: State, env: int | None = None) -> np.ndarray:
    """Returns `state.stays`, brought up to date in one environment or in all."""
    envs = slice(None) if env is None else slice(env, env + 1)
    _copy_present(state.present[envs], state.memory["plugged"][envs].copy(), state.stays[envs])
    return state.stays


@standalone
def _copy_present(present: np.ndarray, counts: np.ndarray, stays: np.ndarray) -> None:
    for env in range(len(stays)):
        for place in range(counts[env]):
            stay = one_of(present[env, place // BLOCK], place % BLOCK)
            copy_record(stays[env, stay.row], stay)


def remaining_series(
    site: Site, state: State, env: int, slot: int, foresight: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The series and their forecasts, as (slots, series).

    Without foresight, forecasts stand in for later slots. Only the next 24 hours are known, so those repeat.
    """
    series, forecasts = state.series[env], state.forecasts[env]
    if foresight:
        return series, forecasts
    slots, now, per_day = np.arange(len(series)), max(slot, 0), site.config.slots_per_day
    forecasts = forecasts[np.where(slots < now, slots, now + (slots - now) % per_day)]
    return np.where(slots[:, None] <= slot, series, forecasts), forecasts


def remaining_stays(site: Site, state: State, env: int, slot: int, foresight: bool) -> np.ndarray:
    """The stays that have not ended, each starting from its present energy.

    Without foresight, a vehicle that has not arrived or been announced is left out, and what a driver has
    stated replaces the truth.
    """
    real, now = state.real_stays[env], max(slot, 0)
    last_slot = np.maximum(real["departure"] - 1, np.minimum(real["arrival"], site.config.slots - 1))
    remains = (real["port"] >= 0) & (last_slot >= now)
    if not (foresight or site.model.announces_stays):
        remains &= real["arrival"] <= now
    stays, known = real[remains], known_stays(state, env)[env][remains]
    is_plugged_or_due = (stays["arrival"] < stays["departure"]) | (stays["arrival"] > slot)
    to_come = stays[stays["arrival"] > now] if foresight else None  # of which nothing may be known yet
    stays["arrival_kwh"], stays["last_state"] = real_energy_kwh(stays, known), known["last_state"]
    stays["arrival"] = np.maximum(stays["arrival"], now)
    if site.is_priced:
        stays["delivered_kwh"] = known["energy_kwh"] - known["first_kwh"]
        stays["slots_before"] = stays["arrival"] - known["plugged_at"]
        if not foresight:
            _use_stated_departures(stays, is_plugged_or_due, site.config.slots)
            _use_stated_needs(stays, known)
    if foresight:
        stays[stays["arrival"] > now] = to_come
    return stays


def real_energy_kwh(real: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The energy in each battery, which `known` counts from 0 on arrival where the need is hidden."""
    return known["energy_kwh"] + known["hides_need"] * (real["arrival_kwh"] - real["delivered_kwh"])


def _use_stated_departures(stays: np.ndarray, is_plugged_or_due: np.ndarray, slots: int) -> None:
    """A vehicle that has stayed on is expected to leave after this slot. No two overlap at a port."""
    stated = np.clip(stays["stated_departure"], stays["arrival"] + 1, slots)
    is_stated = (stays["stated_departure"] > 0) & is_plugged_or_due
    stays["departure"] = np.where(is_stated, stated, stays["departure"])
    order = np.lexsort((stays["arrival"], stays["port"]))
    order = order[stays["arrival"][order] < stays["departure"][order]]
    shares_port = stays["port"][order[1:]] == stays["port"][order[:-1]]
    earlier, later = order[:-1][shares_port], order[1:][shares_port]
    stays["departure"][earlier] = np.minimum(stays["departure"][earlier], stays["arrival"][later])


def _use_stated_needs(stays: np.ndarray, known: np.ndarray) -> None:
    """Where the need is hidden, every energy comes from `known`. A stopped vehicle has no room left."""
    hides = known["hides_need"]
    known = known[hides]
    for field, values in {
        "arrival_kwh": known["energy_kwh"],
        "min_kwh": 0.0,
        "max_kwh": known["max_kwh"],
        "target_kwh": known["max_kwh"],
        "requested_kwh": known["target_kwh"],
        "capacity_kwh": np.maximum(known["max_kwh"], stays["stated_kwh"][hides]),
        "taper_span": 0.0,
    }.items():
        stays[field][hides] = values
