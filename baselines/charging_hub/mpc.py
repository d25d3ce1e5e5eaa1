"""MPC's plan for a hub: the relaxation of oracle.py on a hedged day, with one row for each period.

A cell is one period of one stay. Its variables are the kWh that the stay charges and discharges there if it
is present, and each counts in the costs and the limits by the chance of that. MPC solves this in every slot,
so it is written straight into the solver's arrays.
"""

import numpy as np

from v2xgym.baselines.charging_hub.oracle import paid_kw, peak_price
from v2xgym.baselines.charging_hub.peak import caution, is_left_to_fuse
from v2xgym.baselines.solver.cells import HedgedEpisode, overbooked_kw, stay_weights
from v2xgym.baselines.solver.linear_programme import Basis, LinearProgramme
from v2xgym.baselines.solver.storage_model import WORTH_OF_PRESENT, period_starts
from v2xgym.envs.physics.limits import SIGNS

_TIE_BREAK = 1e-5  # per kWh: of two equal plans, the one that charges now leaves more room for errors
_KEY_BASE = 2**14  # more than an episode has slots


def planned_kw(hedged: HedgedEpisode, time_limit_s: float, basis: Basis) -> np.ndarray | None:
    """Returns each stay's power in each period, as (stays, periods), or None if the solver fails."""
    is_capped = is_left_to_fuse(hedged, paid_kw(hedged))
    found = HubPlan(hedged, is_capped).solve(time_limit_s, basis)
    if found and not is_capped and is_left_to_fuse(hedged, found[1]):
        found = HubPlan(hedged, True).solve(time_limit_s, basis)
    return found[0] if found else None


def planned_peak_kw(hedged: HedgedEpisode) -> float:
    found = HubPlan(hedged, False).solve(np.inf, Basis())
    return found[1] if found else 0.0


class HubPlan:
    """With `is_capped`, the plan ignores the peak and overbooks the connection."""

    def __init__(self, hedged: HedgedEpisode, is_capped: bool) -> None:
        self._is_capped = is_capped
        self._hedged, self._programme = hedged, LinearProgramme()
        config, stays, slots = hedged.config, hedged.stays, hedged.presence.shape[1]
        self._span = slice(hedged.slot, hedged.slot + slots)
        begins = period_starts(hedged, slots)
        if "demand_hours" in hedged.series:
            begins[1:] |= np.diff(hedged.series["demand_hours"][self._span] > 0)
        self._starts = np.flatnonzero(begins)
        self._lengths = np.add.reduceat(np.ones(slots), self._starts)
        self._period_h = self._lengths * config.step_h

        slots_there = np.add.reduceat(hedged.presence > 0, self._starts, axis=1, dtype=float)
        self._stay, self._period = cells = np.nonzero(slots_there)
        self._hours = slots_there[cells] * config.step_h
        self._chance = np.add.reduceat(hedged.presence, self._starts, axis=1)[cells] / slots_there[cells]
        self._efficiency = stays["efficiency"][self._stay]
        self._most_kwh = stays["max_kw"][self._stay] * self._hours
        # What a cell's kWh adds to its period's expected mean power.
        self._kw_per_kwh = self._chance / self._period_h[self._period]
        # From one slot's plan to the next, a period keeps its end, and a stay its port and its layer.
        self._period_keys = hedged.slot + self._starts + self._lengths.astype(int)
        layer = np.arange(len(stays)) - hedged.vehicle.searchsorted(hedged.vehicle)
        place = np.where(
            stays["port"] >= 0, stays["port"], hedged.vehicle - hedged.vehicle.max(initial=0) - 1
        )
        self._stay_keys = (8 * place + layer) * _KEY_BASE
        self._keys = self._stay_keys[self._stay] + self._period_keys[self._period]
        self._add_storage()
        self._add_grid()
        self._add_limits()

    def solve(self, time_limit_s: float, basis: Basis) -> tuple[np.ndarray, float] | None:
        """Returns each stay's power in each period and the planned peak, in kW, or None if the solver fails.

        Where a cell charges and discharges at once, it gets the one power that stores the same energy.
        """
        if (values := self._programme.solve(time_limit_s, basis)) is None:
            return None
        efficiency = self._efficiency
        stored_kwh = values[self._charge] * efficiency
        stored_kwh[self._gives] -= values[self._discharge] / efficiency[self._gives]
        powers_kw = np.zeros((len(self._hedged.stays), len(self._starts)))
        grid_kwh = np.where(stored_kwh > 0, stored_kwh / efficiency, stored_kwh * efficiency)
        powers_kw[self._stay, self._period] = grid_kwh / self._hours
        return powers_kw, paid_kw(self._hedged) + values[self._rises].sum()

    def _means(self, values: np.ndarray) -> np.ndarray:
        """From the episode's slots, along the last axis, to periods."""
        return np.add.reduceat(values[..., self._span], self._starts, axis=-1) / self._lengths

    def _add_storage(self) -> None:
        site, stays, stay, programme = self._hedged.site, self._hedged.stays, self._stay, self._programme
        is_hidden = stays["stated_kwh"] > 0
        wanted_kwh = np.minimum(np.maximum(stays["target_kwh"], stays["arrival_kwh"]), stays["max_kwh"])
        full_kwh = np.where(is_hidden, wanted_kwh, stays["max_kwh"])
        discharges = stays["is_battery"] | (~is_hidden & site.config.vehicles_discharge())
        # A stay that wants all that it can take, at a steady rate, needs no variable for its energy.
        fills = ~discharges & (stays["taper_span"] == 0) & (full_kwh <= stays["requested_kwh"] + 1e-9)
        worth = self._hedged.config.unmet_price * self._chance * self._efficiency * fills[stay]
        is_now = self._period == 0
        worth[is_now] = WORTH_OF_PRESENT * worth[is_now] + _TIE_BREAK * ~(discharges | fills)[stay[is_now]]
        self._charge = programme.add_columns("charge", self._keys, worth, self._most_kwh)
        self._gives = gives = np.flatnonzero(discharges[stay])
        wear = site.wear_price * self._chance[gives]
        self._discharge = programme.add_columns("discharge", self._keys[gives], -wear, self._most_kwh[gives])

        needs_kwh, at = np.maximum(full_kwh - stays["arrival_kwh"], 0), fills[stay]
        needs = programme.add_rows("need", self._stay_keys[fills], needs_kwh[fills])
        programme.put(needs[np.cumsum(fills)[stay[at]] - 1], self._charge[at], self._efficiency[at])
        if not fills.all():
            self._track_energy(np.flatnonzero(~at), full_kwh)

        # The layers of one vehicle share its plug, wherever they could exceed it together.
        plug = self._hedged.vehicle[stay] * len(self._starts) + self._period
        plug_kwh = np.zeros(plug.max(initial=0) + 1)
        np.maximum.at(plug_kwh, plug, self._most_kwh)
        reach_kwh = np.minimum(self._most_kwh, full_kwh[stay] / self._efficiency)
        is_shared = np.bincount(plug, reach_kwh, len(plug_kwh)) > plug_kwh + 1e-9
        keys, at = np.zeros(len(plug_kwh), int), is_shared[plug]
        keys[plug] = self._stay_keys[stay] // (8 * _KEY_BASE) * _KEY_BASE + self._period_keys[self._period]
        plugs = programme.add_rows("plug", keys[is_shared], plug_kwh[is_shared])
        programme.put(plugs[np.cumsum(is_shared)[plug[at]] - 1], self._charge[at])

    def _track_energy(self, cells: np.ndarray, full_kwh: np.ndarray) -> None:
        """The energy balance, the taper and the unmet energy, as storage_model.py states them."""
        programme, stay, keys = self._programme, self._stay[cells], self._keys[cells]
        stays, charge, efficiency = self._hedged.stays[stay], self._charge[cells], self._efficiency[cells]
        energy = programme.add_columns("energy", keys, 0.0, full_kwh[stay], stays["min_kwh"])
        goes_on = np.diff(stay, prepend=-1) == 0
        later, first_kwh = np.flatnonzero(goes_on), stays["arrival_kwh"] * ~goes_on
        balances, gives = (
            programme.add_rows("stored", keys, first_kwh, first_kwh),
            cells.searchsorted(self._gives),
        )
        programme.put(balances, energy)
        programme.put(balances[later], energy[later - 1], -1)
        programme.put(balances, charge, -efficiency)
        programme.put(balances[gives], self._discharge, 1 / efficiency[gives])

        leaves = self._chance[cells]
        leaves[later - 1] -= leaves[later]
        at = np.flatnonzero(leaves > 1e-9)
        shortfalls = programme.add_rows("shortfall", keys[at], -stays["requested_kwh"][at])
        programme.put(shortfalls, energy[at], -1)
        unmet = programme.add_columns(
            "unmet", keys[at], -self._hedged.config.unmet_price * leaves[at], np.inf
        )
        programme.put(shortfalls, unmet, -1)

        at = np.flatnonzero(stays["taper_span"])
        stays, hours = stays[at], self._hours[cells[at]]
        kw_per_kwh = stays["max_kw"] / (stays["taper_span"] * stays["capacity_kwh"])
        room_kwh = np.maximum(stays["capacity_kwh"] - first_kwh[at], 0)
        tapers = programme.add_rows("taper", keys[at], kw_per_kwh * room_kwh)
        # In a period of several slots the limit falls as it goes, so it is taken at the middle one.
        falling = kw_per_kwh * efficiency[at] * (hours - self._hedged.config.step_h) / 2
        programme.put(tapers, charge[at], (1 + falling) / hours)
        programme.put(tapers[goes_on[at]], energy[at[goes_on[at]] - 1], kw_per_kwh[goes_on[at]])

    def _add_grid(self) -> None:
        hedged, programme, hours, keys = self._hedged, self._programme, self._period_h, self._period_keys
        config, connection = hedged.config, hedged.site.limits[0]
        series = dict(zip(hedged.series, self._means(np.array(list(hedged.series.values()))), strict=True))
        net_load_kw, sell = connection.net_load_kw(series), series["prices.sell"]
        most_kw = np.maximum(connection.bounds_kw(series), SIGNS * net_load_kw)
        buy = series["prices.buy"] + config.carbon_price * series["carbon_kg_per_kwh"]
        # Where going both ways at once would pay, the idle site's side of the meter sets the price.
        surplus_price = np.maximum(sell, 0) if "export_kw" in series else sell
        buy = np.where(net_load_kw < 0, np.maximum(buy, surplus_price), buy)
        balances = programme.add_rows("balance", keys, net_load_kw, net_load_kw)
        if "export_kw" in series:
            most_kw[1] = np.minimum(series["connection_kw"], series["export_kw"])
            generated_kw = np.maximum(series["pv_kw"], 0) + np.maximum(-series["load_kw"], 0)
            curtailed = programme.add_columns("curtailed", keys, hours * np.minimum(buy, 0), generated_kw)
            programme.put(balances, curtailed, -1)
        if self._is_capped:
            most_kw[0, 0] += overbooked_kw(hedged, np.ones(len(hedged.stays)), most_kw[0, 0] - net_load_kw[0])
        imports = programme.add_columns("import", keys, -hours * buy, most_kw[0])
        exports = programme.add_columns("export", keys, hours * np.minimum(sell, buy), most_kw[1])
        programme.put(balances, imports)
        programme.put(balances, exports, -1)
        programme.put(balances[self._period], self._charge, -self._kw_per_kwh)
        programme.put(balances[self._period[self._gives]], self._discharge, self._kw_per_kwh[self._gives])

        self._rises = np.zeros(0, int)
        if not self._is_capped:
            self._add_peak(imports, np.full(len(hours), series.get("demand_hours", 1)) > 0)

    def _add_peak(self, imports: np.ndarray, counts: np.ndarray) -> None:
        """Beside the expected import, the peak counts power that is offered and may be drawn after all."""
        hedged, programme, paid = self._hedged, self._programme, paid_kw(self._hedged)
        peaks = programme.add_rows("peak", self._period_keys, np.where(counts, paid, np.inf))
        programme.put(peaks, imports)
        levels_kw, shares = hedged.peak_steps
        widths_kw = np.diff(np.maximum(levels_kw, paid), append=np.inf)
        # The small price keeps the plan from taking a free rise that it has no use for.
        prices, steps = peak_price(hedged) * shares + 1e-6, np.flatnonzero(widths_kw)
        self._rises = programme.add_columns("rise", steps, -prices[steps], widths_kw[steps])
        programme.put(np.tile(peaks, len(self._rises)), self._rises.repeat(len(peaks)), -1)
        at = np.flatnonzero(hedged.stays["stated_kwh"][self._stay])
        period, unused_kw = self._period[at], hedged.unused_share * self._kw_per_kwh[at]
        unused_kw[period == 0] = (1 - self._chance[at][period == 0]) / self._period_h[0]
        programme.put(peaks[period], self._charge[at], caution(hedged) * unused_kw)

    def _add_limits(self) -> None:
        """The table's rows after the connection, in the periods where they can be exceeded."""
        hedged, programme, limits = self._hedged, self._programme, self._hedged.site.limits[1:]
        if not (limits and len(hedged.stays)):
            return
        weights = np.array([stay_weights(hedged, limit) for limit in limits])
        is_net, is_hard = np.array([(limit.is_net, limit.price is None) for limit in limits]).T
        rooms_kw = self._means(np.stack([limit.room_kw(hedged.series) for limit in limits], axis=1))
        rooms_kw[0, :, 0] += is_hard * overbooked_kw(hedged, weights, rooms_kw[0, :, 0])
        firsts = np.flatnonzero(np.diff(hedged.vehicle, prepend=-1))
        keys = np.arange(len(limits))[:, None] * _KEY_BASE + self._period_keys
        charging, discharging = (np.arange(len(self._stay)), self._charge), (self._gives, self._discharge)
        sides = ("inflow", charging, discharging), ("outflow", discharging, charging)
        for room_kw, (name, adding, relieving) in zip(rooms_kw, sides, strict=True):
            cells, most_kw = adding[0], np.zeros((len(hedged.stays), len(self._starts)))
            most_kw[self._stay[cells], self._period[cells]] = (self._kw_per_kwh * self._most_kwh)[cells]
            # A vehicle's layers share its plug, so only the likeliest can add to the flow in full.
            is_needed = weights[:, firsts] @ np.maximum.reduceat(most_kw, firsts) > room_kw
            rows = np.zeros(is_needed.shape, int)
            rows[is_needed] = programme.add_rows(name, keys[is_needed], room_kw[is_needed])
            for (cells, columns), signed in ((adding, weights), (relieving, -weights * is_net[:, None])):
                stay, period = self._stay[cells], self._period[cells]
                limit, at = np.nonzero(is_needed[:, period] & (signed[:, stay] != 0))
                programme.put(
                    rows[limit, period[at]],
                    columns[at],
                    signed[limit, stay[at]] * self._kw_per_kwh[cells[at]],
                )
            for index in np.flatnonzero(~is_hard):
                costs, at = (
                    self._period_h * self._means(np.full(hedged.config.slots, limits[index].price)),
                    is_needed[index],
                )
                programme.put(
                    rows[index, at],
                    programme.add_columns(f"{name} excess", keys[index, at], -costs[at], np.inf),
                    -1,
                )
