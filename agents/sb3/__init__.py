"""All that needs Stable-Baselines3: the vector environments, policies, imitation and reinforcement.

It imports `agent.py`, `network.py`, `planner` and `runs`, and the oracles in `v2xgym.baselines`. Its files
load PyTorch, all but `labels.py`, so other folders import them only inside a function.
"""
