"""One round of a benchmark: the policies on the test days of one config. Each fold is a round."""

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import joblib

import v2xgym
from v2xgym.baselines.ceiling import why_no_ceiling
from v2xgym.config.base import Config
from v2xgym.config.meaning import meaning
from v2xgym.envs import Trace, simulate
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import identify, interface_for, is_users_own
from v2xgym.evaluation.files import Journal
from v2xgym.evaluation.running.ceiling import ceiling_record
from v2xgym.evaluation.running.held_out import BenchmarkDays
from v2xgym.evaluation.running.jobs import Jobs, Pool
from v2xgym.evaluation.running.playing import Player, Record, play_references

REFERENCES = ("uncontrolled", "oracle")


def _wrappers_by_name(wrapper: Any, sources: dict[str, Any], seeds: dict[str, list[str]]) -> dict[str, Any]:
    if wrapper is None:
        return {}
    own = [name for name, source in sources.items() if is_users_own(source, Path.cwd())]
    wrappers = dict(wrapper) if isinstance(wrapper, Mapping) else dict.fromkeys(own, wrapper)
    wrappers = {member: one for name, one in wrappers.items() for member in seeds.get(name, [name])}
    if not own or set(wrappers) - set(own):
        raise InputError(
            "a wrapper is for policies of your own, and not for built-in ones or run folders; "
            f"here those are: {', '.join(own) or 'none'}"
        )
    if not all(callable(one) or isinstance(one, str) for one in wrappers.values()):
        raise InputError(
            "wrapper must be a function from an environment to a wrapped one, or a wrapper's class"
        )
    return wrappers


def _config_for(source: Any, site: Site) -> Config:
    return site.with_interface(interface_for(source, site, Path.cwd())).config


class Round:
    """The players on one config's days. They are loaded and checked when the round is made.

    Args:
        days: The days to play.
        sources: Each policy by its name, with an entry for each training seed.
        seeds: The names of the members of each row of seeds.
        wrapper: As in `benchmark`.
        shared: The names of the policies whose source also plays in other rounds.
    """

    def __init__(
        self,
        days: BenchmarkDays,
        sources: dict[str, Any],
        seeds: dict[str, list[str]],
        wrapper: Any,
        shared: Collection[str],
    ) -> None:
        self._days = days
        self._episodes = days.episodes
        self._sources = sources
        first = self._episodes[0]
        self._fold = first.config.days.fold
        wrappers = _wrappers_by_name(wrapper, sources, seeds)
        self._players = {
            name: Player(
                name, source, _config_for(source, first.site), wrappers.get(name), is_shared=name in shared
            )
            for name, source in sources.items()
            if not (isinstance(source, str) and source in REFERENCES)
        }
        self._identities = {
            name: None if player.wrapper else identify(player.source, player.policy, player.folder)
            for name, player in self._players.items()
        }
        for player in self._players.values():
            if days.is_held_out and first.date:
                self._check_unseen(player)
            player.check_fit(first)
        further_keys = [item for item in first.site.interface.items() if item[0] != "control"]
        self.setting = repr(([one.digest() for one in self._episodes], first.config.control, *further_keys))

    def _check_unseen(self, player: Player) -> None:
        """Refuses a policy that was trained on these test dates, and warns of one that may have been."""
        dates = {
            episode.date + timedelta(day)
            for episode in self._episodes
            for day in range(episode.config.length_days)
            if episode.date
        }
        stated, offered = (getattr(player.policy, name, ()) for name in ("training_dates", "dates_offered"))
        if self._episodes[0].config.split == "validation":
            if seen := sorted(dates.intersection(offered)):
                self._days.notes.append(
                    f"{player.name} was trained on days that include {len(seen)} of these dates, which "
                    "flatters it. Train with split: fit to keep them apart."
                )
        elif self._fold is not None and (seen := sorted(dates.intersection([*stated, *offered]))):
            raise InputError(
                f"policy {player.name} was trained on {len(seen)} of its test dates, from {seen[0]} on; "
                f"leave it out, or train one for each fold, as in `v2xgym train CONFIG --fold {self._fold} "
                f"--folds {self._episodes[0].config.days.folds} --out runs/fold-{self._fold}`, and give "
                "'runs/fold-{fold}' or a function of `fold` as the policy"
            )
        elif seen := sorted(dates.intersection(stated)):
            raise InputError(
                f"policy {player.name} was trained on {len(seen)} of these test dates, from {seen[0]} on; "
                "train it with split: train and the same days section, or set days.test to other dates"
            )
        elif seen := sorted(dates.intersection(offered)):
            self._days.notes.append(
                f"{player.name} was trained on days that include {len(seen)} of these test dates, from "
                f"{seen[0]} on, so its score is not a held-out one. Train it with split: train or fit, and "
                "with this config's own days section."
            )
            warnings.warn(self._days.notes[-1], stacklevel=5)

    def play(
        self, pool: Pool, journal: Journal, time_limit_s: float
    ) -> tuple[dict[str, list[Record]], dict[str, list[Record]]]:
        """A record for each day: of `uncontrolled` and `oracle`, and of each policy."""
        jobs = self._jobs(partial(play_references, time_limit_s=time_limit_s))
        pairs = self._gather(pool, journal, "oracle", f"optimum in {time_limit_s}", jobs, {})
        references = {name: [pair[name] for pair in pairs] for name in REFERENCES}
        return references, {
            name: self._play(pool, journal, self._players[name])
            if name in self._players
            else references[source]
            for name, source in self._sources.items()
        }

    def ceiling(self, pool: Pool, journal: Journal, time_limit_s: float) -> list[Record]:
        """A record for each day, or none if the site has no ceiling."""
        if why_no_ceiling(self._episodes[0].site):
            return []
        jobs: Jobs = {
            day: partial(ceiling_record, one, time_limit_s, day) for day, one in enumerate(self._episodes)
        }
        return self._gather(pool, journal, "ceiling", f"ceiling in {time_limit_s}", jobs, {})

    def knows_future(self, name: str) -> bool:
        if player := self._players.get(name):
            return bool(getattr(player.policy, "knows_future", False))
        return self._sources[name] == "oracle"

    def first_day(self, name: str, actions: list[Any]) -> Trace:
        """The first day under a policy's actions, on the interface that it played."""
        first = self._episodes[0]
        site = self._players[name].site if name in self._players else first.site.by_port()
        return simulate(replace(first, site=site), actions)

    def _label(self, name: str) -> str:
        return name if self._fold is None else f"fold {self._fold}: {name}"

    def _jobs(self, play: Callable) -> Jobs:
        """A job for each day. Only the first day's actions are kept, as only that day is drawn."""
        return {day: partial(play, one, keep_actions=day == 0) for day, one in enumerate(self._episodes)}

    def _play(self, pool: Pool, journal: Journal, player: Player) -> list[Record]:
        jobs = self._jobs(player.play)
        identity = self._identities[player.name]
        if identity is None:  # a later run could not tell whether the policy has changed, so nothing is kept
            return [record for _, record in sorted(pool.run(self._label(player.name), jobs))]
        # A policy can change through a file that it reads, so the first day is always played, as a check.
        played = dict(pool.run(None, {0: jobs[0]}))
        identity = repr((player.name, identity, played[0]["actions"]))
        return self._gather(pool, journal, player.name, identity, jobs, played)

    def _gather(
        self,
        pool: Pool,
        journal: Journal,
        label: str,
        identity: str,
        jobs: Jobs,
        played: dict[int, Record],
    ) -> list[Any]:
        """Each day's result. Days that are in `played`, or in an interrupted run's journal, are not run."""
        config = self._episodes[0].config
        # The first release named the journal's files after the config's JSON, and those still resume.
        name, first_releases_name = (
            joblib.hash(v2xgym.__version__ + text + self.setting + identity) + ".jsonl"
            for text in (meaning(config), config.model_dump_json())
        )
        records = journal.read(first_releases_name) | journal.read(name) | played
        left = {day: job for day, job in jobs.items() if day not in records}
        for day, record in pool.run(self._label(label), left, finished=len(jobs) - len(left)):
            journal.add(name, day, record)
            records[day] = record
        return [records[day] for day in jobs]
