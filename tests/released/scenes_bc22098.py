"""What is recorded of release bc22098. The same calls make the recording and check later code against it.

Only names in docs/api.md are used here.
"""

import gymnasium as gym
import numpy as np
from released.scenes import fixed_action

import v2xgym
from v2xgym import agents
from v2xgym.baselines import programme, solve

BATTERY = {"capacity_kwh": 60, "max_kw": 25, "efficiency": 0.95, "soc_min": 0.1, "soc_max": 1}
WIRED_HUB = {
    "step_minutes": 30,
    "connection_kw": 30,
    "circuits": [{"ports": [0, 1, 2, 3], "limit_kw": 15}, {"ports": [2, 3, 5, 8], "limit_kw": 12}],
    "load_kw": {"base": 12, "level_sd": 0.2},
    "pv_kw": {"base": 0, "peaks": [{"hour": 12, "height": 50, "width_h": 2}]},
    "battery": BATTERY | {"soc_initial": 0.5, "soc_final": 0.5},
    "allow_discharge": True,
}
GENERATED_IDS = (
    *("ParkingLot", "ParkingLotUncertain", "MultiMicrogrid", "MultiMicrogridFeeder", "BuildingMarket"),
    *("V2AHome", "V2ABuilding", "V2AStation", "ChargingHub"),
)
# Their days come from fetched data.
REAL_IDS = ("ParkingLotReal", "MultiMicrogridReal", "BuildingMarketReal", "HubJPL", "HubCaltech")
DAYS = {name: (name, {}) for name in GENERATED_IDS + REAL_IDS} | {
    "ChargingHub-wired": ("ChargingHub", WIRED_HUB),
    "ChargingHub-least-power": ("ChargingHub", WIRED_HUB | {"min_kw": 4.1}),
    "ChargingHub-aggregate": ("ChargingHub", WIRED_HUB | {"control": "aggregate"}),
    "ChargingHub-two-days": ("ChargingHub", {"episode_days": 2, "step_minutes": 60, "reward": "saving"}),
    "MultiMicrogrid-overloaded": ("MultiMicrogrid", {"microgrids": [{"line_limit_kw": 500}] * 2}),
    "BuildingMarket-overloaded": ("BuildingMarket", {"grid_limit_kw": 10, "overload_price": 0.3}),
}

# The sites of the planner's run folders.
RUNS = {"planner": "charging-hub", "planner-with-bids": "building-market"}
TRAINING = {"steps": 20_000, "workers": 1, "progress": False}
BENCHMARK = {"policies": ["uncontrolled", "random", "llf", "equal-shares", "oracle"], "days": 3, "seed": 1}
SUITE = {"sites": ["charging-hub", "parking-lot-uncertain"], "baselines": ["llf", "pretrained"], "days": 2}
SWEEP = {"algorithms": ["evolution"], "seeds": [0], "policies": ["llf"], "days": 2, "steps": 2000}
INTERRUPTED = {"days": 4, "out": "interrupted", "workers": 1, "progress": False}


def play_day(name):
    """The second day of seed 7. Each observation is kept as three weighted sums, which hold no real data."""
    env_id, overrides = DAYS[name]
    env = gym.make(f"v2xgym/{env_id}-v0", **overrides)
    env.reset(seed=7)
    observations, rewards, terminated = [env.reset()[0]], [], False
    while not terminated:
        observation, reward, terminated, _, info = env.step(fixed_action(env.action_space, len(rewards)))
        observations.append(observation)
        rewards.append(reward)
    layout, places = env.unwrapped.layout, np.arange(len(observation))
    weights = np.cos(places[:, None] * [0.37, 1.91, 2.63]) / np.sqrt(len(places))
    day = {name: total for name, total in info["day"].items() if name != "peak_import_kw"}  # added since
    return {
        "observations": np.float32(observations @ weights),
        "rewards": np.array(rewards),
        "bound": np.array(solve(env.unwrapped).bound),
        "day": np.array(list(day.values())),
        "names": np.array(" ".join([*day, "|", *layout.site, *layout.outlook, *layout.port])),
        "shapes": np.array([*env.observation_space.shape, *env.action_space.shape]),
    }


def programme_shapes(name):
    """The shape of each variable and constraint of a day's programme, by name."""
    env_id, overrides = DAYS[name]
    env = gym.make(f"v2xgym/{env_id}-v0", **overrides)
    env.reset(seed=7)
    day = programme(env.unwrapped, integer=False)
    parts = {"variables": day.variables, "constraints": day.constraints}
    return {kind: {key: list(one.shape) for key, one in part.items()} for kind, part in parts.items()}


def planner_actions(name):
    """What a run folder's agent does on seed 3's day, as one weighted sum for each step."""
    env = v2xgym.make(RUNS[name])
    agent, (observation, _), sums = agents.load(f"runs/{name}", env), env.reset(seed=3), []
    for step in range(env.unwrapped.episode.steps):
        action = agent(observation)
        sums.append(float(action @ np.cos(np.arange(len(action))) / len(action)))
        observation = env.step(fixed_action(env.action_space, step))[0]
    return sums


class Counting:
    """Charges at full power, counts its days, and is interrupted on the day given."""

    fingerprint = "full power"

    def __init__(self, interrupted_on=None):
        self.days, self._interrupted_on = set(), interrupted_on

    def reset(self, env):
        self.days.add(env.episode)
        self._size = env.action_space.shape
        if len(self.days) == self._interrupted_on:
            raise KeyboardInterrupt

    def __call__(self, observation):
        return np.ones(self._size)
