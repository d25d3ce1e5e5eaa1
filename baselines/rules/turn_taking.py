"""The rule wherever actions are powers: vehicles take turns to plan, at prices that rise with load.

Each vehicle finds its own best plan, and moves its plan part of the way there. Every row of the table of
limits, and the peak, adds a surcharge to the periods in which the plans together exceed it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from v2xgym.baselines.rules.turns import HARD_TARGETS, Sides, Stays, take_turns
from v2xgym.baselines.solver.cells import HedgedEpisode, overbooked_kw, stay_weights
from v2xgym.baselines.solver.minimum_power import Minimum, asking_for_minimum
from v2xgym.baselines.solver.storage_model import period_starts
from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import SIGNS, UNLIMITED_KW, Limit

_ROUNDS = 40
_MOST_TURNS = 1000  # where targets are hard, many vehicles need fewer rounds, as each moves prices little
_STIFFNESS = 0.5  # the surcharge, in typical prices, of one vehicle's power beyond a limit
# A hard target may force charging later, so this share of a later slot's room is kept for forecast errors.
_MARGIN = 0.15


class Peak(NamedTuple):
    """A charge on the highest import."""

    room_kw: (
        np.ndarray
    )  # what the ports can draw in each slot of the episode within the peak already paid for
    price: float  # per kW above that
    caution: float = 0.0  # the share of the present power that counts although it is not expected to be drawn


def planned_kw(
    expected: Episode,
    buy: np.ndarray,
    sell: np.ndarray,
    further: Sequence[Limit] = (),
    peak: Peak | None = None,
) -> np.ndarray:
    """Returns each stay's power in each period that is left, as (stays, periods).

    Args:
        expected: The rest of the day. A period is a slot, unless this is a `HedgedEpisode`.
        buy: The price of a kWh in each slot, as (slots,), or as (2, slots) for vehicles and the battery.
        sell: What a discharged kWh earns before `wear_price`, likewise.
        further: Rows beside the site's own limits. A priced one can state any jump in the price of a kWh.
        peak: The charge on the peak, if there is one.
    """
    site, records, now = expected.site, expected.stays, max(expected.slot, 0)
    if isinstance(expected, HedgedEpisode):
        presence, vehicle = expected.presence, expected.vehicle
        starts = period_starts(expected, presence.shape[1]).nonzero()[0]
    else:
        starts, vehicle = np.arange(site.config.slots - now), np.arange(len(records))
        presence = 1.0 * (
            (records["arrival"][:, None] <= now + starts) & (now + starts < records["departure"][:, None])
        )
    span = slice(now, now + presence.shape[1])
    lengths = np.add.reduceat(np.ones(presence.shape[1]), starts)

    def means(values: np.ndarray) -> np.ndarray:
        return (
            np.add.reduceat(values, starts, axis=-1) / lengths if len(starts) < values.shape[-1] else values
        )

    prices = np.empty((2, 2, len(starts)))
    prices[0], prices[1] = means(buy[..., span]), means(sell[..., span]) - site.wear_price
    discharges = records["is_battery"] | ((records["stated_kwh"] == 0) & site.config.vehicles_discharge())
    unmet_price = HARD_TARGETS if site.unmet_price is None else float(site.unmet_price)
    stays = Stays(
        records, means(presence), vehicle, discharges, prices, lengths * site.config.step_h, unmet_price
    )

    peak, unlimited = (
        peak or Peak(np.full(site.config.slots, UNLIMITED_KW), 0.0),
        np.full(presence.shape[1], UNLIMITED_KW),
    )
    rows = [(np.ones(len(records)), peak.room_kw[span], unlimited, True)]
    for limit in (*further, *site.limits):
        weights = stay_weights(expected, limit)
        room_kw = _room_kw(expected, limit, weights)[:, : presence.shape[1]]
        if site.targets_are_hard and limit in site.limits:
            room_kw[:, 1:] -= _MARGIN * np.abs(room_kw[:, 1:])
        # A hard limit is priced so high that no vehicle would pay for it.
        price = 2 * (unmet_price + np.abs(buy).max()) if limit.price is None else limit.price
        price = np.full(site.config.slots, price)[span]
        rated_kw = weights * records["max_kw"]
        can_bind = (np.array([rated_kw, rated_kw * discharges]) @ presence > room_kw) & (price > 0)
        rows += [
            (SIGNS[side] * weights, room_kw[side], price, limit.is_net)
            for side in (0, 1)
            if can_bind[side].any()
        ]
    weights, room_kw, most_prices, is_net = map(np.array, zip(*rows, strict=True))
    room_kw = np.minimum.reduceat(room_kw, starts, axis=1)
    typical_price = np.abs(buy[..., span]).mean() + peak.price / 8 + 1e-9
    stiffness = _STIFFNESS * typical_price / (site.rated_kw / min(site.ports, 20))
    sides = Sides(weights, room_kw, means(most_prices), is_net, peak.price, peak.caution, stiffness)
    rounds = _ROUNDS if site.is_priced else min(max(_MOST_TURNS // max(len(records), 1), 2), _ROUNDS)
    return take_turns(stays, sides, rounds)


def _room_kw(expected: Episode, limit: Limit, weights: np.ndarray) -> np.ndarray:
    """From the present slot on, as (2, slots)."""
    room_kw = limit.room_kw(expected.series)[:, max(expected.slot, 0) :]
    if isinstance(expected, HedgedEpisode) and limit.price is None:
        room_kw[0, 0] += overbooked_kw(expected, weights, room_kw[0, 0])
    return room_kw


def present_action(expected: Episode, plans_kw: np.ndarray) -> np.ndarray:
    """Returns the action that begins the plans of `planned_kw`. It may change their present period."""
    if isinstance(expected, HedgedEpisode):
        _scale_to_limits(expected, plans_kw[:, 0])
    return first_action(expected, plans_kw)


def first_action(expected: Episode, plans_kw: np.ndarray) -> np.ndarray:
    """Returns the action, with an entry for each port, that begins these plans of the expected stays."""
    stays = expected.stays
    is_here = stays["arrival"] == expected.slot
    power_kw = plans_kw[:, 0] * is_here
    if expected.site.min_kw:
        rows, is_last = np.flatnonzero(is_here), plans_kw[is_here, 1:].max(axis=1, initial=0) < 1e-3
        power_kw[rows] = Minimum(expected).gather(expected.slot, rows, power_kw[rows], is_last)
        power_kw = asking_for_minimum(expected, stays, power_kw)
    shares = (power_kw / stays["max_kw"])[is_here]
    return np.bincount(stays["port"][is_here], shares, expected.site.action_size)


def _scale_to_limits(expected: HedgedEpisode, power_kw: np.ndarray) -> None:
    """The turns only come near a limit. This meets each one whose excess costs more than unmet energy."""
    site, now = expected.site, expected.slot
    for limit in sorted(site.limits, key=lambda limit: limit.is_net):
        if limit.price is None or np.full(site.config.slots, limit.price)[now] > site.unmet_price:
            weights = stay_weights(expected, limit)
            flows_kw = SIGNS * weights * power_kw * expected.presence[:, 0]
            for flow_kw, room_kw in zip(flows_kw, _room_kw(expected, limit, weights)[:, 0], strict=True):
                adds = flow_kw > 0
                allowed_kw = max(room_kw - limit.is_net * flow_kw[~adds].sum(), 0)
                if (added_kw := flow_kw[adds].sum()) > allowed_kw:
                    power_kw[adds] *= allowed_kw / added_kw
