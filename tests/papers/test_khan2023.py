import pytest

from v2xgym.baselines.papers import khan2023
from v2xgym.errors import InputError
from v2xgym.evaluation.studies.findings import column, falls, rises, study_day


@pytest.mark.parametrize("seed", [0, 1])
def test_the_microgrids_cost_never_rises_with_its_weight(seed):
    rows = khan2023.sweep_weights(
        study_day("parking-lot", seed, fleet={"count": 3}), [0.1, 0.3, 0.5, 0.7, 0.9]
    )
    assert {row["status"] for row in rows} == {"optimal"}
    assert falls(column(rows, "microgrid_cost"))
    assert rises(column(rows, "owners_cost"))


def test_the_index_is_the_share_below_the_reference():
    assert khan2023.trading_index(0, 62) == 1
    assert khan2023.trading_index(93, 62) == -0.5
    assert khan2023.trading_index(5, 0) is None


def test_a_weight_is_a_share():
    with pytest.raises(InputError, match="microgrid_weight"):
        khan2023.trade(study_day("parking-lot"), 2)
