"""Whether a site has a ceiling, and which facts its bound is not told."""

import math
from dataclasses import dataclass

from v2xgym.baselines.ceiling.series import hidden_specs
from v2xgym.baselines.ceiling.shared_ports import port_kinds
from v2xgym.baselines.methods import methods_of
from v2xgym.config.fleets import ArrivingFleet, DrawnFleet, ListedFleet, LoggedFleet
from v2xgym.config.sources import FileSeries
from v2xgym.envs.engine.site import Site
from v2xgym.sampling import tables as rows

# Sizes count the slots of all stays, each as long as it might be.
_MOST_CELLS = 150_000  # of one scenario; beyond it the oracle stands in
_TREE_CELLS = 20_000  # of all scenarios together
_TREES = ((1, 2, 2, 2, 1), (1, 2, 2), (1, 2), (1,))  # the forks of each period, from the tightest down
_MOST_PAIRS = 8


@dataclass(frozen=True)
class Hidden:
    """It depends on the site alone, since the tighter of two bounds, picked day by day, is no bound."""

    departures: bool = False
    forks: tuple[int, ...] = ()  # of the tree of arrivals at shared ports
    pairs: int = 0  # of scenarios of the series
    why_nothing: str = ""  # where the oracle stands in


def why_no_ceiling(site: Site) -> str | None:
    """Returns the reason why the site has no ceiling, or None if it has one."""
    for path, term, _ in site.config.terms():
        if isinstance(term, FileSeries):
            return f"{path} comes from a file, so its distribution is not known"
    for path, fleet in site.config.fleets().items():
        if isinstance(fleet, LoggedFleet):
            return f"{path} comes from a log, so its distribution is not known"
        listed = fleet.vehicles if isinstance(fleet, ListedFleet) else ()
        if any(one.stated_departure_h or one.stated_kwh for one in listed):
            return f"{path} lists what its drivers hide, so that has no distribution"
    return None


def ceiling_method(site: Site) -> str:
    """Returns one line on how the ceiling of a site that has one is found."""
    hidden = hidden_on(site.by_port())
    if hidden.why_nothing:
        return f"the oracle's own score of 1, since {hidden.why_nothing}"
    leaves = math.prod(hidden.forks)
    parts = {
        "averages over the departures that fit what drivers state": hidden.departures,
        f"plans for a tree of {leaves} ways in which vehicles arrive": leaves > 1,
        f"bids once for {2 * hidden.pairs} scenarios of the series and pays for foresight": hidden.pairs,
    }
    chosen = ", and ".join(part for part, is_used in parts.items() if is_used)
    return f"a linear programme that {chosen}; it is told everything else"


def hidden_on(site: Site) -> Hidden:
    if not methods_of(site).takes_averages:
        return Hidden(why_nothing="no tighter bound is known for this model")
    (fleet,) = site.config.fleets().values()
    # Announced arrivals at shared ports would tell who has left by then.
    shares_ports = isinstance(fleet, ArrivingFleet) and not site.model.announces_stays
    has_own_ports = isinstance(fleet, DrawnFleet) and not fleet.errand
    departures = (shares_ports or has_own_ports) and bool(site.source.tables.fleets[0]["states_departure"])
    cells = max(_cells(site, shares_ports), 1)
    if cells > _MOST_CELLS:
        return Hidden(why_nothing="the site is too large for a tighter bound")
    forks = next(tree for tree in _TREES if math.prod(tree) <= max(_TREE_CELLS / cells, 1))
    pairs = min(int(_TREE_CELLS / cells / 2), _MOST_PAIRS)
    pairs *= bool(site.model.bidding and len(hidden_specs(site)))
    if not (departures or pairs or (shares_ports and math.prod(forks) > 1)):
        return Hidden(why_nothing="no tighter bound is known for what this site hides, if anything")
    return Hidden(departures, forks if shares_ports else (), pairs)


def _cells(site: Site, shares_ports: bool) -> float:
    """Roughly the size of one scenario."""
    if not shares_ports:
        return site.ports * site.config.slots
    table = site.source.tables.quantiles[0]
    slots = min(max(table[rows.STAY_H, -1], 1) / site.config.step_h, site.config.slots)
    return table[rows.DAILY_ARRIVALS].sum() * slots * len(set(port_kinds(site)))
