"""Vehicle-to-anything by brute force: every sequence of modes, and every joint choice under the masks."""

import itertools

import numpy as np
import pytest
from invariants import check_invariants, play, wild_actions
from numpy.testing import assert_array_equal
from random_sites import random_config

import v2xgym
from v2xgym.baselines import solve
from v2xgym.envs.engine.batch import Batch


def short_day(site, stays, seed, **overrides):
    rng = np.random.default_rng(seed)
    vehicles = [
        {"arrival_h": arrival, "departure_h": departure, "max_kw": max_kw}
        | {"soc_arrival": rng.uniform(0.1, 1), "soc_target": rng.uniform(0.2, 1)}
        for arrival, departure, max_kw in stays
    ]
    env = v2xgym.make(
        f"v2a-{site}",
        prices={"load": rng.uniform(-0.5, 2, 24), "v2g": rng.uniform(-0.5, 1.2, 24)},
        load_kw=rng.uniform(0, 6, 24),
        shortfall_penalty=rng.choice([0.02, 0.1, 1.5]),
        switching_penalty=rng.choice([0, 0.15, 0.6]),
        fleet={"vehicles": vehicles},
        **overrides,
    )
    env.reset(seed=0)
    return env.unwrapped.episode


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("site", "stays", "overrides"),
    [
        ("home", [(3, 9, 3.3)], {}),
        ("home", [(18, 24, 7)], {"allow_discharge": False}),
        ("building", [(0, 3, 3.3), (0, 3, 7)], {}),
        ("station", [(4, 7, 3.3), (4, 7, 3.3)], {}),
        ("station", [(4, 6, 2), (4, 6, 7), (4, 6, 3.3)], {}),
    ],
)
def test_enumerating_every_sequence_finds_the_oracles_value(site, stays, overrides, seed):
    episode = short_day(site, stays, seed, **overrides)
    cells = [
        (slot, port)
        for port, (arrival, departure, _) in enumerate(stays)
        for slot in range(arrival, departure)
    ]
    sequences = np.array(list(itertools.product(range(4), repeat=len(cells))))
    actions = np.zeros((24, len(sequences), len(stays)))
    for (slot, port), modes in zip(cells, sequences.T, strict=True):
        actions[slot, :, port] = modes
    one, every = Batch.of([episode])[0], Batch(episode.site, len(sequences), len(stays))
    for name in ("series", "forecasts", "real_stays"):  # loading thousands of episodes one by one is slow
        getattr(every.state, name)[:] = getattr(one.state, name)
    every.begin_like(one)
    rewards = -sum(every.step(action)[1][:, 0] for action in actions)
    plan = solve(episode)
    assert plan.status == "optimal"
    assert [plan.total_reward, plan.bound] == pytest.approx([rewards.max()] * 2, abs=2e-4)


@pytest.mark.parametrize("seed", range(16))
def test_a_mode_is_masked_exactly_where_no_joint_choice_lets_it_take_effect(seed):
    env, rng = v2xgym.make(random_config("vehicle-to-anything", seed)).unwrapped, np.random.default_rng(seed)
    env.reset(seed=seed)
    episode, ports = env.episode, env.site.ports
    joint, actions = np.array(list(itertools.product(range(4), repeat=ports))), wild_actions(episode, rng)
    for slot in rng.choice(np.minimum([0, *episode.stays["arrival"]], episode.steps - 2), 3) + np.array(
        [0, 1, 1]
    ):
        play(env, episode, actions[:slot])
        batch = Batch.of([env.rest_of_day()] * len(joint))[0]
        batch.keep_stays()  # so that those which leave in this slot show their power
        batch.step(joint)
        has_effect = np.nan_to_num(batch.by_port(slot)[0]) != 0
        possible = np.array([(has_effect & (joint == mode)).any(axis=0) | (mode == 0) for mode in range(4)])
        assert_array_equal(env.action_masks().reshape(ports, 4), possible.T)


def test_continuous_models_have_no_masks():
    with pytest.raises(v2xgym.InputError, match="continuous actions"):
        v2xgym.make("parking-lot").unwrapped.action_masks()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("site", ["building", "station"])
def test_invariants_hold_where_many_vehicles_compete_for_a_small_load(site, seed):
    stays = [(2, 9, 3.3), (3, 10, 2), (2, 8, 7), (4, 9, 3.3), (3, 9, 3.3)]
    assert check_invariants(v2xgym.make(short_day(site, stays, seed).config), seed).status == "optimal"
