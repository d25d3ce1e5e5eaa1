"""Films the oracle's day at a home, into videos/."""

import gymnasium as gym

from v2xgym.baselines import solve

env = gym.wrappers.RecordVideo(gym.make("v2xgym/V2AHome-v0", render_mode="rgb_array"), "videos")
env.reset(seed=0)
for action in solve(env).actions:
    env.step(action)
env.close()
print(f"Saved in {env.video_folder}")
