"""Packs the stays of many days into a fixed number of lanes, so that few lanes are ever empty.

A port is in use for about a third of a day. So the days do not run in step. Small groups of days begin one
after another, and a lane whose vehicle has left takes the next one to arrive, on any of them.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import GRID
from v2xgym.envs.interfaces.rewards import less_other_copies
from v2xgym.envs.ports.port_rewards import PortRewards
from v2xgym.envs.ports.view import PortView
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import DaySource

_GROUPS = 8  # a group has this share of the sites. More groups pack tighter, and each costs a call a step.
_MOST_EMPTY_DAYS = 300


class Step(NamedTuple):
    """Each array has a row for each lane."""

    observations: np.ndarray  # the next ones, which are a new stay's first where `has_ended`
    rewards: np.ndarray
    costs: np.ndarray  # each port's share of the site's cost, in money
    has_ended: np.ndarray  # a stay has left, or an empty lane has been given one
    was_used: np.ndarray


class _Group:
    """Some days that run in step, and the lane of each of their ports, which is -1 at an empty one."""

    def __init__(self, site: Site, size: int, stay_rows: int, reward: str) -> None:
        self.batch = Batch(site, size, stay_rows)
        self.rewards = PortRewards(self.batch, reward)
        self.lanes = np.full((size, site.ports), -1)

    def begin(self, source: DaySource, picks: np.ndarray) -> None:
        batch = self.batch
        source.draw(picks, batch.state)
        self.observations = batch.restart()
        self.rewards.begin_day()
        self.lanes[:] = -1
        stays = batch.state.real_stays[batch.state.real_stays["port"] >= 0]
        arrivals, departures = (
            np.bincount(stays[name], minlength=batch.slots + 1) for name in ("arrival", "departure")
        )
        self._plugged = np.cumsum(arrivals - departures)
        self.lanes_needed = self._plugged[self._plugged > 0]  # in each step that it will take
        self.skip_empty_slots()

    def skip_empty_slots(self) -> None:
        """Plays on until a port is in use or the days end. Bids are the forecast position."""
        batch = self.batch
        while batch.slot < 0 or (batch.slot < batch.slots and not self._plugged[batch.slot]):
            self.step(0)

    def step(self, actions: Any) -> np.ndarray:
        """Returns the rewards as (days, ports)."""
        self.rewards.before_step()
        self.observations, metrics = self.batch.step(actions)
        return self.rewards.after_step(metrics[:, GRID])


class Lanes:
    """An endless supply of stays, each played in one lane from its arrival to its departure.

    Args:
        site: It must have the plain interface.
        sites: There are as many lanes as so many sites have ports.
        reward: As for `PortRewards`.
        copies: So many sites play each day. If they are several, each is paid less the others' mean.

    Attributes:
        source: Where later days are drawn from.
    """

    def __init__(self, site: Site, sites: int, reward: str, copies: int = 1) -> None:
        self.site, self.source, self.view = site, site.source, PortView(site)
        self.count, self._reward, self._copies = sites * site.ports, reward, copies
        self._group_size = copies * max(sites // (_GROUPS * copies), 1)
        self._spare = [self._new_group()]
        self._running: list[_Group] = []
        self._empty_days = 0

    def _new_group(self) -> _Group:
        return _Group(self.site, self._group_size, self.source.tables.bookings.shape[1], self._reward)

    def reset(self, seed: int) -> np.ndarray:
        """Drops all days under way, and returns the first observations of the days that this seed gives."""
        seeds = np.uint64(seed % 2**63) + np.arange(self._group_size, dtype=np.uint64) // np.uint64(
            self._copies
        )
        self._streams, self._place = self.source.streams(seeds, self.site.config.split), 0
        self._spare, self._running = self._spare + self._running, []
        self._free = deque(range(self.count))
        self._booked = np.zeros(self.site.config.slots + 1, int)  # the lanes in use in each coming step
        self._waiting = self._draw_group()
        self._credit = float(self._waiting.lanes_needed.sum())
        return self._fill()[0]

    def step(self, actions: np.ndarray) -> Step:
        """Plays one slot in every lane, from (lanes,) actions."""
        actions = self.view.as_played(actions, self._observations)
        rewards, costs = np.zeros((2, self.count))
        has_ended, was_used = np.zeros((2, self.count), bool)
        for group in self._running:
            is_used, wishes = group.lanes >= 0, np.zeros(group.batch.state.actions.shape)
            lanes = group.lanes[is_used]
            wishes[:, : self.site.ports][is_used] = actions[lanes]
            paid = group.step(wishes)
            paid = less_other_copies(paid, self._copies) if self._copies > 1 else paid
            has_left = group.rewards.ports["has_left"]
            rewards[lanes], costs[lanes] = paid[is_used], group.rewards.ports["cost"][is_used]
            was_used[lanes], has_ended[lanes] = True, has_left[is_used]
            self._free.extend(group.lanes[has_left].tolist())
            group.lanes[has_left] = -1
            group.skip_empty_slots()
        self._spare += [group for group in self._running if group.batch.slot == group.batch.slots]
        self._running = [group for group in self._running if group.batch.slot < group.batch.slots]
        self._booked[:-1], self._credit = self._booked[1:], self._credit + self.count
        observations, is_used = self._fill()
        return Step(observations, rewards, costs, has_ended | (is_used & ~was_used), was_used)

    def action_masks(self) -> np.ndarray:
        """Returns (lanes, modes) flags. An empty lane can only idle."""
        masks = np.zeros((self.count, len(self.site.model.modes)), bool)
        masks[:, :1] = True
        for group in self._running:
            by_port = group.batch.action_masks().reshape(*group.lanes.shape, -1)
            masks[group.lanes[group.lanes >= 0]] = by_port[group.lanes >= 0]
        return masks

    def _draw_group(self) -> _Group:
        group = self._spare.pop() if self._spare else self._new_group()
        group.begin(self.source, self.source.pick(self._streams, self._place, self.site.config.split))
        self._place += 1
        self._empty_days = (
            0 if len(group.lanes_needed) else self._empty_days + self._group_size // self._copies
        )
        if self._empty_days > _MOST_EMPTY_DAYS:
            raise InputError(f"no port is in use on {_MOST_EMPTY_DAYS} days in a row; give the site vehicles")
        return group

    def _begin_groups(self) -> None:
        """Begins waiting days while there will be a lane for each of their stays.

        Each step earns a credit of all lanes, and days cost the lanes that they need, which spaces them out.
        """
        for _ in range(self.count):  # days with no stay at all cost nothing
            needed = self._waiting.lanes_needed
            booked = self._booked[: len(needed)]
            if self._credit < needed.sum() or (booked + needed > self.count).any():
                self._credit = min(self._credit, needed.sum() + self.count)
                return
            booked += needed
            self._credit -= needed.sum()
            (self._running if len(needed) else self._spare).append(self._waiting)
            self._waiting = self._draw_group()

    def _fill(self) -> tuple[np.ndarray, np.ndarray]:
        """Gives each new stay a lane. Returns the observations, and which lanes are in use."""
        self._begin_groups()
        observations = np.zeros((self.count, len(self.view.names)), np.float32)
        is_used = np.zeros(self.count, bool)
        for group in self._running:
            is_plugged = self.view.is_plugged(group.observations)
            is_new = is_plugged & (group.lanes < 0)
            group.lanes[is_new] = [self._free.popleft() for _ in range(np.count_nonzero(is_new))]
            lanes = group.lanes[is_plugged]
            observations[lanes], is_used[lanes] = self.view.of_plugged(group.observations), True
        self._observations = observations.copy()
        return observations, is_used
