"""The four papers' studies, with each published figure or trend set beside ours."""

from v2xgym.evaluation.studies.reproducing import STUDIES, reproduce

__all__ = ["STUDIES", "reproduce"]
