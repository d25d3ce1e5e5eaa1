"""The benchmark: every policy meets the same held-out days, and is scored against the oracle."""

import os
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import joblib

import v2xgym
from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.config.meaning import meaning
from v2xgym.envs import Trace, simulate
from v2xgym.envs.interfaces.uncontrolled import uncontrolled_costs
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import DEFAULT_POLICIES, identify, is_users_own, name_policies
from v2xgym.evaluation.files import JOURNAL, Journal, claim_folder
from v2xgym.evaluation.running.held_out import draw_test_days
from v2xgym.evaluation.running.jobs import Pool
from v2xgym.evaluation.running.oracle_cache import cache_folder, solve_cached
from v2xgym.evaluation.running.playing import Player, Record, play, play_references
from v2xgym.evaluation.running.results import Outcome, day_rows, summarise
from v2xgym.paths import user_path

FILES = ("results.json", "days.csv", "day.png", "report.html")
_REFERENCES = ("uncontrolled", "oracle")


def benchmark(
    config: ConfigSource,
    policies: Any = DEFAULT_POLICIES,
    *,
    days: int = 100,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float = 60.0,
    progress: bool = True,
    against: str | None = None,
    wrapper: Any = None,
) -> dict[str, Any]:
    """Scores policies on days of the test split, and returns what results.json holds.

    `policies` is a list, or a mapping from names. Each is a built-in name, `pretrained`, a run folder,
    `module:name`, a callable from observation to action, or an object with Stable-Baselines3's `predict`.
    `against` names the policy over which each other's lead is given, and adds it if it is missing.
    `wrapper` takes an environment and returns it wrapped. Your own policies then play behind it, and are
    still scored on the true reward. A mapping gives policies, by name, wrappers of their own.
    `time_limit_s` is the oracle's, for each day. An interrupted call resumes when it is made again.
    """
    pool = Pool(workers, scheduler, progress)
    contest = Contest(config, policies, days, seed, time_limit_s, against=against, wrapper=wrapper)
    folder = None if out is None else user_path(out)
    if folder:
        contest.claim(folder, overwrite)
    journal = Journal((folder or cache_folder()) / JOURNAL)
    with pool:
        results = contest.run(pool, journal, folder)
    journal.remove()
    return results


def config_label(config: ConfigSource) -> str:
    return os.fspath(config) if isinstance(config, str | os.PathLike) else load_config(config).env


def _wrappers_by_name(wrapper: Any, sources: dict[str, Any]) -> dict[str, Any]:
    if wrapper is None:
        return {}
    own = [name for name, source in sources.items() if is_users_own(source, Path.cwd())]
    wrappers = dict(wrapper) if isinstance(wrapper, Mapping) else dict.fromkeys(own, wrapper)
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


def _agree(mean_cost: float, costs: list[float]) -> bool:
    return abs(mean_cost - statistics.fmean(costs)) <= tolerance(mean_cost)


class Contest:
    """A benchmark whose input has been checked, ready to run."""

    def __init__(
        self,
        config: ConfigSource,
        policies: Any,
        days: int,
        seed: int,
        time_limit_s: float,
        label: str = "",
        against: str | None = None,
        wrapper: Any = None,
    ) -> None:
        if not time_limit_s > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {time_limit_s}")
        self._label, self._time_limit_s = label or config_label(config), time_limit_s
        self._sources, self._against = name_policies(policies), against
        if against is not None and not isinstance(against, str):
            raise InputError(f"against must be a policy's name, such as mpc, not a {type(against).__name__}")
        if against is not None:
            self._sources.setdefault(against, against)
        self._days, self._seed = draw_test_days(load_config(config), days, seed), int(seed)
        first = self._days.episodes[0]
        self.has_test_dates = self._days.is_held_out and first.date is not None
        self._digests = [episode.digest() for episode in self._days.episodes]
        wrappers = _wrappers_by_name(wrapper, self._sources)
        self._players = {
            name: Player(name, source, first.config, wrappers.get(name))
            for name, source in self._sources.items()
            if not (isinstance(source, str) and source in _REFERENCES)
        }
        self._identities = {
            name: None if player.wrapper else identify(player.source, player.policy, player.folder)
            for name, player in self._players.items()
        }
        for player in self._players.values():
            self._check_unseen(player)
            player.check_fit(first)
        self._setting = repr((self._digests, first.config.control))
        self.identity = joblib.hash(self._setting + repr(sorted(self._sources)))

    def claim(self, out: Path, overwrite: bool) -> None:
        """Raises `InputError` if the folder holds another benchmark, unless that may be overwritten."""
        self.identity = claim_folder(out, FILES, self.identity, overwrite, self.wrote)

    def wrote(self, stored: dict[str, Any], further_policies: Iterable[str] = ()) -> bool:
        """Whether the content of a results.json is of these policies, and any further ones, on these days.

        The last digits of a generated day depend on the processor, and so does its hash. The days are
        therefore also known by what `uncontrolled` and the oracle pay for them.
        """
        episodes, site = self._days.episodes, self._days.episodes[0].site
        ours = {"model": site.model.name, "days": len(episodes), "seed": self._seed}
        if any(stored[key] != ours[key] for key in ours):
            return False
        if set(stored["policies"]) != {*self._sources, *further_policies}:
            return False
        if not stored["unproven_days"] and stored["optimum_is_bound"] != site.is_aggregate:
            return False
        if not _agree(stored["uncontrolled_cost"], [uncontrolled_costs(one).sum() for one in episodes]):
            return False
        plans = [solve_cached(one.by_port(), self._time_limit_s)[0] for one in episodes]
        return _agree(stored["oracle_cost"], [-plan.total_reward for plan in plans])

    def _check_unseen(self, player: Player) -> None:
        dates = {
            episode.date + timedelta(day)
            for episode in self._days.episodes
            for day in range(episode.config.length_days)
            if episode.date
        }
        if self.has_test_dates and (
            seen := sorted(dates & set(getattr(player.policy, "training_dates", ())))
        ):
            raise InputError(
                f"policy {player.name} was trained on {len(seen)} of these test dates, from {seen[0]} on; "
                "train it with split: train and the same days section, or set days.test to other dates"
            )

    def run(self, pool: Pool, journal: Journal, out: Path | None) -> dict[str, Any]:
        episodes = self._days.episodes
        solves = [
            partial(play_references, one, self._time_limit_s, not day) for day, one in enumerate(episodes)
        ]
        pairs = self._gather(pool, journal, "oracle", f"optimum in {self._time_limit_s}", solves)
        references = {name: [pair[name] for pair in pairs] for name in _REFERENCES}
        records = {
            name: self._play(pool, journal, self._players[name])
            if name in self._players
            else references[source]
            for name, source in self._sources.items()
        }
        knows_future = {
            name: bool(getattr(self._players[name].policy, "knows_future", False))
            if name in self._players
            else source == "oracle"
            for name, source in self._sources.items()
        }
        outcome = Outcome(
            self.identity,
            self._label,
            self._seed,
            self._days,
            references,
            records,
            knows_future,
            self._against,
        )
        results = summarise(outcome)
        if out:
            from v2xgym.evaluation.reports.report import write_benchmark  # Matplotlib is slow to import

            write_benchmark(out, results, day_rows(outcome), self._first_day(outcome))
        return results

    def _play(self, pool: Pool, journal: Journal, player: Player) -> list[Record]:
        jobs = [partial(play, player, episode, not day) for day, episode in enumerate(self._days.episodes)]
        if (identity := self._identities[player.name]) is None:
            finished = dict(pool.run(player.name, dict(enumerate(jobs))))
            return [finished[day] for day in range(len(jobs))]
        # A policy can change through a file that it reads, so the first day is always played, as a check.
        first = dict(pool.run(None, {0: jobs[0]}))[0]
        return self._gather(
            pool, journal, player.name, repr((player.name, identity, first["actions"])), jobs, first
        )

    def _gather(
        self,
        pool: Pool,
        journal: Journal,
        label: str,
        identity: str,
        jobs: Sequence[Callable[[], Any]],
        first: Record | None = None,
    ) -> list[Any]:
        """Each day's result, from the journal where an interrupted run left it there."""
        config = self._days.episodes[0].config
        name, first_releases_name = (
            joblib.hash(v2xgym.__version__ + text + self._setting + identity) + ".jsonl"
            for text in (meaning(config), config.model_dump_json())
        )
        records = journal.read(first_releases_name) | journal.read(name) | ({0: first} if first else {})
        left = {day: job for day, job in enumerate(jobs) if day not in records}
        for day, record in pool.run(label, left, finished=len(jobs) - len(left)):
            journal.add(name, day, record)
            records[day] = record
        return [records[day] for day in range(len(jobs))]

    def _first_day(self, outcome: Outcome) -> dict[str, Trace]:
        episode = self._days.episodes[0]
        shown = {"oracle": outcome.references["oracle"]} | outcome.records
        return {
            name: simulate(episode if name in self._players else episode.by_port(), records[0]["actions"])
            for name, records in shown.items()
        }
