"""The storage constraints that the oracles share. envs/common/storage.py is the same physics, simulated.

Variables, for each stay (a vehicle at a port, or the stationary battery) in each of its slots of length h:
    c, d    charging and discharging in kW, on the grid side
    e       the stored energy in kWh at the slot's end
    z       binary, 1 where it may charge; the relaxation has none

Constraints:
    0 <= c <= max_kw z,    0 <= d <= max_kw (1 - z)
    e[t] = e[t - 1] + h (efficiency c - d / efficiency), starting from the energy on arrival
    min_kwh <= e <= max_kwh
    e >= target_kwh in the stay's last slot, where targets are hard
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.envs import Episode


class Cells:
    """Indexes an episode's storage by cell, which is one slot of one stay.

    Cells run stay by stay, and within a stay in time. Slots count from the first that is left to play.
    """

    def __init__(self, episode: Episode) -> None:
        self.first_slot = max(episode.slot, 0)
        self.slots, self.ports = episode.config.slots - self.first_slot, episode.site.ports
        lengths = episode.stays["departure"] - episode.stays["arrival"]
        self.count = int(lengths.sum())
        self.stay = np.repeat(np.arange(len(lengths)), lengths)
        self.stays = episode.stays[self.stay]  # each cell's stay
        self.starts = np.cumsum(lengths) - lengths  # each stay's first cell
        within = np.arange(self.count) - self.starts[self.stay]
        self.slot = self.stays["arrival"] + within - self.first_slot
        self.is_first, self.is_last = within == 0, within == lengths[self.stay] - 1
        self.series = {name: values[self.first_slot :] for name, values in episode.series.items()}

    def adder(self, weights: Any = 1.0, group: Any = 0, groups: int = 1) -> Any:
        """The matrix that sums weighted cells by slot. With groups, each has its own block of slots."""
        entries = np.broadcast_to(weights, self.count).astype(float)
        rows = self.slot + np.asarray(group, int) * self.slots
        return sparse.coo_array((entries, (rows, np.arange(self.count))), (groups * self.slots, self.count))

    def by_port(self, values: np.ndarray) -> np.ndarray:
        """A value for each cell as a table of (slots, ports), with zeros at empty ports."""
        table = np.zeros((self.slots, self.ports), values.dtype)
        table[self.slot, self.stays["port"]] = values
        return table


class StorageModel(Cells):
    """Charging, discharging and stored energy in every cell.

    They share one variable, since cvxpy spends longer on each expression than HiGHS on a typical day.
    """

    def __init__(self, episode: Episode, integer: bool) -> None:
        super().__init__(episode)
        stays, self.step_h = self.stays, episode.config.step_h
        self.is_vehicle, self._cell = ~stays["is_battery"], np.arange(self.count)
        is_due = self.is_last & episode.site.targets_are_hard
        # A drawn target is always within reach, but one in an edited episode may not be.
        hours = (stays["departure"] - stays["arrival"]) * self.step_h
        reach_kwh = np.minimum(
            stays["arrival_kwh"] + stays["efficiency"] * stays["max_kw"] * hours, stays["max_kwh"]
        )
        floor_kwh = np.maximum(stays["min_kwh"], is_due * np.minimum(stays["target_kwh"], reach_kwh))
        # The last entry is a spare, so that a day with no stays still has a variable.
        low = np.concatenate([np.zeros(2 * self.count), floor_kwh, [0]])
        high = np.concatenate([stays["max_kw"], stays["max_kw"], stays["max_kwh"], [0]])
        self._variable = cp.Variable(len(low), bounds=[low, high])
        self._unserved_kwh = episode.stays["arrival_kwh"] * (
            episode.stays["arrival"] == episode.stays["departure"]
        )
        self.constraints = []
        if self.count:
            self.constraints += self._energy_balance() + (self._one_direction() if integer else [])

    def total(self, charging: Any, discharging: Any, group: Any = 0, groups: int = 1) -> Any:
        """The sum of `charging` c + `discharging` d in each slot. Each weight is a number or one a cell.

        With groups, such as microgrids, each has its own block of slots.
        """
        rows = self.slot + np.asarray(group, int) * self.slots
        return self._combine(rows, groups * self.slots, charge=charging, discharge=discharging)

    def leaving_kwh(self) -> Any:
        """The energy with which each of the episode's stays leaves, for a model that prices its targets."""
        stored_kwh = self._combine(self.stay, len(self.starts), energy=self.is_last)
        return stored_kwh + self._unserved_kwh

    def _combine(self, rows: np.ndarray, size: int, **weights: Any) -> Any:
        """Adds each cell's weighted charge, discharge, energy, or energy a slot `before`, to its row."""
        starts = {
            "charge": 0,
            "discharge": self.count,
            "energy": 2 * self.count,
            "before": 2 * self.count - 1,
        }
        entries = np.concatenate(
            [np.broadcast_to(weight, self.count) for weight in weights.values()], dtype=float
        )
        columns = np.concatenate([starts[name] + self._cell for name in weights])
        kept = entries != 0
        places = (np.tile(rows, len(weights))[kept], columns[kept])
        return sparse.csc_array((entries[kept], places), (size, self._variable.size)) @ self._variable

    def _after_kwh(self, charges: bool, discharges: bool, **more: float) -> Any:
        """e[t - 1] plus what the chosen directions store. In a first cell, e[t - 1] is left out."""
        efficiency = self.stays["efficiency"]
        moves = {
            "charge": charges * self.step_h * efficiency,
            "discharge": -self.step_h * discharges / efficiency,
        }
        return self._combine(self._cell, self.count, before=~self.is_first, **moves, **more)

    def _energy_balance(self) -> list[Any]:
        """e[t] = e[t-1] + (efficiency * charge - discharge / efficiency) * step, from the arrival state."""
        return [self._after_kwh(True, True, energy=-1) == -self.stays["arrival_kwh"] * self.is_first]

    def _one_direction(self) -> list[Any]:
        """charge <= rated * b and discharge <= rated * (1 - b), with b binary.

        It follows that each direction alone fits the range, which is added to tighten the relaxation.
        """
        stays, is_charging = self.stays, cp.Variable(self.count, boolean=True)
        arrival_kwh = stays["arrival_kwh"] * self.is_first
        return [
            self._combine(self._cell, self.count, charge=1 / stays["max_kw"]) <= is_charging,
            self._combine(self._cell, self.count, discharge=1 / stays["max_kw"]) <= 1 - is_charging,
            self._after_kwh(True, False) <= stays["max_kwh"] - arrival_kwh,
            self._after_kwh(False, True) >= stays["min_kwh"] - arrival_kwh,
        ]

    def actions(self) -> np.ndarray:
        """The solution as (slots, ports) shares of rated power.

        Where a relaxation charges and discharges at once, this is the one power that stores the same energy.
        """
        charge_kw, discharge_kw = self._variable.value[: 2 * self.count].reshape(2, -1)
        efficiency = self.stays["efficiency"]
        stored_kw = charge_kw * efficiency - discharge_kw / efficiency
        power_kw = np.where(stored_kw > 0, stored_kw / efficiency, stored_kw * efficiency)
        return self.by_port(power_kw / self.stays["max_kw"])
