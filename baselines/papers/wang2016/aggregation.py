"""A microgrid's vehicles as one battery (equations 12 to 17), and scenarios of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from v2xgym.baselines.forecast.scenarios import fast_forward, forecast_errors, other_days, with_errors
from v2xgym.baselines.papers.episodes import require_model
from v2xgym.baselines.solver.cells import Cells
from v2xgym.envs import Episode
from v2xgym.errors import InputError


class Aggregate(NamedTuple):
    """Each microgrid's vehicles as one battery. Every field has the shape (microgrids, slots).

    The bounds on energy hold at a slot's end, before the vehicles that leave then have gone.
    """

    net_load_kw: np.ndarray  # load less wind
    vehicles: np.ndarray  # how many are plugged in
    max_kw: np.ndarray
    efficiency: np.ndarray  # the mean by rated power; the paper's is 1
    min_kwh: np.ndarray  # the sum of the reserves, where a vehicle about to leave counts with its target
    max_kwh: np.ndarray
    arriving_kwh: np.ndarray  # at the slot's start
    leaving_kwh: np.ndarray  # the leavers' targets
    spare_kwh: np.ndarray  # what the leavers can take beyond their targets


def aggregate(episode: Episode) -> Aggregate:
    """Takes each microgrid's vehicles as one battery, as in the paper's Table III.

    Args:
        episode: A day of `multi-microgrid`.

    Returns:
        The batteries' limits and the microgrids' net loads, each of shape (microgrids, slots).

    Raises:
        InputError: If the episode is not of `multi-microgrid`, or has a limit other than its lines.
    """
    require_model(episode, "multi-microgrid", "wang2016")
    if others := [limit.name for limit in episode.site.limits if limit.name != "line"]:
        raise InputError(f"wang2016 knows only each microgrid's line, and not the limit {others[0]}; use mpc")
    cells = Cells(episode)
    count = len(episode.config.microgrids)
    stays = cells.stays
    series = cells.series
    places = stays["microgrid"].astype(int) * cells.slots + cells.slot

    def total(values: Any) -> np.ndarray:
        return np.bincount(places, values, count * cells.slots).reshape(count, -1).astype(float)

    floor_kwh = np.maximum(stays["min_kwh"], cells.is_last * stays["target_kwh"])
    max_kw = total(stays["max_kw"])
    load_kw, wind_kw = (
        np.array([series[f"microgrids.{index}.{name}"] for index in range(count)])
        for name in ("load_kw", "wind_kw")
    )
    return Aggregate(
        net_load_kw=load_kw - wind_kw,
        vehicles=total(None),
        max_kw=max_kw,
        efficiency=np.divide(
            total(stays["max_kw"] * stays["efficiency"]), max_kw, out=np.ones_like(max_kw), where=max_kw > 0
        ),
        min_kwh=total(floor_kwh),
        max_kwh=total(stays["max_kwh"]),
        arriving_kwh=total(cells.is_first * stays["arrival_kwh"]),
        leaving_kwh=total(cells.is_last * floor_kwh),
        spare_kwh=total(cells.is_last * (stays["max_kwh"] - floor_kwh)),
    )


def draw_scenarios(known: Episode, count: int = 2000, seed: int = 0) -> list[Episode]:
    """Draws scenarios: a day's forecasts, each with another training day's forecast errors and vehicles.

    Args:
        known: What is known of a day of `multi-microgrid` before it begins, from `rest_of_day()`.
        count: How many scenarios to draw.
        seed: Picks the training days.

    Returns:
        `count` equally likely episodes.

    Raises:
        InputError: If `known` is of another model or has begun, or the site has no other training day.
    """
    require_model(known, "multi-microgrid", "wang2016")
    if known.slot > 0:
        raise InputError(f"wang2016 draws scenarios before the day, and this one is in slot {known.slot}")
    days = other_days(known.site, known, count, seed)
    if not days:
        raise InputError(
            "wang2016 draws vehicles from other training days, and there are none; set days.train"
        )
    return [replace(with_errors(known, forecast_errors(day)), stays=day.stays) for day in days]


def reduce_scenarios(scenarios: Sequence[Episode], keep: int = 100) -> tuple[list[Episode], np.ndarray]:
    """Picks scenarios to stand for all, by fast forward selection on each slot's energies in kWh.

    Args:
        scenarios: Equally likely episodes of one site.
        keep: How many to pick. Fewer are picked if the rest are copies of those.

    Returns:
        The scenarios picked, and their probabilities. Each takes the probability of those nearest to it.

    Raises:
        InputError: If `keep` is below 1 or above the number of scenarios.
    """
    points = []
    for scenario in scenarios:
        one = aggregate(scenario)
        step_h = scenario.config.step_h
        points.append(
            np.ravel([one.net_load_kw * step_h, one.max_kw * step_h, one.arriving_kwh, one.leaving_kwh])
        )
    kept, probabilities = fast_forward(np.array(points), keep)
    return [scenarios[index] for index in kept], probabilities
