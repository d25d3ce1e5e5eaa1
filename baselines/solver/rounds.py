"""Solving a formulation in rounds, each with the cuts that the last solution broke."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from v2xgym.baselines.solver.formulation import Formulation, tolerance
from v2xgym.baselines.solver.highs import GrowingSolver, Outcome, maximise

_SLACK_SHARE = 0.1  # a solution may overstate its reward by this share of the oracle's tolerance


def rounds(
    formulation: Formulation,
    deadline: float,
    gap: float,
    run: Callable[..., Outcome] = maximise,
    **options: Any,
) -> Iterator[Outcome]:
    """Solves a formulation again and again, until it needs no more cuts or a round is not optimal.

    Args:
        formulation: The problem. One without cuts takes a single round.
        deadline: The time to stop by, on the clock of `time.monotonic`.
        gap: The absolute gap of each solve, in the reward's unit.
        run: The solver, which is called as `highs.maximise` is.
        **options: Options of HiGHS, for a problem without cuts.

    Yields:
        Each round's outcome, while its solution is in the variables. Every round's bound is valid.
    """
    constraints = formulation.constraints
    if run is maximise:
        run = GrowingSolver() if formulation.cuts else partial(maximise, **options)
    while True:
        outcome = run(formulation.reward, constraints, deadline - time.monotonic(), gap)
        yield outcome
        if outcome.status != "optimal" or not formulation.cuts:
            return
        if not (cuts := formulation.cuts(_SLACK_SHARE * tolerance(outcome.value))):
            return
        constraints = constraints | cuts


def solved_value(formulation: Formulation, time_limit_s: float) -> Any:
    """Solves a formulation with all the cuts that it needs. Returns the last solution's value, or None."""
    outcomes = rounds(formulation, time.monotonic() + time_limit_s, 1e-6)
    values = [outcome.value for outcome in outcomes if outcome.value is not None]
    return values[-1] if values else None
