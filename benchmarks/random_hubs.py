"""A seeded spread of generated hubs, on which rivals and agents show whether they hold up.

Hubs 0 to 29 are for reporting, so nothing is trained or tuned on them. Use those from 100 on for that.
"""

from typing import Any

import numpy as np

REPORTED = range(30)


def random_hub(seed: int) -> dict[str, Any]:
    """The default hub with another slot length, connection, circuits, phases, load, PV, battery and fleet."""
    rng = np.random.default_rng([26, seed])

    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    def between(low: float, high: float) -> float:
        return round(float(rng.uniform(low, high)), 2)

    ports, max_kw, median_kwh = pick(6, 12, 20, 30, 40), pick(7.4, 11, 22), between(8, 20)
    arrivals = ports * between(0.7, 1.6)
    # The power that would serve a mean day's vehicles in ten hours. The other sizes are relative to it.
    steady_kw = arrivals * 1.3 * median_kwh / 10
    load_kw = steady_kw * pick(0, 0, 0.5, 1.5)
    config: dict[str, Any] = {
        "env": "charging-hub",
        "step_minutes": pick(15, 15, 30, 60),
        "connection_kw": round(steady_kw * between(0.7, 2.2) + load_kw, 1),
        "fleet": {
            "ports": ports,
            "arrivals_per_day": round(arrivals, 1),
            "defaults": {"max_kw": max_kw},
            "energy_kwh": {"distribution": "log-normal", "median": median_kwh, "log_sd": 0.65, "max": 60},
            "stay_h": {"distribution": "normal", "mean": between(4, 9), "sd": 2.2, "min": 1},
            "stated_departure_error_h": {
                "distribution": "normal",
                "mean": between(-1.5, 0.5),
                "sd": between(0.7, 3),
            },
        },
    }
    if load_kw:
        office = [{"hour": 13, "height": round(load_kw / 2, 1), "width_h": 4}]
        config["load_kw"] = {"base": round(load_kw / 2, 1), "peaks": office, "level_sd": 0.1, "error_sd": 0.1}
    if pv_kw := round(steady_kw * pick(0, 0, 0.6, 1.5), 1):
        noon = [{"hour": 12.5, "height": pv_kw, "width_h": 3.5}]
        config["pv_kw"] = {"base": -pv_kw / 8, "peaks": noon, "min": 0, "level_sd": 0.3, "error_sd": 0.15}
    if battery_kw := round(steady_kw * pick(0, 0, 0, 0.5), 1):
        config["battery"] = {"capacity_kwh": 2 * battery_kw, "max_kw": battery_kw}
    halves, half_kw = [list(range(ports // 2)), list(range(ports // 2, ports))], steady_kw * between(0.5, 1.2)
    if (wiring := pick(None, None, "circuits", "phases")) == "circuits":
        config["circuits"] = [{"ports": half, "limit_kw": round(half_kw, 1)} for half in halves]
    elif wiring == "phases":
        phases = ["ABC"[port % 3] if max_kw < 11 or port % 4 == 0 else "ABC" for port in range(ports)]
        config["wiring"] = {"volts": 400, "ports": phases}
        config["circuits"] = [{"ports": half, "limit_a": round(half_kw / 0.693)} for half in halves]
    return config
