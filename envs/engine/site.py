"""A site: a config and the sizes that follow from it. It holds nothing about any one day."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.fleets import ArrivingFleet, LoggedFleet
from v2xgym.envs.engine import state
from v2xgym.envs.engine.model import Model, Objective
from v2xgym.envs.interfaces import priority
from v2xgym.envs.interfaces.layout import Layout
from v2xgym.envs.interfaces.summary import summary_layout
from v2xgym.envs.physics.limit_table import LimitTable, limit_table
from v2xgym.envs.physics.limits import Limit
from v2xgym.errors import ModelError
from v2xgym.registry import find_model
from v2xgym.sampling.day_source import DaySource

# The config keys that say how an agent sees and acts, with the values that show it every port. They change
# nothing about the day itself.
PLAIN_INTERFACE = {"control": "ports", "observation": "full", "bid_scale": None}


@dataclass(frozen=True)
class Site:
    """A config, and the sizes and tables that follow from it. `Site.of` makes one."""

    config: Config
    vehicle_ports: tuple[int, ...]  # in each microgrid
    rated_kw: float  # of all ports together
    round_trip: float  # the typical efficiency of charging and then discharging
    # In a month of a bill: the site as its config gives it, from whose shorter episodes policies learn.
    shorter: "Site | None" = None

    def __getstate__(self) -> dict[str, Any]:
        # Without the cached properties, which a later release may work out differently.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def of(cls, config: Config, source: DaySource) -> "Site":
        bookings = source.tables.bookings[source.tables.bookings["port"] >= 0]
        rated_kw = np.zeros(sum(source.ports) + 1)
        np.maximum.at(rated_kw, bookings["port"], bookings["max_kw"])
        round_trip = float(np.median(bookings["efficiency"]) ** 2) if len(bookings) else 1.0
        site = cls(config, source.ports, float(rated_kw.sum()) or 1.0, round_trip)
        vars(site)["source"] = source
        return site

    @cached_property
    def source(self) -> DaySource:
        """Where its days come from. A site sent to another process builds this again on first use."""
        return self.shorter.source if self.shorter else source_of(self.config)

    @cached_property
    def model(self) -> Model:
        model = find_model(self.config.env)
        return model.for_config(model, self.config)

    @property
    def is_aggregate(self) -> bool:
        return self.config.control == "aggregate"

    @cached_property
    def interface(self) -> dict[str, Any]:
        """The keys of `PLAIN_INTERFACE` that have another value here."""
        values = {key: getattr(self.config, key, plain) for key, plain in PLAIN_INTERFACE.items()}
        return {key: value for key, value in values.items() if value != PLAIN_INTERFACE[key]}

    @property
    def narrows_actions(self) -> bool:
        """Whether some plans are out of an agent's reach, so that the optimum is only a bound."""
        return bool(self.interface.keys() - {"observation"})

    @property
    def targets_are_hard(self) -> bool:
        return self.model.targets_are_hard and not self.is_priced

    @property
    def unmet_price(self) -> float | None:
        return getattr(self.config, "unmet_price", None)

    @property
    def wear_price(self) -> float:
        return getattr(self.config, "wear_price", 0.0)

    @property
    def min_kw(self) -> float:
        """The least power that a charger gives when it is on."""
        return getattr(self.config, "min_kw", 0.0)

    @property
    def is_priced(self) -> bool:
        """Whether targets have a price, which is also what uncertain drivers and tapering need."""
        return self.unmet_price is not None

    @property
    def has_storage_costs(self) -> bool:
        return self.is_priced or self.wear_price > 0

    @property
    def ports(self) -> int:
        """The vehicles' ports, and the battery's after them."""
        return sum(self.vehicle_ports) + (self.config.stationary_battery() is not None)

    @property
    def vehicle_rows(self) -> tuple[int, ...]:
        """How many entries of the action, and rows of the observation, each microgrid's vehicles have."""
        return (1,) * len(self.vehicle_ports) if self.is_aggregate else self.vehicle_ports

    @property
    def first_slot(self) -> int:
        """-1 where gate closure comes before slot 0."""
        return -1 if self.model.bidding else 0

    @cached_property
    def layout(self) -> Layout:
        if "observation" in self.interface:
            return summary_layout(self.played.layout, self.ports > sum(self.vehicle_ports))
        model, edges = self.model, self.model.outlook_edges(self.config)
        rows = sum(self.vehicle_rows) + self.ports - sum(self.vehicle_ports)
        return Layout(
            state.SITE_FEATURES + model.site_features,
            model.outlook,
            state.PORT_FEATURES + model.port_features,
            len(edges) - 1 if edges else self.config.slots,
            rows,
            edges,
        )

    @cached_property
    def series_names(self) -> tuple[str, ...]:
        return tuple(self.config.series())

    @cached_property
    def day_metrics(self) -> tuple[str, ...]:
        counts = any(
            isinstance(fleet, ArrivingFleet) or (isinstance(fleet, LoggedFleet) and self.is_priced)
            for fleet in self.config.fleets().values()
        )
        return (
            *self.metrics,
            "peak_kw",
            *["turned_away"] * counts,
            *["peak_import_kw"] * self.bills_import_peak,
        )

    @cached_property
    def bills_import_peak(self) -> bool:
        return not self.model.peak(self.config).counts_export

    @cached_property
    def metrics(self) -> tuple[str, ...]:
        overload = state.OVERLOAD * any(limit.price is not None for limit in self.limits)
        names = (
            *state.METRICS,
            *self.model.metrics,
            *overload,
            *state.STORAGE_COSTS * self.has_storage_costs,
        )
        return tuple(dict.fromkeys(names))

    @property
    def objectives(self) -> list[Objective]:
        """The model's, and one for each shared cost that those leave out."""
        own = self.model.objectives(self.config)
        named = {metric.removesuffix("_kwh").removesuffix("_cost") for one in own for metric in one.costs}
        costs = {
            name: f"{name}_cost" for name in ("overload", "unmet", "wear") if f"{name}_cost" in self.metrics
        }
        return own + [Objective(name, costs=(metric,)) for name, metric in costs.items() if name not in named]

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """The table of limits. Raises `ModelError` for a row that the step could not honour."""
        limits = tuple(self.model.limits(self.config, self.vehicle_ports))
        for limit in limits:
            if self.model.modes:
                raise ModelError(
                    f"limit {limit.name} needs continuous powers, and {self.model.name} has modes"
                )
            if limit.price is None and self.targets_are_hard:
                raise ModelError(f"limit {limit.name} and the targets cannot both be hard; give one a price")
            if np.min(limit.weights, initial=1) <= 0 or not set(limit.ports) <= set(range(self.ports)):
                raise ModelError(f"limit {limit.name} needs weights above 0, on ports below {self.ports}")
        return limits

    @cached_property
    def limit_table(self) -> LimitTable:
        """The limits as the kernels read them."""
        return limit_table(self.limits, self.port_homes, len(self.vehicle_ports), self.series_names)

    @cached_property
    def port_homes(self) -> np.ndarray:
        """(ports,): each port's microgrid. The battery's port has the number after the last microgrid's."""
        return np.repeat(np.arange(len(self.vehicle_ports) + 1), [*self.vehicle_ports, 1])[: self.ports]

    @cached_property
    def action_size(self) -> int:
        layout, bids = self.played.layout, self.config.slots if self.model.bidding else 0
        if self.config.control == "priority":
            return len(priority.action_names(layout, self.ports > sum(self.vehicle_ports))) + bids
        return layout.rows + bids

    def action_space(self) -> gym.Space:
        if self.model.modes:
            return gym.spaces.MultiDiscrete([len(self.model.modes)] * self.action_size)
        return gym.spaces.Box(-1, 1, (self.action_size,), np.float32)

    def observation_space(self) -> gym.spaces.Box:
        return gym.spaces.Box(-state.FEATURE_LIMIT, state.FEATURE_LIMIT, (self.layout.size,), np.float32)

    def by_port(self) -> "Site":
        """The same site, with an action and an observed row for every port."""
        return self._by_port if self.interface else self

    @cached_property
    def _by_port(self) -> "Site":
        return self.with_interface({})

    @cached_property
    def played(self) -> "Site":
        """The site as the kernels play it. They know aggregate control, and `Adapter` adds the rest."""
        own = {"control": "aggregate"} if self.is_aggregate else {}
        return self.with_interface(own) if own else self.by_port()

    @property
    def packs_ports(self) -> bool:
        """Whether the kernels write packed observations, since the rows would only go into the summary."""
        return self.model.may_pack_ports and "observation" in self.interface and not self.is_aggregate

    def with_interface(self, interface: Mapping[str, Any]) -> "Site":
        """The same site, seen through these keys of `PLAIN_INTERFACE` and no others."""
        if interface == self.interface:
            return self
        changes = {key: PLAIN_INTERFACE[key] for key in self.interface} | dict(interface)
        site = replace(self, config=self.config.model_copy(update=changes))
        vars(site).update({name: value for name, value in vars(self).items() if name == "source"})
        return site

    def constants(self) -> np.ndarray:
        """The one record that kernels read as `state.constants[0]`."""
        return self._constants.copy()

    @cached_property
    def table(self) -> np.ndarray:
        return np.array(self.model.table(self.config), float, order="C")

    @cached_property
    def _constants(self) -> np.ndarray:
        config, layout, own = self.config, self.played.layout, self.model.constants(self.config)
        shared = (self.is_aggregate, len(layout.site), layout.ports_start, len(layout.port), layout.rows)
        flags = (self.targets_are_hard, self.is_priced, config.vehicles_discharge(), self.has_storage_costs)
        values = (*shared, config.step_h, self.rated_kw, self.round_trip, *own.values(), *flags)
        fields = state.CONSTANTS + [(name, np.float64) for name in own] + state.STORAGE_RULES
        hashed = (*values, self.unmet_price or 0, self.wear_price)
        record = np.array([hashed + (0,) * len(self._unhashed)], fields + self._unhashed)
        for name in state.OVERLOAD:
            record[f"{name}_metric"] = self.metrics.index(name) if name in self.metrics else -1
        for name in self.model.optional_series:
            record[f"{name}_column"] = self.series_names.index(name) if name in self.series_names else -1
        record["announces_stays"] = record["keeps_stays"] = self.model.announces_stays
        record["packs_ports"] = self.packs_ports
        return record

    @property
    def _unhashed(self) -> list[Any]:
        return state.FURTHER_RULES + [(f"{name}_column", np.int64) for name in self.model.optional_series]

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for two sites of one model exactly when they play an episode alike.

        Stored results and the `random` policy depend on these bytes, so they never change for a config.
        """
        unhashed = np.dtype(self._unhashed + state.STORAGE_RULES * (not self.has_storage_costs))
        parts = [
            b"(1,)",
            self._constants.tobytes()[: -unhashed.itemsize],
            repr(self.table.shape).encode(),
            self.table.tobytes(),
        ]
        for limit in self.limits:
            if not re.fullmatch(self.model.limits_hashed_elsewhere, limit.name):
                parts += [repr(np.asarray(value).tolist()).encode() for value in vars(limit).values()]
        return b"".join(parts)


def source_of(config: Config) -> DaySource:
    is_priced = getattr(config, "unmet_price", None) is not None
    return DaySource(config, find_model(config.env).targets_are_hard and not is_priced)
