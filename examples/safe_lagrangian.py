"""PPO with a Lagrange multiplier, which learns the price of unmet energy that keeps a hub within a budget."""

import argparse

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecEnvWrapper

import v2xgym
from v2xgym.envs.interop import constrained
from v2xgym.evaluation import benchmark

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--budget-kwh", type=float, default=35, help="the unmet energy that a day may have")
parser.add_argument("--steps", type=int, default=600_000)
parser.add_argument("--days", type=int, default=200, help="the test days")
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()
SITE = {"env": "charging-hub", "step_minutes": 60}


def make_env() -> gym.Env:
    env = v2xgym.make(SITE, control="priority", observation="summary", reward="saving")
    return constrained(env, cost="unmet")


class Lagrangian(VecEnvWrapper):
    """Takes the cost times a multiplier from the reward, and raises that while days exceed the budget."""

    multiplier = 0.5  # in money for each kWh

    def reset(self):
        self.unmet_kwh = 0.0
        return self.venv.reset()

    def step_wait(self):
        observations, rewards, dones, infos = self.venv.step_wait()
        costs = np.array([info["cost"] for info in infos])
        self.unmet_kwh += costs.mean()
        if dones.all():
            self.multiplier *= np.exp(0.05 * np.clip(self.unmet_kwh / arguments.budget_kwh - 1, -1, 1))
            self.unmet_kwh = 0.0
        return observations, (rewards - self.multiplier * costs) / 20, dones, infos


envs = Lagrangian(make_vec_env(make_env, 32, seed=arguments.seed))
settings = {"n_steps": 24, "batch_size": 256, "n_epochs": 3, "gamma": 1.0, "gae_lambda": 0.9}
model = PPO("MlpPolicy", envs, policy_kwargs={"log_std_init": -2.5}, seed=arguments.seed, **settings)
model.learn(arguments.steps)
policies = {"mine": model.policy, "uncontrolled": "uncontrolled"}
results = benchmark(SITE, policies, days=arguments.days, workers=1)
print(f"The multiplier is {envs.multiplier:.2f}, for a budget of {arguments.budget_kwh:g} kWh a day.")
for name, figures in results["policies"].items():
    bill = figures["cost"] - figures["metrics"]["unmet_cost"]
    print(f"{name}: {figures['unmet_kwh']:.1f} kWh unmet, and a bill of {bill:.1f}")
