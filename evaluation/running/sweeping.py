"""The sweep: train every algorithm with every seed on every config, and gather the scores."""

import os
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import joblib

import v2xgym
from v2xgym.agents import train
from v2xgym.agents.runs.recipe import Recipe, load_recipe
from v2xgym.config.base import Config
from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.config.meaning import meaning
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import name_policies
from v2xgym.evaluation.files import FORMAT_VERSION, JOURNAL, Journal, claim_folder, read_json
from v2xgym.evaluation.running.benchmarking import Contest, config_label
from v2xgym.evaluation.running.jobs import Pool
from v2xgym.paths import user_path


@dataclass(frozen=True)
class _Run:
    config: str
    algorithm: str
    seed: int

    @property
    def name(self) -> str:
        return f"{self.algorithm}/seed-{self.seed}"


def sweep(
    configs: Iterable[ConfigSource],
    algorithms: Iterable[str | os.PathLike[str]] = ("ppo",),
    seeds: Iterable[int] = (0, 1, 2),
    *,
    out: str | os.PathLike[str],
    policies: Any = ("rule",),
    steps: int | None = None,
    days: int = 100,
    seed: int = 0,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float = 60.0,
    progress: bool = True,
    against: str | None = None,
) -> dict[str, Any]:
    """Trains into `out/CONFIG/ALGORITHM/seed-N`, benchmarks, and returns what results.json holds.

    An algorithm is a recipe's name or file. `seeds` are for training, and `seed` picks the test days.
    `policies` are scored beside the agents, and `against` is as in `benchmark`.
    An interrupted call resumes when it is made again.
    """
    pool, folder = Pool(workers, scheduler, progress), user_path(out).resolve()
    sites = {label: load_config(source) for label, source in _by_stem(configs, "config").items()}
    rivals, seeds, named = (
        name_policies(policies),
        list(dict.fromkeys(seeds)),
        _by_stem(algorithms, "algorithm"),
    )
    if not seeds or not all(isinstance(one, int) and one >= 0 for one in seeds):
        raise InputError(f"seeds must be one or more whole numbers from 0 up, not {seeds}")
    recipes, skipped = _recipes(sites, named, steps)
    if shared := set(rivals) & set(named):
        raise InputError(f"{min(shared)} names both a policy and an algorithm; rename one of them")
    # Whatever the benchmarks would refuse is refused before any training.
    checked = {
        label: Contest(config, rivals, days, seed, time_limit_s, against=against)
        for label, config in sites.items()
    }
    for label, config in sites.items():
        if config.split == "test" or (config.split == "all" and checked[label].has_test_dates):
            raise InputError(f"{label}: split is {config.split}, so test days would be trained on; remove it")
    runs = [_Run(label, algorithm, one) for label, algorithm in recipes for one in seeds]
    meanings = {key: meaning(recipe) for key, recipe in recipes.items()}
    identity = joblib.hash(repr(({label: one.identity for label, one in checked.items()}, meanings, seeds)))

    def is_same_sweep(stored: dict[str, Any]) -> bool:
        """Each run folder checks its own recipe, when it is resumed."""
        return list(stored["configs"]) == list(sites) and all(
            contest.wrote(
                read_json(folder / label / "results.json"), (run.name for run in runs if run.config == label)
            )
            for label, contest in checked.items()
        )

    identity = claim_folder(
        folder, ("results.json", "runs.csv", "report.html"), identity, overwrite, is_same_sweep
    )
    jobs = {
        run: partial(
            _train,
            sites[run.config],
            folder / run.config / run.name,
            recipes[run.config, run.algorithm],
            run.seed,
            overwrite,
        )
        for run in runs
    }
    journal, benchmarks = Journal(folder / JOURNAL), {}
    with pool:
        trained = dict(pool.run("training", jobs, are_long=True))
        for label, config in sites.items():
            agents = {run.name: trained[run] for run in runs if run.config == label}
            contest = Contest(config, rivals | agents, days, seed, time_limit_s, label, against)
            contest.claim(folder / label, overwrite)
            benchmarks[label] = contest.run(pool, journal, folder / label)
    results = {
        "format_version": FORMAT_VERSION,
        "v2xgym_version": v2xgym.__version__,
        "id": identity,
        "seeds": seeds,
        "seed": seed,
        "against": against,
    }
    results["configs"] = {
        label: _gathered(found, [run for run in runs if run.config == label], skipped[label])
        for label, found in benchmarks.items()
    }
    from v2xgym.evaluation.reports.report import write_sweep  # Matplotlib is slow to import

    write_sweep(folder, results, _rows(benchmarks, runs), list(benchmarks.values()))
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
    """An algorithm is skipped on a config that it does not fit, and refused if it fits none."""
    recipes, skipped = {}, {label: list[str]() for label in sites}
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
    # One thread for each run, wherever it runs, so that its weights do not depend on the workers.
    start = partial(train, config, folder, recipe=recipe.model_dump(), seed=seed, workers=1, progress=False)
    try:
        return start(resume=True)
    except InputError:
        if not overwrite:
            raise
    return start(overwrite=True)


def _gathered(benchmark: dict[str, Any], runs: list[_Run], skipped: list[str]) -> dict[str, Any]:
    algorithm_of, groups = {run.name: run.algorithm for run in runs}, dict[str, list[Any]]()
    for name, figures in benchmark["policies"].items():
        groups.setdefault(algorithm_of.get(name, name), []).append(figures)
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
        if benchmark["against"]:
            weakest = min(group, key=lambda figures: figures["lead"] or 0)
            policies[name] |= {key: weakest[key] for key in ("lead", "lead_interval")}
    return {
        "days": benchmark["days"],
        "held_out": benchmark["held_out"],
        "notes": skipped + benchmark["notes"],
        "policies": policies,
    }


def _rows(benchmarks: dict[str, Any], runs: list[_Run]) -> list[dict[str, Any]]:
    trained = {(run.config, run.name): {"policy": run.algorithm, "seed": run.seed} for run in runs}
    return [
        {"config": label}
        | trained.get((label, name), {"policy": name, "seed": None})
        | {
            key: value
            for key, value in figures.items()
            if key not in ("score_interval", "lead_interval", "metrics")
        }
        for label, benchmark in benchmarks.items()
        for name, figures in benchmark["policies"].items()
    ]
