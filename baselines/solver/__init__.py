"""From an episode to a solved programme: the storage and its limits in cvxpy, matrices, and the solvers.

It imports `v2xgym.envs`, and nothing else of `baselines`.
"""
