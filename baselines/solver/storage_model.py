"""The storage constraints that the oracles share. envs/physics/storage.py is the same physics, simulated.

Variables, for each stay (a vehicle at a port, or the stationary battery) in each of its slots of length h:
    c, d    charging and discharging in kW, on the grid side; a stay that cannot discharge has no d
    e       the stored energy in kWh at the slot's end
    z       binary, 1 where it may charge; the relaxation has none

Constraints:
    0 <= c <= max_kw z,    0 <= d <= max_kw (1 - z)
    e[t] = e[t - 1] + h (efficiency c - d / efficiency), starting from the energy on arrival
    min_kwh <= e <= max_kwh
    c[t] <= max_kw (1 - e[t - 1] / capacity_kwh) / (1 - taper_soc), where charging tapers
    e >= target_kwh in the stay's last slot, where targets are hard

With `min_kw`, a vehicle has the binaries u (on), f (this slot fills it) and g (it is at its taper's limit):
    min_kw (u - f - g) <= c <= max_kw u,    e = max_kwh if f,    c = the taper's limit if g

Costs, which every model's reward has where the config gives their prices:
    unmet_price * max(0, requested_kwh - e) in each stay's last slot,    wear_price * h d

A stay that can only charge, at a steady rate and no further than its request, needs no e: the sum of what it
stores is at most its need.

For MPC under uncertain drivers (a `HedgedEpisode`), each power counts by the chance that its stay is there to
take it, unmet energy is priced in each slot by the chance of leaving then, and later slots share one power
for each hour or two. An `AveragedEpisode` counts by such chances too, but keeps a power for each slot.
"""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.solver.cells import AveragedEpisode, Cells, HedgedEpisode
from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.limit_constraints import limit_constraints
from v2xgym.baselines.solver.minimum_power import asking_for_minimum, round_to_minimum
from v2xgym.baselines.solver.sparse_sum import sparse_sum
from v2xgym.envs import Episode

Integer = bool | np.ndarray  # whether there are binaries, or a flag for each entry of `discharge_kw`

# A hedged plan shares later power by expected values, which promises a little more than it can deliver.
WORTH_OF_PRESENT = 1.02


class StorageModel(Cells):
    """Each variable has an entry for each period of a stay. A period is a cell, unless the day is hedged."""

    def __init__(self, episode: Episode, integer: Integer) -> None:
        super().__init__(episode)
        self._episode, self.step_h = episode, episode.config.step_h
        self.is_vehicle = ~self.stays["is_battery"]
        self._divide_into_periods()
        stays, site = self._periods, episode.site
        is_hidden = stays["stated_kwh"] > 0
        self._max_kwh = np.where(
            is_hidden, np.clip(stays["target_kwh"], stays["arrival_kwh"], stays["max_kwh"]), stays["max_kwh"]
        )
        discharges = stays["is_battery"] | (~is_hidden & episode.config.vehicles_discharge())
        only_fills = (
            ~discharges & (stays["taper_span"] == 0) & (self._max_kwh <= stays["requested_kwh"] + 1e-9)
        )
        self._has_minimum = bool(site.min_kw) and integer is not False
        only_fills &= not self._has_minimum
        self._fills = np.flatnonzero(only_fills & site.is_priced)
        self._tracks = np.flatnonzero(~(only_fills & site.is_priced))
        self._gives = np.flatnonzero(discharges)

        self.charge_kw = _variable("charge_kw", np.zeros(len(stays)), stays["max_kw"])
        self.discharge_kw = _variable(
            "discharge_kw", np.zeros(len(self._gives)), stays["max_kw"][self._gives]
        )
        self.energy_kwh = _variable(
            "energy_kwh", self._floor_kwh()[self._tracks], self._max_kwh[self._tracks]
        )
        self._discharge_entry, self._energy_entry = (
            _entries(periods, len(stays)) for periods in (self._gives, self._tracks)
        )
        self.constraints = self._energy_balance() | self._needs() | self._taper() | self._shared_plugs()
        self.constraints |= self._one_direction(np.broadcast_to(integer, len(self._gives))) | self._minimum()

    def total(self, charging: Any, discharging: Any, group: Any = 0, groups: int = 1) -> Any:
        """Returns an expression for the weighted sum of all stays' powers in each slot, in kW.

        Args:
            charging: The weight of charging, as a number or one for each cell.
            discharging: The weight of discharging, likewise. It is -1 for a net power.
            group: The block to which each cell adds, such as its microgrid.
            groups: The number of blocks. The result has one block's slots after another's.
        """
        rows = self.slot + np.asarray(group, int) * self.slots
        period = self._period
        return sparse_sum(
            int(groups * self.slots),
            (self.charge_kw, rows, period, self._presence[period] * charging),
            (self.discharge_kw, rows, self._discharge_entry[period], self._presence[period] * discharging),
        )

    def most_total_kw(self) -> np.ndarray:
        """Returns the most that all stays together can charge and discharge in each slot, as (2, slots)."""
        rated_kw, gives = self.stays["max_kw"], self._discharge_entry[self._period] >= 0
        return np.array([np.bincount(self.slot, kw, self.slots) for kw in (rated_kw, rated_kw * gives)])

    def formulation(
        self, reward: Any, constraints: dict[str, Any], flows: Mapping[str, Any], views: Any = dict
    ) -> Formulation:
        """Returns a model's whole programme, with the storage and the table of limits added to its own part.

        Args:
            reward: The model's own terms, as a cvxpy expression in money.
            constraints: The model's own, by name.
            flows: Its own expressions for the flows through limits, as `limit_constraints` takes them.
            views: Returns further named expressions, for users of `programme`.
        """
        site, (costs, limits) = self._episode.site, limit_constraints(self._episode, self, flows)
        constraints = self.constraints | constraints | limits
        for cost in costs:
            reward = reward - cost
        if site.wear_price and len(self._gives):
            wear_prices = site.wear_price * self._hours * self._presence
            reward = reward - wear_prices[self._gives] @ self.discharge_kw
        if site.unmet_price:
            unmet_kwh, shortfalls = self._unmet_kwh()
            reward, constraints = reward - site.unmet_price * unmet_kwh, constraints | shortfalls
        return Formulation(
            *(reward, constraints, self.actions, lambda: self._views() | views(), self),
            has_further_binaries=bool(site.min_kw),
        )

    def _views(self) -> dict[str, Any]:
        """Tables of (slots, ports), with zeros at empty ports, and each stay's energy on leaving."""
        tables = {"port_charge_kw": (1, 0), "port_discharge_kw": (0, 1), "port_power_kw": (1, -1)}
        return {
            name: cp.reshape(
                self.total(*weights, self.stays["port"], self.ports), (self.slots, self.ports), "F"
            )
            for name, weights in tables.items()
        } | {"leaving_kwh": self.leaving_kwh()}

    def leaving_kwh(self) -> Any:
        """The energy with which each of the episode's stays leaves, for a model that prices its targets."""
        stays, stay = self._episode.stays, self._stay_of_period
        efficiency = self._periods["efficiency"]
        return stays["arrival_kwh"] + sparse_sum(
            len(stays),
            (self.charge_kw, stay, np.arange(len(stay)), self._hours * efficiency),
            (self.discharge_kw, stay, self._discharge_entry, -self._hours / efficiency),
        )

    def power_kw(self) -> np.ndarray:
        """The solution's power in each cell.

        Where a relaxation charges and discharges at once, this is the one power that stores the same energy.
        """
        efficiency = self._periods["efficiency"]
        stored_kw = _solved(self.charge_kw, len(efficiency)) * efficiency
        stored_kw[self._gives] -= _solved(self.discharge_kw, len(self._gives)) / efficiency[self._gives]
        return np.where(stored_kw > 0, stored_kw / efficiency, stored_kw * efficiency)[self._period]

    def actions(self) -> np.ndarray:
        """The solution as (slots, ports) shares of rated power, rounded to any `min_kw`."""
        power_kw = self.power_kw()
        if self._has_minimum:
            power_kw = asking_for_minimum(self._episode, self.stays, power_kw)
        elif self._episode.site.min_kw:
            power_kw = round_to_minimum(self._episode, self, power_kw)
        return self.by_port(power_kw / self.stays["max_kw"])

    def goes_both_ways(self) -> np.ndarray:
        """For each entry of `discharge_kw`, whether the solution charges there too."""
        charge_kw = _solved(self.charge_kw, len(self._periods))[self._gives]
        return np.minimum(charge_kw, _solved(self.discharge_kw, len(self._gives))) > 1e-6

    def entries_of_both_directions(self) -> np.ndarray:
        """The entries in `charge_kw`, `discharge_kw` and `energy_kwh` of the periods that may discharge."""
        return np.array([self._gives, self._discharge_entry[self._gives], self._energy_entry[self._gives]])

    def periods_with_energy(self) -> np.ndarray:
        """The period of each entry of `energy_kwh`, and of each row of the energy balance."""
        return self._tracks

    def in_same_slots(self, entries: np.ndarray) -> np.ndarray:
        """Widens flags on the entries of `discharge_kw` to all stays in those slots."""
        slot = self._slot_of_period[self._gives]
        return np.isin(slot, slot[entries])

    def _divide_into_periods(self) -> None:
        episode = self._episode
        begins = np.ones(self.count, bool)
        if isinstance(episode, HedgedEpisode):
            begins = self.is_first | period_starts(episode, self.slots)[self.slot]
        self._period, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)
        slots = np.diff(firsts, append=self.count)
        self._periods = self.stays if len(firsts) == self.count else self.stays.take(firsts)
        self._hours, self._stay_of_period = slots * self.step_h, self.stay[firsts]
        self._slot_of_period = self.slot[firsts]
        self._opens, self._closes = self.is_first[firsts], self.is_last[firsts + slots - 1]
        self._presence = np.ones(len(firsts))
        if isinstance(episode, HedgedEpisode | AveragedEpisode):
            self._presence = np.bincount(self._period, episode.presence[self.stay, self.slot]) / slots

    def _floor_kwh(self) -> np.ndarray:
        stays = self._periods
        if not self._episode.site.targets_are_hard:
            return stays["min_kwh"]
        # A drawn target is always within reach, but one in an edited episode may not be.
        hours = (stays["departure"] - stays["arrival"]) * self.step_h
        reach_kwh = stays["arrival_kwh"] + stays["efficiency"] * stays["max_kw"] * hours
        target_kwh = np.minimum(stays["target_kwh"], np.minimum(reach_kwh, stays["max_kwh"]))
        return np.maximum(stays["min_kwh"], self._closes * target_kwh)

    def _rows(self, periods: np.ndarray, **weights: Any) -> Any:
        """A row for each of these periods, with its `charge`, `discharge`, `energy` and energy `before` it.

        Before a stay's first period there is no variable, so the caller adds the energy on arrival.
        """
        rows, energy = np.arange(len(periods)), self._energy_entry[periods]
        terms = {
            "charge": (self.charge_kw, periods),
            "discharge": (self.discharge_kw, self._discharge_entry[periods]),
            "energy": (self.energy_kwh, energy),
            "before": (self.energy_kwh, np.where(self._opens[periods], -1, energy - 1)),
        }
        return sparse_sum(
            len(rows), *((terms[name][0], rows, terms[name][1], w) for name, w in weights.items())
        )

    def _arrival_kwh(self, periods: np.ndarray) -> np.ndarray:
        return self._periods["arrival_kwh"][periods] * self._opens[periods]

    def _energy_balance(self) -> dict[str, Any]:
        """e[t] = e[t - 1] + h (efficiency c - d / efficiency)."""
        if not len(at := self._tracks):
            return {}
        hours, efficiency = self._hours[at], self._periods["efficiency"][at]
        change = self._rows(at, energy=1, before=-1, charge=-hours * efficiency, discharge=hours / efficiency)
        return {"energy_balance": change == self._arrival_kwh(at)}

    def _needs(self) -> dict[str, Any]:
        """The sum of h efficiency c is at most the need, for a stay that has no e."""
        if not len(at := self._fills):
            return {}
        row, firsts = np.cumsum(self._opens[at]) - 1, at[self._opens[at]]
        stored_kwh = sparse_sum(
            len(firsts), (self.charge_kw, row, at, (self._hours * self._periods["efficiency"])[at])
        )
        return {"need": stored_kwh <= np.maximum(self._max_kwh - self._periods["arrival_kwh"], 0)[firsts]}

    def _taper(self) -> dict[str, Any]:
        """c[t] <= max_kw (1 - e[t - 1] / capacity_kwh) / (1 - taper_soc)."""
        if not len(at := np.flatnonzero(self._periods["taper_span"])):
            return {}
        stays = self._periods.take(at)
        kw_per_kwh = stays["max_kw"] / (stays["taper_span"] * stays["capacity_kwh"])
        # In a period of several slots the limit falls as it goes, so it is taken at the middle one.
        charge = 1 + kw_per_kwh * stays["efficiency"] * (self._hours[at] - self.step_h) / 2
        room_kwh = np.maximum(stays["capacity_kwh"] - self._arrival_kwh(at), 0)
        return {"taper": self._rows(at, charge=charge, before=kw_per_kwh) <= kw_per_kwh * room_kwh}

    def _shared_plugs(self) -> dict[str, Any]:
        """The layers of one hedged vehicle share its rated power."""
        if not isinstance(self._episode, HedgedEpisode):
            return {}
        vehicle = self._episode.vehicle[self._stay_of_period]
        if not len(at := np.flatnonzero(np.bincount(self._episode.vehicle)[vehicle] > 1)):
            return {}
        plugs, row = np.unique(vehicle[at] * self.slots + self._slot_of_period[at], return_inverse=True)
        return {
            "shared_plug": sparse_sum(len(plugs), (self.charge_kw, row, at, 1 / self._periods["max_kw"][at]))
            <= 1
        }

    def _one_direction(self, is_binary: np.ndarray) -> dict[str, Any]:
        """c <= max_kw z and d <= max_kw (1 - z).

        It follows that each direction alone fits the range, which is added to tighten the relaxation.
        """
        if not len(at := self._gives[is_binary]):
            return {}
        stays, hours, arrival_kwh = self._periods.take(at), self._hours[at], self._arrival_kwh(at)
        may_charge = cp.Variable(len(at), name="may_charge", boolean=True)
        charged_kwh = self._rows(at, before=1, charge=hours * stays["efficiency"])
        drained_kwh = self._rows(at, before=1, discharge=-hours / stays["efficiency"])
        return {
            "charge_if_allowed": self._rows(at, charge=1 / stays["max_kw"]) <= may_charge,
            "discharge_if_allowed": self._rows(at, discharge=1 / stays["max_kw"]) <= 1 - may_charge,
            "charge_fits": charged_kwh <= stays["max_kwh"] - arrival_kwh,
            "discharge_fits": drained_kwh >= stays["min_kwh"] - arrival_kwh,
        }

    def _minimum(self) -> dict[str, Any]:
        """A charger gives nothing, or at least `min_kw`, or all that its vehicle can take."""
        if not (self._has_minimum and len(at := np.flatnonzero(~self._periods["is_battery"]))):
            return {}
        stays, rows = self._periods.take(at), np.arange(len(at))
        is_on, fills = (cp.Variable(len(at), name=name, boolean=True) for name in ("is_on", "fills_up"))
        least_kw = np.minimum(self._episode.site.min_kw, stays["max_kw"])
        lowest_kwh = np.where(self._discharge_entry[at] < 0, stays["arrival_kwh"], stays["min_kwh"])
        filled_kwh = sparse_sum(len(at), (fills, rows, rows, self._max_kwh[at] - lowest_kwh))
        excused = is_on - fills
        constraints = {
            "charge_if_on": self._rows(at, charge=1 / stays["max_kw"]) <= is_on,
            "full_if_filled": self._rows(at, energy=1) - filled_kwh >= lowest_kwh,
        }
        if len(own := np.flatnonzero(stays["taper_span"])):
            tapers, entries = cp.Variable(len(own), name="tapers", boolean=True), np.arange(len(own))
            kw_per_kwh = stays["max_kw"][own] / (stays["taper_span"] * stays["capacity_kwh"])[own]
            span_kw = kw_per_kwh * (stays["capacity_kwh"] - lowest_kwh)[own]
            limit_kw = kw_per_kwh * (stays["capacity_kwh"][own] - self._arrival_kwh(at[own]))
            reached_kw = self._rows(at[own], charge=1, before=kw_per_kwh)
            constraints["limit_if_tapered"] = (
                reached_kw - sparse_sum(len(own), (tapers, entries, entries, span_kw)) >= limit_kw - span_kw
            )
            excused = excused - sparse_sum(len(at), (tapers, own, entries, 1.0))
        return constraints | {"minimum_if_on": self._rows(at, charge=1 / least_kw) >= excused}

    def _unmet_kwh(self) -> tuple[Any, dict[str, Any]]:
        """What all stays lack on leaving, and the constraints that define it."""
        stays, all_stays = self._periods, self._episode.stays
        missed = all_stays[all_stays["arrival"] == all_stays["departure"]]
        unmet_kwh = np.maximum(missed["requested_kwh"] - missed["arrival_kwh"], 0).sum()
        if len(at := self._fills):
            needs_kwh = (stays["requested_kwh"] - stays["arrival_kwh"]) * self._presence * self._opens
            stored_kwh = np.zeros(len(stays))
            stored_kwh[at] = (self._presence * self._hours * stays["efficiency"])[at]
            if isinstance(self._episode, HedgedEpisode):
                stored_kwh[self._slot_of_period == 0] *= WORTH_OF_PRESENT
            unmet_kwh = unmet_kwh + needs_kwh[at].sum() - stored_kwh @ self.charge_kw
        leaves = self._presence - np.roll(self._presence, -1) * ~self._closes
        if not len(at := self._tracks[leaves[self._tracks] > 1e-9]):
            return unmet_kwh, {}
        short_kwh = cp.Variable(len(at), name="unmet_kwh", nonneg=True)
        shortfall = self._rows(at, energy=1) + short_kwh >= stays["requested_kwh"][at]
        return unmet_kwh + leaves[at] @ short_kwh, {"shortfall": shortfall}


def period_starts(episode: Episode, slots: int) -> np.ndarray:
    """Which of the next slots begin a hedged plan's periods: the first two, then each hour or two."""
    lead = np.arange(slots)
    minute = (
        np.round(60 * episode.config.start_hour) + (max(episode.slot, 0) + lead) * episode.config.step_minutes
    )
    minutes = np.where(lead * episode.config.step_h < 10, 60, 120)
    return (lead < 2) | (minute % minutes < episode.config.step_minutes)


def _variable(name: str, low: np.ndarray, high: np.ndarray) -> Any:
    """cvxpy has no empty variable, so one that nothing needs has a single entry of 0."""
    return cp.Variable(max(len(low), 1), name=name, bounds=[low, np.array(high)] if len(low) else [0, 0])


def _solved(variable: Any, size: int) -> np.ndarray:
    return np.zeros(size) if variable.value is None else variable.value[:size]


def _entries(periods: np.ndarray, count: int) -> np.ndarray:
    """Each period's entry in a variable that only `periods` have, and -1 for the others."""
    entries = np.full(count, -1)
    entries[periods] = np.arange(len(periods))
    return entries
