"""The day that the tables of Wang et al. 2016 describe. Rows are hours ending at 13:00 to 12:00."""

import numpy as np

from v2xgym.envs import Episode
from v2xgym.evaluation.studies.findings import study_day
from v2xgym.loading import load_config

# Table III
VEHICLES = (1, 2, 4, 19, 33, 45, 55, 67, 77, 89, 97, 100, 100, 100, 100, 100, 96, 86, 58, 21, 4, 0, 0, 0)
MAX_KW = (
    3,
    6,
    12,
    57,
    99,
    135,
    165,
    201,
    231,
    267,
    291,
    300,
    300,
    300,
    300,
    300,
    288,
    258,
    174,
    63,
    12,
    0,
    0,
    0,
)
MAX_KWH = (
    *(33, 66, 132, 627, 1089, 1485, 1815, 2211, 2541, 2937, 3201, 3300),
    *(3300, 3300, 3300, 3300, 3168, 2838, 1914, 693, 132, 0, 0, 0),
)
MIN_KWH = (
    *(3, 7, 13, 63, 109, 149, 182, 221, 254, 294, 320, 330),
    *(330, 330, 330, 365, 371, 465, 475, 169, 31, 0, 0, 0),
)
# Not printed: it is what both 6,747 kW and 8,306 kW leave of the peak hour's balance.
PEAK_WIND_KW = 360


def loads() -> list[dict[str, object]]:
    """Table I for each microgrid, without the shipped config's variation."""
    microgrids = load_config("multi-microgrid").model_dump()["microgrids"]
    return [{"load_kw": {"hourly": microgrid["load_kw"]["hourly"]}} for microgrid in microgrids]


def tables_day() -> Episode:
    """Table III's vehicles in each microgrid, and the peak hour's wind all day.

    Each arrives at the mean state, 30%. An hour's leavers share what its lower bound has above the reserves.
    """
    counts, slots = np.array([0, *VEHICLES, 0]), np.arange(len(VEHICLES) + 1)
    arrivals, departures = (np.repeat(slots, (sign * np.diff(counts)).clip(min=0)) for sign in (1, -1))
    capacity_kwh, soc_min = 33, 0.1
    trips = (np.array(MIN_KWH) / capacity_kwh - soc_min * np.array(VEHICLES))[departures - 1]
    targets = soc_min + trips / np.bincount(departures)[departures]
    vehicles = [
        {"arrival_h": arrival, "departure_h": departure, "soc_arrival": 0.3, "soc_target": target}
        for arrival, departure, target in zip(arrivals, departures, targets, strict=True)
    ]
    microgrids = loads()
    shared = {"wind_kw": PEAK_WIND_KW / len(microgrids), "fleet": {"vehicles": vehicles}}
    return study_day("multi-microgrid", microgrids=[microgrid | shared for microgrid in microgrids])
