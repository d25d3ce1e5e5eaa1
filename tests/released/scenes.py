"""What is recorded of a release: the same calls make the recording and check later code against it.

Only names in docs/api.md are used here.
"""

import gymnasium as gym
import numpy as np

import v2xgym
from v2xgym import agents
from v2xgym.baselines import solve

IDS = ("ParkingLot", "MultiMicrogrid", "BuildingMarket", "V2AHome", "V2ABuilding", "V2AStation")
DAYS = {name: (name, {}) for name in IDS} | {
    "ParkingLot-test-split": ("ParkingLot", {"split": "test", "step_minutes": 30, "fleet": {"count": 4}}),
    "MultiMicrogrid-aggregate": ("MultiMicrogrid", {"control": "aggregate"}),
    "BuildingMarket-aggregate": ("BuildingMarket", {"control": "aggregate"}),
}
CONFIGS = ("parking-lot", "multi-microgrid", "building-market", "v2a-home", "v2a-building", "v2a-station")

# The recipe that each run folder extends, its site, and its changes.
RUNS = {
    "imitation": ("building-market", {"width": 4}),
    "ppo": ("v2a-home", {"width": 4}),
    "ppo-mlp": ("v2a-home", {"width": 4}),
    "sac": ("site.yaml", {"width": 4}),
    "td3": ("site.yaml", {"width": 4}),
}
BENCHMARK = {"policies": ["uncontrolled", "random", "oracle", "runs/sac"], "days": 3, "seed": 1}
SWEEP = {"algorithms": ["tiny.yaml"], "seeds": [0], "policies": ["oracle"], "days": 2, "steps": 200}
DATASET = "released/oracle-v0"

_KEPT_ENTRIES = 96


def fixed_action(space, step):
    """Needs no random generator, whose stream a library could change."""
    wave = np.sin(1.7 * step + 2.3 * np.arange(space.shape[0]))
    if isinstance(space, gym.spaces.MultiDiscrete):
        return (np.abs(wave) * 40).astype(int) % 4
    return wave.astype(np.float32)


def condensed(observation):
    """Some entries as they are, and every entry in two weighted sums, which keeps the recording small."""
    places = np.arange(len(observation))
    kept = np.linspace(0, len(observation) - 1, _KEPT_ENTRIES).astype(int)
    sums = [np.cos(places * rate) @ observation / np.sqrt(len(places)) for rate in (0.37, 1.91)]
    return np.concatenate([observation[kept], sums], dtype=np.float32)


def play_day(name):
    """The second day of seed 7, since it also depends on how a stream goes on."""
    env_id, overrides = DAYS[name]
    env = gym.make(f"v2xgym/{env_id}-v0", **overrides)
    env.reset(seed=7)
    observations, rewards = [env.reset()[0]], []
    bound, terminated = solve(env).bound, False
    while not terminated:
        observation, reward, terminated, _, info = env.step(fixed_action(env.action_space, len(rewards)))
        observations.append(observation)
        rewards.append(reward)
    layout = env.unwrapped.layout
    return {
        "observations": np.array([condensed(observation) for observation in observations]),
        "rewards": np.array(rewards),
        "bound": np.array(bound),
        "day": np.array(list(info["day"].values())),
        "names": np.array(" ".join([*info["day"], "|", *layout.site, *layout.outlook, *layout.port])),
        "shapes": np.array([*env.observation_space.shape, *env.action_space.shape]),
    }


def total_reward(config, run=None):
    """Of seed 3's day, under a saved agent or the fixed actions."""
    env = v2xgym.make(config)
    agent = agents.load(run, env) if run else None
    observation, _ = env.reset(seed=3)
    total = 0.0
    for step in range(env.unwrapped.episode.steps):
        observation, reward, *_ = env.step(
            agent(observation) if agent else fixed_action(env.action_space, step)
        )
        total += reward
    return total
