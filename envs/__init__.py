"""The environments: one sub-package a model, and the folders that they share.

`single.py` and `vector.py` are the Gymnasium environments, over the batch in `engine`. It imports `core`.
"""

from v2xgym.envs.episode import Episode
from v2xgym.envs.trace import Trace, simulate

__all__ = ["Episode", "Trace", "simulate"]
