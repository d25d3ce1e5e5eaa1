"""A site: a config and the sizes that follow from it. It holds nothing about any one day."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from v2xgym.config.base import Config
from v2xgym.envs.common import state
from v2xgym.envs.common.model import Model
from v2xgym.registry import find_model
from v2xgym.sampling.day_source import DaySource


@dataclass(frozen=True)
class Layout:
    """An observation is the site's features, then `outlook` rows of `slots` values, then a row a port."""

    site: tuple[str, ...]
    outlook: tuple[str, ...]
    port: tuple[str, ...]
    slots: int
    rows: int  # ports, or microgrids under aggregate control; the battery's comes last

    @property
    def ports_start(self) -> int:
        return len(self.site) + len(self.outlook) * self.slots

    @property
    def size(self) -> int:
        return self.ports_start + self.rows * len(self.port)

    def split(self, observations: Any) -> tuple[Any, Any, Any]:
        """Views of shape (..., site), (..., outlook, slots) and (..., rows, port)."""
        batch, start = observations.shape[:-1], self.ports_start
        return (
            observations[..., : len(self.site)],
            observations[..., len(self.site) : start].reshape(*batch, len(self.outlook), self.slots),
            observations[..., start:].reshape(*batch, self.rows, len(self.port)),
        )


@dataclass(frozen=True)
class Site:
    config: Config
    vehicle_ports: tuple[int, ...]  # in each microgrid
    rated_kw: float  # of all ports together
    round_trip: float  # the typical efficiency of charging and then discharging

    @classmethod
    def of(cls, config: Config, source: DaySource) -> "Site":
        bookings = source.tables.bookings[source.tables.bookings["port"] >= 0]
        rated_kw = np.zeros(sum(source.ports) + 1)
        np.maximum.at(rated_kw, bookings["port"], bookings["max_kw"])
        round_trip = float(np.median(bookings["efficiency"]) ** 2) if len(bookings) else 1.0
        return cls(config, source.ports, float(rated_kw.sum()) or 1.0, round_trip)

    @property
    def model(self) -> Model:
        return find_model(self.config.env)

    @property
    def is_aggregate(self) -> bool:
        return self.config.control == "aggregate"

    @property
    def targets_are_hard(self) -> bool:
        return self.model.targets_are_hard

    @property
    def ports(self) -> int:
        """The vehicles' ports, and the battery's after them."""
        return sum(self.vehicle_ports) + (self.config.stationary_battery() is not None)

    @property
    def first_slot(self) -> int:
        """-1 where gate closure comes before slot 0."""
        return -1 if self.model.bidding else 0

    @cached_property
    def layout(self) -> Layout:
        model = self.model
        rows = (
            self.ports - sum(self.vehicle_ports) + len(self.vehicle_ports)
            if self.is_aggregate
            else self.ports
        )
        return Layout(
            state.SITE_FEATURES + model.site_features,
            model.outlook,
            state.PORT_FEATURES + model.port_features,
            self.config.slots,
            rows,
        )

    @cached_property
    def day_metrics(self) -> tuple[str, ...]:
        return (*self.metrics, "peak_kw")

    @cached_property
    def metrics(self) -> tuple[str, ...]:
        return state.METRICS + self.model.metrics

    @property
    def action_size(self) -> int:
        return self.layout.rows + (self.config.slots if self.model.bidding else 0)

    def action_space(self) -> gym.Space:
        if self.model.modes:
            return gym.spaces.MultiDiscrete([len(self.model.modes)] * self.action_size)
        return gym.spaces.Box(-1, 1, (self.action_size,), np.float32)

    def observation_space(self) -> gym.spaces.Box:
        return gym.spaces.Box(-state.FEATURE_LIMIT, state.FEATURE_LIMIT, (self.layout.size,), np.float32)

    def by_port(self) -> "Site":
        """The same site, with an action for every port."""
        return (
            replace(self, config=self.config.model_copy(update={"control": "ports"}))
            if self.is_aggregate
            else self
        )

    def constants(self) -> np.ndarray:
        """The one record that kernels read as `state.constants[0]`."""
        layout, own = self.layout, self.model.constants(self.config)
        shared = (self.is_aggregate, len(layout.site), layout.ports_start, len(layout.port), layout.rows)
        return np.array(
            [
                (
                    *shared,
                    self.config.step_h,
                    self.rated_kw,
                    self.round_trip,
                    *own.values(),
                    self.targets_are_hard,
                )
            ],
            np.dtype(state.CONSTANTS + [(name, np.float64) for name in own] + state.STORAGE_RULES),
        )

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for two sites of one model exactly when they play an episode alike.

        Stored results and the `random` policy depend on these bytes, so they never change for a config.
        """
        constants, table = self.constants(), self.model.table(self.config)
        own = constants.tobytes()[: -np.dtype(state.STORAGE_RULES).itemsize]
        return repr(constants.shape).encode() + own + repr(table.shape).encode() + table.tobytes()
