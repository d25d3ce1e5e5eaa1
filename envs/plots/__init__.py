"""Every picture of a day. `v2xgym.envs.viewer` is their public face.

It may import all of `envs` but the models and the Gymnasium environments.
"""
