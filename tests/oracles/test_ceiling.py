"""The ceiling against the best causal policy of tiny sites, and its scenarios against the sites' own days."""

import itertools
from collections import Counter
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

import v2xgym
from v2xgym.baselines import solve
from v2xgym.baselines.ceiling import ceiling_cost, ceiling_method, why_no_ceiling
from v2xgym.baselines.ceiling.bound import _scenarios, _uncontrolled_costs
from v2xgym.baselines.ceiling.hidden import hidden_on
from v2xgym.baselines.ceiling.own_ports import with_hidden_departures
from v2xgym.baselines.ceiling.series import hidden_specs, redrawn_series
from v2xgym.baselines.ceiling.shared_ports import arrival_tree
from v2xgym.baselines.ceiling.tree import Branch, Scenario, most_reward
from v2xgym.baselines.solver.cells import AveragedEpisode
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.state import COST
from v2xgym.envs.interfaces.uncontrolled import uncontrolled_costs
from v2xgym.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*(prices are still|days are cut)")


def uniform(low, high):
    return {"distribution": "uniform", "min": low, "max": high}


def days_of(config, count):
    env = v2xgym.make(config).unwrapped
    env.reset(seed=0)
    first, source = env.episode, env.episode.site.source
    drawn = source.draw_apart(source.training_picks(1, count))
    return first, drawn


def episodes_of(config, count):
    first, drawn = days_of(config, count)
    names = first.site.series_names
    return [
        replace(
            first,
            series=dict(zip(names, series.T, strict=True)),
            forecasts=dict(zip(names, forecasts.T, strict=True)),
            stays=stays[stays["port"] >= 0],
        )
        for series, forecasts, stays in zip(drawn.series, drawn.forecasts, drawn.stays, strict=True)
    ]


def mean_and_error(values):
    return np.mean(values), np.std(values) / np.sqrt(len(values))


def ceiling_saving(config, count):
    days = enumerate(episodes_of(config, count))
    return mean_and_error(
        [uncontrolled_costs(day).sum() - ceiling_cost(day, seed=seed) for seed, day in days]
    )


def kinds_of_day(config):
    """The distinct days of a tiny site, and the chance of each."""
    first, drawn = days_of(config, 20_000)
    counts = Counter(stays[stays["port"] >= 0].tobytes() for stays in drawn.stays)
    days = [replace(first, stays=np.frombuffer(key, first.stays.dtype)) for key in counts]
    return days, np.array(list(counts.values())) / counts.total()


def savings_by_enumeration(days, chances, slots):
    """The best causal policy's saving and the oracle's, where ports are on or off in the first slots.

    Every sequence of actions is played on every kind of day. A policy then picks an action for each history
    of observations, by backward induction.
    """
    first = days[0]
    choices = list(itertools.product((0.0, 1.0), repeat=first.site.ports))
    plans = np.array(list(itertools.product(choices, repeat=slots)))
    batch, observations = Batch.of([day for day in days for _ in plans])
    seen = []
    for slot in range(first.steps):
        seen.append(observations.reshape(len(days), len(plans), -1).copy() if slot < slots else None)
        observations = batch.step(np.tile(plans[:, min(slot, slots - 1)] * (slot < slots), (len(days), 1)))[0]
    uncontrolled = np.array([uncontrolled_costs(day).sum() for day in days])
    savings = chances[:, None] * (uncontrolled[:, None] - batch.state.totals[:, COST].reshape(len(days), -1))

    def best(alike, slot, plan):
        if slot == slots:
            return savings[alike, plan].sum()
        groups, stride = {}, len(choices) ** (slots - slot - 1)
        for day in alike:
            groups.setdefault(seen[slot][day, plan].tobytes(), []).append(day)
        return sum(
            max(best(group, slot + 1, plan + choice * stride) for choice in range(len(choices)))
            for group in groups.values()
        )

    return best(range(len(days)), 0, 0), savings.max(axis=1).sum()


def tiny_hub(fleet, **keys):
    """Each vehicle needs one slot at full power, and waiting is cheaper but risks its leaving."""
    defaults = {"capacity_kwh": 20, "max_kw": 10, "efficiency": 1, "soc_min": 0, "soc_max": 1}
    drivers = {"stated_departure_error_h": uniform(-2, 2), "stated_kwh_ratio": None, "soc_target": 1}
    return {
        "env": "charging-hub",
        "step_minutes": 60,
        "prices": {"buy": [0.9, 0.6, 0.1] + [1] * 21, "sell": 0},
        "demand_price": 0,
        "unmet_price": 1,
        "fleet": {"defaults": defaults, **drivers, **fleet},
        **keys,
    }


OWN = {"arrival_h": 0, "departure_h": uniform(1, 3.99), "soc_arrival": 0.5}
SHARED = {"arrivals_per_day": 2, "arrival_h": uniform(-1, 1), "stay_h": uniform(0.2, 4), "energy_kwh": 10}


@pytest.mark.parametrize(
    ("config", "slack"),
    # A single vehicle shares nothing, so its bound is the best policy's own saving.
    [(tiny_hub({"count": 1, **OWN}), 0), (tiny_hub({"count": 2, **OWN}, connection_kw=10), 0.3)],
    ids=["one vehicle", "two behind a fuse"],
)
def test_the_bound_at_own_ports_lies_on_or_just_above_the_best_causal_policy(config, slack):
    days, chances = kinds_of_day(config)
    causal, oracle = savings_by_enumeration(days, chances, slots=3)
    rewards = [most_reward(_scenarios(day, hidden_on(day.site), 0)[0], 60)[0] for day in days]
    bound = chances @ np.add(rewards, _uncontrolled_costs(days))
    assert -0.03 <= (bound - causal) / (oracle - causal) <= 0.03 + slack


@pytest.mark.slow
def test_the_bound_at_a_shared_port_lies_on_the_best_causal_policy():
    days, chances = kinds_of_day(tiny_hub({"ports": 1, **SHARED}))
    causal, oracle = savings_by_enumeration(days, chances, slots=3)
    savings = []
    for seed in range(60):
        branches, samples, _ = _scenarios(days[0], hidden_on(days[0].site), seed)
        costs = _uncontrolled_costs([day for own in samples for day in own])
        savings.append(most_reward(branches, 60)[0] + np.mean(costs))
    bound, error = mean_and_error(savings)
    assert abs(bound - causal) <= 3 * error < (oracle - causal) / 2


def test_cancelling_luck_keeps_the_mean():
    config = tiny_hub({"count": 1, **OWN})
    causal, oracle = savings_by_enumeration(*kinds_of_day(config), slots=3)
    ceiling, error = ceiling_saving(config, 50)
    assert abs(ceiling - causal) <= 3 * error < oracle - causal


MARKET = {
    "env": "building-market",
    "prices": {"day_ahead": 0.1, "real_time": 0.1},
    "load_kw": 0,
    "pv_kw": 0,
    "battery": None,
    "fleet": {"count": 0},
}
NORMALS = np.array([NormalDist().inv_cdf((rank + 0.5) / 1000) for rank in range(1000)])


@pytest.mark.slow
def test_the_ceiling_of_a_trader_lies_just_above_the_best_causal_policy():
    battery = {"capacity_kwh": 10, "max_kw": 10, "efficiency": 1, "soc_min": 0, "soc_max": 1}
    real_time = {"follows": "prices.day_ahead", "error_sd": 0.3, "persistence": 0, "spike_chance": 0}
    config = MARKET | {
        "prices": {"day_ahead": 0.1, "real_time": real_time},
        "battery": battery | {"soc_initial": 0, "soc_final": 0},
        "costs": {"imbalance": 0},
        "grid_limit_kw": 10,
    }
    # Bids earn nothing on average, so the best policy only picks empty or full at each price.
    empty, full, worth = 0.0, 0.0, 10 * 0.1 * (1 + 0.3 * NORMALS)
    for _ in range(24):
        empty, full = np.maximum(empty, full - worth).mean(), np.maximum(full, empty + worth).mean()
    foresight = 23 * np.maximum(worth[:, None] - worth, 0).mean()
    ceiling, error = ceiling_saving(config, 12)
    assert empty - 3 * error <= ceiling <= empty + 0.2 * (foresight - empty)


def test_the_ceiling_of_a_bidder_lies_just_above_the_best_bid():
    config = MARKET | {
        "prices": {"day_ahead": 0.14, "real_time": 0.1},
        "load_kw": {"base": 50, "error_sd": 0.2},
        "voluntary_share": 0,
        "involuntary_share": 0,
    }
    exports_kw, bids_kw = -50 * (1 + 0.2 * NORMALS), np.linspace(-100, 0, 1001)
    earned = 24 * (0.04 * bids_kw - 0.08 * abs(exports_kw[:, None] - bids_kw).mean(axis=0))
    causal, oracle = earned.max() - earned[500], 24 * 0.04 * -50 - earned[500]
    ceiling, error = ceiling_saving(config, 12)
    assert causal - 3 * error <= ceiling <= causal + 0.05 * (oracle - causal)


def assert_alike(ours, theirs):
    """The columns of two tables of independent rows have the same means."""
    errors = np.sqrt(sum(np.var(one, axis=0) / len(one) for one in (ours, theirs)))
    assert np.all(abs(np.mean(ours, axis=0) - np.mean(theirs, axis=0)) <= 4 * errors + 1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {"env": "parking-lot", "unmet_price": 350, "step_minutes": 30},
        {"env": "charging-hub", "episode_days": 2, "step_minutes": 60},
    ],
)
def test_the_chances_of_departures_at_own_ports_come_true(keys):
    fleet = {
        "count": 30,
        "arrival_h": {"distribution": "normal", "mean": 11, "sd": 8},
        "departure_h": {"distribution": "normal", "mean": 19, "sd": 4},
        "arrival_per_departure": 1,
        "soc_arrival": 0.3,
        "soc_target": 0.8,
        "stated_departure_error_h": {"distribution": "normal", "mean": -1, "sd": 3},
        "stated_kwh_ratio": 1.5,
    }
    surprises = []
    for day in episodes_of(keys | {"fleet": fleet}, 150):
        presence = with_hidden_departures(day, 1, np.random.default_rng(0)).presence
        surprise, stays = day.stays["departure"] - presence.sum(axis=1), day.stays
        said = stays["stated_departure"] - stays["arrival"]
        groups = [said == 1, said > 6, stays["arrival"] == 0, stays["arrival"] > 16, said > 0]
        surprises.append([surprise[group].sum() for group in groups])
    assert np.all(np.std(surprises, axis=0) > 0)
    assert_alike(surprises, np.zeros((1, 5)))


def test_the_tree_holds_the_vehicles_that_the_site_draws():
    fleet = {"ports": 4, "arrivals_per_day": 9, "arrival_h": uniform(4, 24)}
    circuits = [{"ports": [0], "limit_kw": 5}]
    config = {"env": "charging-hub", "step_minutes": 60, "fleet": fleet, "circuits": circuits}
    first, drawn = days_of(config, 5000)

    def totals(stays, slots):
        need_kwh, said = (
            stays["requested_kwh"] - stays["arrival_kwh"],
            stays["stated_departure"] - stays["arrival"],
        )
        return np.array(
            [slots >= 0, stays["port"] == 0, need_kwh, stays["stated_kwh"], slots, slots * (said == 1)]
        )

    real = [totals(one, one["departure"] - one["arrival"]) @ (one["port"] >= 0) for one in drawn.stays]
    rng, averaged, sampled = np.random.default_rng(0), [], []
    for _ in range(150):
        leaves = arrival_tree(first, (1, 2), 1, rng)
        slots = [leaf.presence.sum(axis=1) - leaf.stays["arrival"] for leaf in leaves]
        parts = [totals(leaf.stays, own) @ leaf.chances[1] for leaf, own in zip(leaves, slots, strict=True)]
        averaged.append(np.mean(parts, axis=0))
        days = [leaf.samples[0] for leaf in leaves]
        sampled.append(
            np.mean([totals(one, one["departure"] - one["arrival"]).sum(axis=1) for one in days], 0)
        )
        # The two leaves part at the first slot in which their arrivals may differ.
        early = [leaf.stays[leaf.stays["arrival"] < leaves[1].shared_slots] for leaf in leaves]
        assert leaves[1].shared_slots == 14 and np.array_equal(*early)
    assert_alike(averaged, real)
    assert_alike(sampled, real)


def test_the_redrawn_series_have_the_errors_that_the_site_draws():
    days, rng = episodes_of({"env": "building-market", "step_minutes": 30}, 800), np.random.default_rng(0)

    def moments(series, day):
        errors = np.array([series[name] - day.forecasts[name] for name in series])
        steps = abs(np.diff(errors))
        return np.hstack([one.mean(axis=1) for one in (errors, abs(errors), steps[:, ::2], steps[:, 1::2])])

    redrawn = [moments(redrawn_series(day, 2, rng)[0][0], day) - moments(day.series, day) for day in days]
    assert len(hidden_specs(days[0].site)) == 3
    assert_alike(redrawn, np.zeros((1, 16)))


@pytest.mark.parametrize(
    "load_kw",
    [
        {"base": 20, "error_sd": 0.1, "max": 21},
        {"base": 20, "error_sd": 0.1, "min": 19},
        {"sum": [5, {"base": 20, "error_sd": 0.1}]},
    ],
)
def test_a_series_whose_forecast_does_not_fix_its_errors_is_revealed(load_kw):
    assert not len(hidden_specs(days_of(MARKET | {"load_kw": load_kw}, 1)[0].site))


@pytest.mark.parametrize("keys", [{}, {"allow_discharge": True, "fleet": {"stated_kwh_ratio": None}}])
def test_the_bound_is_exact_where_the_estimates_of_the_chances_agree_and_above_it_otherwise(keys):
    day = episodes_of({"env": "charging-hub", "step_minutes": 60, "connection_kw": 25, **keys}, 1)[0]
    presence = 1.0 * (np.arange(24) < day.stays["departure"][:, None])
    averaged = AveragedEpisode(
        day.site, day.series, day.forecasts, day.stays, 0, day.carried, presence=presence
    )
    comes = np.arange(len(day.stays)) % 3 > 0

    def bound(first):
        return most_reward([Branch(Scenario(averaged, np.array([first, comes], float)))], 60)[0]

    best = solve(replace(day, stays=day.stays[comes])).bound
    assert bound(comes) == pytest.approx(best, abs=0.05) and bound(comes) >= best - 1e-6
    assert bound(np.ones(len(comes))) > best + 0.05


def test_scenarios_that_share_their_first_slots_earn_less():
    day = episodes_of({"env": "charging-hub", "step_minutes": 60}, 1)[0]
    branches = _scenarios(day, hidden_on(day.site), 0)[0]
    tied = most_reward(branches, 60)[0]
    for branch in branches:
        branch.shared_slots = 0
    assert tied < most_reward(branches, 60)[0] - 0.01


@pytest.mark.parametrize("name", ["parking-lot-uncertain", "charging-hub"])
def test_a_day_always_gives_the_same_cost_and_a_time_limit_only_lowers_it(name):
    day = episodes_of(name, 1)[0]
    assert ceiling_cost(day, 1e-6) < ceiling_cost(day) == ceiling_cost(replace(day))


@pytest.mark.parametrize("name", ["parking-lot", "v2a-home"])
def test_the_oracle_stands_in_and_says_so(name):
    day = episodes_of(name, 1)[0]
    assert why_no_ceiling(day.site) is None and "oracle" in ceiling_method(day.site)
    assert ceiling_cost(day) == -solve(day).bound


def test_a_site_without_a_known_distribution_has_no_ceiling(tmp_path):
    hours = np.arange("2024-01-01", "2024-01-29", dtype="datetime64[h]")
    (tmp_path / "load.csv").write_text("time,load_kw\n" + "".join(f"{hour}:00,5\n" for hour in hours))
    vehicle = {
        "arrival_h": 1,
        "departure_h": 5,
        "soc_arrival": 0.3,
        "soc_target": 0.8,
        "stated_departure_h": 7,
    }
    for keys, reason in [
        ({"load_kw": {"file": str(tmp_path / "load.csv"), "timezone": "UTC"}}, "load_kw comes from a file"),
        ({"fleet": {"vehicles": [vehicle]}}, "fleet lists what its drivers hide"),
    ]:
        day = days_of({"env": "charging-hub", **keys}, 1)[0]
        assert reason in why_no_ceiling(day.site)
        with pytest.raises(InputError, match=reason):
            ceiling_cost(day)
