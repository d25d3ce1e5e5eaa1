"""The four invariants as checks on one drawn day, and the small tools that tests share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from reference import assert_close, check_trace

from v2xgym.baselines import solve
from v2xgym.baselines.rules.actions import as_site_actions, uncontrolled_actions
from v2xgym.envs import simulate
from v2xgym.envs.engine.batch import Batch

CASES = Path(__file__).parent / "cases"


def tolerance(value):
    return 1e-6 * abs(value) + 1e-3


def wild_actions(episode, rng, *batch):
    """Random actions, many of them outside the action space where it is continuous."""
    shape = (episode.steps, *batch, episode.site.action_size)
    if episode.site.model.modes:
        return rng.integers(4, size=shape)
    return rng.uniform(-1, 1, shape) * rng.choice([0, 0.3, 1, 1, 3, 1e30], shape)


def play(env, episode, actions):
    """The observations, from the reset's on, and the rewards."""
    observations, rewards = [env.reset(options={"episode": episode})[0]], []
    for index, action in enumerate(actions, 1):
        observation, reward, terminated, truncated, _ = env.step(action)
        assert (terminated, truncated) == (index == episode.steps, False)
        observations.append(observation)
        rewards.append(reward)
    return np.array(observations), np.array(rewards)


def check_invariants(env, seed, time_limit_s=60, options=None):
    """Returns the oracle's plan, whose status is the caller's to judge."""
    env.reset(seed=seed, options=options)
    episode, rng = env.unwrapped.episode, np.random.default_rng(seed)
    plan = solve(env, time_limit_s=time_limit_s)
    check_attainable(env, episode, plan)
    check_unbeatable(episode, plan, rng)
    check_safe(env, episode, rng)
    check_causal(env, episode, rng)
    return plan


def check_attainable(env, episode, plan):
    assert all(action in env.action_space for action in plan.actions)
    assert_close(play(env, episode, plan.actions)[1].sum(), plan.total_reward)
    assert plan.status != "mismatch"
    if plan.status == "optimal":
        assert abs(plan.bound - plan.total_reward) <= tolerance(plan.bound)
    check_trace(simulate(episode, plan.actions), plan.actions)


def check_unbeatable(episode, plan, rng, rivals=48, rounds=4):
    """A local search from the oracle's own plan, which finds a beatable bound far sooner than chance."""
    uncontrolled = as_site_actions(episode, uncontrolled_actions(episode))
    best, batch = plan.actions, Batch.of([episode] * rivals)[0]
    for _ in range(rounds):
        wild = wild_actions(episode, rng, rivals)
        if not episode.site.model.modes:
            wild = best[:, None] + np.clip(wild, -2, 2) * rng.choice([0.01, 0.2, 1], (rivals, 1))
        is_changed = rng.random(wild.shape) < np.geomspace(1 / best.size, 1, rivals)[:, None]
        actions = np.where(is_changed, wild, best[:, None])
        actions[:, 0], actions[:, -1] = best, uncontrolled
        batch.load([episode] * rivals)
        rewards = -sum(batch.step(action)[1][:, 0] for action in actions)
        assert rewards.max() <= plan.bound + tolerance(plan.bound)
        best = actions[:, rewards.argmax()]


def check_safe(env, episode, rng):
    actions = wild_actions(episode, rng)
    trace = simulate(episode, actions)
    check_trace(trace, actions)
    observations, rewards = play(env, episode, actions)
    assert all(observation in env.observation_space for observation in observations)
    assert_array_equal(rewards, -trace.metrics["cost"])


def check_causal(env, episode, rng):
    """Nothing that the agent is given up to a step changes with what is realised after it."""
    actions = wild_actions(episode, rng)
    for steps in (0, rng.integers(1, episode.steps)):
        seen = []
        other = with_other_truths(episode, actions[:steps], rng)
        for day in (episode, another_future(other, episode.slot + steps, rng)):
            observations, rewards = play(env, day, actions[:steps])
            masks = env.unwrapped.action_masks() if episode.site.model.modes else None
            seen.append((observations, rewards, masks, env.unwrapped.rest_of_day().digest()))
        for first, second in zip(*seen, strict=True):
            assert_array_equal(first, second)


def with_other_truths(episode, actions, rng):
    """The same day, but for real departures, needs and batteries that these actions have not yet shown."""
    stays, slot, slots = episode.stays.copy(), episode.slot + len(actions), episode.config.slots
    trace = simulate(episode, actions)
    for stay in stays:
        is_here = stay["arrival"] <= slot < stay["departure"]
        if not (is_here or slot < stay["arrival"] < stay["departure"]):
            continue
        if stay["stated_departure"]:
            later = stays[(stays["port"] == stay["port"]) & (stays["arrival"] >= stay["departure"])]
            stay["departure"] = (
                rng.integers(max(slot, stay["arrival"]), later["arrival"].min(initial=slots)) + 1
            )
        has_played = is_here and stay["arrival"] < slot
        energy_kwh = trace.energy_kwh[-1, stay["port"]] if has_played else stay["arrival_kwh"]
        if stay["stated_kwh"] and energy_kwh < stay["target_kwh"] - 1e-6:
            more_kwh = rng.uniform(0.1, 9)
            for field in ("target_kwh", "requested_kwh", "max_kwh"):
                stay[field] += more_kwh
            if not (has_played and stay["taper_span"]):  # which would have shown in the power that it took
                stay["capacity_kwh"] += more_kwh
    return replace(episode, stays=stays)


def another_future(episode, slot, rng):
    """The same day up to and including `slot`, and in all that is announced."""
    is_later, series = np.arange(episode.config.slots) > slot, dict(episode.series)
    for name, field in episode.config.series().items():
        if not field.announced:
            sign = -1 if name.endswith("sell") else 1  # so it stays below the buying price
            size = 0.05 if field.quantity == "scale" else 1  # so a feeder's flow keeps its solution
            series[name] = series[name] + is_later * sign * size * rng.uniform(0.1, 3, len(is_later))
    stays = episode.stays.copy()
    forecasts = episode.forecasts
    if episode.config.length_days > 1:  # only 24 hours are known ahead
        is_unknown = np.arange(episode.config.slots) >= slot + episode.config.slots_per_day
        forecasts = {name: np.where(is_unknown, series[name], values) for name, values in forecasts.items()}
    if episode.config.env != "building-market":
        is_coming = np.minimum(stays["arrival"], episode.config.slots - 1) > slot
        stays["max_kw"][is_coming] *= 2
        stays["target_kwh"][is_coming] = stays["min_kwh"][is_coming]
        stays = stays[~is_coming | (rng.random(len(stays)) < 0.5)]
    return replace(episode, series=series, forecasts=forecasts, stays=stays)


def check_rest_of_day(env, episode, plan, rng, time_limit_s=60):
    """The rest of a day, as an episode of its own, plays and solves as the day's second part."""
    steps, actions = rng.integers(1, episode.steps), wild_actions(episode, rng)
    observations, rewards = play(env, episode, actions)
    play(env, episode, actions[:steps])
    rest = env.unwrapped.rest_of_day(foresight=True)
    rest_observations, rest_rewards = play(env, rest, actions[steps:])
    assert_close(rest_rewards, rewards[steps:])
    assert_allclose(rest_observations, observations[steps:], atol=1e-5)
    rest_plan = solve(rest, time_limit_s=time_limit_s)
    assert rest_plan.status != "mismatch"
    assert_close(play(env, rest, rest_plan.actions)[1].sum(), rest_plan.total_reward)
    check_unbeatable(rest, rest_plan, rng, rounds=2)
    assert rewards[:steps].sum() + rest_plan.total_reward <= plan.bound + tolerance(plan.bound)
    if plan.status == "optimal":
        so_far = play(env, episode, plan.actions[:steps])[1].sum()
        tail = solve(env.unwrapped.rest_of_day(foresight=True), time_limit_s=time_limit_s)
        assert tail.status != "mismatch"
        assert so_far + tail.bound >= plan.total_reward - tolerance(plan.bound)
