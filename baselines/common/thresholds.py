"""The optimal power of each battery as a price taker, with a hard target. The rules are built on it."""

import numpy as np


class Plugged:
    """The stays that are plugged in during one slot, each holding its `arrival_kwh`."""

    def __init__(self, stays: np.ndarray, slot: int, step_h: float) -> None:
        self.rows = np.flatnonzero((stays["arrival"] <= slot) & (slot < stays["departure"]))
        self.stays, self.slot, self.step_h = stays[self.rows], slot, step_h

    def best_kw(self, buy: np.ndarray, sell: np.ndarray, now: float | None = None) -> np.ndarray:
        """Each stay's best power in this slot, given the prices of buying and selling a kWh.

        Prices have the shape (slots,) or (slots, stays). `now` replaces both of them in the present slot.
        """
        stays, efficiency = self.stays, self.stays["efficiency"]
        buy_now, sell_now = (buy[self.slot], sell[self.slot]) if now is None else (now, now)
        fill_kwh, drain_kwh = self._worth_holding(
            np.array([buy_now / efficiency, sell_now * efficiency]), buy, sell
        )
        held_kwh = stays["arrival_kwh"]
        charge_kw = np.maximum(fill_kwh - held_kwh, 0) / efficiency / self.step_h
        discharge_kw = np.maximum(held_kwh - drain_kwh, 0) * efficiency / self.step_h
        return np.clip(np.where(charge_kw > 0, charge_kw, -discharge_kw), -stays["max_kw"], stays["max_kw"])

    def _worth_holding(self, price: np.ndarray, buy: np.ndarray, sell: np.ndarray) -> np.ndarray:
        """The stored energy at this slot's end up to which one more kWh is worth more than `price`.

        It is found backwards from the target. Each later slot in which charging is cheaper lowers it by one
        slot's charge, and each in which discharging pays more raises it by one slot's discharge.
        """
        stays, efficiency = self.stays, self.stays["efficiency"]
        slot_kwh, low_kwh, high_kwh = stays["max_kw"] * self.step_h, stays["min_kwh"], stays["max_kwh"]
        level_kwh = np.where(price < 0, high_kwh, np.maximum(stays["target_kwh"], low_kwh))
        for later in range(stays["departure"].max(initial=0) - 1, self.slot, -1):
            change = (sell[later] * efficiency > price) / efficiency - (
                buy[later] / efficiency < price
            ) * efficiency
            level_kwh = np.clip(
                level_kwh + change * slot_kwh * (later < stays["departure"]), low_kwh, high_kwh
            )
        return level_kwh

    def range_kw(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest feasible powers, which are the best ones at an infinite price."""
        free = np.zeros(self.stays["departure"].max(initial=self.slot + 1))
        return self.best_kw(free, free, now=np.inf), self.best_kw(free, free, now=-np.inf)

    def stored_kwh(self, power_kw: np.ndarray) -> np.ndarray:
        efficiency = self.stays["efficiency"]
        return np.where(power_kw > 0, power_kw * efficiency, power_kw / efficiency) * self.step_h

    def power_to_store(self, energy_kwh: np.ndarray) -> np.ndarray:
        efficiency = self.stays["efficiency"]
        return np.where(energy_kwh > 0, energy_kwh / efficiency, energy_kwh * efficiency) / self.step_h

    def action(self, power_kw: np.ndarray, size: int) -> np.ndarray:
        action = np.zeros(size)
        action[self.stays["port"]] = power_kw / self.stays["max_kw"]
        return action


def towards_total(
    power_kw: np.ndarray, low_kw: np.ndarray, high_kw: np.ndarray, total_kw: float
) -> np.ndarray:
    """Moves the powers as near to a total as their ranges allow, each in proportion to its room."""
    power_kw = np.clip(power_kw, low_kw, high_kw)
    missing_kw = total_kw - power_kw.sum()
    room_kw = (high_kw if missing_kw > 0 else low_kw) - power_kw
    return power_kw + room_kw * min(abs(missing_kw) / max(abs(room_kw.sum()), 1e-12), 1.0)
