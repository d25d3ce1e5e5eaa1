"""A trace: what happened in each step of one episode."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from v2xgym.envs.engine.batch import Batch, checked_action
from v2xgym.envs.episode import Episode

if TYPE_CHECKING:
    import pandas as pd

_NO_DATE = date(1970, 1, 1)


@dataclass(frozen=True)
class Trace:
    """What happened in each step of one episode. Where there is a gate closure, it is the first step.

    Attributes:
        episode: The day that was played.
        metrics: Each entry of `info`, as (steps,). A feeder's `voltage_pu` is (steps, buses).
        power_kw: (steps, ports), with charging positive, and NaN at an empty port.
        energy_kwh: (steps, ports) at each slot's end, with NaN at an empty port.
        day: Each metric's sum over the steps, and `peak_kw`.
    """

    episode: Episode
    metrics: dict[str, np.ndarray]
    power_kw: np.ndarray
    energy_kwh: np.ndarray
    day: dict[str, float]

    @property
    def total_reward(self) -> float:
        return -self.day["cost"]

    def to_frame(self) -> "pd.DataFrame":
        """Returns a pandas table with a row for each slot, indexed by the time at which it begins.

        Its columns are the series, the metrics, and each port's `_kw` and its `_soc` at the slot's end, which
        are NaN at an empty port. A circuit in amps adds each line's true current and its limit, as
        `circuit_0_A_a` and `circuit_0_A_limit_a`. A generated day has no date, and is placed on
        1 January 1970.
        """
        import pandas as pd  # it is slow to import

        episode, site = self.episode, self.episode.site
        played = slice(max(-episode.slot, 0), None)  # gate closure takes no time and costs nothing
        slots = max(episode.slot, 0) + np.arange(len(self.power_kw[played]))
        columns = {name: values[slots] for name, values in episode.series.items()}
        columns |= {name: self.metrics[name][played] for name in site.metrics}
        if voltages := site.model.voltages:
            by_bus = zip(voltages.buses, self.metrics["voltage_pu"][played].T, strict=True)
            columns |= {f"bus_{bus}_pu": values for bus, values in by_bus}
        capacity_kwh = np.full((site.config.slots, site.ports), np.nan)
        for stay in episode.stays:
            capacity_kwh[stay["arrival"] : stay["departure"], stay["port"]] = stay["capacity_kwh"]
        power_kw, soc = self.power_kw[played], self.energy_kwh[played] / capacity_kwh[slots]
        for port in range(site.ports):
            name = f"port_{port}" if port < sum(site.vehicle_ports) else "battery"
            columns |= {f"{name}_kw": power_kw[:, port], f"{name}_soc": soc[:, port]}
        for line in site.model.lines(site.config):
            name = f"{line.circuit}_{line.letter}"
            columns |= {f"{name}_a": line.current_a(power_kw), f"{name}_limit_a": line.limit_a + 0 * slots}
        return pd.DataFrame(columns, index=_slot_starts(episode, slots).rename("time"))


def _slot_starts(episode: Episode, slots: np.ndarray) -> "pd.DatetimeIndex":
    import pandas as pd

    config, source = episode.site.config, episode.site.source

    def on_clock(day: date, zone: str | None) -> pd.DatetimeIndex:
        start = pd.Timestamp(day) + pd.Timedelta(hours=config.start_hour).round("s")
        start = start.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        return start + pd.to_timedelta(slots * config.step_minutes, "min")

    if not episode.date:
        return on_clock(_NO_DATE, None)
    first = pd.Timestamp(episode.date).date()
    starts = on_clock(first, source.timezone)
    if source.moved_clock:
        # No zone has the clock of a moved file where that changes on another day, so those times mark none.
        zone, own_dates = source.moved_clock
        shown = on_clock(own_dates[first], zone).tz_localize(None) + (first - own_dates[first])
        return starts if (shown == starts.tz_localize(None)).all() else shown
    return starts


def simulate(episode: Episode, actions: Iterable[Any]) -> Trace:
    """Plays actions on an episode, and returns their `Trace`.

    Args:
        episode: The day to play, from its first step.
        actions: One for each step, as the environment takes them. Fewer give a trace of part of the day.
    """
    batch, _ = Batch.of([episode])
    site, rows, power_kw, energy_kwh, voltage_pu = episode.site, [], [], [], []
    for action in actions:
        rows.append(batch.step(checked_action(action, (site.action_size,)))[1][0])
        powers_kw, energies_kwh = batch.by_port(batch.slot - 1)
        power_kw.append(powers_kw[0])
        energy_kwh.append(energies_kwh[0])
        voltage_pu.append(batch.voltage_pu()[0])
    metrics = dict(zip(site.metrics, np.reshape(rows, (-1, len(site.metrics))).T, strict=True))
    if site.model.voltages:
        metrics["voltage_pu"] = np.reshape(voltage_pu, (-1, len(site.model.voltages.buses)))
    return Trace(
        episode,
        metrics,
        np.reshape(power_kw, (-1, site.ports)),
        np.reshape(energy_kwh, (-1, site.ports)),
        dict(zip(site.day_metrics, batch.day_totals()[0].tolist(), strict=True)),
    )
