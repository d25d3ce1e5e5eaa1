"""A site as a constrained problem, in the convention of the libraries for safe RL."""

from typing import Any

import gymnasium as gym
import numpy as np

from v2xgym.envs.interfaces.rewards import Shaped
from v2xgym.envs.single import SiteEnv
from v2xgym.envs.vector import SiteVectorEnv
from v2xgym.errors import InputError

# For each constraint: the metric that measures it, and the metrics that may hold its price.
_CONSTRAINTS = {
    "unmet": ("unmet_kwh", ("unmet_cost", "shortfall_cost")),
    "overload": ("overload_kwh", ("overload_cost",)),
    "voltage": ("voltage_violation_pu_h", ("voltage_cost",)),
}


def constrained(env: Any, cost: str = "unmet") -> Any:
    """Wraps an environment so that `info["cost"]` is a constraint's cost, and the reward leaves that out.

    Args:
        env: A single or vector environment of v2xgym, with any `reward`. Put wrappers that change the reward
            outside this one.
        cost: "unmet" is the kWh that vehicles lack when they leave, and "overload" the kWh beyond the limits.
            On a feeder, "voltage" is the voltage beyond its band, in per-unit hours.

    Returns:
        The wrapped environment. What `info["cost"]` held, the step's whole cost in money, is in
        `info["site_cost"]`. `info["day"]` and `info["true_reward"]` are unchanged.

    Raises:
        InputError: `env` is not an environment of v2xgym, or its site has no such constraint to violate.
    """
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, SiteEnv | SiteVectorEnv):
        raise InputError("constrained takes an environment from gym.make or gym.make_vec of a v2xgym id")
    return Constrained(env, cost) if isinstance(inner, SiteEnv) else BatchConstrained(env, cost)


class _Constraint:
    def __init__(self, env: Any, name: str) -> None:
        site = env.site
        priced = {
            key: (amount, price)
            for key, (amount, prices) in _CONSTRAINTS.items()
            for price in prices
            if price in site.metrics and not (key == "unmet" and site.targets_are_hard)
        }
        if not isinstance(name, str) or name not in priced:
            fix = (
                f"choose {' or '.join(priced)}"
                if priced
                else "give it an unmet_price, so that targets can be missed"
            )
            raise InputError(
                f"cost is {name!r}, which is no constraint that a policy can violate on this site; {fix}"
            )
        self._amount, self._price = priced[name]
        self._scale = env._reward.scale if isinstance(env._reward, Shaped) else 1.0

    def move(self, reward: Any, info: dict[str, Any]) -> Any:
        """Returns the reward without the constraint's price, and changes `info` in place."""
        if "site_cost" in info:
            raise InputError("this environment is constrained already; wrap it only once")
        info["site_cost"], info["cost"] = info["cost"], info[self._amount]
        return reward + self._scale * info[self._price]


class Constrained(gym.Wrapper, gym.utils.RecordConstructorArgs):
    def __init__(self, env: gym.Env, cost: str) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, cost=cost)
        gym.Wrapper.__init__(self, env)
        self._constraint = _Constraint(env.unwrapped, cost)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, self._constraint.move(reward, info), terminated, truncated, info


class BatchConstrained(gym.vector.VectorWrapper):
    def __init__(self, env: gym.vector.VectorEnv, cost: str) -> None:
        super().__init__(env)
        self._constraint = _Constraint(env.unwrapped, cost)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        if not isinstance(infos, dict):
            raise InputError("constrained reads the infos as a dict; put DictInfoToList outside it")
        if "cost" in (metrics := infos.get("final_info", infos)):
            rewards, metrics["_site_cost"] = self._constraint.move(rewards, metrics), metrics["_cost"]
        # A library reads a cost in every step, also in one that ends a day or only begins the next.
        infos["cost"], infos["_cost"] = (
            metrics.get("cost", np.zeros(self.num_envs)),
            np.ones(self.num_envs, bool),
        )
        return observations, rewards, terminated, truncated, infos
