"""The papers' own methods, as functions on episodes and as policies."""

from v2xgym.baselines.papers import eseye2019, khan2023, mao2018, wang2016
from v2xgym.baselines.papers.policies import POLICIES

__all__ = ["POLICIES", "eseye2019", "khan2023", "mao2018", "wang2016"]
