"""The planner network on one site: it turns observations into the kernels' inputs, and runs them."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from v2xgym.agents.planner import modes, powers
from v2xgym.agents.planner.departures import fit_departures
from v2xgym.agents.planner.work import (
    BATTERY_BUY,
    BID_CHANGE,
    BUY,
    FACTS,
    FROM_MODES,
    FROM_SIGNALS,
    LOCAL_CHANCE,
    LOCAL_PRICE,
    PRESENT,
    PROGRESS,
    SELL,
    Work,
)
from v2xgym.compiled.lanes import LANES
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import HOURS_SCALE
from v2xgym.envs.engine.typical_days import price_unit_of, typical_days
from v2xgym.envs.interfaces.signals import Seen, Signals
from v2xgym.envs.physics.limit_table import LimitTable, limit_table


class Planner:
    """Call it with observations and a table of weights, or with a table for each observation."""

    def __init__(self, site: Site) -> None:
        days = typical_days(site)
        self.site, self._per_money = site, 1 / price_unit_of(days)
        stays = days.state.real_stays[days.state.real_stays["port"] >= 0]
        self._drivers = fit_departures(site, stays) | {"hides_needs": stays["stated_kwh"].any()}
        self._work: Work | None = None

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.site.series_names)}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_work": None}  # a copy in another process may be read-only

    def __call__(self, observations: np.ndarray, weights: np.ndarray) -> np.ndarray:
        site = self.site
        observations = np.require(observations, np.float32, ["C", "W"])
        signals = site.model.signals(
            Seen(site.config, site.layout, site.vehicle_rows, site.rated_kw, self._per_money, observations)
        )
        if self._work is None or len(self._work.present) != len(observations):
            self._work = _allocate(site, len(observations), signals, self._drivers)
        self._work.present["progress"] = observations[:, PROGRESS]
        self._fill(self._work, signals)
        actions = np.zeros((len(observations), site.action_size), np.float32)
        tables = np.require(weights.reshape(-1, *weights.shape[-2:]), np.float32, ["C", "W"])
        arguments = (self._work, observations, tables, actions)
        (modes if site.model.modes else powers).decide.unchecked(arguments)(0, len(actions), arguments)
        return actions.astype(np.int64) if site.model.modes else actions

    def _fill(self, work: Work, signals: Signals) -> None:
        site, prices, present = self.site, work.prices, work.present
        per_money = np.reshape(self._per_money if signals.per_money is None else signals.per_money, (-1, 1))
        prices[:, BUY], prices[:, SELL] = signals.buy, signals.sell
        if own := signals.modes:
            prices[:, LOCAL_PRICE], prices[:, LOCAL_CHANCE] = own.local_price, own.local_chance
            for name in FROM_MODES:
                present[name] = getattr(own, name)
            return
        prices[:, BATTERY_BUY], prices[:, BATTERY_BUY + 1] = signals.battery or (signals.buy, signals.sell)
        prices[:, BID_CHANGE] = signals.bid_change
        for first, wear in zip((BUY, BATTERY_BUY), signals.wear, strict=True):
            if wear or site.wear_price:
                prices[:, first] += wear * per_money
                prices[:, first + 1] -= (wear + site.wear_price) * per_money
        for name in FROM_SIGNALS:
            present[name] = getattr(signals, name)
        present["unmet_price"] = (site.unmet_price or 0) * per_money[:, 0]
        for name, values_kw in signals.series_kw.items():
            work.series_kw[:, self._columns[name]] = values_kw
        if signals.voltage_weights is not None:
            work.voltage_weights[:, :-1] = signals.voltage_weights


def column_times(site: Site) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the outlook's columns in the observation's time unit, and their leads as inputs."""
    layout = site.layout
    edges = np.array(layout.edges or range(layout.slots + 1)) * site.config.step_h / HOURS_SCALE
    return edges, np.stack([edges[:-1], edges[:-1] == 0], axis=1).astype(np.float32)


def _table_of_limits(site: Site, signals: Signals) -> LimitTable:
    """The site's limits that the planner can keep. It warns of any other, and leaves that to the step."""
    kept, homes = [], site.port_homes
    for limit in site.limits:
        unseen = limit.series_outside(signals.series_kw)
        weights = limit.by_port(site.ports)
        splits = site.is_aggregate and (np.diff(weights) != 0)[np.diff(homes) == 0].any()
        if unseen or splits:
            reason = (
                f"it cannot see {unseen[0]}" if unseen else "one aggregate action covers ports on both sides"
            )
            warnings.warn(f"the planner network ignores the limit {limit.name}, since {reason}", stacklevel=2)
        elif limit.price is None or np.any(limit.price):
            kept.append(limit)
    # As in the step, the rows that count the two directions apart come first.
    kept.sort(key=lambda limit: limit.is_net)
    table = limit_table(kept, homes, len(site.vehicle_ports), site.series_names)
    table = table._replace(
        hard_rows=None, priced_rows=None
    )  # it treats both alike, and its types must not vary
    return table._replace(groups=np.arange(site.layout.rows, dtype=np.uint32)) if site.is_aggregate else table


def _allocate(site: Site, envs: int, signals: Signals, drivers: dict[str, Any]) -> Work:
    layout, limits = site.layout, _table_of_limits(site, signals)
    groups = len(limits.homes)

    def zeros(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.float32)

    return Work(
        _facts(site, signals, drivers),
        *column_times(site),
        limits=limits,
        prices=zeros(envs, BID_CHANGE + 1, layout.slots),
        present=np.zeros(envs, PRESENT),
        series_kw=np.zeros((envs, len(site.series_names))),
        voltage_weights=zeros(envs, len(site.vehicle_ports) + 1),
        used=np.zeros(layout.rows + 1, np.int64),
        by_port=zeros(layout.rows, LANES),
        by_column=zeros(layout.slots, LANES),
        by_group=zeros(groups, LANES),
        rungs=np.zeros(groups),
        weights=zeros(groups),
        lanes=zeros(4, LANES),
        levels=zeros(modes.levels_size(layout.slots) if signals.modes else 0),
    )


def _facts(site: Site, signals: Signals, drivers: dict[str, Any]) -> np.ndarray:
    layout, bidding, battery = site.layout, site.model.bidding, site.config.stationary_battery()
    facts: dict[str, Any] = {
        "site_size": len(layout.site),
        "outlook_rows": len(layout.outlook),
        "columns": layout.slots,
        "ports_start": layout.ports_start,
        "row_size": len(layout.port),
        "rows": layout.rows,
        "discharges": signals.modes.discharges if signals.modes else site.config.vehicles_discharge(),
        "needs_taker": bool(signals.modes and signals.modes.needs_taker),
        "step": site.config.step_h / HOURS_SCALE,
        "length": 24 * site.config.length_days / HOURS_SCALE,
        **drivers,
        "least_power": site.min_kw / site.rated_kw,
        "rated_kw": site.rated_kw,
        "has_voltages": signals.voltage_weights is not None,
        "round_trip": site.round_trip,
        "battery_round_trip": battery.efficiency**2 if battery else 1.0,
    }
    facts |= {name: index for index, name in enumerate(layout.port) if name in (FACTS.names or ())}
    if bidding:
        facts |= {name: layout.site.index(getattr(bidding, name)) for name in ("at_gate", "storage_size")}
        facts["position"] = len(layout.site) + layout.outlook.index(bidding.position) * layout.slots
    return np.array([tuple(facts.get(name, -1) for name in FACTS.names or ())], FACTS)
