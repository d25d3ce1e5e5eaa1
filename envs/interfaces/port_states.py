"""What an agent may know of each port, in plain units."""

import numpy as np

from v2xgym.envs.engine.remainder import known_stays
from v2xgym.envs.engine.state import State

_NAMES = ("power_kw", "soc", "delivered_kwh", "missing_kwh", "hours_left", "low_kw", "high_kw", "max_kw")


def port_states(state: State, slot: int, ports: int) -> dict[str, np.ndarray]:
    """Arrays of shape (envs, ports), with NaN at empty ports. docs/observations.md defines each."""
    rows = state.present["row"].reshape(len(state.stays), -1)
    envs, places = np.nonzero(np.arange(rows.shape[1]) < state.memory["plugged"][:, None])
    stays = known_stays(state)[envs, rows[envs, places]]
    values = (
        stays["power_kw"],
        stays["energy_kwh"] / np.where(stays["hides_need"], np.nan, stays["capacity_kwh"]),
        stays["energy_kwh"] - stays["first_kwh"],
        np.maximum(stays["target_kwh"] - stays["energy_kwh"], 0),
        (stays["departure"] - slot) * state.constants["step_h"][0],
        *(stays[name] for name in _NAMES[-3:]),
    )
    table = np.full((len(_NAMES), len(state.stays), ports), np.nan)
    table[:, envs, stays["port"]] = values
    return {"plugged": ~np.isnan(table[0]), **dict(zip(_NAMES, table, strict=True))}
