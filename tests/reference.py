"""The models again, in plain Python and scipy, sharing no code with the kernels or the oracles."""

import itertools

import numpy as np
from numpy.testing import assert_allclose
from reference_flow import ac_flow
from scipy import sparse
from scipy.optimize import linprog


def assert_close(actual, expected, name=""):
    assert_allclose(actual, expected, rtol=1e-7, atol=1e-6, err_msg=name)


def check_trace(trace, actions):
    """Recomputes the powers, energies, balances and costs of a whole day."""
    episode, metrics = trace.episode, dict(trace.metrics)
    if getattr(episode.config, "feeder", None):
        _check_voltages(trace)
        del metrics["voltage_pu"], metrics["lowest_pu"], metrics["highest_pu"]
    config, skip = episode.config, -episode.slot
    assert skip >= 0, "the episode must begin at its day's start"
    assert all(not values[:skip].any() for values in metrics.values()), "gate closure costs nothing"
    rates = {name: values[skip:] / config.step_h for name, values in metrics.items()}
    power_kw, actions = trace.power_kw[skip:], np.asarray(actions, float)
    is_priority = config.control == "priority"  # whose split has tests of its own
    low_kw, high_kw, rated_kw, final_kwh = _check_storage(episode, power_kw, trace.energy_kwh[skip:])
    power_kw, vehicles = np.nan_to_num(power_kw), sum(episode.site.vehicle_ports)
    assert_close(rates["vehicles_kwh"], power_kw[:, :vehicles].sum(axis=1))
    assert_close(rates["battery_kwh"], power_kw[:, vehicles:].sum(axis=1))
    assert_close(rates["throughput_kwh"], abs(power_kw).sum(axis=1))
    assert_close(trace.day["unmet_kwh"], np.maximum(episode.stays["requested_kwh"] - final_kwh, 0).sum())
    assert_close(trace.day["peak_kw"], abs(rates["grid_kwh"]).max())
    assert_close([trace.day[name] for name in metrics], [values.sum() for values in metrics.values()])
    if config.env == "vehicle-to-anything":
        return _vehicle_to_anything(episode, rates, power_kw, actions, low_kw, high_kw, rated_kw, final_kwh)
    _take_out_storage_costs(config, rates, power_kw)
    if config.env == "charging-hub":
        return _hub(episode, rates, power_kw, actions, low_kw, high_kw, rated_kw)
    if config.unmet_price is None:
        assert (final_kwh >= episode.stays["target_kwh"] - 1e-6).all()
    for row, ports in enumerate([] if is_priority else _action_rows(episode.site)):
        total = lambda table, ports=ports: table[:, ports].sum(axis=1)  # noqa: E731
        wish_kw = np.clip(actions[skip:, row], -1, 1) * total(rated_kw)
        # An aggregate action is split by what is known, so a hidden need may leave some of it untaken.
        if not (episode.site.is_aggregate and episode.stays["stated_kwh"].any()):
            assert_close(
                total(power_kw), np.clip(wish_kw, total(low_kw), total(high_kw)), "nearest feasible power"
            )
    check = {"parking-lot": _parking_lot, "multi-microgrid": _microgrids, "building-market": _building}
    return check[config.env](episode, rates, power_kw[:, :vehicles])


def _take_out_storage_costs(config, rates, power_kw):
    """Checks the costs of unmet energy and wear, and leaves the model's own in `cost`."""
    unmet, wear = (
        (config.unmet_price or 0) * rates["unmet_kwh"],
        config.wear_price * np.maximum(-power_kw, 0).sum(1),
    )
    assert ("unmet_cost" in rates) == (config.unmet_price is not None or config.wear_price > 0)
    assert_close([rates.get(name, 0 * wear) for name in ("unmet_cost", "wear_cost")], [unmet, wear])
    rates["cost"] = rates["cost"] - unmet - wear


def _action_rows(site):
    if not site.is_aggregate:
        return [[port] for port in range(site.ports)]
    groups = np.split(np.arange(site.ports), np.cumsum(site.vehicle_ports))
    return groups if len(groups[-1]) else groups[:-1]


def _check_storage(episode, power_kw, energy_kwh):
    """Follows each stay. Returns each port's feasible and rated powers, and each stay's final energy."""
    config, step_h = episode.config, episode.config.step_h
    is_hard = config.env != "vehicle-to-anything" and config.unmet_price is None
    low_kw, high_kw, rated_kw = np.zeros((3, *power_kw.shape))
    expected_kwh, final_kwh = np.full(power_kw.shape, np.nan), []
    for values in episode.stays.tolist():
        stay = dict(zip(episode.stays.dtype.names, values, strict=True))
        port, eta, rated, energy = stay["port"], stay["efficiency"], stay["max_kw"], stay["arrival_kwh"]
        for slot in range(stay["arrival"], stay["departure"]):
            assert not rated_kw[slot, port], "two stays at one port"
            still_possible = (stay["departure"] - 1 - slot) * step_h * rated * eta
            must = max(stay["min_kwh"], stay["target_kwh"] - still_possible if is_hard else 0) - energy
            low_kw[slot, port] = max(must / step_h * (1 / eta if must > 0 else eta), -rated)
            high_kw[slot, port] = min((stay["max_kwh"] - energy) / step_h / eta, rated)
            if stay["stated_kwh"]:
                high_kw[slot, port] = np.clip((stay["target_kwh"] - energy) / step_h / eta, 0, rated)
            if stay["taper_span"]:
                tapered = rated * (1 - energy / stay["capacity_kwh"]) / stay["taper_span"]
                high_kw[slot, port] = min(high_kw[slot, port], tapered)
            if stay["stated_kwh"] or (
                config.env == "charging-hub" and not (config.allow_discharge or stay["is_battery"])
            ):
                low_kw[slot, port] = 0
            power = power_kw[slot, port]
            assert low_kw[slot, port] - 1e-6 <= power or is_hard
            assert power <= high_kw[slot, port] + 1e-6
            energy += step_h * power * (eta if power > 0 else 1 / eta)
            assert abs(power) <= rated + 1e-9 and stay["min_kwh"] - 1e-6 <= energy <= stay["max_kwh"] + 1e-6
            rated_kw[slot, port], expected_kwh[slot, port] = rated, energy
        final_kwh.append(energy)
    assert_close(energy_kwh, expected_kwh, "stored energy")
    assert (np.isnan(power_kw) == (rated_kw == 0)).all()
    return low_kw, high_kw, rated_kw, np.array(final_kwh)


def _least_costs(columns, equal, at_most=()):
    """One linear programme a slot. A column is (cost, least, most, its part in each constraint)."""
    slots, zero = len(equal[0]), np.zeros(len(equal[0]))
    costs, least, most = (np.concatenate([column[part] + zero for column in columns]) for part in range(3))
    matrix = sparse.kron(np.transpose([column[3] for column in columns]), sparse.eye(slots), "csr")
    rows, limits = len(equal) * slots, np.concatenate([[], *(limit + zero for limit in at_most)])
    bounds = np.column_stack([least, most])
    found = linprog(costs, matrix[rows:], limits, matrix[:rows], np.concatenate(equal), bounds)
    assert found.status == 0
    return (costs * found.x).reshape(-1, slots).sum(axis=0)


def _parking_lot(episode, rates, vehicles_kw):
    config, series, w = episode.config, episode.series, episode.config.microgrid_weight
    buy, sell, inner_buy, inner_sell = (
        series[f"prices.{name}"] for name in ("grid_buy", "grid_sell", "internal_buy", "internal_sell")
    )
    demand = series["dso_demand_kw"]
    share = 1 / (1 + np.exp(-(demand - demand.mean()) / demand.std())) if np.ptp(demand) else 0.5
    incentive = np.where(demand > config.dso_peak_kw, share * buy + (1 - share) * sell, sell)
    charge, discharge = np.maximum(vehicles_kw, 0).sum(axis=1), np.maximum(-vehicles_kw, 0).sum(axis=1)
    need = series["load_kw"] - series["pv_kw"] + rates["battery_kwh"]
    flows = [rates[f"{name}_kwh"] for name in ("m2v", "v2m", "g2v", "v2g", "g2m", "m2g")]
    m2v, v2m, g2v, v2g, g2m, m2g = flows
    assert np.min(flows) >= -1e-9
    assert_close([m2v + g2v, v2m + v2g], [charge, discharge])
    assert_close(rates["generation_kwh"] + g2m + v2m - m2g - m2v, need)
    assert_close(rates["grid_kwh"], g2m + g2v - m2g - v2g)
    generators = [(unit.cost, unit.min_kw, unit.max_kw) for unit in config.generators]
    fuel = _least_costs([(*unit, [1]) for unit in [*generators, (0, 0, 0)]], [rates["generation_kwh"]])
    f1 = fuel + buy * g2m + inner_buy * v2m - inner_sell * m2v - sell * m2g
    f2 = incentive * v2g + inner_sell * v2m - buy * g2v - inner_buy * m2v
    assert_close([rates["microgrid_cost"], rates["owners_revenue"]], [f1, f2])
    assert_close(rates["cost"], w * f1 - (1 - w) * f2)
    columns = [
        ((1 - w) * inner_buy - w * inner_sell, 0, np.inf, (1, 0, -1)),
        (w * inner_buy - (1 - w) * inner_sell, 0, np.inf, (0, 1, 1)),
        ((1 - w) * buy, 0, np.inf, (1, 0, 0)),
        ((w - 1) * incentive, 0, np.inf, (0, 1, 0)),
        (w * buy, 0, np.inf, (0, 0, 1)),
        (-w * sell, 0, np.inf, (0, 0, -1)),
        *((w * cost, least, most, (0, 0, 1)) for cost, least, most in generators),
    ]
    assert_close(rates["cost"], _least_costs(columns, [charge, discharge, need]), "the slot's optimum")


def _exchanges(episode, vehicles_kw):
    series = episode.series
    fleets_kw = np.split(vehicles_kw, np.cumsum(episode.site.vehicle_ports)[:-1], axis=1)
    return np.array(
        [
            series[f"microgrids.{index}.load_kw"] - series[f"microgrids.{index}.wind_kw"] + fleet.sum(axis=1)
            for index, fleet in enumerate(fleets_kw)
        ]
    )


def _check_voltages(trace):
    episode, config, feeder = trace.episode, trace.episode.config, trace.episode.config.feeder
    slots = zip(
        episode.series["feeder.load_scale"], _exchanges(episode, np.nan_to_num(trace.power_kw)).T, strict=True
    )
    pu, lossless, losses_kw, is_solved = map(
        np.array, zip(*(ac_flow(config, *slot) for slot in slots), strict=True)
    )
    beyond = np.maximum(feeder.min_pu**2 - pu**2, 0) + np.maximum(lossless - feeder.max_pu**2, 0)
    violation = config.step_h * beyond.sum(axis=1) / 2
    for name, values in {
        "voltage_pu": pu,
        "lowest_pu": pu.min(axis=1),
        "highest_pu": pu.max(axis=1),
        "losses_kwh": config.step_h * losses_kw,
        "collapsed_h": config.step_h * ~is_solved,
        "voltage_violation_pu_h": violation,
        "voltage_cost": feeder.voltage_price * violation,
    }.items():
        assert_close(trace.metrics[name], values, name)
    assert_close([trace.day["lowest_pu"], trace.day["highest_pu"]], [pu.min(), pu.max()])


def _microgrids(episode, rates, vehicles_kw):
    config, series, exchange = episode.config, episode.series, _exchanges(episode, vehicles_kw)
    limits = [[microgrid.line_limit_kw] for microgrid in config.microgrids]
    total, excess = exchange.sum(axis=0), np.maximum(abs(exchange) - limits, 0).sum(axis=0)
    rise = np.diff(np.maximum.accumulate(abs(total)), prepend=0) / config.step_h
    costs = [series["price"] * total, config.capacity_price * rise, config.overload_price * excess]
    assert_close([rates["grid_kwh"], rates["overload_kwh"]], [total, excess])
    assert_close([rates[f"{name}_cost"] for name in ("energy", "capacity", "overload")], costs)
    assert_close(rates["cost"], sum(costs) + (rates["voltage_cost"] if config.feeder else 0))


def _building(episode, rates, vehicles_kw):
    config, series, costs = episode.config, episode.series, episode.config.costs
    limit, real_time = config.grid_limit_kw, series["prices.real_time"]
    bid, battery = rates["bid_kwh"], rates["battery_kwh"]
    pv, load = np.maximum(series["pv_kw"], 0), np.maximum(series["load_kw"], 0)
    surplus = series["pv_kw"] - series["load_kw"] - battery - vehicles_kw.sum(axis=1)
    curtailed, shed, cut = (
        rates[f"{name}_kwh"] for name in ("curtailed", "voluntary_shed", "involuntary_shed")
    )
    most_shed, most_cut = config.voluntary_share * load, config.involuntary_share * load
    for value, most in (
        (curtailed, pv),
        (shed, most_shed),
        (cut, most_cut),
        (shed + cut, load),
        (abs(bid), limit),
    ):
        assert ((value >= -1e-9) & (value <= most + 1e-9)).all()
    export = surplus - curtailed + shed + cut
    overload = np.maximum(abs(export) - limit, 0)
    assert_close([rates["grid_kwh"], rates["imbalance_kwh"]], [-export, abs(export - bid)])
    assert_close(rates["overload_kwh"], overload)
    eta = config.battery.efficiency if config.battery else 1
    wear = (costs.battery_om + costs.battery_degradation) * np.where(
        battery > 0, battery * eta, -battery / eta
    )
    fixed = wear + costs.station_om * abs(vehicles_kw).sum(axis=1) + costs.pv_om * series["pv_kw"]
    revenues = {"day_ahead": series["prices.day_ahead"] * bid, "real_time": real_time * (export - bid)}
    parts = {
        "imbalance": costs.imbalance * abs(export - bid),
        "maintenance": fixed - costs.pv_om * curtailed,
        "curtailment": costs.curtailment * curtailed,
        "shedding": costs.voluntary_shed * shed + costs.involuntary_shed * cut,
        "overload": config.overload_price * overload,
    }
    assert_close([rates[f"{name}_revenue"] for name in revenues], list(revenues.values()))
    assert_close([rates[f"{name}_cost"] for name in parts], list(parts.values()))
    assert_close(rates["cost"], sum(parts.values()) - sum(revenues.values()))
    columns = [
        (-real_time, -np.inf, np.inf, (1, 1, -1, 1, -1, 0)),  # export
        (costs.imbalance, 0, np.inf, (0, -1, -1, 0, 0, 0)),
        (config.overload_price, 0, np.inf, (0, 0, 0, -1, -1, 0)),
        (costs.curtailment - costs.pv_om, 0, pv, (1, 0, 0, 0, 0, 0)),
        (costs.voluntary_shed, 0, most_shed, (-1, 0, 0, 0, 0, 1)),
        (costs.involuntary_shed, 0, most_cut, (-1, 0, 0, 0, 0, 1)),
    ]
    least = _least_costs(columns, [surplus], [bid, -bid, limit, limit, load])
    assert_close(rates["cost"], least + fixed + real_time * bid - revenues["day_ahead"], "the slot's optimum")


def _vehicle_to_anything(episode, rates, power_kw, modes, low_kw, high_kw, rated_kw, final_kwh):
    config, series, load = episode.config, episode.series, episode.series["load_kw"]
    can_discharge = (low_kw <= 1e-8 - rated_kw) & config.allow_discharge
    charge = rated_kw * ((modes == 1) & (high_kw >= rated_kw - 1e-8))
    to_grid, local = rated_kw * ((modes == 3) & can_discharge), np.zeros_like(rated_kw)
    for slot, port in np.argwhere((modes == 2) & can_discharge):
        fits = local[slot].sum() + rated_kw[slot, port] <= load[slot] + charge[slot].sum() + 1e-9
        has_taker = np.count_nonzero(local[slot]) < np.count_nonzero(charge[slot])
        local[slot, port] = rated_kw[slot, port] * (fits and (has_taker or config.site != "station"))
    assert_close(power_kw, charge - local - to_grid, "granted modes")
    charge, local, to_grid = (table.sum(axis=1) for table in (charge, local, to_grid))
    assert_close([rates["charged_kwh"], rates["local_kwh"], rates["v2g_kwh"]], [charge, local, to_grid])
    assert_close(rates["grid_kwh"], load + charge - local - to_grid)
    energy_cost = series["prices.load"] * (load + charge - local) - series["prices.v2g"] * to_grid
    assert_close(rates["energy_cost"], energy_cost)
    switches = sum(
        (np.diff(np.sign(power_kw[stay["arrival"] : stay["departure"], stay["port"]])) ** 2).sum()
        for stay in episode.stays
    )
    shortfall = config.shortfall_penalty * ((final_kwh - episode.stays["target_kwh"]) ** 2).sum()
    assert_close(rates["switching_cost"].sum() * config.step_h, config.switching_penalty * switches)
    assert_close(rates["shortfall_cost"].sum() * config.step_h, shortfall)
    assert_close(rates["cost"], energy_cost + rates["switching_cost"] + rates["shortfall_cost"])


def line_phasors(config, circuit):
    """(lines, the circuit's ports): the amps that a kW draws, from the true voltages of a balanced supply."""
    to_neutral = dict(
        zip("ABC", config.wiring.volts / 3**0.5 * np.exp(-2j * np.pi / 3 * np.arange(3)), strict=True)
    )
    phasors = np.zeros((3, len(circuit.ports)), complex)
    for column, phase in enumerate(config.wiring.ports[port] for port in circuit.ports):
        for letter in phase:
            other = to_neutral[phase.replace(letter, "")] if len(phase) == 2 else 0
            watts = 1000 / 3 if len(phase) == 3 else 1000
            amps = np.conj(watts / (to_neutral[letter] - other))
            phasors["ABC".index(letter), column] = amps * np.exp(-1j * np.angle(to_neutral[letter]))
    return phasors


def _circuit_rows(config):
    """Each row's ports, their weights and its limit."""
    for circuit in config.circuits:
        if circuit.limit_a is None:
            yield np.array(circuit.ports), np.ones(len(circuit.ports)), circuit.limit_kw
            continue
        for line, phi in itertools.product(
            line_phasors(config, circuit), np.radians([-22.5, -7.5, 7.5, 22.5])
        ):
            weights = abs(line) * np.cos(np.angle(line) - phi) / np.cos(np.radians(7.5))
            yield np.array(circuit.ports)[line != 0], weights[line != 0], circuit.limit_a


def _scaled_to_limits(rows, power_kw, net_load_kw, connection_kw, export_kw):
    """The hub's rules for circuits and then for the connection, on one slot."""
    factors = np.ones(len(power_kw))
    for (ports, weights, limit), sign in itertools.product(rows, (1, -1)):
        adds = sign * power_kw[ports] > 0
        if (total := sign * power_kw[ports[adds]] @ weights[adds]) > limit:
            factors[ports[adds]] = np.minimum(factors[ports[adds]], limit / total)
    power_kw = power_kw * factors
    for sign, limit_kw in ((1, connection_kw), (-1, export_kw)):
        if (excess := sign * power_kw.sum() - max(0, limit_kw - sign * net_load_kw)) > 0:
            ports = sign * power_kw > 0
            power_kw[ports] *= 1 - excess / abs(power_kw[ports].sum())
    return power_kw


def _counts_for_peak(config):
    if not config.demand_hours:
        return True
    minutes = (60 * config.start_hour + np.arange(config.slots * config.step_minutes)) % 1440
    ranges = [[60 * int(hour) for hour in text.split("-")] for text in config.demand_hours.hours]
    is_within = np.any([(minutes - start) % 1440 < (end - start) % 1440 for start, end in ranges], axis=0)
    return is_within.reshape(config.slots, -1).any(axis=1)


def _hub(episode, rates, power_kw, actions, low_kw, high_kw, rated_kw):
    config, series, vehicles = episode.config, episode.series, sum(episode.site.vehicle_ports)
    net_load, connection = series["load_kw"] - series["pv_kw"], series["connection_kw"]
    exchange, export = (
        net_load + power_kw.sum(axis=1),
        np.minimum(connection, series.get("export_kw", np.inf)),
    )
    assert (exchange <= np.maximum(connection, net_load) + 1e-9).all(), "import"
    assert (exchange >= np.minimum(-export, net_load) - 1e-9).all(), "export"
    rows = list(_circuit_rows(config))
    for (ports, weights, limit), sign in itertools.product(rows, (1, -1)):
        assert (np.maximum(sign * power_kw[:, ports], 0) @ weights <= limit + 1e-8).all()
    for circuit in (one for one in config.circuits if one.limit_a is not None):
        true_a = abs(power_kw[:, circuit.ports] @ line_phasors(config, circuit).T)
        assert (true_a <= circuit.limit_a + 1e-8).all(), "true current"
    least_kw = np.minimum(config.min_kw, high_kw) * (np.arange(power_kw.shape[1]) < vehicles)
    assert ((power_kw <= 1e-9) | (power_kw >= least_kw - 1e-5 * rated_kw)).all(), "minimum power"
    if config.control == "ports":
        wish_kw = np.clip(np.clip(actions, -1, 1) * rated_kw, low_kw, high_kw)
        if config.min_kw:  # which ports go off is the environment's choice, and the others get the rules
            wish_kw = np.where(wish_kw > 0, np.maximum(wish_kw, least_kw) * (power_kw > 0), wish_kw)
        expected = [
            _scaled_to_limits(rows, *slot) for slot in zip(wish_kw, net_load, connection, export, strict=True)
        ]
        assert_close(power_kw, expected, "the three rules")
    if config.export_kw is not None:
        pv = np.maximum(series["pv_kw"], 0) + np.maximum(-series["load_kw"], 0)
        curtailed = np.clip(-exchange - export * (series["prices.sell"] >= 0), 0, pv)
        assert_close(rates["curtailed_kwh"], curtailed, "curtailment")
        exchange = exchange + curtailed
        assert (exchange >= -export - 1e-9).all(), "export after curtailment"
    bought, sold = np.maximum(exchange, 0), np.maximum(-exchange, 0)
    counted = bought * _counts_for_peak(config)
    rise = np.diff(np.maximum.accumulate([config.peak_floor_kw, *counted])) / config.step_h
    demand_price = config.demand_price + np.mean(series.get("monthly_demand_price", 0)) * 12 / 365
    costs = {
        "energy_cost": series["prices.buy"] * bought - series["prices.sell"] * sold,
        "carbon_cost": config.carbon_price * series["carbon_kg_per_kwh"] * bought,
        "demand_cost": demand_price * config.episode_days * rise,
    }
    flows = {"grid_kwh": exchange, "import_kwh": bought, "export_kwh": sold, "cost": sum(costs.values())}
    for name, values in (costs | flows | {"carbon_kg": series["carbon_kg_per_kwh"] * bought}).items():
        assert_close(rates[name], values, name)
