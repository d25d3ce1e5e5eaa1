"""Where each named feature lies in an observation."""

from dataclasses import dataclass
from typing import Any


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
