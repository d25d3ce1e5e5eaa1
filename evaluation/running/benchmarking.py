"""The benchmark: every policy meets the same held-out days, and is scored against the oracle."""

import os
import statistics
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import joblib

import v2xgym
from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.config.base import Config
from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.config.meaning import meaning
from v2xgym.envs import simulate
from v2xgym.envs.engine.site import Site
from v2xgym.envs.interfaces.uncontrolled import uncontrolled_costs
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import (
    DEFAULT_POLICIES,
    identify,
    interface_for,
    is_users_own,
    name_policies,
    seeds_of,
)
from v2xgym.evaluation.files import Journal, claim_folder
from v2xgym.evaluation.running.held_out import draw_test_days
from v2xgym.evaluation.running.jobs import Jobs, Pool
from v2xgym.evaluation.running.oracle_cache import cache_folder, solve_cached
from v2xgym.evaluation.running.playing import Player, Record, play_references
from v2xgym.evaluation.running.results import Outcome, day_rows, summarise
from v2xgym.paths import user_path

_FILES = ("results.json", "days.csv", "day.png", "report.html")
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
    split: str | None = None,
) -> dict[str, Any]:
    """Scores policies against the oracle, on days of the test split.

    A score is the share of the possible saving: 0 is charging on arrival, and 1 is the optimum with the whole
    day known. An interrupted call resumes when it is made again.

    Args:
        config: A YAML file, a shipped config's name, a mapping of keys or a loaded config.
        policies: A list, text with commas between, or a mapping from the names to report. Each policy is a
            built-in name, `pretrained`, a run folder, `module:name`, a callable from observation to action,
            or an object with Stable-Baselines3's `predict`. Several training seeds of one policy share a row:
            give a list of them as a mapping's value, or a pattern of run folders such as `runs/seed-*`.
        days: How many test days to play. Fewer are played if the config's files hold fewer.
        seed: Picks the test days.
        out: A folder for results.json, days.csv, day.png and report.html. With None, no report is written.
        overwrite: Whether to replace a benchmark of other days or other policies in `out`.
        workers: The number of local processes. By default every core is used, if the work is slow enough.
        scheduler: The address of a Dask scheduler to run on, in place of `workers`.
        time_limit_s: The oracle's time limit for each day, in seconds.
        progress: Whether to show progress bars on stderr.
        against: The name of a policy, over which each other's lead is given. It is added if it is missing.
        wrapper: A function from an environment to a wrapped one, or its `module:name`. Your own policies
            play behind it, and are still scored on the true reward. A mapping from policies' names gives
            each its own.
        split: "validation" plays the days for choosing settings. By default, test days are played, unless the
            config's own split is validation.

    Returns:
        The content of results.json. `results["policies"][name]` has `score`, its 95% `score_interval`, and
        means over the days such as `cost` (in the config's currency), `unmet_kwh` and `peak_kw`.
        docs/benchmark.md lists every key.

    Raises:
        InputError: If an argument is invalid, a policy does not fit the site or was trained on its test
            dates, or `out` holds a different benchmark.
        OSError: If workers keep dying or the Dask scheduler is lost. Finished days are kept.
    """
    pool = Pool(workers, scheduler, progress)
    if split not in (None, "test", "validation"):
        raise InputError(f"split must be test or validation, not {split!r}")
    loaded = load_config(config, **({"split": split} if split else {}))
    contest = Contest(loaded, policies, days, seed, time_limit_s, against, wrapper, config_label(config))
    if out is not None:
        contest.claim(user_path(out), overwrite)
    journal = Journal(contest.out or cache_folder())
    with pool:
        results = contest.run(pool, journal)
    journal.remove()
    return results


def config_label(config: ConfigSource) -> str:
    """The name of a config in results: its file or shipped name, or else its model."""
    return os.fspath(config) if isinstance(config, str | os.PathLike) else load_config(config).env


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


def _agree(mean_cost: float, costs: list[float]) -> bool:
    return abs(mean_cost - statistics.fmean(costs)) <= tolerance(mean_cost)


class Contest:
    """One benchmark, whose input is checked when it is made. The arguments are those of `benchmark`.

    A suite or a sweep makes all its contests first, so that bad input is refused before any long work.
    `label` names the config in the results, in place of its file or model.
    """

    def __init__(
        self,
        config: ConfigSource,
        policies: Any,
        days: int,
        seed: int,
        time_limit_s: float,
        against: str | None,
        wrapper: Any = None,
        label: str = "",
    ) -> None:
        if not time_limit_s > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {time_limit_s}")
        self._label = label or config_label(config)
        self._time_limit_s = time_limit_s
        rows = name_policies(policies)
        self._against = against
        if isinstance(against, str):
            rows.setdefault(against, against)
        elif against is not None:
            raise InputError(f"against must be a policy's name, such as mpc, not a {type(against).__name__}")
        members = {name: seeds_of(name, source, Path.cwd()) for name, source in rows.items()}
        self._rows = list(rows)
        self._seeds = {name: list(seeds) for name, seeds in members.items() if seeds}
        self._sources = {
            name: one for row in rows for name, one in (members[row] or {row: rows[row]}).items()
        }
        self._days = draw_test_days(load_config(config), days, seed)
        self._seed = int(seed)
        self._episodes = self._days.episodes
        first = self._episodes[0]
        self.has_test_dates = self._days.is_held_out and first.date is not None
        wrappers = _wrappers_by_name(wrapper, self._sources, self._seeds)
        self._players = {
            name: Player(name, source, _config_for(source, first.site), wrappers.get(name))
            for name, source in self._sources.items()
            if not (isinstance(source, str) and source in _REFERENCES)
        }
        self._identities = {
            name: None if player.wrapper else identify(player.source, player.policy, player.folder)
            for name, player in self._players.items()
        }
        for player in self._players.values():
            if self.has_test_dates:
                self._check_unseen(player)
            player.check_fit(first)
        further_keys = [item for item in first.site.interface.items() if item[0] != "control"]
        self._setting = repr(([one.digest() for one in self._episodes], first.config.control, *further_keys))
        self.identity = joblib.hash(self._setting + repr(sorted(self._sources)))
        self.out: Path | None = None

    def claim(self, out: Path, overwrite: bool) -> None:
        """Makes `run` write to `out`, which may hold another benchmark only with `overwrite`."""
        self.identity = claim_folder(out, _FILES, self.identity, overwrite, self.wrote)
        self.out = out

    def wrote(self, stored: dict[str, Any], further_policies: Iterable[str] = ()) -> bool:
        """Whether the content of a results.json is of these policies, and any further ones, on these days.

        The last digits of a generated day depend on the processor, and so does its hash. The days are
        therefore also known by what `uncontrolled` and the oracle pay for them.
        """
        episodes = self._episodes
        site = episodes[0].site
        ours = {"model": site.model.name, "days": len(episodes), "seed": self._seed}
        if any(stored[key] != ours[key] for key in ours):
            return False
        if set(stored["policies"]) != {*self._rows, *further_policies}:
            return False
        if not stored["unproven_days"] and stored["optimum_is_bound"] != site.narrows_actions:
            return False
        if stored.get("interface", site.played.interface) != site.interface:
            return False
        if not _agree(stored["uncontrolled_cost"], [uncontrolled_costs(one).sum() for one in episodes]):
            return False
        plans = [solve_cached(one.by_port(), self._time_limit_s)[0] for one in episodes]
        return _agree(stored["oracle_cost"], [-plan.total_reward for plan in plans])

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
            warnings.warn(self._days.notes[-1], stacklevel=4)

    def run(self, pool: Pool, journal: Journal) -> dict[str, Any]:
        """Plays every policy, writes the files if a folder was claimed, and returns the results."""
        jobs = self._jobs(partial(play_references, time_limit_s=self._time_limit_s))
        pairs = self._gather(pool, journal, "oracle", f"optimum in {self._time_limit_s}", jobs, {})
        references = {name: [pair[name] for pair in pairs] for name in _REFERENCES}
        records = {}
        knows_future = {}
        for name, source in self._sources.items():
            if player := self._players.get(name):
                records[name] = self._play(pool, journal, player)
                knows_future[name] = bool(getattr(player.policy, "knows_future", False))
            else:
                records[name] = references[source]
                knows_future[name] = source == "oracle"
        outcome = Outcome(
            self.identity,
            self._label,
            self._seed,
            self._days,
            references,
            records,
            knows_future,
            self._against,
            {name: self._seeds.get(name) for name in self._rows},
        )
        results = summarise(outcome)
        if self.out:
            from v2xgym.evaluation.reports.report import write_benchmark  # Matplotlib is slow to import

            first = self._episodes[0]
            shown = {"oracle": "oracle"} | {name: self._seeds.get(name, [name])[0] for name in self._rows}
            first_day = {}
            for row, name in shown.items():
                site = self._players[name].site if name in self._players else first.site.by_port()
                first_day[row] = simulate(
                    replace(first, site=site), (references | records)[name][0]["actions"]
                )
            write_benchmark(self.out, results, day_rows(outcome), first_day)
        return results

    def _jobs(self, play: Callable) -> Jobs:
        """A job for each day. Only the first day's actions are kept, as only that day is drawn."""
        return {day: partial(play, one, keep_actions=day == 0) for day, one in enumerate(self._episodes)}

    def _play(self, pool: Pool, journal: Journal, player: Player) -> list[Record]:
        jobs = self._jobs(player.play)
        identity = self._identities[player.name]
        if identity is None:  # a later run could not tell whether the policy has changed, so nothing is kept
            return [record for _, record in sorted(pool.run(player.name, jobs))]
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
            joblib.hash(v2xgym.__version__ + text + self._setting + identity) + ".jsonl"
            for text in (meaning(config), config.model_dump_json())
        )
        records = journal.read(first_releases_name) | journal.read(name) | played
        left = {day: job for day, job in jobs.items() if day not in records}
        for day, record in pool.run(label, left, finished=len(jobs) - len(left)):
            journal.add(name, day, record)
            records[day] = record
        return [records[day] for day in jobs]
