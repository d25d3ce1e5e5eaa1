"""One linear programme over equally likely scenarios, which share their decisions until they part."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from v2xgym.baselines.methods import methods_of
from v2xgym.baselines.solver.cells import AveragedEpisode
from v2xgym.baselines.solver.highs import row_duals
from v2xgym.baselines.solver.matrices import Matrices, to_matrices

_DUAL_TOLERANCE = 1e-6  # a smaller reduced cost is the solver's rounding


@dataclass(frozen=True)
class Scenario:
    episode: AveragedEpisode
    # (2, stays): two independent, unbiased estimates of the chance that each stay takes place at all.
    chances: np.ndarray
    # So many of the first slots have the stays and the powers of the scenario before. Bids are always shared.
    shared_slots: int = 0


class Branch:
    """One scenario's part of the programme: the model's relaxation, with each stay weighted by its chance.

    Attributes:
        energy_columns: The stored energy at the end of each of `energy_cells`.
        energy_rows: The energy balance of each.
    """

    def __init__(self, scenario: Scenario) -> None:
        episode = scenario.episode
        formulation = methods_of(episode.site).formulate(episode, False)
        self.storage = storage = formulation.storage
        self.shared_slots, self.energy_cells = scenario.shared_slots, storage.periods_with_energy()
        own = [storage.charge_kw, storage.discharge_kw, storage.energy_kwh]
        self.problem = problem = to_matrices(formulation.reward, list(formulation.constraints.values()), own)
        columns = _spans((one.name(), one) for one in problem.variables)
        rows = _spans(formulation.constraints.items())
        nothing = np.zeros(0, int)
        self.bids, self.energy_rows = columns.get("bid_kw", nothing), rows.get("energy_balance", nothing)
        self.energy_columns = columns["energy_kwh"][: len(self.energy_cells)]
        gives = storage.entries_of_both_directions()[0]
        self._powers = np.concatenate([np.arange(storage.count), columns["discharge_kw"][: len(gives)]])
        self._power_slots = np.concatenate([storage.slot, storage.slot[gives]])
        is_own = np.zeros(len(problem.row_low), bool)
        for name in rows.keys() & {*storage.constraints, "shortfall"}:
            is_own[rows[name]] = True

        self.matrix = matrix = problem.as_sparse().tocoo()
        row_stay, column_stay = _owners(matrix, is_own, storage.stay)
        # A stay that the first estimate missed must keep some weight, for the second one to scale.
        first, second = np.maximum(scenario.chances[0], 1e-3), scenario.chances[1]
        weights, ratios = np.append(first, 1.0), np.append(second / first, 1.0)  # the last is for no stay
        matrix.data = matrix.data * np.where(is_own[matrix.row], 1.0, weights[column_stay[matrix.col]])
        self.gains = problem.gains * weights[column_stay]
        self.row_ratios, self.column_ratios = ratios[row_stay], ratios[column_stay]
        # A stay with no energy variable has the price of its whole need in the constant.
        needs_kwh = np.maximum(episode.stays["requested_kwh"] - episode.stays["arrival_kwh"], 0)
        needs_kwh[storage.stay[self.energy_cells]] = 0
        self.constant = problem.constant + (episode.site.unmet_price or 0) * needs_kwh @ (1 - second)

    def decisions(self, slots: int) -> np.ndarray:
        """The columns of the bids, and of the powers in so many first slots."""
        return np.concatenate([self.bids, self._powers[self._power_slots < slots]])


def most_reward(branches: Sequence[Branch], time_limit_s: float) -> tuple[float, list[np.ndarray]]:
    """Returns an upper bound on the branches' mean reward, and the duals of each branch's rows.

    The bound is that of weak duality, so it holds for whatever duals the solver has reached in its time. They
    come from the first estimates of the chances, and the bound is linear in the second, and so unbiased.
    """

    def joined(name: str, parts: Sequence[Any] = tuple(one.problem for one in branches)) -> np.ndarray:
        return np.concatenate([getattr(part, name) for part in parts])

    ties = _ties(branches)
    matrix = sparse.vstack([sparse.block_diag([one.matrix for one in branches]), ties], "csc")
    zeros, gains, low, high = (
        np.zeros(ties.shape[0]),
        joined("gains", branches),
        joined("low"),
        joined("high"),
    )
    row_low, row_high = np.append(joined("row_low"), zeros), np.append(joined("row_high"), zeros)
    rows = matrix.indptr, matrix.indices, matrix.data
    duals = row_duals(
        Matrices(gains, 0.0, rows, row_low, row_high, low, high, np.zeros(len(gains), bool), []), time_limit_s
    )
    duals = np.where(np.isfinite(row_low), duals, np.maximum(duals, 0))
    reduced = gains - matrix.T @ duals
    best = np.where(reduced > 0, high, low)
    best[np.isinf(best) & (np.abs(reduced) < _DUAL_TOLERANCE)] = 0
    total = (duals * row_high) @ np.append(joined("row_ratios", branches), zeros)
    total += (reduced * best) @ joined("column_ratios", branches) if np.isfinite(best).all() else np.inf
    total += sum(one.constant for one in branches)
    return float(total) / len(branches), np.split(
        duals, np.cumsum([one.matrix.shape[0] for one in branches])
    )[:-1]


def _ties(branches: Sequence[Branch]) -> Any:
    """A row for each decision that a branch shares with the one before."""
    starts = np.cumsum([0, *(len(one.gains) for one in branches)])
    pairs = [np.zeros((2, 0), int)]
    for index in range(1, len(branches)):
        slots = branches[index].shared_slots
        pairs.append(np.array([starts[at] + branches[at].decisions(slots) for at in (index - 1, index)]))
    columns = np.hstack(pairs)
    count = columns.shape[1]
    return sparse.coo_array(
        (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), columns.ravel())), (count, starts[-1])
    )


def _owners(matrix: Any, is_own: np.ndarray, stay_of_cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stay that each row and each column belongs to, or -1. The first columns are the cells' charging."""
    row_stay, column_stay = (np.full(size, -1) for size in matrix.shape)
    column_stay[: len(stay_of_cell)] = stay_of_cell
    row, column = matrix.row[is_own[matrix.row]], matrix.col[is_own[matrix.row]]
    for _ in range(2):  # from the charging to the energy, and from there to the shortfall
        np.maximum.at(row_stay, row, column_stay[column])
        np.maximum.at(column_stay, column, row_stay[row])
    return row_stay, column_stay


def _spans(parts: Iterable[tuple[str, Any]]) -> dict[str, np.ndarray]:
    """The places of named variables or constraints, which lie one after another."""
    spans, start = {}, 0
    for name, part in parts:
        spans[name], start = np.arange(start, start + part.size), start + part.size
    return spans
