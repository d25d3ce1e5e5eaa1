"""The optimal power of each battery as a price taker, with a hard target. The rules are built on it."""

from typing import Any

import numpy as np

from v2xgym.compiled.jit import standalone


class Plugged:
    """The stays that are plugged in during one slot, each holding its `arrival_kwh`."""

    def __init__(self, stays: np.ndarray, slot: int, step_h: float) -> None:
        self.rows = np.flatnonzero((stays["arrival"] <= slot) & (slot < stays["departure"]))
        self.stays, self.slot, self.step_h = stays.take(self.rows), slot, step_h

    def best_kw(self, buy: np.ndarray, sell: np.ndarray, now: float | None = None) -> np.ndarray:
        """Each stay's best power in this slot, given the prices of buying and selling a kWh.

        Prices have the shape (slots,) or (slots, stays). `now` replaces both of them in the present slot.
        """
        buy, sell = (
            np.array(np.broadcast_to(one.T, (len(self.stays), len(one))), order="C") for one in (buy, sell)
        )
        if now is not None:
            buy[:, self.slot] = sell[:, self.slot] = now
        return _best_kw(self.stays, buy, sell, self.slot, self.step_h)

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


@standalone
def _best_kw(stays: np.ndarray, buy: np.ndarray, sell: np.ndarray, slot: int, step_h: float) -> np.ndarray:
    power_kw = np.zeros(len(stays))
    for index, stay in enumerate(stays):
        later = (buy[index, slot + 1 : stay.departure], sell[index, slot + 1 : stay.departure], step_h)
        fill_kwh = _worth_holding_kwh(stay, buy[index, slot] / stay.efficiency, *later)
        drain_kwh = _worth_holding_kwh(stay, sell[index, slot] * stay.efficiency, *later)
        if fill_kwh > stay.arrival_kwh:
            power_kw[index] = min((fill_kwh - stay.arrival_kwh) / stay.efficiency / step_h, stay.max_kw)
        else:
            power_kw[index] = -min(
                max(stay.arrival_kwh - drain_kwh, 0) * stay.efficiency / step_h, stay.max_kw
            )
    return power_kw


@standalone
def _worth_holding_kwh(stay: Any, price: float, buy: np.ndarray, sell: np.ndarray, step_h: float) -> float:
    """The stored energy at this slot's end up to which one more kWh is worth more than `price`.

    It is found backwards from the target, over the later slots' prices. Each in which charging is cheaper
    lowers it by one slot's charge, and each in which discharging pays more raises it by one slot's discharge.
    """
    efficiency = stay.efficiency
    level_kwh = stay.max_kwh if price < 0 else max(stay.target_kwh, stay.min_kwh)
    for later in range(len(buy) - 1, -1, -1):
        change = (sell[later] * efficiency > price) / efficiency - (
            buy[later] / efficiency < price
        ) * efficiency
        level_kwh = min(max(level_kwh + change * stay.max_kw * step_h, stay.min_kwh), stay.max_kwh)
    return float(level_kwh)


def towards_total(
    power_kw: np.ndarray, low_kw: np.ndarray, high_kw: np.ndarray, total_kw: float
) -> np.ndarray:
    """Moves the powers as near to a total as their ranges allow, each in proportion to its room."""
    power_kw = np.clip(power_kw, low_kw, high_kw)
    missing_kw = total_kw - power_kw.sum()
    room_kw = (high_kw if missing_kw > 0 else low_kw) - power_kw
    return power_kw + room_kw * min(abs(missing_kw) / max(abs(room_kw.sum()), 1e-12), 1.0)
