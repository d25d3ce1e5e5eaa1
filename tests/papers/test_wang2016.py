from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from v2xgym.baselines import solve
from v2xgym.baselines.forecast.scenarios import fast_forward
from v2xgym.baselines.papers import wang2016
from v2xgym.baselines.papers.wang2016.allocation import count_cycles
from v2xgym.envs import simulate
from v2xgym.errors import InputError
from v2xgym.evaluation.studies import wang2016_tables as tables
from v2xgym.evaluation.studies.findings import study_day

CASES = Path(__file__).parents[1] / "cases"


def small_day(efficiency=1.0, microgrid=None, **overrides):
    fleet = {"count": 5, "defaults": {"efficiency": efficiency}}
    return study_day("multi-microgrid", microgrids=[{"fleet": fleet, **(microgrid or {})}] * 2, **overrides)


def listed_day(*vehicles):
    """Each vehicle is (arrival_h, departure_h, soc_arrival, soc_target), with 33 kWh and 3 kW."""
    keys = ("arrival_h", "departure_h", "soc_arrival", "soc_target")
    fleet = {"vehicles": [dict(zip(keys, vehicle, strict=True)) for vehicle in vehicles]}
    return study_day("multi-microgrid", microgrids=[{"fleet": fleet}])


def powers(*first_slots_kw):
    return np.pad(np.array(first_slots_kw, float), (0, 24 - len(first_slots_kw)))[None]


def delivered_kw(day, allocation):
    power_kw = np.nan_to_num(simulate(day, allocation.actions).power_kw)
    return np.array([part.sum(axis=1) for part in np.split(power_kw, len(day.site.vehicle_ports), axis=1)])


def test_the_papers_tables_give_its_capacity_and_bounds():
    day = tables.tables_day()
    battery = wang2016.aggregate(day)
    assert wang2016.first_stage([day]).capacity_kw == pytest.approx(6747)
    assert battery.net_load_kw.sum(axis=0).max() == pytest.approx(7932 - 360)
    assert battery.vehicles.tolist() == [list(tables.VEHICLES)] * 5
    assert battery.max_kw[0] == pytest.approx(tables.MAX_KW)
    assert battery.max_kwh[0] == pytest.approx(tables.MAX_KWH)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"efficiency": 0.9, "step_minutes": 30, "capacity_price": 2.5},
        {"microgrid": {"load_kw": 0, "wind_kw": 50, "line_limit_kw": 48}},
    ],
)
def test_duals_sum_to_rho_and_their_objective_is_the_primal(settings):
    day = small_day(**settings)
    scenarios, probabilities = wang2016.reduce_scenarios(wang2016.draw_scenarios(day, 20), 4)
    central = wang2016.first_stage(scenarios, probabilities)
    assert (central.import_duals + central.export_duals).sum() == pytest.approx(day.config.capacity_price)
    assert central.dual_objective == pytest.approx(central.objective, rel=1e-7)
    priced = central.import_duals + central.export_duals > 1e-9
    assert np.abs(central.exchange_kw[priced]) == pytest.approx(central.capacity_kw)


def test_the_aggregate_battery_is_a_relaxation():
    day = study_day(CASES / "multi-microgrid-full.yaml")
    central, plan = wang2016.first_stage([day]), solve(day)
    assert central.capacity_kw == pytest.approx(6747)
    assert central.objective == pytest.approx(central.energy_cost[0] + 0.9 * 6747, abs=1)
    assert central.objective < -plan.total_reward - 100


def test_the_updated_price_collects_the_grids_bill_and_lowers_the_peak():
    scenarios = wang2016.draw_scenarios(small_day(microgrid={"load_kw": tables.loads()[3]["load_kw"]}), 4)
    central = wang2016.first_stage(scenarios)
    price, factor = wang2016.updated_price(scenarios, central)
    alone = wang2016.solve_alone(scenarios, price=price)
    assert (alone.exchange_kw @ price).mean() == pytest.approx(alone.energy_cost.mean())
    assert (price / factor - scenarios[0].series["price"]).sum() == pytest.approx(0.9)
    assert alone.capacity_kw == pytest.approx(central.capacity_kw)
    assert wang2016.solve_alone(scenarios).capacity_kw > central.capacity_kw + 1


def test_fast_forward_selection_agrees_with_a_naive_version():
    points = np.random.default_rng(0).normal(size=(25, 3))

    def nearest(point, rows):
        return min(rows, key=lambda row: np.linalg.norm(point - points[row]))

    def distance_left(rows):
        return sum(np.linalg.norm(point - points[nearest(point, rows)]) for point in points)

    chosen = []
    for _ in range(6):
        chosen.append(min(set(range(25)) - set(chosen), key=lambda row: distance_left([*chosen, row])))
    owners = [nearest(point, chosen) for point in points]
    rows, probabilities = fast_forward(points, 6)
    assert rows.tolist() == chosen
    assert probabilities == pytest.approx([owners.count(row) / 25 for row in chosen])


def test_identical_scenarios_reduce_to_one():
    scenarios, probabilities = wang2016.reduce_scenarios([small_day()] * 5, 3)
    assert len(scenarios) == 1
    assert probabilities.tolist() == [1]


def test_scenarios_ignore_the_days_own_vehicles_and_future():
    day = small_day()
    other = replace(
        day, stays=day.stays[:1], series={name: v + (np.arange(24) > 0) for name, v in day.series.items()}
    )
    scenarios = wang2016.draw_scenarios(day, 3)
    assert scenarios == wang2016.draw_scenarios(other, 3)
    assert not any(np.array_equal(scenario.stays, day.stays) for scenario in scenarios)


def test_idle_slots_do_not_end_a_run():
    power_kw, stay = np.array([1, 0, 2, -1, 0, -1, 0, 0, -1.0]), np.array([0] * 6 + [1, 1, 2])
    assert count_cycles(power_kw, stay).tolist() == [1, 0, 0.5]


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["cycles", "fluctuation"])
@pytest.mark.parametrize("efficiency", [1.0, 0.9])
def test_an_allocation_says_by_how_much_it_misses(objective, efficiency):
    day = small_day(efficiency)
    scheduled_kw = wang2016.first_stage([day]).vehicles_kw[0]
    allocation = wang2016.allocate(day, scheduled_kw, objective=objective)
    missed_kwh = np.abs(delivered_kw(day, allocation) - scheduled_kw).sum(axis=1)
    assert missed_kwh.sum() > 1
    assert allocation.mismatch_kwh == pytest.approx(missed_kwh, abs=1e-3)
    assert (allocation.mismatch_bound_kwh <= allocation.mismatch_kwh + 1e-4).all()
    assert (allocation.cycles_bound <= allocation.cycles).all()


def test_a_schedule_that_vehicles_can_follow_is_delivered_with_the_fewest_cycles():
    day, scheduled_kw = listed_day((0, 6, 0.5, 0.1), (0, 6, 0.5, 0.1), (0, 6, 0.5, 0.1)), powers(2, -2, 2, -2)
    fewest, smooth = (
        wang2016.allocate(day, scheduled_kw, objective=name) for name in ("cycles", "fluctuation")
    )
    for allocation in (fewest, smooth):
        assert delivered_kw(day, allocation) == pytest.approx(scheduled_kw, abs=1e-4)
        assert allocation.mismatch_kwh == pytest.approx(0, abs=1e-4)
    # One vehicle only charges, one only discharges, and one is left alone.
    assert fewest.cycles.tolist() == fewest.cycles_bound.tolist() == [1]


@pytest.mark.parametrize(("limit", "mismatch_kwh"), [(2, 0), (1, 2), (0.5, 4)])
def test_the_cycle_limit_comes_before_the_schedule(limit, mismatch_kwh):
    allocation = wang2016.allocate(listed_day((0, 6, 0.5, 0.1)), powers(2, -2, 2, -2), cycle_limit=limit)
    assert allocation.cycles.tolist() == [limit]
    assert allocation.mismatch_kwh == pytest.approx(mismatch_kwh, abs=1e-4)
    assert allocation.mismatch_bound_kwh == pytest.approx(mismatch_kwh, abs=1e-4)


def test_a_search_with_no_time_still_keeps_the_limit_and_shows_its_gap():
    day = study_day(CASES / "multi-microgrid-full.yaml")
    day = replace(day, stays=day.stays[day.stays["microgrid"] == 0])
    scheduled_kw = wang2016.first_stage([day]).vehicles_kw[0]
    allocation = wang2016.allocate(day, scheduled_kw, cycle_limit=1, time_limit_s=1e-6)
    power_kw = np.nan_to_num(simulate(day, allocation.actions).power_kw[:, :100]).T
    assert count_cycles(power_kw.ravel(), np.repeat(np.arange(100), 24)).max() <= 1
    assert allocation.cycles_bound[0] < allocation.cycles[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda day: wang2016.first_stage([]), "one or more scenarios"),
        (lambda day: wang2016.first_stage([day], [0.5]), "sum to 1"),
        (lambda day: wang2016.solve_alone([day], price=[1, 2]), "24 finite numbers"),
        (lambda day: wang2016.reduce_scenarios([day], 2), "keep between"),
        (lambda day: wang2016.allocate(day, np.zeros(24)), "microgrids by slots"),
        (lambda day: wang2016.allocate(day, np.zeros((2, 24)), cycle_limit=0), "cycle_limit"),
        (lambda day: wang2016.aggregate(study_day("v2a-home")), "method for multi-microgrid"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(small_day())
