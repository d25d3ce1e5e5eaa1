"""The four invariants and both env checkers, over every registered id and over random configs."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from invariants import check_invariants, check_rest_of_day, check_unbeatable
from random_sites import MODELS, PRICED_MODELS, random_config
from sites import IDS
from stable_baselines3.common.env_checker import check_env as check_env_for_sb3

import v2xgym
from v2xgym.baselines import Plan, solve

SEEDS = range(14)
RANDOM = [(model, seed, False) for model in MODELS for seed in SEEDS]
RANDOM += [("charging-hub", seed, False) for seed in range(len(SEEDS), 30)]
RANDOM += [(model, seed, True) for model in PRICED_MODELS for seed in range(8)]

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:.*are still that site's", "ignore:min_kw .* is more than a circuit"
)


def run_checkers(env, **options):
    check_env(env.unwrapped, **options)
    check_env_for_sb3(env.unwrapped)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", IDS)
def test_a_registered_id(env_id):
    env = gym.make(env_id)
    plan = check_invariants(env, 0)
    assert plan.status == "optimal"
    run_checkers(env)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "seed", "priced"), RANDOM)
def test_a_random_config(model, seed, priced):
    """The invariants hold whatever the status, so the hardest days may run out of time."""
    env = v2xgym.make(random_config(model, seed, priced))
    plan = check_invariants(env, seed, time_limit_s=0.7)
    assert plan.status in ("optimal", "bound_only", "time_limit")
    env.reset(seed=seed)
    check_rest_of_day(env, env.unwrapped.episode, plan, np.random.default_rng(seed), time_limit_s=0.3)
    run_checkers(env, skip_render_check=True, skip_close_check=True)


@pytest.mark.parametrize("env_id", ["v2xgym/ParkingLot-v0", "v2xgym/V2ABuilding-v0"])
def test_the_search_beats_a_bound_that_is_too_low(env_id):
    env = gym.make(env_id)
    env.reset(seed=0)
    actions = solve(env).actions.copy()
    actions[14] = 0
    earned = sum(env.step(action)[1] for action in actions)
    with pytest.raises(AssertionError):
        check_unbeatable(
            env.unwrapped.episode, Plan(actions, earned, earned, "optimal"), np.random.default_rng(0)
        )


def test_the_random_configs_reach_every_corner():
    reached = set()
    for model, seed, priced in RANDOM:
        env = v2xgym.make(random_config(model, seed, priced))
        env.reset(seed=seed)
        episode = env.unwrapped.episode
        config, stays = episode.config, episode.stays[~episode.stays["is_battery"]]
        lengths, settings = stays["departure"] - stays["arrival"], random_config(model, seed, priced)
        fleets, costs = config.fleets().values(), settings.get("costs", {})
        corners = {
            "negative prices": any(
                values.min() < 0 for name, values in episode.series.items() if "price" in name
            ),
            "no vehicles": not len(stays),
            "no battery": settings.get("battery", True) is None,
            "one slot": (lengths == 1).any(),
            "less than a slot": (lengths == 0).any(),
            "shared ports": len(set(stays["port"])) < len(stays),
            "trips": any(one.trips for fleet in fleets for one in getattr(fleet, "vehicles", ())),
            "errands": any(getattr(fleet, "errand", None) and fleet.count for fleet in fleets),
            "unreachable": (stays["target_kwh"] < np.minimum(stays["requested_kwh"], stays["max_kwh"])).any(),
            "arrives outside": (
                (stays["arrival_kwh"] == 0) & (stays["max_kwh"] < stays["capacity_kwh"])
            ).any(),
            "weight 0": settings.get("microgrid_weight") == 0,
            "weight 1": settings.get("microgrid_weight") == 1,
            "generator minimum": any(unit["min_kw"] for unit in settings.get("generators", ())),
            "odd costs": costs.get("voluntary_shed", 0) > costs.get("involuntary_shed", 0),
            "mixed powers": model == "vehicle-to-anything" and len(set(stays["max_kw"])) > 1,
            "taper": stays["taper_span"].any(),
            "leaves early": (stays["stated_departure"] > stays["departure"]).any(),
            "stays on": (
                (stays["stated_departure"] > 0) & (stays["stated_departure"] < stays["departure"])
            ).any(),
            "asks too much": (stays["stated_kwh"] > stays["target_kwh"] - stays["arrival_kwh"]).any(),
            "asks too little": (
                (stays["stated_kwh"] > 0) & (stays["stated_kwh"] < stays["target_kwh"] - stays["arrival_kwh"])
            ).any(),
            "turned away": episode.turned_away > 0,
            "through midnight": (
                stays["arrival"] // config.slots_per_day < (stays["departure"] - 1) // config.slots_per_day
            ).any(),
            "overlapping circuits": len(settings.get("circuits", ())) > 1,
            "minimum power": settings.get("min_kw", 0) > 0 and len(stays) > 1,
            "wear": settings.get("wear_price", 0) > 0,
            "aggregate": config.control == "aggregate",
        } | {minutes: config.step_minutes == minutes for minutes in (5, 15, 30, 60)}
        reached |= {name for name, is_reached in corners.items() if is_reached}
    assert reached == set(corners)
