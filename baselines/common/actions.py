"""Actions that need no optimisation: charging on arrival, and summing ports for aggregate control."""

import numpy as np

from v2xgym.baselines.common.storage_model import Cells
from v2xgym.envs import Episode


def uncontrolled_actions(episode: Episode) -> np.ndarray:
    """The `uncontrolled` policy's actions for `episode.by_port()`, a row a step.

    Each vehicle charges at full power from arrival to its target, the battery idles, and bids are the
    forecast position.
    """
    cells, site = Cells(episode), episode.site.by_port()
    stays = cells.stays
    needed_slots = (stays["target_kwh"] - stays["arrival_kwh"]) / (
        stays["efficiency"] * stays["max_kw"] * site.config.step_h
    )
    shares = (
        np.clip(needed_slots - (np.arange(cells.count) - cells.starts[cells.stay]), 0, 1)
        * ~stays["is_battery"]
    )
    actions = np.zeros((episode.steps, site.action_size))
    # Mode 1 charges, so rounding gives the nearest whole slot.
    actions[-cells.slots :, : site.ports] = cells.by_port(np.round(shares) if site.model.modes else shares)
    return as_site_actions(episode.by_port(), actions)


def as_site_actions(episode: Episode, port_actions: np.ndarray) -> np.ndarray:
    """Turns actions with an entry for each port into those that the episode's site takes.

    The rows begin at the episode's first step. Under aggregate control, each microgrid's ports are summed.
    """
    site = episode.site
    if site.model.modes:
        return port_actions.astype(np.int64)
    if site.is_aggregate:
        cells, vehicle_ports = Cells(episode), sum(site.vehicle_ports)
        rated_kw = np.zeros((episode.steps, site.ports))
        rated_kw[-cells.slots :] = cells.by_port(cells.stays["max_kw"])
        rated_kw = rated_kw[: len(port_actions), :vehicle_ports]
        member = np.repeat(np.eye(len(site.vehicle_ports)), site.vehicle_ports, axis=0)
        shares = (port_actions[:, :vehicle_ports] * rated_kw) @ member / np.maximum(rated_kw @ member, 1e-12)
        port_actions = np.hstack([shares, port_actions[:, vehicle_ports:]])
    return np.clip(port_actions, -1, 1).astype(np.float32)
