"""The benchmark: every policy meets the same held-out days, and is scored against the oracle."""

import contextlib
import os
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import joblib

from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.config.loading import ConfigSource, in_fold, load_config
from v2xgym.envs.interfaces.uncontrolled import uncontrolled_costs
from v2xgym.errors import InputError, naming
from v2xgym.evaluation.adapters.by_fold import ByFold, for_fold, seeds_by_fold
from v2xgym.evaluation.adapters.policies import DEFAULT_POLICIES, name_policies
from v2xgym.evaluation.files import Journal, claim_folder
from v2xgym.evaluation.running.ceiling import ceiling_figures
from v2xgym.evaluation.running.folds import draw_folds, fold_configs, pooled
from v2xgym.evaluation.running.held_out import USUAL_DAYS, draw_test_days
from v2xgym.evaluation.running.jobs import Pool
from v2xgym.evaluation.running.oracle_cache import cache_folder, solve_cached
from v2xgym.evaluation.running.playing import Record
from v2xgym.evaluation.running.results import Outcome, day_rows, fold_keys, summarise
from v2xgym.evaluation.running.rounds import Round
from v2xgym.paths import user_path

_FILES = ("results.json", "days.csv", "day.png", "report.html")


def benchmark(
    config: ConfigSource,
    policies: Any = DEFAULT_POLICIES,
    *,
    days: int | None = None,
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
    folds: int | None = None,
    fold: int | None = None,
    ceiling: bool = False,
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
            For a policy in each fold, put `{fold}` in the text, or give a function whose argument is `fold`.
        days: How many test days to play, in all folds together. Fewer are played if the config's files hold
            fewer. The default is 100, or with `folds` every date.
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
        folds: Divides the site's weeks into so many folds, tests each with the others as its training days,
            and pools the scores.
        fold: Plays only this fold, counted from 0, of `folds` or else of four.
        ceiling: Whether to also bound the expected score of every policy that does not know the future.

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
    if fold is not None:
        loaded, folds = in_fold(loaded, fold, folds), None
    label = config_label(config)
    contest = Contest(loaded, policies, days, seed, time_limit_s, against, wrapper, label, folds)
    if out is not None:
        contest.claim(user_path(out), overwrite)
    journal = Journal(contest.out or cache_folder())
    with pool:
        results = contest.run(pool, journal, ceiling)
    journal.remove()
    return results


def config_label(config: ConfigSource) -> str:
    """The name of a config in results: its file or shipped name, or else its model."""
    return os.fspath(config) if isinstance(config, str | os.PathLike) else load_config(config).env


def _agree(mean_cost: float, costs: list[float]) -> bool:
    return abs(mean_cost - statistics.fmean(costs)) <= tolerance(mean_cost)


def _shared(own: dict[str, Any], folds: list[dict[str, Any]]) -> set[str]:
    """The names of those of a fold's policies that are the same object, or the same text, in another fold."""
    return {
        name
        for name, source in own.items()
        for other in folds
        if other is not own and (other[name] is source or (isinstance(source, str) and other[name] == source))
    }


def _joined(folds: Sequence[dict[str, list[Record]]]) -> dict[str, list[Record]]:
    return {name: [record for fold in folds for record in fold[name]] for name in folds[0]}


class Contest:
    """One benchmark, whose input is checked when it is made. The arguments are those of `benchmark`.

    A suite or a sweep makes all its contests first, so that bad input is refused before any long work.
    `label` names the config in the results, in place of its file or model. `usual_fold` is the number that
    policies get for a config without a fold.

    Attributes:
        folds: The number that policies get in each round.
        entrants: What each row's policy stands for in each fold.
    """

    def __init__(
        self,
        config: ConfigSource,
        policies: Any,
        days: int | None,
        seed: int,
        time_limit_s: float,
        against: str | None,
        wrapper: Any = None,
        label: str = "",
        folds: int | None = None,
        usual_fold: int | None = None,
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
        self._rows = list(rows)
        self._count = days
        if folds is None:
            self._days = [draw_test_days(load_config(config), USUAL_DAYS if days is None else days, seed)]
        else:
            self._days = draw_folds(fold_configs(load_config(config), folds), days, seed)
        self._seed = int(seed)
        self._episodes = [episode for part in self._days for episode in part.episodes]
        self.has_test_dates = self._days[0].is_held_out and self._episodes[0].date is not None
        own = [part.episodes[0].config.days.fold for part in self._days]
        self.folds = numbers = [usual_fold if fold is None else fold for fold in own]
        self.entrants = {
            name: ByFold({fold: for_fold(name, source, fold, Path.cwd()) for fold in numbers})
            for name, source in rows.items()
        }
        members = {name: seeds_by_fold(name, policy, Path.cwd()) for name, policy in self.entrants.items()}
        self._seeds = {name: list(seeds[numbers[0]]) for name, seeds in members.items() if seeds}
        sources: list[dict[str, Any]] = [{} for _ in numbers]
        for row, seeds in members.items():
            for named, fold in zip(sources, numbers, strict=True):
                named |= seeds[fold] if seeds else {row: self.entrants[row](fold)}
        self._rounds = []
        for fold, part, named in zip(own, self._days, sources, strict=True):
            with contextlib.nullcontext() if fold is None else naming(f"fold {fold}"):
                self._rounds.append(Round(part, named, self._seeds, wrapper, _shared(named, sources)))
        self.identity = joblib.hash("".join(one.setting for one in self._rounds) + repr(sorted(sources[0])))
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
        if any(stored.get(key) != value for key, value in fold_keys(episodes).items()):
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

    def run(self, pool: Pool, journal: Journal, ceiling: bool = False) -> dict[str, Any]:
        """Plays every policy, writes the files if a folder was claimed, and returns the results."""
        played = [one.play(pool, journal, self._time_limit_s) for one in self._rounds]
        references, records = (_joined(parts) for parts in zip(*played, strict=True))
        knows_future = {name: any(one.knows_future(name) for one in self._rounds) for name in records}
        outcome = Outcome(
            self.identity,
            self._label,
            self._seed,
            pooled(self._days, self._count) if len(self._days) > 1 else self._days[0],
            references,
            records,
            knows_future,
            self._against,
            {name: self._seeds.get(name) for name in self._rows},
        )
        results = summarise(outcome)
        if ceiling:
            bounds = [
                record for one in self._rounds for record in one.ceiling(pool, journal, self._time_limit_s)
            ]
            results["ceiling"] = ceiling_figures(self._episodes[0].site, outcome.yardstick, bounds)
        if self.out:
            from v2xgym.evaluation.reports.report import write_benchmark  # Matplotlib is slow to import

            shown = {"oracle": "oracle"} | {name: self._seeds.get(name, [name])[0] for name in self._rows}
            first_day = {
                row: self._rounds[0].first_day(name, (references | records)[name][0]["actions"])
                for row, name in shown.items()
            }
            write_benchmark(self.out, results, day_rows(outcome), first_day)
        return results
