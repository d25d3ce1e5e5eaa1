"""The four papers' studies, with each published figure or trend set beside ours.

Each paper's module has a `run` that fills a `Findings`, which `reproducing` then writes to files. The methods
themselves are in `baselines.papers`. Of `evaluation` it imports only `files`.
"""

from v2xgym.evaluation.studies.reproducing import STUDIES, reproduce

__all__ = ["STUDIES", "reproduce"]
