"""The sweep: train every algorithm with every seed on every config, and gather the scores."""

import itertools
import os
import statistics
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from v2xgym.agents import train
from v2xgym.agents.runs.recipe import Recipe, load_recipe
from v2xgym.config.base import Config
from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.config.meaning import meaning
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.by_fold import ByFold
from v2xgym.evaluation.adapters.policies import name_policies
from v2xgym.evaluation.files import Journal, claim_folder, header, read_json
from v2xgym.evaluation.running.benchmarking import Contest, config_label
from v2xgym.evaluation.running.folds import fold_configs, has_dates
from v2xgym.evaluation.running.jobs import Jobs, Pool
from v2xgym.paths import user_path

_FILES = ("results.json", "runs.csv", "report.html")


def sweep(
    configs: Iterable[ConfigSource],
    algorithms: Iterable[str | os.PathLike[str]] = ("ppo",),
    seeds: Iterable[int] = (0, 1, 2),
    *,
    out: str | os.PathLike[str],
    policies: Any = ("rule",),
    steps: int | None = None,
    days: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float = 60.0,
    progress: bool = True,
    against: str | None = None,
    folds: int | None = None,
) -> dict[str, Any]:
    """Trains every algorithm with every seed on every config, and benchmarks the agents.

    An interrupted call resumes when it is made again.

    Args:
        configs: The sites, each given as in `benchmark`.
        algorithms: Training recipes, by name or file. One is skipped on a config that it does not fit.
        seeds: The seeds for training.
        out: The folder for results.json, runs.csv and report.html. Each config's benchmark is written to
            `out/CONFIG`, and each agent to `out/CONFIG/ALGORITHM/seed-N`.
        policies: Other policies to score beside the agents, as in `benchmark`.
        steps: The environment steps in each phase of training. By default they are the recipe's.
        days: How many test days to play, as in `benchmark`.
        seed: Picks the test days.
        overwrite: Whether to replace reports and runs in `out` that differ.
        workers: The number of local processes. By default every core is used, if the work is slow enough.
        scheduler: The address of a Dask scheduler to run on, in place of `workers`.
        time_limit_s: The oracle's time limit for each day, in seconds.
        progress: Whether to show progress bars on stderr.
        against: The name of a policy, over which each other's lead is given, as in `benchmark`.
        folds: Trains each seed once for each of so many folds, in `out/CONFIG/ALGORITHM/fold-K/seed-N`, and
            pools their scores. Among several configs, those without dates are played as usual.

    Returns:
        The content of results.json. `results["configs"][config]["policies"][name]` has the mean `score` over
        the training seeds, and its spread as `score_sd`, `score_min` and `score_max`.

    Raises:
        InputError: If an algorithm fits no config, a config would train on its test days, or for any reason
            that `benchmark` has.
    """
    pool = Pool(workers, scheduler, progress)
    folder = user_path(out).resolve()
    sites = {label: load_config(source) for label, source in _by_stem(configs, "config").items()}
    rivals = name_policies(policies)
    seeds = list(dict.fromkeys(seeds))
    named = _by_stem(algorithms, "algorithm")
    if not seeds or not all(isinstance(one, int) and one >= 0 for one in seeds):
        raise InputError(f"seeds must be one or more whole numbers from 0 up, not {seeds}")
    recipes, skipped = _recipes(sites, named, steps)
    if shared := set(rivals) & set(named):
        raise InputError(f"{min(shared)} names both a policy and an algorithm; rename one of them")
    # If no config has dates, all get the folds, and the first says why it cannot have them.
    dated = [label for label, config in sites.items() if folds is not None and has_dates(config)] or sites
    own_folds = {label: folds if label in dated else None for label in sites}
    usual_fold = 0 if folds else None

    def contest_of(label: str, entrants: dict[str, Any]) -> Contest:
        return Contest(
            sites[label],
            entrants,
            days,
            seed,
            time_limit_s,
            against,
            None,
            label,
            own_folds[label],
            usual_fold,
        )

    # Whatever the benchmarks would refuse is refused before any training.
    checked = {label: contest_of(label, rivals) for label in sites}
    for label, config in sites.items():
        if config.split in ("test", "validation") or (
            config.split == "all" and checked[label].has_test_dates
        ):
            raise InputError(
                f"{label}: split is {config.split}, so its held-out days would be trained on; remove it"
            )
    # A run is named after its folder. `runs` has the first columns of its row in runs.csv.
    runs: dict[str, dict[str, Any]] = {label: {} for label in sites}
    jobs: Jobs = {}
    for (label, algorithm), recipe in recipes.items():
        count = own_folds[label]
        parts = fold_configs(sites[label], count) if count else [sites[label]]
        for one, (fold, config) in itertools.product(seeds, zip(checked[label].folds, parts, strict=True)):
            name = f"{algorithm}/seed-{one}"
            runs[label][name] = {"policy": algorithm, "seed": one}
            run = folder / label / (f"{algorithm}/fold-{fold}/seed-{one}" if count else name)
            jobs[label, name, fold] = partial(_train, config, run, recipe, one, overwrite)
    meanings = {key: meaning(recipe) for key, recipe in recipes.items()}
    identity = joblib.hash(repr(({label: one.identity for label, one in checked.items()}, meanings, seeds)))

    def is_same_sweep(stored: dict[str, Any]) -> bool:
        """Each run folder checks its own recipe, when it is resumed."""
        return list(stored["configs"]) == list(sites) and all(
            contest.wrote(read_json(folder / label / "results.json"), runs[label])
            for label, contest in checked.items()
        )

    identity = claim_folder(folder, _FILES, identity, overwrite, is_same_sweep)
    journal = Journal(folder)
    benchmarks = {}
    with pool:
        trained = dict(pool.run("training", jobs, are_long=True))
        for label, first in checked.items():
            agents = {
                name: ByFold({fold: str(trained[label, name, fold]) for fold in first.folds})
                for name in runs[label]
            }
            contest = contest_of(label, {name: first.entrants[name] for name in rivals} | agents)
            contest.claim(folder / label, overwrite)
            benchmarks[label] = contest.run(pool, journal)
    rows = [
        {"config": label, "policy": name, "seed": None} | runs[label].get(name, {}) | figures
        for label, found in benchmarks.items()
        for name, figures in found["policies"].items()
    ]
    summaries = {label: _summary(found, runs[label], skipped[label]) for label, found in benchmarks.items()}
    results = header(identity) | {"seeds": seeds, "seed": seed, "against": against, "configs": summaries}
    from v2xgym.evaluation.reports.report import write_sweep  # Matplotlib is slow to import

    write_sweep(folder, results, rows, list(benchmarks.values()))
    journal.remove()
    return results


def _by_stem(sources: Any, kind: str) -> dict[str, Any]:
    """The sources by their file names' stems, made unique, since each names a folder."""
    named: dict[str, Any] = {}
    for source in [sources] if isinstance(sources, str | os.PathLike | Mapping | Config) else sources:
        name = stem = Path(config_label(source)).stem.strip(".") or kind
        if any(source == other for other in named.values()):
            continue
        while name in named:
            name = f"{stem}-{sum(other.startswith(stem) for other in named) + 1}"
        named[name] = source
    if not named:
        raise InputError(f"name at least one {kind}")
    return named


def _recipes(
    sites: dict[str, Config], algorithms: dict[str, Any], steps: int | None
) -> tuple[dict[tuple[str, str], Recipe], dict[str, list[str]]]:
    """The recipe for each config and algorithm, and each config's notes on the algorithms that it skips.

    An algorithm is skipped on a config that it does not fit, and refused if it fits none.
    """
    recipes = {}
    skipped: dict[str, list[str]] = {label: [] for label in sites}
    for name, source in algorithms.items():
        errors = []
        for label, config in sites.items():
            try:
                recipes[label, name] = load_recipe(source, config, steps)
            except InputError as error:
                errors.append(error)
                skipped[label].append(f"{name} is skipped: {error}.")
        if len(errors) == len(sites):
            raise errors[0]
    return recipes, skipped


def _train(config: Config, folder: Path, recipe: Recipe, seed: int, overwrite: bool) -> Path:
    """Trains or resumes one run. With `overwrite`, a run that cannot be resumed is begun again."""
    # One thread for each run, wherever it runs, so that its weights do not depend on the workers.
    start = partial(train, config, folder, recipe=recipe.model_dump(), seed=seed, workers=1, progress=False)
    try:
        return start(resume=True)
    except InputError:
        if not overwrite:
            raise
    return start(overwrite=True)


def _summary(benchmark: dict[str, Any], runs: dict[str, Any], skipped: list[str]) -> dict[str, Any]:
    """One config's entry in results.json, where each algorithm's runs are taken together."""
    groups: dict[str, list[Any]] = {}
    for name, figures in benchmark["policies"].items():
        groups.setdefault(runs[name]["policy"] if name in runs else name, []).append(figures)
    policies = {}
    for name, group in groups.items():
        scores = [figures["score"] for figures in group if figures["score"] is not None]
        has_spread = len(scores) > 1
        policies[name] = {
            "score": statistics.fmean(scores) if scores else None,
            "score_sd": statistics.stdev(scores) if has_spread else None,
            "score_min": min(scores) if has_spread else None,
            "score_max": max(scores) if has_spread else None,
            "scores": scores,
            "decision_ms": statistics.fmean(figures["decision_ms"] for figures in group),
            "knows_future": group[0]["knows_future"],
        }
        if "fold_scores" in group[0]:
            by_fold = zip(*(figures["fold_scores"] for figures in group), strict=True)
            policies[name]["fold_scores"] = [
                None if None in one else statistics.fmean(one) for one in by_fold
            ]
        if benchmark["against"]:
            weakest = min(group, key=lambda figures: figures["lead"] or 0)
            policies[name] |= {key: weakest[key] for key in ("lead", "lead_interval")}
    return {
        "days": benchmark["days"],
        **{key: benchmark[key] for key in ("held_out", "folds", "resampled")},
        "notes": skipped + benchmark["notes"],
        "policies": policies,
    }
