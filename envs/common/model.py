"""What a model's sub-package provides. Everything else in the package works from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from v2xgym.config.base import Config
from v2xgym.jit import BatchLoop


class Objective(NamedTuple):
    """An entry of the vector reward. Their weighted sum is the scalar reward."""

    name: str
    gains: tuple[str, ...] = ()  # metrics
    costs: tuple[str, ...] = ()
    weight: float = 1.0


@dataclass(frozen=True)
class Model:
    name: str
    version: int  # of the dynamics and observations: the -vN of its ids
    config_class: type[Config]
    default_config: Callable[[Mapping[str, Any]], str]  # the shipped config beneath a user's keys

    begin: BatchLoop  # prepares a day and observes it
    step: BatchLoop  # settles a slot and observes the next
    constants: Callable[[Any], dict[str, float]]  # from the config, for the kernels

    # Names for the kernels' outputs. All but `outlook` follow those that every model has (state.py).
    metrics: tuple[str, ...]
    outlook: tuple[str, ...]
    site_features: tuple[str, ...] = ()
    port_features: tuple[str, ...] = ()

    table: Callable[[Any], np.ndarray] = lambda config: np.zeros((0, 0))  # constants that come in rows
    carried_size: Callable[[Any], int] = lambda config: 0  # numbers that earlier steps fix for later ones
    check_series: Callable[[np.ndarray], tuple[int, str] | None] = lambda series: None  # a bad day, and why
    objectives: Callable[[Any], list[Objective]] = lambda config: [Objective("reward", costs=("cost",))]

    modes: tuple[str, ...] = ()  # of a discrete action; none where it is a power
    has_bids: bool = False  # a first step bids for every slot
    announces_stays: bool = False
    targets_are_hard: bool = True
