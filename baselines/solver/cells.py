"""Indexes an episode's storage by cell, which is one slot of one stay."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import Limit


@dataclass(frozen=True, eq=False)
class HedgedEpisode(Episode):
    """What a rival expects of the next 24 hours, where drivers are uncertain. It is planned on, never played.

    A vehicle whose need is hidden is several stays, each a layer of energy that it may or may not want.
    Vehicles still to come are stays at port -1, each of which stands for a group.
    """

    # (stays, slots from now): the chance that a stay is plugged in and wanted, times the vehicles in it.
    presence: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    vehicle: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # the same for one vehicle's layers
    # A vehicle whose need is hidden stops partway through a slot. This is the energy that it then leaves
    # unused, for each kWh that it takes.
    unused_share: float = 0.0
    # (2, steps): levels of the peak in kW, and the share of its price that the plan pays above each.
    peak_steps: np.ndarray = field(default_factory=lambda: np.array([[0.0], [1.0]]))

    def __post_init__(self) -> None:
        """It is made in every slot, from the parts of an episode that have been checked and frozen."""


@dataclass(frozen=True, eq=False)
class AveragedEpisode(Episode):
    """A day whose stays each last as long as they might. It is bounded by a programme, and never played."""

    # (stays, slots): the chance that a stay is still plugged in, which is 1 in its first slot.
    presence: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))


def stay_weights(episode: Episode, limit: Limit) -> np.ndarray:
    """Returns each stay's weight in a limit. A vehicle still to come has its microgrid's mean."""
    site, ports = episode.site, episode.stays["port"]
    weights, counts = limit.by_port(site.ports), np.maximum([*site.vehicle_ports, 1], 1)
    means = np.bincount(site.port_homes, weights, len(counts)) / counts
    return np.where(ports >= 0, weights[ports], means[episode.stays["microgrid"]])


def overbooked_kw(hedged: HedgedEpisode, weights: np.ndarray, room_kw: Any) -> Any:
    """Returns how much more than its room to ask of a fuse in the present slot.

    Vehicles may stop partway through the slot, while a fuse shares out an excess for free. The amount is a
    standard deviation of what the vehicles that fill the room will draw.

    Args:
        hedged: The day.
        weights: (stays,) or (limits, stays), as from `stay_weights`.
        room_kw: The room of each limit.
    """
    drawn = hedged.presence[:, 0]
    mean_kw = hedged.stays["max_kw"] * drawn * ~hedged.stays["is_battery"]
    variance = weights**2 @ (mean_kw**2 * (1 - drawn) / (1 + drawn))  # of a beta distribution with that mean
    return np.sqrt(np.maximum(variance, 0) * np.clip(room_kw / np.maximum(weights @ mean_kw, 1e-9), 0, 1))


class Cells:
    """Cells run stay by stay, and within a stay in time. Slots count from the first that is left to play."""

    def __init__(self, episode: Episode) -> None:
        self.first_slot, self.ports = max(episode.slot, 0), episode.site.ports
        is_hedged = isinstance(episode, HedgedEpisode)
        self.slots = episode.presence.shape[1] if is_hedged else episode.config.slots - self.first_slot  # type: ignore[attr-defined]
        lengths = episode.stays["departure"] - episode.stays["arrival"]
        self.count = int(lengths.sum())
        self.stay = np.repeat(np.arange(len(lengths)), lengths)
        self.stays = episode.stays.take(self.stay)  # each cell's stay
        self.starts = np.cumsum(lengths) - lengths  # each stay's first cell
        within = np.arange(self.count) - self.starts[self.stay]
        self.slot = self.stays["arrival"] + within - self.first_slot
        self.is_first, self.is_last = within == 0, within == lengths[self.stay] - 1
        self.span = slice(self.first_slot, self.first_slot + self.slots)
        self.series = {name: values[self.span] for name, values in episode.series.items()}

    def adder(self, weights: Any = 1.0, group: Any = 0, groups: int = 1) -> Any:
        """The matrix that sums weighted cells by slot. With groups, each has its own block of slots."""
        entries = np.broadcast_to(weights, self.count).astype(float)
        rows = self.slot + np.asarray(group, int) * self.slots
        return sparse.csc_array((entries, rows, np.arange(self.count + 1)), (groups * self.slots, self.count))

    def by_port(self, values: np.ndarray) -> np.ndarray:
        """A value for each cell as a table of (slots, ports), with zeros at empty ports."""
        has_port = self.stays["port"] >= 0
        places = self.slot[has_port] * self.ports + self.stays["port"][has_port]
        table = np.bincount(places, values[has_port], self.slots * self.ports)
        return table.reshape(self.slots, self.ports).astype(values.dtype)
