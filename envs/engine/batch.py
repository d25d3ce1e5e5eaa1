"""A batch of days that advance together. Every environment wraps one; the single one has a batch of 1."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from v2xgym.compiled.blocks import BLOCK
from v2xgym.compiled.jit import BatchLoop, standalone
from v2xgym.compiled.references import Pinned
from v2xgym.compiled.threads import run_in_parts
from v2xgym.envs.engine.remainder import known_stays, real_energy_kwh, remaining_series, remaining_stays
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import (
    BUS,
    FIRST_ROWS,
    GROUP,
    KNOWN_STAY,
    MEMORY,
    PRESENT_STAYS,
    REAL_PRESENT,
    URGENCY_LEVELS,
    State,
)
from v2xgym.envs.episode import Episode
from v2xgym.envs.interfaces.adapter import Adapter
from v2xgym.envs.interfaces.packing import packed_size
from v2xgym.envs.interfaces.port_states import port_states
from v2xgym.envs.physics import storage
from v2xgym.errors import InputError
from v2xgym.sampling.stays import STAY_FACTS


class Batch:
    """The arrays of `size` days of one site, and the calls of the model's kernels on them.

    Args:
        site: The config, and the sizes that follow from it.
        size: The number of environments.
        stay_rows: The most stays that a day can hold.
        threads: How many cores share each call.
    """

    _adapter: Adapter | None = None  # only where the site's interface is not that of its kernels
    _keeps_stays = False

    def __init__(self, site: Site, size: int, stay_rows: int, threads: int = 1) -> None:
        self.site, self.size, self.threads = site, size, threads
        self.slots = site.config.slots
        self.slot = self.slots  # so nothing steps before a day begins
        self._allocate(stay_rows)
        self._has_day = False
        self._loaded: Sequence[Episode] = ()
        layout, is_packed = site.played.layout, site.packs_ports
        self._shapes = (size, packed_size(layout) if is_packed else layout.size), (size, len(site.metrics))
        self._modes = len(site.model.modes)
        self._step: Any = None
        if site.played is not site:
            self._adapter = Adapter(site, is_packed)

    def _allocate(self, stay_rows: int) -> None:
        self.state = _allocate(self.site, self.size, stay_rows)
        self.pinned = Pinned(self.state)  # which kernels take in its place
        if self.size == 1 or self._keeps_stays:
            self.keep_stays()

    def keep_stays(self) -> None:
        """From now on, records each stay that leaves in `state.stays`. Only a batch of 1 does so unasked."""
        self.state.constants["keeps_stays"] = self._keeps_stays = True

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_step": None, "pinned": None}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        # joblib hands large arrays over as read-only views of a file, and kernels do not check for that.
        self.__dict__.update(saved)
        self._allocate(saved["state"].stays.shape[1])
        for array, values in zip(self.state, saved["state"], strict=True):
            # Any other array is one that an earlier release laid out otherwise, and can be worked out.
            if (
                array is not None
                and values is not None
                and (values.shape, values.dtype) == (array.shape, array.dtype)
            ):
                array[...] = values
        if saved["state"].present is None:
            names = list(saved["state"].memory.dtype.names)
            self.state.memory[names] = saved["state"].memory
            BatchLoop(storage.resume)(1, self.size, self.pinned, min(self.slot, self.slots - 1))

    @classmethod
    def of(cls, episodes: Sequence[Episode]) -> tuple["Batch", np.ndarray]:
        """A batch that holds these episodes, and its first observations."""
        batch = cls(episodes[0].site, len(episodes), max(len(episode.stays) for episode in episodes))
        return batch, batch.load(episodes)

    def load(self, episodes: Sequence[Episode]) -> np.ndarray:
        """Begins these episodes, which must all begin in the same slot. Returns the observations."""
        for episode in episodes:
            _check_fits(episode, self.site, episodes[0].slot)
        if (rows := max(len(episode.stays) for episode in episodes)) > self.state.stays.shape[1]:
            self._allocate(rows)
        state = self.state
        state.real_stays["port"] = -1
        for env, episode in enumerate(episodes):
            state.series[env] = np.transpose(list(episode.series.values()))
            state.forecasts[env] = np.transpose(list(episode.forecasts.values()))
            state.carried[env], state.turned_away[env] = episode.carried, episode.turned_away
            state.real_stays[env, : len(episode.stays)] = episode.stays
        observations = self._begin(episodes[0].slot)
        self._loaded = [one if one.site is self.site else replace(one, site=self.site) for one in episodes]
        return observations

    def begin_like(self, other: "Batch", with_stays: bool = False) -> np.ndarray:
        """Begins the series that `other` has just begun, with its stays or with this batch's own."""
        if with_stays and other.state.stays.shape != self.state.stays.shape:
            self._allocate(other.state.stays.shape[1])
        for name in ("series", "forecasts", "carried", *["real_stays"] * with_stays):
            getattr(self.state, name)[:] = getattr(other.state, name)
        return self._begin(other.slot)

    def restart(self) -> np.ndarray:
        """Begins the days whose series and stays `state` holds, from their first step."""
        self.state.carried[:] = 0
        return self._begin(self.site.first_slot)

    def _begin(self, slot: int) -> np.ndarray:
        model = self.site.model
        self._loaded, self.slot, self._has_day = (), self.slots, False
        if fault := model.check_series(self.state.series):
            raise InputError(fault[1])
        observations = np.empty(self._shapes[0], np.float32)
        model.begin(self.threads, self.size, self.pinned, observations, slot)
        self.slot, self._has_day = slot, True
        return self._adapted(observations) if self._adapter else observations

    def _adapted(self, observations: np.ndarray) -> np.ndarray:
        assert self._adapter
        self._full_observations = observations
        return self._adapter.observations(observations)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray]:
        """Plays one step of every day.

        Args:
            actions: Anything that broadcasts to (size, action size).

        Returns:
            The next observations as (size, layout.size), and the step's `site.metrics` as (size, metrics).
        """
        state, slot = self.state, self.slot
        if slot == self.slots:
            raise RuntimeError("no day is under way: call reset()")
        given = np.empty((self.size, self.site.action_size)) if self._adapter else state.actions
        given[:] = actions
        if (index := _first_invalid(given.ravel(), self._modes)) >= 0:
            self._refuse_action(given, *divmod(index, given.shape[1]))
        if self._adapter:
            self._adapter.actions(given, self._full_observations, state.series, out=state.actions)
        observations, metrics = np.empty(self._shapes[0], np.float32), np.empty(self._shapes[1])
        arguments = (self.pinned, observations, metrics, slot)
        if self._step is None:
            self._step = self.site.model.step.unchecked(arguments, self.pinned._numba_type_)
        if self.threads > 1:
            run_in_parts(self._step, self.threads, self.size, arguments)
        else:
            self._step(0, self.size, arguments)
        self.slot = slot + 1
        return self._adapted(observations) if self._adapter else observations, metrics

    def nearest_actions(self, port_actions: np.ndarray) -> np.ndarray:
        """Turns this step's actions for `site.played` into the nearest that the site itself takes."""
        if self._adapter is None:
            return port_actions
        return self._adapter.nearest_actions(port_actions, self._full_observations, self.state.series)

    def _refuse_action(self, actions: np.ndarray, env: int, entry: int) -> None:
        value = actions[env, entry]
        place = f"action[{env}, {entry}]" if self.size > 1 else f"action[{entry}]"
        modes = ", ".join(f"{code} ({name})" for code, name in enumerate(self.site.model.modes))
        wanted = f"one of {modes}" if modes else "a finite number"
        raise InputError(f"{place} is {'NaN' if np.isnan(value) else f'{value:g}'}, and must be {wanted}")

    def action_masks(self) -> np.ndarray:
        """Flags of shape (size, ports * modes), false where a mode cannot take effect at all."""
        if not self._modes:
            raise InputError(f"{self.site.config.env} has continuous actions, so it has no action masks")
        return self.state.masks.reshape(self.size, -1).copy()

    def episode(self, env: int = 0) -> Episode:
        """The whole episode that is under way, or has just ended."""
        if not self._has_day:
            raise InputError("no episode has been drawn yet: call reset() first")
        if self._loaded:
            return self._loaded[env]
        stays = self.state.real_stays[env]
        return self._as_episode(
            env, self.state.series[env], self.state.forecasts[env], stays[stays["port"] >= 0]
        ).as_checked()

    def rest_of_day(self, env: int = 0, *, foresight: bool = False) -> Episode:
        """What is left of the episode, from the present state. Without `foresight`, only what is known."""
        if not self._has_day or self.slot == self.slots:
            raise InputError("no day is under way: call reset()")
        arguments = (self.site, self.state, env, self.slot, foresight)
        return self._as_episode(env, *remaining_series(*arguments), remaining_stays(*arguments), self.slot)

    def _as_episode(
        self, env: int, series: np.ndarray, forecasts: np.ndarray, stays: np.ndarray, slot: int | None = None
    ) -> Episode:
        """The whole episode, or with `slot` its remainder."""
        names, carried = self.site.series_names, self.state.carried[env]
        return Episode(
            self.site,
            dict(zip(names, series.T, strict=True)),
            dict(zip(names, forecasts.T, strict=True)),
            stays,
            self.site.first_slot if slot is None else slot,
            np.zeros_like(carried) if slot is None else carried,
            self._loaded[env].date if self._loaded else self._date(env),
            int(self.state.turned_away[env]) if slot is None else 0,
        )

    def day_totals(self) -> np.ndarray:
        """A copy of each environment's `site.day_metrics` so far."""
        own = int(self.site.bills_import_peak)
        totals = self.state.totals[:, : len(self.site.day_metrics) - own]
        return np.hstack([totals, self.state.carried[:, :own]])

    def voltage_pu(self) -> np.ndarray:
        """A copy of the voltages in the slot just played, as (size, buses). A site may have no buses."""
        voltages = self.site.model.voltages
        return self.state.scratch[:, : len(voltages.buses) if voltages else 0].copy()

    def port_states(self) -> dict[str, np.ndarray]:
        if not self._has_day:
            raise InputError("no episode has been drawn yet: call reset() first")
        return port_states(self.state, self.slot, self.site.ports)

    def by_port(self, slot: int) -> tuple[np.ndarray, np.ndarray]:
        """The powers and real energies of the stays plugged in during `slot`, with NaN at empty ports."""
        real = self.state.real_stays
        envs, rows = np.nonzero((real["port"] >= 0) & (real["arrival"] <= slot) & (slot < real["departure"]))
        real, known = real[envs, rows], known_stays(self.state)[envs, rows]
        power_kw, energy_kwh = np.full((2, self.size, self.site.ports), np.nan)
        power_kw[envs, real["port"]] = known["power_kw"]
        energy_kwh[envs, real["port"]] = real_energy_kwh(real, known)
        return power_kw, energy_kwh

    def _date(self, env: int) -> Any:
        return None


def _allocate(site: Site, size: int, stay_rows: int) -> State:
    config, model, limits = site.config, site.model, site.limit_table
    slots, microgrids, blocks = config.slots, len(site.vehicle_ports), -(-site.ports // BLOCK)
    # Slots a power of two apart would evict each other from the cache. And without a spare place, the view
    # `derived` would be contiguous at some sizes, for which the kernels would be compiled again.
    padded = (size + 1) | 1
    derived_by_slot = _on_cache_lines((slots, padded, len(model.derived)), float)
    return State(
        constants=site.constants(),
        table=site.table.copy(),
        series=np.zeros((size, slots, len(site.series_names))),
        forecasts=np.zeros((size, slots, len(site.series_names))),
        real_stays=np.zeros((size, stay_rows), STAY_FACTS),
        turned_away=np.zeros(size, np.int64),
        actions=np.zeros((size, site.played.action_size)),
        carried=np.zeros((size, model.carried_size(config))),
        totals=np.zeros((size, len(site.metrics) + 2)),
        stays=_on_cache_lines((size, stay_rows), KNOWN_STAY),
        real_present=_on_cache_lines((size, blocks), REAL_PRESENT),
        memory=np.zeros(size, MEMORY + [(name, np.float64) for name in model.memory]),
        buses=np.zeros((size, microgrids), BUS),
        real_firsts=np.zeros((slots, padded), FIRST_ROWS),
        real_nexts=np.zeros((size, stay_rows), np.int32),
        masks=np.zeros((size, site.ports, len(model.modes)), bool),
        derived=derived_by_slot.swapaxes(0, 1)[:size],
        outlook=np.zeros((size, 0 if site.played.layout.edges else len(model.outlook), slots), np.float32),
        prices=np.zeros((size, 2, slots)),
        counts=np.zeros((size, slots + 1), np.int64),
        levels=np.zeros((size, microgrids, URGENCY_LEVELS)) if site.is_aggregate else None,
        scratch=np.zeros((size, model.scratch_size)),
        groups=np.zeros((size, len(limits.homes)), GROUP),
        hard_limits=limits.hard_rows,
        priced_limits=limits.priced_rows,
        limit_terms=limits.terms,
        port_groups=limits.groups,
        limit_screen=limits.screen,
        present=_on_cache_lines((size, blocks), PRESENT_STAYS),
        order=np.zeros((size, max(site.ports, len(site.limits))), np.int32),
        port_rows=np.zeros((size, BLOCK * len(site.played.layout.port)), np.float32)
        if site.is_aggregate
        else None,
        least_kw=np.array([site.min_kw]) if site.min_kw else None,
        derived_by_slot=derived_by_slot,
    )


def _on_cache_lines(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def _check_fits(episode: Episode, site: Site, slot: int) -> None:
    """Kernels check no bounds, so an episode from outside is checked here."""
    theirs, ours = episode.site.by_port(), site.by_port()
    same = theirs.config.env == ours.config.env and theirs.vehicle_ports == ours.vehicle_ports
    if not (same and theirs.fingerprint == ours.fingerprint):
        raise InputError("this episode is from another site; make the environment from episode.config")
    episode.check()
    if episode.slot != slot:
        raise InputError(f"a batch's episodes must begin in the same slot, not {slot} and {episode.slot}")


@standalone
def _first_invalid(flat: np.ndarray, modes: int) -> int:
    invalid = False
    for index in range(len(flat)):
        invalid |= not _is_valid(flat[index], modes)
    if invalid:
        for index in range(len(flat)):
            if not _is_valid(flat[index], modes):
                return index
    return -1


@standalone  # a kernel would assume that no number is NaN
def _is_valid(value: float, modes: int) -> bool:
    return (value >= 0) & (value < modes) & (value == np.floor(value)) if modes else abs(value) < np.inf


def checked_action(action: Any, shape: tuple[int, ...]) -> np.ndarray:
    """The action as an array of numbers, refused where NumPy would broadcast it."""
    try:
        array = np.asarray(action)
    except ValueError:
        raise InputError(
            f"the action must be an array of shape {shape}, and its rows differ in length"
        ) from None
    if array.shape != shape:
        raise InputError(f"the action has shape {array.shape}, and this environment takes shape {shape}")
    if array.dtype.kind not in "fiub":
        raise InputError(f"the action must hold real numbers, not {array.dtype}")
    return array
