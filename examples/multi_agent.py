"""Five microgrids as PettingZoo agents, first at random and then with the oracle's plan."""

from v2xgym.baselines import solve
from v2xgym.envs.interop import parallel_env

env = parallel_env("multi-microgrid", agents="microgrids")
observations, infos = env.reset(seed=0)
print({agent: env.action_space(agent).shape for agent in env.agents})
while env.agents:
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
print(f"Cost at random: {infos['microgrid_0']['day']['cost']:,.0f}")

env.reset(seed=0)
for action in solve(env).actions:
    observations, rewards, terminations, truncations, infos = env.step(env.split_action(action))
print(f"Cost with the oracle: {infos['microgrid_0']['day']['cost']:,.0f}")
