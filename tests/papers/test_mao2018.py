import numpy as np
import pytest

from v2xgym.baselines.papers import mao2018
from v2xgym.evaluation.studies.findings import falls, study_day


@pytest.mark.parametrize("site", ["home", "building", "station"])
def test_allowing_discharge_is_never_worse(site):
    gains = []
    for seed in range(4):
        day = study_day(f"v2a-{site}", seed)
        allowed, forbidden = (mao2018.schedule(day, allow_discharge=allow) for allow in (True, False))
        assert np.nanmin(forbidden.trace.power_kw) >= 0
        gains.append(allowed.plan.total_reward - forbidden.plan.total_reward)
    assert min(gains) >= -1e-3
    assert max(gains) > 0.1


@pytest.mark.parametrize("seed", [0, 1])
def test_switching_never_rises_with_lambda(seed):
    cases = mao2018.sweep_switching_penalty(study_day("v2a-station", seed), [0, 0.1, 0.3, 1, 5])
    counts = [mao2018.switching(case.trace) for case in cases.values()]
    assert falls(counts)
    for (penalty, case), count in zip(cases.items(), counts, strict=True):
        assert case.trace.day["switching_cost"] == pytest.approx(penalty * count)
