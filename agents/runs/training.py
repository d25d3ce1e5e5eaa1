"""Training an agent into a run folder."""

import contextlib
import hashlib
import os
import platform
import shutil
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock
import joblib
import yaml
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from v2xgym.agents.evolution.learner import variant_sites
from v2xgym.agents.runs import curve, run_folder
from v2xgym.agents.runs.kinds import pretrained_dates
from v2xgym.agents.runs.recipe import DEFAULT_RECIPE, Recipe, load_recipe
from v2xgym.agents.runs.run_folder import Fit, Record
from v2xgym.agents.runs.trainer import Trainer
from v2xgym.config.base import Config
from v2xgym.config.loading import ConfigSource, in_fold, load_config
from v2xgym.config.meaning import meaning
from v2xgym.data.problems import Caution
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.engine.meanings import per_episode
from v2xgym.envs.engine.notes import notes_of, warn_of_cautions
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError
from v2xgym.paths import FOLD_MARK, user_path, write_atomically

_PACKAGES = (
    "v2xgym",
    "gymnasium",
    "stable-baselines3",
    "sb3-contrib",
    "torch",
    "numpy",
    "numba",
    "cvxpy",
    "highspy",
)
_LOCK = ".v2xgym.lock"


def train(
    config: ConfigSource,
    out: str | os.PathLike[str],
    *,
    recipe: str | Path | Mapping[str, Any] | None = None,
    seed: int = 0,
    steps: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    tensorboard: bool = False,
    progress: bool = True,
    command: str | None = None,
    fold: int | None = None,
    folds: int | None = None,
) -> Path:
    """Trains an agent on a site's training days, and saves it in a run folder.

    Args:
        config: The name of a shipped site, the path of a YAML file, a mapping or a loaded config.
        out: The run folder. It must be new or empty, unless it holds a run to resume or overwrite.
        recipe: The name of a shipped recipe, the path of a YAML file, or a mapping. The default is
            `evolution`.
        seed: Fixes the first weights and the training days. It must lie in [0, 2^30).
        steps: If given, each phase of the recipe is resized to about this many steps of the environment.
        resume: Continue the run in `out` from its last checkpoint. A finished run is left as it is.
        overwrite: Replace the run in `out`. Files that training did not write are kept.
        workers: The number of processes that label days for imitation. The default is one for each core.
        tensorboard: Also write TensorBoard events into the run folder.
        progress: Show a progress bar and notes about the data on standard error.
        command: The command line to record in run.json as what made the run.
        fold: Holds out the weeks of this fold, counted from 0, and trains on the others. It replaces any
            `{fold}` in `out`.
        folds: How many folds there are, if not four.

    Returns:
        The path of the run folder, which `load` takes.

    Raises:
        InputError: An argument, the config or the recipe is invalid, the folder cannot be used, the run to
            resume had other settings, or training has diverged.
    """
    if not 0 <= seed < 2**30 or (workers is not None and workers < 1):
        raise InputError(f"seed must lie in [0, 2^30) and workers be 1 or more, not {seed} and {workers}")
    loaded = in_fold(load_config(config), fold, folds)
    folder = user_path(out if fold is None else os.fspath(out).replace(FOLD_MARK, str(fold)))
    if loaded.split in ("test", "validation"):
        raise InputError(
            f"split is {loaded.split}, and those days are never trained on; remove it from the config"
        )
    days = DrawnBatch(loaded, 1)
    config_text = yaml.safe_dump(
        loaded.model_dump(mode="json"), sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    chosen = load_recipe(recipe or _default_recipe(folder, resume), loaded, steps)
    if loaded.days.fold is not None:
        _check_fold_is_unseen(days.site, chosen)
    site = chosen.site_to_learn_on(days.site)
    record = Record(
        seed=seed,
        recipe=chosen,
        fit=Fit.of(site),
        config_sha256=hashlib.sha256(config_text.encode()).hexdigest(),
        training_dates=tuple(days.source.dates_covered(loaded.split)),
        versions={
            "python": platform.python_version(),
            **{name: version(name) for name in _PACKAGES},
        },
        command=command,
    )
    sites = [site, *variant_sites(site, chosen)]
    writer_class = curve.tensorboard_writer_class() if tensorboard else None
    console = Console(stderr=True, quiet=not progress, markup=False, highlight=False)
    with _locked(folder):
        if _prepare(folder, record, loaded, resume, overwrite):
            run_folder.write_record(folder, record)
            write_atomically(folder / run_folder.CONFIG, config_text)
            warn_of_cautions(days.site)
            for note in notes_of(days.site):
                if not isinstance(note, Caution):
                    console.print(note)
            log = writer_class(folder / run_folder.TENSORBOARD) if writer_class else contextlib.nullcontext()
            with log as writer:
                _run(sites, record, folder, workers or joblib.cpu_count(), console, writer)
    return folder


def _check_fold_is_unseen(site: Site, recipe: Recipe) -> None:
    """run.json lists only the run's own dates, so a benchmark cannot tell what its first weights saw."""
    if recipe.evolution and recipe.evolution.from_pretrained:
        seen = pretrained_dates(site.config).intersection(site.source.dates_covered("test"))
        if seen:
            raise InputError(
                f"the pretrained agent was trained on {len(seen)} of this fold's test dates; "
                "remove from_pretrained from the recipe"
            )


def _default_recipe(folder: Path, resume: bool) -> str:
    """An earlier release's default was `imitation`, and a run that it began must resume with that."""
    if resume and run_folder.holds_run(folder) and not run_folder.read_record(folder).recipe.evolution:
        return "imitation"
    return DEFAULT_RECIPE


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Makes the folder, and keeps other training processes out of it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; choose a folder for the run")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with filelock.FileLock(folder / _LOCK, timeout=0):
            try:
                yield
            finally:
                with contextlib.suppress(OSError):
                    (folder / _LOCK).unlink()
    except filelock.Timeout:
        raise InputError(
            f"another process is training in {folder}; wait for it, or choose another folder"
        ) from None


def _prepare(folder: Path, record: Record, config: Config, resume: bool, overwrite: bool) -> bool:
    """Checks that the folder may be used, and clears it unless it is resumed. Returns False if it is done."""
    if resume and overwrite:
        raise InputError("choose one of --resume and --overwrite")
    if not run_folder.holds_run(folder):
        if any(not path.name.startswith(".") for path in folder.iterdir()):
            raise InputError(f"{folder} holds files that are not a run's; choose a new or empty folder")
    elif resume:
        earlier = run_folder.read_record(folder)
        is_same = {
            "seed": earlier.seed == record.seed,
            "recipe": meaning(earlier.recipe) == meaning(record.recipe),
            "config": earlier.config_sha256 == record.config_sha256 or _holds_config(folder, earlier, config),
            "training_dates": earlier.training_dates == record.training_dates,
        }
        if changed := [name for name in is_same if not is_same[name]]:
            raise InputError(
                f"the run in {folder} has another {changed[0]}; repeat its command, or pass --overwrite"
            )
        return not earlier.finished
    elif not overwrite:
        raise InputError(
            f"{folder} already holds a run; pass --resume or --overwrite, or choose another folder"
        )
    run_folder.remove_run(folder)
    return True


def _holds_config(folder: Path, record: Record, config: Config) -> bool:
    """Whether the run's stored config is unedited, and means the same as `config` in today's schema."""
    stored = folder / run_folder.CONFIG
    is_unedited = stored.is_file() and hashlib.sha256(stored.read_bytes()).hexdigest() == record.config_sha256
    return is_unedited and meaning(load_config(stored)) == meaning(config)


def _run(
    sites: list[Site], record: Record, folder: Path, workers: int, console: Console, writer: Any
) -> None:
    """Runs the stages that are left under a progress bar, and then writes the finished run."""
    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console) as bars:
        task, span = bars.add_task("Starting"), per_episode(sites[0].config.length_days)
        trainer = Trainer(sites, record, folder, workers)
        phases = [stage.phase for stage in trainer.stages]
        saving = ""
        for done in range(len(trainer.curve), len(phases)):
            phase, learner, _ = trainer.stages[done]
            bars.update(
                task,
                description=phase + saving,
                completed=done - phases.index(phase),
                total=phases.count(phase),
            )
            row = trainer.run_stage(lambda share: bars.advance(task, share))
            saving = f", saving {row['saving']:,.2f} {span}"
            curve.write_curve(folder, trainer.curve)
            if writer:
                for name, value in {"validation/saving": row["saving"], **learner.losses()}.items():
                    writer.add_scalar(name, value, row["steps"])
        best = max(row["saving"] for row in trainer.curve)
        bars.update(task, description=f"Best saving {best:,.2f} {span}", completed=1, total=1)
    curve.write_curve(folder, trainer.curve)
    curve.plot_curve(folder, trainer.curve, span)
    run_folder.write_arrays(folder / run_folder.WEIGHTS, trainer.best)
    run_folder.write_record(
        folder, record.model_copy(update={"finished": True, "seconds": trainer.curve[-1]["seconds"]})
    )
    shutil.rmtree(trainer.checkpoints)
