"""A note on an observation space of where its observations came from.

Stable-Baselines3 keeps that space with a model, also in its files. So a benchmark can tell which interface a
model was trained on, and which dates it may have seen. The note holds only built-in types, so that loading
the model does not depend on v2xgym's classes.
"""

import contextlib
import datetime
from typing import Any, NamedTuple

from gymnasium.spaces import Box

from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError

_ATTRIBUTE = "v2xgym_origin"


class Origin(NamedTuple):
    model: str
    interface: dict[str, Any]  # as `Site.interface`
    is_one_port: bool  # the observations are those of `PortVecEnv`
    dates: frozenset[datetime.date]  # that the environment draws


def with_origin(space: Box, site: Site, is_one_port: bool = False) -> Box:
    """Adds the note to the space of an environment that plays this site, and returns that space."""
    dates: list[datetime.date] = []
    with contextlib.suppress(InputError):  # an empty split is refused only when a day is drawn from it
        dates = site.source.dates_covered(site.config.split)
    note = {"model": site.config.env, "interface": dict(site.interface), "is_one_port": is_one_port}
    setattr(space, _ATTRIBUTE, note | {"dates": tuple(date.toordinal() for date in dates)})
    return space


def origin_of(model: Any) -> Origin | None:
    """Reads the notes of a model's first environment, and of the one in which it has just learned.

    The model's own space is the first one's, and has no note if a wrapper has replaced that space.
    """
    holders = [model]
    if getattr(model, "_last_obs", None) is not None and getattr(model, "env", None) is not None:
        envs = model.env.unwrapped
        holders += [one.unwrapped for one in getattr(envs, "envs", [envs])]
    spaces = [getattr(holder, "observation_space", None) for holder in holders]
    notes = [note for space in spaces if (note := getattr(space, _ATTRIBUTE, None))]
    if not notes:
        return None
    dates = frozenset(map(datetime.date.fromordinal, {day for note in notes for day in note["dates"]}))
    return Origin(notes[-1]["model"], notes[-1]["interface"], notes[-1]["is_one_port"], dates)
