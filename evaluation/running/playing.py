"""One policy on one day: the job that a worker runs."""

import contextlib
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from inspect import isclass
from pathlib import Path
from typing import Any

import numpy as np

from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.config.base import Config
from v2xgym.envs import Episode, simulate
from v2xgym.envs.engine.notes import without_cautions
from v2xgym.envs.single import SiteEnv
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import import_name, load_policy
from v2xgym.evaluation.adapters.training_wrappers import freeze_normalisation
from v2xgym.evaluation.adapters.wrapping import Recorder, wrapped
from v2xgym.evaluation.running.oracle_cache import solve_cached

# One policy's result on one day, in plain values that JSON can hold: `day` (the totals in the last `info`),
# `decision_s` (the policy's seconds for each step) and `actions` (empty unless they were asked for).
Record = dict[str, Any]

_in_this_process: dict[str, "Player"] = {}  # a worker's latest player, by its token


@dataclass
class Player:
    """A policy and an environment, each built once in every process that needs them."""

    name: str
    source: Any
    config: Config
    wrapper: Any = None  # from an environment to the wrapped one that the policy sees
    folder: Path = field(default_factory=Path.cwd)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    only_episode: Episode | None = None  # a month of a bill, which the config does not draw
    is_shared: bool = False  # other folds have the same source, and must not get what it learns in this one

    def __post_init__(self) -> None:
        with without_cautions():
            self._env = SiteEnv.playing(self.only_episode) if self.only_episode else SiteEnv(self.config)
        self.site = self._env.site  # with the interface that this policy plays on
        self._recorder = Recorder(self._env)
        with self._blamed():
            wrap = import_name(self.wrapper, self.folder) if isinstance(self.wrapper, str) else self.wrapper
            self._outer = wrapped(self._recorder, wrap)
            self._shown: Any = self._outer if wrap else self._env  # what the policy is given
            self.policy = load_policy(self.source, self._shown, self.folder, self.is_shared)
            freeze_normalisation(self._shown, getattr(self.policy, "observation_statistics", []))
        self._is_warm = False

    def __getstate__(self) -> dict[str, Any]:
        """Only the fields are sent to a worker, where `play` builds the player anew."""
        state = {one.name: getattr(self, one.name) for one in fields(self)}
        if hasattr(self.source, "predict") and not isclass(self.source):
            state["source"] = self.policy  # unlike the model, it holds no training environment
        return state

    def check_fit(self, episode: Episode) -> None:
        """Resets the policy on this day, so that one that refuses the site does so before any long work."""
        self._env.reset(options={"episode": episode})
        if hasattr(self.policy, "reset"):
            with self._blamed():
                self.policy.reset(self._shown)

    def play(self, episode: Episode, keep_actions: bool) -> Record:
        """Plays one day. The first day in each process is played twice, and timed the second time."""
        own = self._built()
        with own._blamed():
            if not own._is_warm:  # loading and compiling are no part of a decision
                own._play(episode, False)
                own._is_warm = True
            return own._play(episode, keep_actions)

    def play_month(self, month: Episode) -> tuple[Episode, list[Any]]:
        """Plays a month of a bill. Returns that month on this policy's interface, and the actions."""
        site = self._built().site
        month = replace(month, site=replace(month.site.with_interface(site.interface), shorter=site))
        own = replace(self, only_episode=month)
        with own._blamed():
            return month, own._play(month, True)["actions"]

    def _built(self) -> "Player":
        if hasattr(self, "policy"):
            return self
        if self.token not in _in_this_process:  # this is a copy that has arrived in a worker
            _in_this_process.clear()
            _in_this_process[self.token] = replace(self)
        return _in_this_process[self.token]

    def _play(self, episode: Episode, keep_actions: bool) -> Record:
        env = self._outer
        policy = self.policy
        recorder = self._recorder
        recorder.begin(episode)
        observation, _ = env.reset(seed=int(episode.digest()[:8], 16))
        started = time.perf_counter()
        if hasattr(policy, "reset"):
            policy.reset(self._shown)
        spent_s = time.perf_counter() - started
        while recorder.day is None:
            started = time.perf_counter()
            action = policy(observation)
            spent_s += time.perf_counter() - started
            observation, _, terminated, truncated, _ = env.step(action)
            if (terminated or truncated) and recorder.day is None:
                raise InputError(
                    "its wrapper ended the episode before the day's end; it must play whole days"
                )
        actions = recorder.actions if keep_actions else []
        return {"day": recorder.day, "decision_s": spent_s / episode.steps, "actions": actions}

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        """Adds the policy's name to any error that is raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"policy {self.name}: {error}") from None
        except Exception as error:
            error.add_note(f"This was raised by policy {self.name}.")
            raise


def play_references(episode: Episode, time_limit_s: float, keep_actions: bool) -> dict[str, Record]:
    """The records of `uncontrolled` and `oracle`, which score 0 and 1. Both act on every port.

    The oracle's record also has the solver's `status`, and `least_cost`: the optimum if that is proven, and
    otherwise the solver's bound, or None if it has none.
    """
    episode = episode.by_port()
    plan, solve_s = solve_cached(episode, time_limit_s)
    started = time.perf_counter()
    on_arrival = uncontrolled_actions(episode)
    timed = {
        "uncontrolled": (on_arrival, time.perf_counter() - started),
        "oracle": (plan.actions, solve_s),
    }
    records: dict[str, Record] = {
        name: {
            "day": simulate(episode, actions).day,
            "decision_s": spent_s / episode.steps,
            "actions": actions.tolist() if keep_actions else [],
        }
        for name, (actions, spent_s) in timed.items()
    }
    oracle = records["oracle"]
    cost = oracle["day"]["cost"]
    least_cost = cost if plan.status == "optimal" else min(cost, -plan.bound)
    oracle["status"] = plan.status
    oracle["least_cost"] = least_cost if np.isfinite(least_cost) else None
    return records
