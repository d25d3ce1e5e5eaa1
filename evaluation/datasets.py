"""A policy's days as a Minari dataset, for offline learning."""

import importlib
import re
import shutil
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track

import v2xgym
from v2xgym.baselines import solve
from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.config.base import Config
from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.envs.engine.batch import checked_action
from v2xgym.envs.engine.site import Site, source_of
from v2xgym.envs.episode import Episode
from v2xgym.envs.interfaces.uncontrolled import uncontrolled_costs
from v2xgym.envs.single import SiteEnv
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import (
    built_in,
    interface_for,
    is_users_own,
    load_policy,
    name_policies,
)

__all__ = ["write_dataset"]

FORMAT_VERSION = 1
_DATASET_ID = re.compile(r"([-\w]{2,}/)*[-\w]+-v\d+")


def write_dataset(
    config: ConfigSource,
    dataset_id: str,
    policy: Any = "oracle",
    *,
    days: int = 100,
    seed: int = 0,
    reward: str = "true",
    reference_scores: bool = True,
    **overrides: Any,
) -> Any:
    """Records a policy's days as a Minari dataset, in Minari's folder of datasets.

    Args:
        config: A YAML file, a shipped config's name, a mapping of keys or a loaded config.
        dataset_id: Minari's id for the dataset, such as `my-site/oracle-v0`.
        policy: One policy, of any kind that `benchmark` takes.
        days: How many episodes to record.
        seed: The first episode's seed. Episode i is the day of `reset(seed=seed + i)`.
        reward: "true" or "saving", for the stored rewards and both environments. Savings vary far less from
            day to day, so only with them does a normalised score mean much on other days than the dataset's.
        reference_scores: Whether to store the mean returns of `uncontrolled` and the oracle on these days,
            which `minari.get_normalized_score` maps to 0 and 1. That takes a solve for each day.
        **overrides: Keys of the config to replace.

    Returns:
        The `MinariDataset`. Its evaluation environment draws test days.

    Raises:
        InputError: If an argument is invalid, the dataset exists already, or Minari is not installed.
    """
    minari = _import_minari()
    if not _DATASET_ID.fullmatch(dataset_id):
        raise InputError(f"{dataset_id!r} is no Minari id; write one such as my-site/oracle-v0")
    if days < 1 or not 0 <= seed <= 2**63 - days:
        raise InputError(f"days must be 1 or more, and seeds from 0 to below 2**63, not {days} and {seed}")
    if reward not in ("true", "saving"):
        raise InputError(f'a dataset\'s reward must be "true" or "saving", not {reward!r}')
    folder = minari.storage.get_dataset_path(dataset_id)
    if folder.exists():
        raise InputError(f"{folder} exists already; give another id or version, or run `minari delete`")
    # The whole config travels with the dataset, so it outlives the file and any change of defaults.
    ((name, source),) = name_policies([policy]).items()
    settings = _config_for(name, source, load_config(config, **overrides)).model_dump(mode="json")
    keywords = {} if reward == "true" else {"reward": reward}
    env: Any = v2xgym.make(settings, **keywords)
    try:
        player = load_policy(source, env.unwrapped, Path.cwd())
    except InputError as error:
        raise InputError(f"policy {name}: {error}") from None
    console = Console(stderr=True)
    seeds = track(range(seed, seed + days), "Playing", console=console, disable=not console.is_terminal)
    references: list[tuple[float, float]] = []

    def record(day: int) -> Any:
        buffer = minari.data_collector.EpisodeBuffer(**_play(env.unwrapped, player, day))
        if reference_scores:
            references.append(_reference_returns(env.unwrapped.episode, reward))
        return buffer

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "`(code_permalink|author|author_email)` is set to None")
            dataset = minari.create_dataset_from_buffers(
                dataset_id,
                map(record, seeds),
                env,
                eval_env=replace(env.spec, kwargs={"config": settings | {"split": "test"}, **keywords}),
                algorithm_name=name,
                description=f"{days} {settings['split']} days of {settings['env']}, played by {name}.",
                requirements=[f"v2xgym>={v2xgym.__version__}"],
            )
        dataset.storage.update_metadata({"format_version": FORMAT_VERSION} | _reference_scores(references))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)  # half a dataset would pass for a whole one
        raise
    return dataset


def _config_for(name: str, source: Any, config: Config) -> Config:
    """The config to record on. A model brings the interface that it was trained on, as in a benchmark."""
    site = Site.of(config, source_of(config))
    own = interface_for(source, site, Path.cwd())
    if is_users_own(source, Path.cwd()):
        return site.with_interface(own).config
    if isinstance(source, str) and source in built_in() and source != "uncontrolled":
        for key in site.interface.keys() - own.keys() - {"observation"}:
            warnings.warn(
                f"{name} plans for every port and bid, and under {key}: {site.interface[key]} only the "
                "nearest actions can be recorded. They may score far less; remove that key for expert data",
                stacklevel=3,
            )
    return config


def _reference_returns(episode: Episode, reward: str) -> tuple[float, float]:
    """The returns that score 0 and 1. As in a benchmark, a bound stands in for an unproven optimum."""
    plan, uncontrolled = solve(episode.by_port()), -float(uncontrolled_costs(episode).sum())
    best = plan.total_reward if plan.status == "optimal" else plan.bound
    return (0.0, best - uncontrolled) if reward == "saving" else (uncontrolled, best)


def _reference_scores(references: list[tuple[float, float]]) -> dict[str, float]:
    if not references:
        return {}
    zero, one = np.mean(references, axis=0).tolist()
    if not tolerance(zero) < one - zero < np.inf:
        warnings.warn("the dataset has no reference scores, as its days have no known saving", stacklevel=3)
        return {}
    return {"ref_min_score": zero, "ref_max_score": one}


def _import_minari() -> Any:
    try:
        for name in ("h5py", "PIL"):  # Minari would miss these only once it writes
            importlib.import_module(name)
        return importlib.import_module("minari")
    except ImportError as error:
        raise InputError(f"a dataset needs {error.name}; install v2xgym with its minari extra") from None


def _play(env: SiteEnv, policy: Any, seed: int) -> dict[str, Any]:
    """Plays the day of this seed, and returns the arguments of its Minari `EpisodeBuffer`."""
    observations = [env.reset(seed=seed)[0]]
    actions, rewards = [], []
    infos = [dict.fromkeys(env.site.metrics, 0.0)]  # Minari has one for the reset too
    if hasattr(policy, "reset"):
        policy.reset(env)
    steps = env.episode.steps
    for _ in range(steps):
        action = checked_action(policy(observations[-1].copy()), (env.site.action_size,))
        if not env.site.model.modes and np.isfinite(action).all():
            # What is stored lies in the action space, and is exactly what was played.
            action = np.clip(action, -1.0, 1.0).astype(np.float32)
        observation, paid, *_, info = env.step(action)
        rewards.append(paid)
        observations.append(observation)
        actions.append(action.astype(env.action_space.dtype))
        infos.append(info)
    metrics = {name: np.array([info[name] for info in infos]) for name in env.site.metrics}
    return {
        "seed": seed,
        "observations": np.array(observations),
        "actions": np.array(actions),
        "rewards": np.array(rewards),
        "terminations": np.arange(steps) == steps - 1,
        "truncations": np.zeros(steps, bool),
        "infos": metrics,
    }
