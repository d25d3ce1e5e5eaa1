"""The `uncontrolled` policy on a batch that is controlled by port: full power from arrival to the target."""

import numpy as np

from v2xgym.compiled.blocks import BLOCK, one_of
from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.state import COST
from v2xgym.envs.episode import Episode


def charge_on_arrival(batch: Batch) -> np.ndarray:
    """This step's action for each environment. The battery idles, and bids are the forecast position."""
    site, state = batch.site, batch.state
    actions, least_kw = np.zeros(state.actions.shape), float(site.min_kw)
    _ask(state.present, state.memory["plugged"].copy(), site.config.step_h, least_kw, actions)
    return actions.round() if site.model.modes else actions  # mode 1 charges, so that is the nearest slot


def uncontrolled_costs(episode: Episode) -> np.ndarray:
    """Its cost in each step of an episode."""
    batch, _ = Batch.of([episode.by_port()])
    return np.array([batch.step(charge_on_arrival(batch))[1][0, COST] for _ in range(episode.steps)])


@standalone
def _ask(
    present: np.ndarray,
    counts: np.ndarray,
    step_h: float,
    least_kw: float,
    actions: np.ndarray,
) -> None:
    for env in range(len(present)):
        for place in range(counts[env]):
            stay = one_of(present[env, place // BLOCK], place % BLOCK)
            missing_kwh = (stay.max_kwh if stay.hides_need else stay.target_kwh) - stay.energy_kwh
            if missing_kwh > 1e-5 and not stay.is_battery:
                power_kw = max(missing_kwh / (stay.efficiency * step_h), least_kw)
                actions[env, stay.port] = min(power_kw / stay.max_kw, 1.0)
