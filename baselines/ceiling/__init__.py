"""A bound on the expected cost of every causal policy on a generated site. docs/ceiling.md has the proof.

`hidden` chooses what a site's bound is not told, and `series`, `own_ports` and `shared_ports` say how that
may turn out. `tree` bounds the best plan, `penalties` charges it for its foresight, and `bound` joins them.
"""

from v2xgym.baselines.ceiling.bound import ceiling_cost
from v2xgym.baselines.ceiling.hidden import ceiling_method, why_no_ceiling

__all__ = ["ceiling_cost", "ceiling_method", "why_no_ceiling"]
