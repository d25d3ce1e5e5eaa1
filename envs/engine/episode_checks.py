"""Refuses an episode that the kernels and the oracle cannot play, as one that a user has edited may be."""

from typing import Any

import numpy as np

from v2xgym.errors import InputError

_LARGEST, _SMALLEST = 1e15, 1e-12  # beyond these, a product or a reciprocal may overflow


def check_episode(episode: Any) -> None:
    site, slots = episode.site, episode.config.slots
    if not site.first_slot <= episode.slot < slots:
        raise InputError(
            f"an episode's slot must lie from {site.first_slot} to {slots - 1}, not {episode.slot}"
        )
    size = site.model.carried_size(episode.config)
    if episode.carried.shape != (size,) or not (np.abs(episode.carried) <= _LARGEST).all():
        raise InputError(f"this episode's carried values must be {size} finite numbers")
    tables = np.array([list(episode.series.values()), list(episode.forecasts.values())])
    if np.abs(tables).max() > _LARGEST:
        raise InputError(f"an episode's series and forecasts must lie within ±{_LARGEST:g}")
    if fault := site.model.check_series(tables[:1].swapaxes(1, 2)):
        raise InputError(fault[1])
    for field, is_valid, rule in _stay_rules(episode):
        if not is_valid.all():
            row = is_valid.argmin()
            raise InputError(
                f"stay {row} of this episode has {field} {episode.stays[field][row]}; it must {rule}"
            )


def _stay_rules(episode: Any) -> list[tuple[str, np.ndarray, str]]:
    """Each field, where it is valid, and what it must be. NaN fails every comparison."""
    site, stays, slots, now = episode.site, episode.stays, episode.config.slots, max(episode.slot, 0)
    ends = np.cumsum(site.vehicle_ports)
    port, arrival = stays["port"], stays["arrival"]
    slack_kwh = 1e-9 * (1 + np.abs(stays["max_kwh"]))

    def within(field: str, low: Any, high: Any, rule: str) -> tuple[str, np.ndarray, str]:
        return field, (stays[field] >= low) & (stays[field] <= high), rule

    return [
        within("port", 0, site.ports - 1, f"be one of the site's {site.ports} ports, counted from 0"),
        (
            "is_battery",
            stays["is_battery"] == (port >= ends[-1]),
            "be true at the battery's port, and only there",
        ),
        (
            "microgrid",
            stays["microgrid"] == np.searchsorted(ends, port, "right") % len(ends),
            "be the microgrid of its port",
        ),
        within("arrival", now, slots, f"be a slot from {now} to {slots}"),
        within("departure", arrival, slots, f"be a slot from its arrival to {slots}"),
        ("arrival", _finds_port_free(stays), "not come before the port's previous stay has left"),
        within("last_state", -1, 2, "be -1, 0, 1, or 2 for a stay that has not begun"),
        within("max_kw", _SMALLEST, _LARGEST, "be above 0; to take a vehicle out, remove its stay"),
        within("efficiency", _SMALLEST, 1, "be above 0 and at most 1"),
        within("capacity_kwh", _SMALLEST, _LARGEST, "be above 0"),
        *(
            within(field, 0, _LARGEST, "be a finite number from 0 up")
            for field in ("min_kwh", "max_kwh", "target_kwh", "requested_kwh")
        ),
        *(
            within(
                field, 0, highest * site.is_priced, f"lie from 0 to {highest:g}, and be 0 without unmet_price"
            )
            for field, highest in {
                "taper_span": 1,
                "stated_kwh": _LARGEST,
                "stated_departure": slots,
                "slots_before": slots,
            }.items()
        ),
        within("delivered_kwh", -_LARGEST, _LARGEST, "be a finite number"),
        within(
            "arrival_kwh",
            stays["min_kwh"] - slack_kwh,
            stays["max_kwh"] + slack_kwh,
            "lie from min_kwh to max_kwh; widen that range",
        ),
    ]


def _finds_port_free(stays: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(stays["arrival"] < stays["departure"])
    rows = rows[np.lexsort((stays["arrival"][rows], stays["port"][rows]))]
    port, arrival, departure = (stays[field][rows] for field in ("port", "arrival", "departure"))
    is_free = np.ones(len(stays), bool)
    is_free[rows[1:]] = (port[1:] != port[:-1]) | (arrival[1:] >= departure[:-1])
    return is_free
