"""A run folder on disk. Files are JSON, YAML, CSV and safetensors, and each is replaced atomically."""

import datetime
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import safetensors
import safetensors.numpy
from pydantic import ValidationError

from v2xgym.agents.runs.recipe import Recipe
from v2xgym.config.loading import explain
from v2xgym.config.schema import DumpedIfGiven, Section
from v2xgym.envs.engine.site import PLAIN_INTERFACE, Site
from v2xgym.errors import InputError, MissingFileError
from v2xgym.paths import write_atomically

FORMAT_VERSION = 1
RECORD, WEIGHTS, CONFIG, CHECKPOINT = "run.json", "weights.safetensors", "config.yaml", "checkpoint"
CURVE, CURVE_PLOT, TENSORBOARD = "learning-curve.csv", "learning-curve.png", "tensorboard"


class Fit(Section):
    """What an agent's environment must have in common with the one that it was trained on."""

    env: str
    model_version: int
    control: str
    step_minutes: int
    # It matters to a flat network only. Priority control on a summary counts only the battery's row.
    rows: int
    variant: Annotated[str | None, DumpedIfGiven()] = None
    observation: Annotated[str, DumpedIfGiven()] = "full"
    bid_scale: Annotated[float | None, DumpedIfGiven()] = None

    @classmethod
    def of(cls, site: Site) -> "Fit":
        config = site.config
        is_summed = config.control == "priority" and not site.layout.rows
        keys: dict[str, Any] = {"control": "ports"} | site.interface
        if site.model.variant:
            keys["variant"] = site.model.variant
        return cls(
            env=config.env,
            model_version=site.model.version,
            step_minutes=config.step_minutes,
            rows=site.ports - sum(site.vehicle_ports) if is_summed else site.played.layout.rows,
            **keys,
        )

    @property
    def interface(self) -> dict[str, Any]:
        """As `Site.interface`."""
        return {
            key: getattr(self, key) for key, plain in PLAIN_INTERFACE.items() if getattr(self, key) != plain
        }


class Record(Section):
    """The contents of run.json: how the agent was trained, and on what."""

    format_version: int = FORMAT_VERSION
    finished: bool = False
    seed: int
    recipe: Recipe
    fit: Fit
    config_sha256: str
    training_dates: tuple[datetime.date, ...]
    versions: dict[str, str]
    command: str | None = None
    seconds: float = 0.0


def holds_run(folder: Path) -> bool:
    """Whether the folder's run.json is ours. Other programs use that name, and their files must be kept."""
    try:
        return {"format_version", "recipe"} <= set(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return False


def read_record(folder: Path) -> Record:
    """Reads a folder's run.json. Raises InputError if it is missing, damaged or in another format."""
    path = folder / RECORD
    if not path.is_file():
        raise MissingFileError(
            f"{folder} is not a run folder, as it has no {RECORD}; `v2xgym train` writes one"
        )
    try:
        data = json.loads(path.read_bytes())
        version = data["format_version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; restore it, or train again") from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this v2xgym reads {FORMAT_VERSION}; upgrade v2xgym"
        )
    try:
        return Record.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {explain(error, Record)}") from None


def write_record(folder: Path, record: Record) -> None:
    write_atomically(folder / RECORD, record.model_dump_json(indent=1) + "\n")


def read_arrays(path: Path) -> tuple[dict[str, np.ndarray], Any]:
    """Returns a safetensors file's arrays and notes. Raises InputError if it is missing or damaged."""
    if not path.is_file():
        raise MissingFileError(f"{path} is missing; finish the run with `v2xgym train --resume`")
    try:
        with safetensors.safe_open(path, "numpy") as file:
            names = file.keys()
            notes = (file.metadata() or {}).get("notes", "null")
            return {name: file.get_tensor(name) for name in names}, json.loads(notes)
    except (safetensors.SafetensorError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}); restore it, or train again") from None


def write_arrays(path: Path, arrays: Mapping[str, np.ndarray], notes: Any = None) -> None:
    """Writes a safetensors file. `notes` may be anything that JSON can hold."""
    contiguous = {name: np.array(array, order="C", copy=None) for name, array in arrays.items()}
    write_atomically(path, safetensors.numpy.save(contiguous, {"notes": json.dumps(notes)}))


def remove_run(folder: Path) -> None:
    """Removes what training wrote, and nothing else that the folder holds."""
    for name in (WEIGHTS, CONFIG, CURVE, CURVE_PLOT):
        (folder / name).unlink(missing_ok=True)
    for name in (CHECKPOINT, TENSORBOARD):
        shutil.rmtree(folder / name, ignore_errors=True)
