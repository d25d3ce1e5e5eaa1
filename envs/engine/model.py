"""The contract between a model's sub-package and everything else, which knows a model only through this."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.jit import BatchLoop
from v2xgym.config.base import Config
from v2xgym.envs.engine import state
from v2xgym.envs.interfaces.signals import Seen, Signals
from v2xgym.envs.physics.limits import Limit
from v2xgym.envs.physics.phases import Line
from v2xgym.errors import ModelError


class Objective(NamedTuple):
    """An entry of the vector reward: the metrics in `gains`, less those in `costs`.

    The entries' sum, each times its `weight`, must be the scalar reward.
    """

    name: str
    gains: tuple[str, ...] = ()
    costs: tuple[str, ...] = ()
    weight: float = 1.0


class Bidding(NamedTuple):
    """Declares a first step, the gate closure, whose action ends with a bid for each slot.

    A bid of 0 is the forecast position, and -1 and 1 are the largest import and export. Each field names
    one of the model's own features or metrics, which the shared network and the plots then read.
    """

    at_gate: str  # a site feature: 1 in the gate-closure step, and 0 afterwards
    storage_size: str  # a site feature: the ports' rated power over the largest bid
    to_store: str  # an outlook row: the storage power that would meet the bid, over rated power
    position: str  # an outlook row: the forecast position over the largest bid
    bid_kwh: str  # a metric: the energy bid for the slot, export positive


class Peak(NamedTuple):
    """Declares a charge on the episode's highest import, which the model's `step` adds to the cost.

    That kernel keeps the peak so far in the first entry of `state.carried`.
    """

    price: float  # per kW
    floor_kw: float = 0.0  # a peak that has been paid for already
    counts_export: bool = False
    # Where `price` does not say it all: from series of (..., slots) by name, the price of a kW of peak in
    # each slot. It is the same in all that count for the peak, and 0 in the others.
    by_slot: Callable[[Mapping[str, np.ndarray]], np.ndarray] | None = None

    def prices(self, series: Mapping[str, np.ndarray]) -> np.ndarray:
        """Returns the price of a kW of peak in each slot."""
        return self.by_slot(series) if self.by_slot else np.full_like(next(iter(series.values())), self.price)


class Voltages(NamedTuple):
    """Declares that `step` leaves these buses' voltages, per unit, at the start of `state.scratch[env]`.

    They become `voltage_pu` in `info` and in traces, and are plotted with their limits.
    """

    buses: tuple[int, ...]
    min_pu: float
    max_pu: float


def accept_series(series: np.ndarray) -> None:
    """The `check_series` of a model that can play any values."""


@dataclass(frozen=True)
class Model:
    """A model's config, its two kernels, and the names of what they write.

    `begin(env, state, observations, slot)` prepares one environment's day, which may start at any
    slot. It must
    - call `storage.open_day`;
    - fill `state.prices[env]` with what a vehicle expects to pay and to earn for a kWh in each slot;
    - set `price_mean` and `price_unit` in `state.memory[env]`, as `observing.price_scale` gives them;
    - write the first observation, for which it calls `observing.start_observation`.
    The ports' price features and the shaped reward are worked out from those prices.

    `step(env, state, observations, metrics, slot)` plays one slot. It must
    - play the action with `stepping.apply_action`, or with its own rule and `storage.store`;
    - write `metrics[COST]`, `metrics[GRID]` and each of its own metrics, and call `stepping.add_to_totals`,
      which prices the limits and writes `overload_cost` and `overload_kwh`;
    - write the next observation.

    `port_costs(env, state, ports, slot)` runs after a step, for agents that are paid port by port.
    `ports[env]` has a `PLAYED_PORT` record for each port. It sets the `cost` of each to the slot's cost less
    what the slot would have cost with that port idle. It leaves out the limits, the peak, wear and missed
    targets, which `port_rewards.py` shares out for every model.

    `contract.check_kernels` tests these duties when a process first makes the model's environment.
    """

    name: str
    version: int  # of the dynamics and observations: the -vN of its ids
    config_class: type[Config]
    default_config: Callable[[Mapping[str, Any]], str]  # the shipped config that fills in a user's keys

    begin: BatchLoop
    step: BatchLoop
    constants: Callable[[Any], dict[str, float]]  # from the config; kernels read `state.constants[0].NAME`
    # Series that only some configs have. `state.constants[0].NAME_column` is each one's column, or -1.
    optional_series: tuple[str, ...] = field(default=(), kw_only=True)

    # Names for what the kernels write. All but `outlook` follow those that every model has, in state.py.
    metrics: Mapping[str, str]  # each with its meaning, for reports
    outlook: tuple[str, ...]
    site_features: tuple[str, ...] = ()
    port_features: tuple[str, ...] = ()

    # For reports: the default prices' currency, and what `cost` is if not money.
    currency: str | None = None
    cost_note: Callable[[Any], str | None] = lambda config: None

    # What `begin` works out for the later steps: numbers as `state.memory[env].NAME`, and series as the
    # columns of `state.derived`.
    memory: tuple[str, ...] = ()
    derived: tuple[str, ...] = ()

    # The edges of the outlook's columns, in slots from now. By default each slot of the episode is a column.
    outlook_edges: Callable[[Any], tuple[int, ...]] = lambda config: ()
    scratch_size: int = 0

    table: Callable[[Any], np.ndarray] = lambda config: np.zeros((0, 0))  # constants that come in rows
    carried_size: Callable[[Any], int] = lambda config: 0  # numbers that earlier steps fix for later ones
    # From (days, slots, series) values: the index of a day that the model cannot play, and the reason.
    check_series: Callable[[np.ndarray], tuple[int, str] | None] = accept_series
    objectives: Callable[[Any], list[Objective]] = lambda config: [Objective("reward", costs=("cost",))]

    # The table of limits, from the config and the number of vehicles' ports in each microgrid.
    limits: Callable[[Any, tuple[int, ...]], list[Limit]] = lambda config, vehicle_ports: []
    # The lines of three-phase circuits, whose true currents go into traces and plots.
    lines: Callable[[Any], list[Line]] = lambda config: []
    # Stored results know a day by a hash that covers its limits. The rows whose names match this pattern were
    # released as part of `constants` or `table`, and must go on being hashed only there.
    limits_hashed_elsewhere: str = ""

    # What observations say of prices and limits, for the planner network. By default it has to learn them.
    signals: Callable[[Seen], Signals] = lambda seen: Signals()

    port_costs: BatchLoop | None = None
    peak: Callable[[Any], Peak] = lambda config: Peak(0.0, counts_export=True)

    modes: tuple[str, ...] = ()  # the choices of a discrete action; none where an action is a power
    bidding: Bidding | None = None
    announces_stays: bool = False  # the agent knows every stay from the day's start
    may_pack_ports: bool = False  # only `observing.port_observer` writes the ports' rows of an observation
    # Whether the shared storage forces charging in time for each target, in the kernels and the oracle
    # alike. Where it does not, the model's reward must put a price on a missed target. A config's
    # `unmet_price` switches the forcing off too, and the shared storage then adds that cost itself.
    targets_are_hard: bool = True
    # Where the model's own price is per squared kWh off the target: that price, for the shaped reward.
    squared_miss_price: Callable[[Any], float] = lambda config: 0.0

    voltages: Voltages | None = None
    # From this model and a config: the model that plays it. Where an optional section of the config brings
    # other kernels and observations, that is a changed copy, whose `variant` is the section's key.
    for_config: Callable[["Model", Any], "Model"] = lambda model, config: model
    variant: str | None = None

    def __post_init__(self) -> None:
        for kind, names in {
            "metrics": (*state.METRICS, *self.metrics),
            "site_features": state.SITE_FEATURES + self.site_features,
            "port_features": state.PORT_FEATURES + self.port_features,
            "memory": tuple(name for name, _ in state.MEMORY) + self.memory,
        }.items():
            for name in (name for name, count in Counter(names).items() if count > 1):
                raise ModelError(f"{self.name}: {name} is twice in its {kind}, the shared ones included")
        if self.modes and (self.targets_are_hard or self.bidding):
            raise ModelError(f"{self.name}: a model with modes can have neither hard targets nor bids")
        homes = (self.site_features, self.site_features, self.outlook, self.outlook, self.metrics)
        for name, home in zip(self.bidding or (), homes, strict=False):
            if name not in home:
                raise ModelError(f"{self.name}: its bidding names {name}, which is not in {', '.join(home)}")
