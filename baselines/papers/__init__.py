"""The papers' own methods: a module of functions on episodes for each paper, and `POLICIES` to play them.

It may import `core`, `envs` and the rest of `baselines`, including each paper's own model. Nothing else in
`baselines` imports it.
"""

from v2xgym.baselines.papers import eseye2019, khan2023, mao2018, wang2016
from v2xgym.baselines.papers.policies import POLICIES

__all__ = ["POLICIES", "eseye2019", "khan2023", "mao2018", "wang2016"]
