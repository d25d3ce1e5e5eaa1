"""Actions that need no optimisation: charging on arrival, and a plan's form under another control."""

import numpy as np

from v2xgym.baselines.solver.cells import Cells
from v2xgym.envs import Episode
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.interfaces.uncontrolled import charge_on_arrival


def uncontrolled_actions(episode: Episode, steps: int | None = None) -> np.ndarray:
    """The `uncontrolled` policy's actions for `episode.by_port()`, a row a step.

    Each vehicle charges at full power from arrival to its target, the battery idles, and bids are the
    forecast position. `steps` asks for the first few rows only.
    """
    if episode.site.is_priced:
        return _asking_until_targets(episode.by_port(), steps or episode.steps)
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
    return as_site_actions(episode.by_port(), actions[:steps])


def _asking_until_targets(episode: Episode, steps: int) -> np.ndarray:
    """Limits and tapering decide what a vehicle gets, so these actions are found by playing them."""
    batch, _ = Batch.of([episode])
    actions = np.zeros((steps, episode.site.action_size), np.float32)
    for action in actions:
        action[:] = charge_on_arrival(batch)[0]
        batch.step(action)
    return actions


def as_site_actions(episode: Episode, port_actions: np.ndarray) -> np.ndarray:
    """Turns actions with an entry for each port into those that the episode's site takes.

    Args:
        episode: Its site says which control the actions are for.
        port_actions: (steps, ports and any bids), as shares of rated power, from the episode's first step on.

    Returns:
        (steps, action size) in the action space's type. Under aggregate control, each microgrid's entry is
        the sum of its ports' powers, as a share of what is plugged in there. Under priority control, each
        step's action gives the same total power.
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
    if site.interface.keys() - {"observation"} > site.played.interface.keys():
        return _adapted(episode, port_actions)
    return np.clip(port_actions, -1, 1).astype(np.float32)


def _adapted(episode: Episode, played_actions: np.ndarray) -> np.ndarray:
    """What such an action means depends on the state, so the actions are found by playing them."""
    batch, _ = Batch.of([episode])
    actions = np.zeros((len(played_actions), episode.site.action_size), np.float32)
    for action, wanted in zip(actions, played_actions, strict=True):
        action[:] = batch.nearest_actions(np.clip(wanted, -1, 1)[None])[0]
        batch.step(action)
    return actions
