"""What each port is paid: minus the cost that it adds to the site's. docs/interfaces.md states the rules."""

import math
from typing import Any

import numpy as np

from v2xgym.compiled.jit import BatchLoop, kernel
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.state import PLAYED_PORT, State
from v2xgym.envs.physics import fuses, presence, storage
from v2xgym.envs.physics.battery import slots_left
from v2xgym.envs.physics.limit_table import row_in
from v2xgym.errors import InputError, ModelError

# A slot whose import is lower by this share of the rated power counts 1/e times as much towards the peak.
_PEAK_BLUR = 0.005
# What one environment carries from step to step: the logarithm of the sum of its slots' weights in the peak.
_SITE = np.dtype([(name, np.float64) for name in ("log_weight", "grid_kw", "scale", "peak_price")])
_RULES = np.dtype([(name, np.float64) for name in ("counts_export", "blur_kw", "squared_miss_price")])


class PortRewards:
    """Works out each port's reward in a batch that is controlled by port, around each of its steps.

    Args:
        batch: The days to play. Call `begin_day` whenever it has begun new ones.
        reward: "true" is in money. "shaped" is scaled, and pays for a stay's progress as it is made.
    """

    def __init__(self, batch: Batch, reward: str) -> None:
        site = batch.site
        if reward not in ("true", "shaped"):
            raise InputError(f'a port\'s reward must be "true" or "shaped", not {reward!r}')
        if site.model.port_costs is None:
            raise ModelError(f"{site.model.name} cannot pay each port; give its Model a port_costs kernel")
        batch.keep_stays()
        self._batch, self._is_shaped, self._peak = batch, reward == "shaped", site.model.peak(site.config)
        miss_price = site.model.squared_miss_price(site.config)
        rules = (self._peak.counts_export, _PEAK_BLUR * site.rated_kw, miss_price)
        self._rules = np.array([rules], _RULES)
        self._sites = np.zeros(batch.size, _SITE)
        self.ports = np.zeros((batch.size, site.ports), PLAYED_PORT)  # of the slot just played

    def begin_day(self) -> None:
        paid_kw, series = self._peak.floor_kw, np.moveaxis(self._batch.state.series, -1, 0)
        self._peak_prices = self._peak.prices(dict(zip(self._batch.site.series_names, series, strict=True)))
        if self._peak_prices.any():  # an episode may begin partway through its day
            paid_kw = np.maximum(paid_kw, self._batch.state.carried[:, 0])
        self._sites["log_weight"] = paid_kw / self._rules["blur_kw"]
        self.ports["peak_kw"] = 0.0

    def before_step(self) -> None:
        self._run(_BEFORE, self._sites, self._rules, self._batch.slot)

    def after_step(self, grid_kwh: Any) -> np.ndarray:
        """Returns the rewards as (envs, ports), given the step's metric of that name."""
        site, slot, ports = self._batch.site, self._batch.slot - 1, self.ports
        if slot >= 0:
            self._sites["grid_kw"] = grid_kwh / site.config.step_h
            self._sites["peak_price"] = self._peak_prices[:, slot]
            self._run(_NOTE_POWERS, slot)
            self._run(site.model.port_costs, slot)
            self._run(_SHARE_COSTS, self._sites, self._rules, slot)
        if not self._is_shaped:
            return -ports["cost"]
        return (ports["value_gain"] - ports["cost"]) * self._sites["scale"][:, None]

    def _run(self, loop: Any, *further: Any) -> None:
        loop(1, self._batch.size, self._batch.pinned, self.ports, *further)


@kernel
def _value(state: State, env: int, stay: Any, slot: int, rules: Any) -> float:
    """The shaped reward's potential: what it will cost to reach the target, by a plain estimate.

    Missing energy is valued at the mean price of the rest of the stay. What full power can no longer bring in
    time is also charged the price of a missed target.
    """
    constants, prices = state.constants[0], state.prices[env, 0]
    slots = min(slots_left(stay, slot), len(prices) - slot, round(24 / constants.step_h))
    price = 0.0
    for ahead in range(slot, slot + slots):
        price += prices[ahead] / slots
    missing_kwh = stay.target_kwh - stay.energy_kwh
    late_kwh = max(
        missing_kwh - slots_left(stay, slot) * stay.efficiency * stay.max_kw * constants.step_h, 0.0
    )
    if stay.hides_need:
        return price * stay.energy_kwh * stay.per_efficiency
    penalty = constants.unmet_price * late_kwh + rules.squared_miss_price * late_kwh**2
    return -price * (missing_kwh - late_kwh) * stay.per_efficiency - penalty


@kernel
def _before(env: int, state: State, ports: Any, sites: Any, rules: Any, slot: int) -> None:
    constants, memory = state.constants[0], state.memory[env]
    for port in ports[env]:
        port.stay, port.has_left = -1, False
        port.power_kw = port.cost = port.value_gain = 0.0
    for place in range(memory.plugged):
        stay = presence.stay_at(state, env, place)
        port = ports[env, stay.port]
        port.stay, port.last_state = stay.row, stay.last_state
        port.value_gain = -_value(state, env, stay, slot, rules[0])
    price = memory.price_unit + 0.1 * constants.unmet_price
    sites[env].scale = ports.shape[1] / (constants.rated_kw * price) / 2


@kernel
def _note_powers(env: int, state: State, ports: Any, slot: int) -> None:
    presence.update_stays(state, env)
    for port in ports[env]:
        if port.stay >= 0:
            port.power_kw = state.stays[env, port.stay].power_kw


@kernel
def _share_overloads(
    priced_limits: Any, state: State, env: int, ports: Any, grid_kw: float, slot: int
) -> None:
    """Charges each port for the overload that would not have been without it, or pays for what it averted."""
    if priced_limits is not None:
        for index in range(priced_limits.shape[1]):
            row = row_in(priced_limits, slot, index)
            above_kw, below_kw = fuses.priced_excess_kw(state, env, row, state.series[env, slot], grid_kw)
            for term in state.limit_terms[row.first_group : row.end]:
                for number, port in enumerate(ports[env]):
                    if state.port_groups[number] == term.place:
                        own_kw = term.weight * port.power_kw
                        import_kw = own_kw if row.is_net else max(own_kw, 0.0)
                        export_kw = -own_kw if row.is_net else max(-own_kw, 0.0)
                        without_kw = max(above_kw - import_kw, below_kw - export_kw, 0.0)
                        added_kw = max(above_kw, below_kw, 0.0) - without_kw
                        port.cost += row.price * added_kw * state.constants[0].step_h


@kernel
def _share_peak(ports: Any, site: Any, rules: Any) -> None:
    """Charges each stay for its power at the time of the peak, and refunds that if a later one is higher."""
    sign = -1.0 if rules.counts_export and site.grid_kw < 0 else 1.0
    log_weight = sign * site.grid_kw / rules.blur_kw
    highest = max(log_weight, site.log_weight)
    site.log_weight = highest + math.log(math.exp(log_weight - highest) + math.exp(site.log_weight - highest))
    share = math.exp(log_weight - site.log_weight)
    for port in ports:
        rise_kw = share * (sign * port.power_kw - port.peak_kw)
        port.cost += site.peak_price * rise_kw
        port.peak_kw += rise_kw


@kernel
def _share_costs(env: int, state: State, ports: Any, sites: Any, all_rules: Any, slot: int) -> None:
    constants, rules = state.constants[0], all_rules[0]
    _share_overloads(state.priced_limits, state, env, ports, sites[env].grid_kw, slot)
    if sites[env].peak_price > 0:
        _share_peak(ports[env], sites[env], rules)
    for port in ports[env]:
        if port.stay >= 0:
            stay = state.stays[env, port.stay]
            port.has_left, unmet_kwh = storage.departure_of(state, env, port.stay, slot)
            port.cost += constants.wear_price * max(-port.power_kw, 0.0) * constants.step_h
            if port.has_left:
                miss_kwh, port.peak_kw = stay.target_kwh - stay.energy_kwh, 0.0
                port.cost += constants.unmet_price * unmet_kwh + rules.squared_miss_price * miss_kwh**2
            else:
                port.value_gain += _value(state, env, stay, slot + 1, rules)


_BEFORE, _NOTE_POWERS, _SHARE_COSTS = map(BatchLoop, (_before, _note_powers, _share_costs))
