"""256 parking lots in one compiled call, under Gymnasium's vector wrappers."""

import gymnasium as gym
from gymnasium.wrappers.vector import NormalizeReward, RecordEpisodeStatistics

envs = NormalizeReward(RecordEpisodeStatistics(gym.make_vec("v2xgym:v2xgym/ParkingLot-v0", 256)))
envs.reset(seed=0)
for _ in range(24):
    observations, rewards, terminations, truncations, infos = envs.step(envs.action_space.sample())
print(f"Mean reward of a random day: {infos['episode']['r'].mean():,.0f}")
