"""Turns the policies that a user names or passes into ones that can play."""

import contextlib
import copy
import glob
import importlib
import inspect
import os
import re
import sys
import sysconfig
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from v2xgym.agents import for_each_port, load
from v2xgym.agents.planner.untrained import UntrainedPlanner
from v2xgym.baselines import papers
from v2xgym.baselines.mpc import MPC, NaiveMPC
from v2xgym.baselines.policy import Oracle, Random, Uncontrolled
from v2xgym.baselines.rule import Rule
from v2xgym.baselines.rules.capped import CappedLeastLaxity
from v2xgym.baselines.rules.priority import EarliestDeadline, EqualShares, LeastLaxity
from v2xgym.envs.engine.site import Site
from v2xgym.envs.interfaces.origin import origin_of
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.predicting import Predicting
from v2xgym.paths import user_path

DEFAULT_POLICIES = ("uncontrolled", "random", "rule", "oracle")
DESCRIPTIONS = {
    "uncontrolled": "Charges each vehicle on arrival. It scores 0.",
    "oracle": "The optimum with the whole future known. It scores 1.",
    "random": "Uniformly random actions.",
    "rule": "Each battery trades at the expected prices, with no solver.",
    "mpc": "Model-predictive control, which hedges where drivers may be wrong.",
    "mpc-naive": "Model-predictive control that believes the drivers.",
    "edf": "Earliest deadline first.",
    "llf": "Least laxity first.",
    "llf-capped": "Least laxity first under one cap, fitted on training days.",
    "equal-shares": "Equal power for all vehicles, up to the limits.",
    "planner-untrained": "The default agent's network before any training.",
    "pretrained": "The shipped agent for the closest site.",
    **dict.fromkeys(papers.POLICIES, "A method of that paper, on its own model."),
}
_IMPORT_PATH = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")


def name_policies(policies: Any) -> dict[str, Any]:
    """Maps the name that a report gives each policy to the policy, as the user gave it.

    `policies` is one policy, a list, text with commas between, or a mapping from names. A policy given as
    text is named by that text, and any other after its function or class, numbered if the name is taken.
    """
    if isinstance(policies, str):
        policies = [name.strip() for name in policies.split(",") if name.strip()]
    if isinstance(policies, Mapping):
        named = {str(name): policy for name, policy in policies.items()}
    else:
        named = {}
        for policy in policies if isinstance(policies, Iterable) else [policies]:
            if isinstance(policy, str | os.PathLike):
                named[os.fspath(policy)] = policy
                continue
            name = first = getattr(policy, "__name__", type(policy).__name__)
            while name in named:
                name = f"{first} {sum(other.startswith(first) for other in named) + 1}"
            named[name] = policy
    if not named:
        raise InputError(f"name at least one policy, such as {', '.join(DEFAULT_POLICIES)}")
    return {name: os.fspath(one) if isinstance(one, os.PathLike) else one for name, one in named.items()}


def seeds_of(name: str, source: Any, folder: Path) -> dict[str, Any] | None:
    """The members of a policy that stands for several training seeds, by their names, or None for any other.

    Such a policy is a list or tuple, a `module:name` of one, or a pattern with * that matches run folders.
    """
    members = source
    if isinstance(source, str) and not (folder / user_path(source)).is_dir():
        if "*" in source:
            found = sorted(glob.glob(str(user_path(source)), root_dir=folder))  # noqa: PTH207, it may be absolute
            if not (runs := [path for path in found if (folder / path).is_dir()]):
                raise InputError(f"policy {name}: no run folder matches {source}; check the path")
            return (
                {path: path for path in runs} if name == source else {f"{name} {path}": path for path in runs}
            )
        if isinstance(found := imported(source, folder), list | tuple):
            members = [f"{source}.{index}" for index in range(len(found))]
    if not isinstance(members, list | tuple):
        return None
    if not members:
        raise InputError(f"policy {name}: the list of its seeds is empty; give a policy for each seed")
    return name_policies({f"{name} #{index + 1}": member for index, member in enumerate(members)})


def imported(source: Any, folder: Path) -> Any:
    """What `module:name` names. Any other source is returned as it is, and so is one that names nothing."""
    with contextlib.suppress(InputError):  # `load_policy` says what is wrong
        if isinstance(source, str) and not (folder / user_path(source)).is_dir():
            return import_name(source, folder)
    return source


def interface_for(source: Any, site: Site, folder: Path) -> dict[str, Any]:
    """The interface on which a policy plays a site's days, as `Site.interface`.

    The rivals keep every port, so that a narrow interface does not weaken them. Run folders bring their own
    along, and a Stable-Baselines3 model gets the one that it was trained on.
    """
    source = imported(source, folder)
    origin = origin_of(source)
    if origin and origin.model == site.config.env and (origin.interface or origin.is_one_port):
        theirs, ours = (one.get("bid_scale") for one in (origin.interface, site.interface))
        if theirs and ours and theirs != ours:
            warnings.warn(
                f"a model plays with its own bid_scale of {theirs:g}, and not the config's {ours:g}",
                stacklevel=2,
            )
        return origin.interface
    is_random = (
        source == "random" if isinstance(source, str) else source is Random or isinstance(source, Random)
    )
    return site.interface if is_random or is_users_own(source, folder) else site.played.interface


def built_in() -> dict[str, Callable[[], Any]]:
    """A function that makes each built-in policy, by the policy's name."""
    return {
        "uncontrolled": Uncontrolled,
        "random": Random,
        "rule": Rule,
        "mpc": MPC,
        "mpc-naive": NaiveMPC,
        "edf": EarliestDeadline,
        "llf": LeastLaxity,
        "llf-capped": CappedLeastLaxity,
        "equal-shares": EqualShares,
        "planner-untrained": UntrainedPlanner,
        "oracle": Oracle,
        **papers.POLICIES,
    }


def is_users_own(source: Any, folder: Path) -> bool:
    """Whether a policy is the user's. Those of v2xgym cannot play behind a wrapper."""
    if isinstance(source, str):
        return source not in (*built_in(), "pretrained") and not (folder / user_path(source)).is_dir()
    return not (source if inspect.isclass(source) else type(source)).__module__.startswith("v2xgym.")


def load_policy(source: Any, env: Any, folder: Path, is_shared: bool = False) -> Any:
    """The policy that `source` names or is. Paths are relative to `folder`, the caller's directory.

    An object that `is_shared` by several folds is copied if it has a `reset`, in which it may learn.
    """
    if isinstance(source, str):
        if source in built_in():
            return built_in()[source]()
        path = folder / user_path(source)
        if source == "pretrained" or path.is_dir():
            return load(source if source == "pretrained" else path, env)
        if source.lower().endswith(".zip") or path.with_name(f"{path.name}.zip").is_file():
            raise InputError(
                "a Stable-Baselines3 file is a pickle, and v2xgym loads none. If you trust it, put "
                f"`from stable_baselines3 import PPO; model = PPO.load({source!r})` in mine.py, with the "
                "class that trained it, and pass --policies mine:model. From Python, pass the model itself"
            )
        if not _IMPORT_PATH.fullmatch(source):
            raise InputError(
                f"no such policy or run folder; give one of {', '.join(built_in())}, pretrained, "
                "a run folder, or module:name"
            )
        source = import_name(source, folder)
    if inspect.isclass(source):
        _check_call(source, 0, "a policy's class must take no arguments; pass an instance of it")
        source = source()
    elif is_shared and hasattr(source, "reset") and is_users_own(source, folder):
        source = _copy_of(source)
    if (origin := origin_of(source)) and origin.is_one_port:
        return for_each_port(source)
    if hasattr(source, "predict"):
        return Predicting(source, env)
    _check_call(source, 1, "a policy is a callable that takes one observation, or an object with predict")
    return source


def _copy_of(policy: Any) -> Any:
    try:
        return copy.deepcopy(policy)
    except Exception as error:  # whatever a user's object raises when it is copied
        raise InputError(
            f"each fold needs a copy of it, and it cannot be copied ({error}); "
            "give its class, or a function of `fold` that makes it"
        ) from None


def identify(source: Any, policy: Any, folder: Path) -> str | None:
    """Text that changes whenever the policy does, or None if there is no way to tell. Resuming needs it."""
    if fingerprint := getattr(policy, "fingerprint", None):
        return str(fingerprint)
    if not isinstance(source, str):
        return None
    if source in built_in():
        return source
    module = sys.modules[source.partition(":")[0]]
    data = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, float | int | str | list | tuple | dict | np.ndarray) and name[:2] != "__"
    }
    try:
        return joblib.hash(([file.read_bytes() for file in _own_files(module, folder)], data, policy))
    except Exception:  # whatever a user's object raises when it is pickled
        return None


def _own_files(module: Any, folder: Path) -> list[Path]:
    """The module's file, and those of the user's that it may have imported."""
    file = Path(module.__file__)
    installed = [sysconfig.get_path(name) for name in ("purelib", "platlib", "stdlib")]
    loaded = (
        Path(str(vars(other).get("__file__")))
        for name, other in list(sys.modules.items())
        if inspect.ismodule(other) and not name.startswith(("v2xgym", "__"))
    )
    own = {
        path
        for path in loaded
        if any(map(path.is_relative_to, (folder, file.parent)))
        and not any(map(path.is_relative_to, installed))
    }
    return sorted(own | {file})


def import_name(source: str, folder: Path) -> Any:
    """The object that `module:name` names. The module is looked for in `folder` first."""
    if not _IMPORT_PATH.fullmatch(source):
        raise InputError(f"{source!r} must be written as module:name, such as my_wrappers:wrap")
    module, _, attributes = source.partition(":")
    # It stays on the path, since the module may import its neighbours later.
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        found: Any = importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        raise InputError(
            f"no module {module} in {folder} or among the installed packages; write it without .py"
        ) from None
    try:
        for name in attributes.split("."):
            found = found[int(name)] if name.isdecimal() else getattr(found, name)
        return found
    except (AttributeError, LookupError, TypeError):
        raise InputError(f"module {module} has no {attributes}; check the spelling") from None


def _check_call(function: Any, arguments: int, message: str) -> None:
    """Raises `InputError` with `message` unless `function` can be called with so many arguments."""
    try:
        with contextlib.suppress(ValueError):  # compiled callables have no signature
            inspect.signature(function).bind(*[None] * arguments)
    except TypeError as error:
        raise InputError(f"{message} ({error})") from None
