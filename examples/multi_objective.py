"""The microgrid's cost against the owners' revenue: the oracle at three weights, in MO-Gymnasium."""

import gymnasium as gym
from mo_gymnasium.wrappers import MORecordEpisodeStatistics

from v2xgym.baselines import solve
from v2xgym.envs.interop import vector_reward

for weight in (0.1, 0.3, 0.5):
    env = MORecordEpisodeStatistics(vector_reward(gym.make("v2xgym/ParkingLot-v0", microgrid_weight=weight)))
    env.reset(seed=0)
    for action in solve(env.unwrapped).actions:
        observation, reward, terminated, truncated, info = env.step(action)
    returns = dict(zip(env.unwrapped.reward_names, info["episode"]["r"].round().tolist(), strict=True))
    print(f"Weight {weight}: {returns}")
