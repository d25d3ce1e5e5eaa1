"""One file a model, named as its sub-package in v2xgym.envs. Each defines `formulate(episode, integer)`.

A file may also define `estimate(episode)`: actions and a bound for when the solver cannot finish.
"""
