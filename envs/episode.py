"""An episode: everything about one day, as an immutable value."""

import contextlib
import datetime
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from v2xgym.envs.engine.episode_checks import check_episode
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError
from v2xgym.sampling.stays import PRICED_FACTS, STAY_FACTS


class _Series(dict[str, np.ndarray]):
    """A dictionary that cannot be changed. pandas would read another kind of mapping as a list of keys."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError("an episode cannot be changed; make a copy with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


@dataclass(frozen=True, eq=False)
class Episode:
    """Everything about one day, as an immutable value. The simulator, the oracle and the plots all take it.

    Make a changed copy with `dataclasses.replace`.

    Attributes:
        site: The config, and the sizes that follow from it.
        series: Each series as it turns out, by its path in the config, as (slots,) in the config's units.
        forecasts: The same series as they were known before the day.
        stays: A `STAY_FACTS` record for each visit of a vehicle, and one for the stationary battery.
        slot: Where the episode begins, which may be partway through its day. Gate closure is -1.
        carried: What earlier steps have fixed, in kW: the peak so far, or a bid for each slot.
        date: Its first date, where it comes from files.
        turned_away: How many vehicles found no free port, and so have no stay.
    """

    site: Site
    series: Mapping[str, np.ndarray]
    forecasts: Mapping[str, np.ndarray]
    stays: np.ndarray
    slot: int
    carried: np.ndarray = field(default_factory=lambda: np.zeros(0))
    date: datetime.date | None = None
    turned_away: int = 0

    def __post_init__(self) -> None:
        names, slots = self.site.series_names, self.site.config.slots
        for name in ("series", "forecasts"):
            given, table = getattr(self, name), np.zeros(0)
            with contextlib.suppress(KeyError, ValueError):  # a series is missing, or of another length
                table = _frozen([given[key] for key in names], float)
            if len(given) != len(names) or table.shape != (len(names), slots) or not np.isfinite(table).all():
                raise InputError(f"an episode's {name} are {', '.join(names)}, each of {slots} finite values")
            object.__setattr__(self, name, _Series(zip(names, table, strict=True)))
        object.__setattr__(self, "stays", _frozen_stays(self.stays))
        object.__setattr__(self, "carried", _frozen(self.carried, float))

    def __reduce__(self) -> tuple[Any, ...]:
        values = (getattr(self, entry.name) for entry in fields(self))
        return Episode, tuple(dict(value) if isinstance(value, Mapping) else value for value in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Episode) and self.digest() == other.digest()

    def __hash__(self) -> int:
        return hash(self.digest())

    @property
    def config(self) -> Any:
        return self.site.config

    @property
    def steps(self) -> int:
        return self.site.config.slots - self.slot

    def check(self) -> None:
        """Raises `InputError`, naming the stay and field, if the episode cannot be played or solved."""
        if "_is_checked" not in vars(self):
            check_episode(self)
            self.as_checked()

    def as_checked(self) -> "Episode":
        """Spares the check, for a day that the library itself has drawn."""
        object.__setattr__(self, "_is_checked", True)
        return self

    def by_port(self) -> "Episode":
        """The same day with an action for each port, whatever the site's own interface."""
        return replace(self, site=self.site.by_port()) if self.site.interface else self

    def digest(self) -> str:
        """A hash of all that can be observed or earned on this day, and of the model's version."""
        model = self.site.model
        digest = hashlib.sha256(
            repr((model.name, model.version, self.slot, self.site.vehicle_ports)).encode()
        )
        names = [
            name for name in STAY_FACTS.names or () if self.site.is_priced or name not in dict(PRICED_FACTS)
        ]
        columns = [self.stays[name] for name in names]
        digest.update(self.site.fingerprint)
        for array in (self.carried, *self.series.values(), *self.forecasts.values(), *columns):
            digest.update(repr(array.shape).encode() + array.tobytes())
        return digest.hexdigest()


def _frozen_stays(stays: Any) -> np.ndarray:
    """Stays that were saved before a field existed get 0 there, which switches its feature off."""
    if not isinstance(stays, np.ndarray) or not stays.dtype.names:
        stays = np.array(stays, STAY_FACTS)
    elif stays.dtype != STAY_FACTS:
        stays, given = np.zeros(stays.shape, STAY_FACTS), stays
        stays[list(given.dtype.names or ())] = given
    # Through bytes, since NumPy copies records field by field.
    return np.frombuffer(stays.tobytes(), STAY_FACTS)


def _frozen(values: Any, dtype: Any) -> np.ndarray:
    array = np.array(values, dtype)
    array.flags.writeable = False
    return array
