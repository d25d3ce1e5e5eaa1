"""A bound on the expected cost of every causal policy on a generated site. docs/ceiling.md has the proof.

`series`, `own_ports` and `shared_ports` say what may still happen, `tree` bounds the best plan for that,
`penalties` charges that plan for its foresight, and `bound` puts them together.
"""

from v2xgym.baselines.ceiling.bound import ceiling_cost, ceiling_method, why_no_ceiling

__all__ = ["ceiling_cost", "ceiling_method", "why_no_ceiling"]
