import numpy as np
import pytest

import v2xgym
from v2xgym.baselines import solve
from v2xgym.baselines.vehicle_to_anything import bracketing
from v2xgym.baselines.vehicle_to_anything import oracle as vehicle_to_anything
from v2xgym.envs import simulate


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_pricing_and_pruning_keep_the_optimum_of_the_whole_lattice(seed, monkeypatch):
    random = np.random.default_rng(seed)
    vehicles = [
        {
            "arrival_h": random.choice([10, 10.5, 11]),
            "departure_h": random.choice([13, 13.5, 14]),
            "soc_arrival": random.uniform(0.3, 0.8),
            "soc_target": random.uniform(0.3, 0.9),
            "max_kw": random.choice([3.3, 5, 7]) if seed % 2 else 3.3,
        }
        for _ in range(4)
    ]
    site = "station" if seed % 3 else "building"
    env = v2xgym.make(f"v2a-{site}", step_minutes=30, load_kw=2, fleet={"vehicles": vehicles})
    env.reset(seed=seed)
    episode = env.unwrapped.episode
    found, plan, (modes, bound) = (
        bracketing.bracket(episode),
        solve(episode),
        vehicle_to_anything.estimate(episode),
    )
    assert simulate(episode, modes).total_reward == pytest.approx(
        bound - (found.cost - found.least_cost), abs=1e-5
    )
    monkeypatch.setattr(vehicle_to_anything, "bracket", lambda _: found._replace(cost=1e6))  # keeps every arc
    whole = solve(episode)
    assert plan.status == whole.status == "optimal"
    assert plan.total_reward == pytest.approx(whole.total_reward, abs=1e-3)
    assert bound >= whole.total_reward - 1e-6
