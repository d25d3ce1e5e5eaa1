"""Where each named feature lies in an observation."""

from dataclasses import dataclass
from typing import Any

from v2xgym.envs.engine.state import PORT_FEATURES, SITE_FEATURES

# The places of the features that every model has: in the site's part, and in a port's row.
PROGRESS, PLUGGED_SHARE, BALANCE, PRICE_LEVEL = range(len(SITE_FEATURES))
SHARE, PLUGGED, IS_BATTERY, HOURS_LEFT, NEED, ROOM_UP, ROOM_DOWN, LOW, HIGH = range(len(PORT_FEATURES))


@dataclass(frozen=True)
class Layout:
    """An observation is the site's features, then `outlook` rows of `slots` values, then a row a port.

    Each column of the outlook is one slot, unless `edges` gives their bounds in slots from now.
    """

    site: tuple[str, ...]
    outlook: tuple[str, ...]
    port: tuple[str, ...]
    slots: int
    rows: int  # ports, or microgrids under aggregate control; the battery's comes last
    edges: tuple[int, ...] = ()

    @property
    def ports_start(self) -> int:
        return len(self.site) + len(self.outlook) * self.slots

    @property
    def size(self) -> int:
        return self.ports_start + self.rows * len(self.port)

    def split(self, observations: Any) -> tuple[Any, Any, Any]:
        """Views of shape (..., site), (..., outlook, slots) and (..., rows, port)."""
        batch, start = observations.shape[:-1], self.ports_start
        return (
            observations[..., : len(self.site)],
            observations[..., len(self.site) : start].reshape(*batch, len(self.outlook), self.slots),
            observations[..., start:].reshape(*batch, self.rows, len(self.port)),
        )
