"""The planner network: small shared layers that steer each port's own plan, all in one compiled loop.

Saved weights correct exactly these kernels and each model's `signals`. A change to either changes how every
saved agent acts, so it needs a new `network` name. It imports `v2xgym.envs`, and nothing else of `agents`.
"""
