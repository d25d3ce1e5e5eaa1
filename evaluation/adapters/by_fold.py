"""A policy that is another in each fold: text with {fold}, or a function of `fold`."""

import contextlib
import inspect
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import imported, seeds_of
from v2xgym.paths import FOLD_MARK, user_path


@dataclass(frozen=True)
class ByFold:
    """A function from a fold's number to a policy, whose answers are already known."""

    policies: dict[int | None, Any]

    def __call__(self, fold: int | None) -> Any:
        return self.policies[fold]


def for_fold(name: str, source: Any, fold: int | None, folder: Path) -> Any:
    """What a policy, or a list of seeds, stands for in this fold. One for all folds is returned as it is."""
    if isinstance(source, ByFold):
        return source(fold)
    is_pattern = isinstance(source, str) and FOLD_MARK in source
    found = source if is_pattern else imported(source, folder)
    if isinstance(found, list | tuple):
        members = seeds_of(name, source, folder) or {}
        return [for_fold(name, member, fold, folder) for member in members.values()]
    if not (is_pattern or _takes_fold(found)):
        return source
    if fold is None:
        raise InputError(f"policy {name} depends on the fold; pass --folds 4 for all, or --fold for one")
    if not is_pattern:
        made = found(fold=fold)
        return os.fspath(made) if isinstance(made, os.PathLike) else made
    text = source.replace(FOLD_MARK, str(fold))
    if not ("*" in text or ":" in text or (folder / user_path(text)).exists()):
        raise InputError(
            f"policy {name}: no run folder {text}; train it with --fold {fold}, or check the path"
        )
    return text


def _takes_fold(function: Any) -> bool:
    """A policy is also a function of one argument, so only that argument's name tells the two apart."""
    with contextlib.suppress(TypeError, ValueError):  # it is no function, or has no signature
        return next(iter(inspect.signature(function).parameters), None) == "fold"
    return False


def seeds_by_fold(name: str, policy: ByFold, folder: Path) -> dict[int | None, dict[str, Any]] | None:
    """Each fold's members of a row of seeds, under the same names in all folds, or None for any other row."""
    seeds = {fold: seeds_of(name, source, folder) or {} for fold, source in policy.policies.items()}
    first, *others = seeds.values()
    if any(len(other) != len(first) for other in others):
        counts = ", ".join(f"{len(members) or 'no list'} in fold {fold}" for fold, members in seeds.items())
        raise InputError(f"policy {name} needs as many seeds in every fold, and has {counts}; train the rest")
    if not first:
        return None
    if all(list(other) == list(first) for other in others):
        return seeds
    return {
        fold: {f"{name} #{index + 1}": member for index, member in enumerate(members.values())}
        for fold, members in seeds.items()
    }
