"""Registers a site of your own under your own id."""

import gymnasium as gym

import v2xgym
from v2xgym.baselines import solve

v2xgym.register("mylab/Depot-v0", {"env": "parking-lot", "battery": None, "fleet": {"count": 8}})

env = gym.make("mylab/Depot-v0", step_minutes=30)
env.reset(seed=0)
plan = solve(env)
print(f"Total reward {plan.total_reward:,.0f}, status {plan.status}")
print(gym.make_vec("mylab/Depot-v0", 64).action_space)
