"""The central controller's linear programme (equations 5 to 11), and the price from its duals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.baselines.papers.wang2016.aggregation import Aggregate, aggregate
from v2xgym.baselines.solver.highs import maximise
from v2xgym.envs import Episode
from v2xgym.errors import InputError

# A share of the mean price, on each kWh moved. Without it a lossless battery cycles at will within a tariff
# period, and no allocation could keep to a cycle limit.
_TIE_BREAK = 1e-4


@dataclass(frozen=True)
class Schedule:
    """The first stage's result: the power of each microgrid's vehicles together, in each scenario."""

    probabilities: np.ndarray  # (scenarios,)
    vehicles_kw: np.ndarray  # (scenarios, microgrids, slots), charging positive
    exchange_kw: np.ndarray  # (scenarios, slots), of all microgrids together, import positive
    energy_cost: np.ndarray  # (scenarios,), at the original tariff
    import_duals: np.ndarray  # (scenarios, slots): theta, of equation 11; zero where microgrids solve alone
    export_duals: np.ndarray  # likewise: eta
    objective: float
    dual_objective: float  # equation 38

    @property
    def capacity_kw(self) -> float:
        """The highest exchange in any scenario."""
        return float(np.abs(self.exchange_kw).max())


def first_stage(scenarios: Sequence[Episode], probabilities: Any = None) -> Schedule:
    """Schedules all microgrids together, as the central controller does.

    It minimises the expected cost plus `capacity_price` times one capacity that holds in every scenario.

    Args:
        scenarios: Episodes of one `multi-microgrid` site, all from the same slot.
        probabilities: One for each scenario, above 0 and summing to 1. By default they are equal.

    Returns:
        The optimal `Schedule`, with the duals of the limit on capacity.

    Raises:
        InputError: If the scenarios or probabilities are not as described.
    """
    return _schedule(scenarios, probabilities, None, shares_capacity=True)


def solve_alone(scenarios: Sequence[Episode], probabilities: Any = None, price: Any = None) -> Schedule:
    """Lets each microgrid minimise its own cost, with no shared capacity.

    Args:
        scenarios: Episodes of one `multi-microgrid` site, all from the same slot.
        probabilities: One for each scenario, above 0 and summing to 1. By default they are equal.
        price: What the microgrids pay per kWh, of shape (slots,). By default it is the tariff.

    Returns:
        The `Schedule` that results. Its `energy_cost` is at the tariff whatever the price.

    Raises:
        InputError: If the scenarios, probabilities or price are not as described.
    """
    return _schedule(scenarios, probabilities, price, shares_capacity=False)


def updated_price(scenarios: Sequence[Episode], central: Schedule) -> tuple[np.ndarray, float]:
    """Makes the price of the paper's Algorithm 1: the tariff plus the duals of capacity, times a factor.

    Args:
        scenarios: The scenarios that `central` was made for.
        central: What `first_stage` returned for them.

    Returns:
        The price per kWh, of shape (slots,), and the factor. The factor makes the microgrids pay, in
        expectation, what the controller pays the grid. It is 1 where no positive factor can do that.
    """
    step_h = scenarios[0].config.step_h
    weights = central.probabilities
    price = weights @ _tariffs(scenarios) + (central.import_duals - central.export_duals).sum(axis=0) / step_h
    alone = solve_alone(scenarios, weights, price)
    paid = weights @ alone.energy_cost
    collected = step_h * weights @ alone.exchange_kw @ price
    factor = float(paid / collected) if paid * collected > 0 else 1.0
    return factor * price, factor


def _tariffs(scenarios: Sequence[Episode]) -> np.ndarray:
    return np.array([scenario.series["price"][scenario.slot :] for scenario in scenarios])


def _weights(scenarios: Sequence[Episode], probabilities: Any) -> np.ndarray:
    if not scenarios or any(
        (one.site, one.slot) != (scenarios[0].site, scenarios[0].slot) for one in scenarios
    ):
        raise InputError("give one or more scenarios, all of one site and from the same slot")
    count = len(scenarios)
    weights = np.full(count, 1 / count) if probabilities is None else np.asarray(probabilities, float)
    if weights.shape != (count,) or not (weights > 0).all() or not np.isclose(weights.sum(), 1):
        raise InputError(f"probabilities must be {count} numbers above 0 that sum to 1")
    return weights


def _schedule(
    scenarios: Sequence[Episode], probabilities: Any, price: Any, shares_capacity: bool
) -> Schedule:
    """Solves the first stage, with one capacity for all microgrids or with none.

    Every array is flat over (scenarios, microgrids, slots). Every rule has its variables on the left and its
    numbers on the right, so that the dual objective can be summed from the right sides.
    """
    weights = _weights(scenarios, probabilities)
    stacked = np.stack([aggregate(scenario) for scenario in scenarios], axis=1)
    count, microgrids, slots = shape = stacked.shape[1:]
    battery = Aggregate(*stacked.reshape(len(stacked), -1))
    config = scenarios[0].config
    tariffs = _tariffs(scenarios)
    if price is not None and (np.shape(price) != (slots,) or not np.isfinite(price).all()):
        raise InputError(f"price must be {slots} finite numbers")
    prices = tariffs if price is None else np.tile(price, (count, 1))

    def flat(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, shape).ravel()

    charge_kw, discharge_kw, excess_kw, balance, rules = _battery(battery, slots, config.step_h)
    vehicles_kw = charge_kw - discharge_kw
    limit_kw = flat(np.array([[microgrid.line_limit_kw] for microgrid in config.microgrids]))
    rules += [sign * vehicles_kw - excess_kw <= limit_kw - sign * battery.net_load_kw for sign in (1, -1)]
    hours = flat(config.step_h * weights[:, None, None])
    cost_per_kw = hours * flat(prices[:, None])
    wear = _TIE_BREAK * (np.abs(prices).mean() or 1.0) * (charge_kw + discharge_kw)
    cost = cost_per_kw @ vehicles_kw + hours @ (config.overload_price * excess_kw + wear)
    adder = sparse.kron(sparse.eye(count), sparse.hstack([sparse.eye(slots)] * microgrids), "csr")
    transformer = []
    if shares_capacity:
        capacity_kw = cp.Variable()
        transformer = [
            s * adder @ vehicles_kw - capacity_kw <= -s * adder @ battery.net_load_kw for s in (1, -1)
        ]
        rules += transformer
        if peak_so_far_kw := scenarios[0].carried[0]:
            rules.append(-capacity_kw <= -peak_so_far_kw)
        cost += config.capacity_price * capacity_kw
    # Scaled up, so that unlikely scenarios stay above the solver's tolerances.
    outcome = maximise(-count * cost, [balance, *rules], np.inf, duals=True)
    if outcome.status == "infeasible":
        raise InputError(
            "the paper's first stage must meet every target, and on this day one is out of reach; "
            "remove unmet_price, which lowers such targets, or use another policy"
        )
    if outcome.value is None:
        raise RuntimeError(f"the first stage ended as {outcome.status}")
    duals = [rule.dual_value.reshape(count, slots) / count for rule in transformer] or [0 * tariffs] * 2
    dual_cost = -sum(np.sum(rule.dual_value * rule.args[1].value) for rule in [balance, *rules]) / count
    exchange_kw = (adder @ (battery.net_load_kw + vehicles_kw.value)).reshape(count, slots)
    fixed_cost = float(cost_per_kw @ battery.net_load_kw)
    return Schedule(
        probabilities=weights,
        vehicles_kw=vehicles_kw.value.reshape(shape),
        exchange_kw=exchange_kw,
        energy_cost=config.step_h * (tariffs * exchange_kw).sum(axis=1),
        import_duals=duals[0],
        export_duals=duals[1],
        objective=fixed_cost - outcome.value / count,
        dual_objective=fixed_cost + float(dual_cost),
    )


def _battery(battery: Aggregate, slots: int, step_h: float) -> tuple[Any, Any, Any, Any, list[Any]]:
    """Equations 7 to 9: the powers of charging, discharging and overload, the balance, and the bounds.

    A leaving vehicle may take more than its target, since a short stay could otherwise be infeasible.
    """
    size = len(battery.max_kw)
    charge_kw, discharge_kw, excess_kw, energy_kwh, extra_kwh = (
        cp.Variable(size, nonneg=True) for _ in range(5)
    )
    before = sparse.kron(sparse.eye(size // slots), sparse.eye(slots, k=-1), "csr")
    stored_kw = cp.multiply(battery.efficiency, charge_kw) - cp.multiply(1 / battery.efficiency, discharge_kw)
    change_kwh = energy_kwh - before @ (energy_kwh - extra_kwh) - step_h * stored_kw
    balance = change_kwh == battery.arriving_kwh - before @ battery.leaving_kwh
    bounds = [
        charge_kw + discharge_kw <= battery.max_kw,
        energy_kwh <= battery.max_kwh,
        -energy_kwh <= -battery.min_kwh,
        extra_kwh <= battery.spare_kwh,
    ]
    return charge_kw, discharge_kw, excess_kw, balance, bounds
