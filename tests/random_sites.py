"""Seeded random configs of every model, which favour the awkward corners."""

import numpy as np

MODELS = ("parking-lot", "multi-microgrid", "building-market", "vehicle-to-anything", "charging-hub")
PRICED_MODELS = ("parking-lot", "multi-microgrid", "building-market")  # the hub's targets are always priced


def random_config(model, seed, priced=False):
    rng = np.random.default_rng([MODELS.index(model), seed])
    draw = _Draw(rng, model == "vehicle-to-anything", priced or model == "charging-hub")
    if model == "charging-hub":
        draw.set_days(draw.pick(1, 1, 2, 3) if draw.step_minutes >= 30 else 1)
    shared = {"env": model, "step_minutes": draw.step_minutes, "start_hour": draw.pick(0, 12, 6.5)}
    if not draw.has_modes:
        shared["control"] = draw.pick("ports", "ports", "ports", "aggregate")
    if draw.is_priced:
        shared |= {"unmet_price": draw.pick(0, 0.3, 1, 5), "wear_price": draw.pick(0, 0, 0.02)}
    return shared | getattr(draw, model.replace("-", "_"))()


def random_feeder_config(seed, priced=False):
    """Random microgrids on a random tree, with its buses numbered and its lines listed in any order."""
    config, rng = random_config("multi-microgrid", seed, priced), np.random.default_rng([99, seed])
    draw = _Draw(rng, False, priced)
    buses, kv, lines = rng.permutation(40)[: draw.pick(2, 5, 9, 14)].tolist(), draw.pick(0.4, 11), []
    ohm = kv**2 * draw.pick(0.3, 0.8) / len(buses)
    for index, bus in enumerate(buses[1:], 1):
        ends = [buses[draw.pick(index - 1, rng.integers(index))], bus][:: draw.pick(1, 1, -1)]
        lines.append(
            dict(zip(("from", "to"), ends, strict=True))
            | {key: ohm * draw.pick(0, *rng.uniform(0.2, 1.5, 5)) for key in ("r_ohm", "x_ohm")}
            | {"load_kw": draw.number(-5, 15), "load_kvar": draw.number(-3, 8)}
        )
    for microgrid in config["microgrids"]:
        microgrid["bus"] = draw.pick(*buses, buses[-1])
    return config | {
        "feeder": {
            "kv": kv,
            "source_bus": buses[0],
            "source_pu": draw.pick(1, 1.02, 1.04),
            "min_pu": draw.pick(0.95, 0.99),
            "max_pu": draw.pick(1.01, 1.05),
            "voltage_price": draw.pick(0, 30, 300, 3000, 3000),
            "load_scale": draw.pick(1, {"base": 0.6, "ripple_sd": 0.3, "error_sd": 0.1}),
            "lines": [lines[index] for index in rng.permutation(len(lines))],
        }
    }


def random_wired_config(seed):
    """A random hub with random phases, fuses in amps, an export limit, demand hours and feed-in prices."""
    config, rng = random_config("charging-hub", seed), np.random.default_rng([98, seed])
    draw, fleet = _Draw(rng, False, True), config["fleet"]
    listed = [vehicle["port"] + 1 for vehicle in fleet.get("vehicles", ())]
    if ports := fleet.get("ports", fleet.get("count", max(listed, default=0))):
        phases = [draw.pick("A", "B", "C", "AB", "BC", "CA", "AB", "CA", "ABC") for _ in range(ports)]
        config["wiring"] = {"volts": draw.pick(208, 400), "ports": phases}
        config["circuits"] += [
            {"ports": rng.permutation(ports)[: draw.pick(2, 4, 9)].tolist(), "limit_a": draw.pick(10, 16, 32)}
            for _ in range(draw.pick(1, 3))
        ]
    config["prices"]["sell"] = draw.pick(
        config["prices"]["sell"], 0.25, -0.05, {"follows": "prices.buy", "offset": 0.1}
    )
    if draw.pick(True, False):
        config |= {"demand_price": 0, "monthly_demand_price": draw.pick(9, {"Jun-Sep": 20, "Oct-May": 3})}
    return config | {
        "pv_kw": draw.pick(config["pv_kw"], {"peaks": [{"hour": 12, "height": 40, "width_h": 4}]}),
        "load_kw": draw.pick(config["load_kw"], config["load_kw"], -6),
        "export_kw": draw.pick(None, 0, 4, 4, {"base": 6, "ripple_sd": 0.5}),
        "demand_hours": draw.pick(None, "16-21", ["7-9", "22-3"]),
    }


def uniform(low, high):
    return {"distribution": "uniform", "min": low, "max": high}


class _Draw:
    def __init__(self, rng, has_modes, is_priced):
        self.rng, self.has_modes, self.is_priced = rng, has_modes, is_priced
        self.step_minutes = self.pick(60, 60, 60, 30, 30, 15, 15, 5)
        self.step_h = self.step_minutes / 60
        self.set_days(1)

    def set_days(self, days):
        self.days, self.hours, self.slots = days, 24 * days, days * 1440 // self.step_minutes

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 3)

    def series(self, low, high, exact=False):
        """A number, a list with many ties, a list with none, or a profile with forecast error."""
        peak = {"hour": self.number(0, 24), "height": high - low, "width_h": self.number(1, 5)}
        profile = {"base": low, "peaks": [peak], "ripple_sd": 0.2, "error_sd": 0 if exact else 0.2}
        tied = self.rng.choice(np.linspace(low, high, 4), self.slots).tolist()
        listed = self.rng.uniform(low, high, self.slots).round(3).tolist()
        return self.pick(self.number(low, high), tied, listed, profile, profile)

    def price(self, exact=False):
        return self.series(self.pick(0.1, 0, -0.3), 0.6, exact)

    def storage(self):
        soc_min, soc_max = self.pick((0, 1), (0.2, 0.9), (0.2, 0.9), (0.35, 0.6), (0.5, 0.5))
        return {
            "capacity_kwh": self.pick(6, 24, self.number(10, 80)),
            "max_kw": self.pick(3, 11, self.number(1, 22)),
            "efficiency": self.pick(1, 0.95, self.number(0.7, 1)),
            "soc_min": soc_min,
            "soc_max": soc_max,
        } | ({"taper_soc": self.pick(None, 0, 0.8, 1)} if self.is_priced else {})

    def soc(self):
        return self.pick(0, 1, 0.5, self.number(0, 1), self.number(0, 1))

    def battery(self):
        battery = self.storage() | {"soc_initial": self.soc(), "soc_final": self.soc()}
        return self.pick(None, battery, battery)

    def fleet(self):
        defaults = self.storage()
        if self.is_priced and self.rng.random() < 0.3:
            return self._arriving_fleet() | self._errors() | {"defaults": defaults | {"soc_max": 1}}
        if self.rng.random() < 0.25:
            return self._drawn_fleet() | (self._errors() if self.is_priced else {}) | {"defaults": defaults}
        is_mixed, vehicles = self.pick(False, True), []
        for port in self.rng.permutation(self.pick(0, 1, 2, 3, 4)).tolist():
            free_from_h = self.pick(0, self.number(0, 12))
            for _ in range(self.pick(1, 1, 2, 3)):
                if free_from_h < self.hours:
                    own = self.storage() if is_mixed else {}
                    vehicles.append(self._vehicle(free_from_h) | own | {"port": port})
                    free_from_h = vehicles[-1]["departure_h"]
        return {"defaults": defaults, "vehicles": [vehicles[i] for i in self.rng.permutation(len(vehicles))]}

    def _vehicle(self, free_from_h):
        arrival_h = min(free_from_h + self.pick(0, 0, self.number(0, 4)), max(self.hours - 0.01, free_from_h))
        # Short slots make the lattice of a long stay slow.
        longest_h = min(24, 24 * self.step_h) if self.has_modes else self.hours
        stay_h = self.pick(self.step_h / 3, self.step_h, *(self.number(0.1, longest_h) for _ in range(3)))
        departure_h = min(arrival_h + stay_h, self.hours)
        vehicle = {"arrival_h": arrival_h, "departure_h": departure_h}
        if not self.has_modes:
            times_h = np.sort(self.rng.uniform(arrival_h, departure_h, 2 * self.pick(0, 0, 1, 2)))
            vehicle["trips"] = [
                {"leave_h": leave_h, "return_h": return_h, "energy_kwh": self.number(0, 6)}
                for leave_h, return_h in times_h.reshape(-1, 2).tolist()
            ]
        if self.is_priced:
            vehicle["stated_departure_h"] = self.pick(None, *(arrival_h + self.number(0.1, 12) for _ in "ab"))
            vehicle["stated_kwh"] = None if vehicle["trips"] else self.pick(None, self.number(0.1, 30))
        return vehicle | {"soc_arrival": self.soc(), "soc_target": self.soc()}

    def _errors(self):
        return {
            "stated_departure_error_h": self.pick(None, uniform(-5, 3), uniform(-5, 3)),
            "stated_kwh_ratio": self.pick(None, uniform(0.3, 3)),
        }

    def _arriving_fleet(self):
        return {
            "ports": self.pick(1, 3, 5),
            "arrivals_per_day": self.pick(2, 9, [6, 0]),
            "arrival_h": uniform(0, 24),
            "stay_h": uniform(0, self.pick(3, 20)),
            "energy_kwh": uniform(0, 6),
            "soc_target": self.pick(1, uniform(0.6, 1)),
        }

    def _drawn_fleet(self):
        errand = {"share": 0.7, "leave_h": uniform(9, 14), "duration_h": uniform(0, 2), "distance_km": 20}
        is_short = self.has_modes and self.step_minutes < 30
        fleet = {
            "count": self.pick(0, 1, 4),
            "arrival_h": uniform(8, 10) if is_short else uniform(0, 12),
            "departure_h": uniform(9, 11) if is_short else uniform(10, 24),
            "soc_arrival": uniform(0, 1),
            "soc_target": self.pick(None, 1, uniform(0, 1)),
            "errand": None if self.has_modes else self.pick(None, errand),
        }
        return fleet | ({"distance_km": uniform(0, 80)} if fleet["soc_target"] is None else {})

    def parking_lot(self):
        ranges_kw = [
            sorted(self.pick(0, 10, self.number(0, 30)) for _ in "ab") for _ in range(self.pick(0, 1, 3))
        ]
        return {
            "microgrid_weight": self.pick(0, 1, 0.5, self.number(0, 1)),
            "prices": {
                "grid_buy": self.price(),
                "grid_sell": {"follows": "prices.grid_buy", "offset": self.pick(0, -0.1, -0.4)},
                "internal_buy": self.price(),
                "internal_sell": self.price(),
            },
            "dso_demand_kw": self.series(4000, 8000, exact=True),
            "dso_peak_kw": self.pick(0, 6000, 1e6),
            "load_kw": self.series(0, 50),
            "pv_kw": self.series(0, 40),
            "generators": [
                {"min_kw": low, "max_kw": high, "cost": self.pick(0.1, self.number(-0.1, 0.7))}
                for low, high in ranges_kw
            ],
            "battery": self.battery(),
            "fleet": self.fleet(),
        }

    def multi_microgrid(self):
        return {
            "price": self.price(),
            "capacity_price": self.pick(0, 0.9, 10),
            "overload_price": self.pick(0, 0.2, 100),
            "microgrids": [
                {
                    "load_kw": self.series(0, 50),
                    "wind_kw": self.series(0, self.pick(10, 90)),
                    "line_limit_kw": self.pick(0, 25, 1000),
                    "fleet": self.fleet(),
                }
                for _ in range(self.pick(1, 2, 3))
            ],
        }

    def building_market(self):
        large = ("imbalance", "curtailment", "voluntary_shed", "involuntary_shed", "pv_om")
        small = ("battery_om", "battery_degradation", "station_om")
        return {
            "prices": {"day_ahead": self.price(exact=True), "real_time": self.price()},
            "load_kw": self.series(self.pick(0, 0, -5), 50),
            "pv_kw": self.series(self.pick(0, 0, -5), 80),
            "grid_limit_kw": self.pick(5, 30, 200),
            "overload_price": self.pick(0, 0.1, 10),
            "voluntary_share": self.pick(0, 1, self.number(0, 1)),
            "involuntary_share": self.pick(0, 1, self.number(0, 1)),
            "costs": {name: self.pick(0, 0.1, self.number(0, 0.7)) for name in large}
            | {name: self.pick(0, self.number(0, 0.05)) for name in small},
            "battery": self.battery(),
            "fleet": self.fleet(),
        }

    def vehicle_to_anything(self):
        return {
            "site": self.pick("home", "building", "station"),
            "allow_discharge": self.pick(True, True, True, False),
            "shortfall_penalty": self.pick(0, 0.02, 1.5),
            "switching_penalty": self.pick(0, 0.15, 2),
            "prices": {"load": self.price(), "v2g": self.price()},
            "load_kw": self.series(0, self.pick(0, 9, 30)),
            "fleet": self.fleet(),
        }

    def charging_hub(self):
        fleet = self.fleet()
        listed = [vehicle["port"] + 1 for vehicle in fleet.get("vehicles", ())]
        ports = fleet.get("ports", fleet.get("count", max(listed, default=0)))
        circuits = [
            {
                "ports": self.rng.permutation(ports)[: self.pick(1, 2, 4)].tolist(),
                "limit_kw": self.pick(0, 5, 14),
            }
            for _ in range(self.pick(0, 1, 3) if ports else 0)
        ]
        return {
            "episode_days": self.days,
            "prices": {"buy": self.price(), "sell": {"follows": "prices.buy", "offset": self.pick(0, -0.1)}},
            "load_kw": self.series(0, self.pick(0, 25)),
            "pv_kw": self.series(0, self.pick(0, 40)),
            "carbon_kg_per_kwh": self.series(0.1, 0.5),
            "carbon_price": self.pick(0, 0.2),
            "connection_kw": self.series(self.pick(0, 8), self.pick(12, 40)),
            "circuits": circuits,
            "demand_price": self.pick(0, 0.1, 0.5),
            "peak_floor_kw": self.pick(0, 0, 10),
            "min_kw": self.pick(0, 0, 0, 1.4, 4.1),
            "allow_discharge": self.pick(True, False) and not fleet.get("stated_kwh_ratio"),
            "battery": self.battery(),
            "fleet": fleet,
        }
