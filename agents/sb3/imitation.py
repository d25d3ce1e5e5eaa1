"""Fits a shared-port policy to the oracle's actions."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from v2xgym.agents.runs.recipe import Imitation
from v2xgym.agents.runs.stages import Advance
from v2xgym.agents.sb3.labels import Labels
from v2xgym.agents.sb3.policies import active_entries
from v2xgym.envs.engine.site import Site

_PROPOSAL_WEIGHT = 0.3  # keeps each port's own proposal close to the label too
_TOTAL_WEIGHT = 3.0
_BID_WEIGHT = 20.0  # a bid is a share of the grid limit, and comes once a day


def fit(policy: Any, labels: Labels, settings: Imitation, updates: int, advance: Advance) -> None:
    """Trains the policy's actor for `updates` steps, each on a random batch of the labels."""
    site = policy.site
    heads = policy.mlp_extractor
    observations, actions, masks = map(torch.from_numpy, labels)
    if not len(observations):
        return
    parameters = list(heads.actor.parameters())
    optimizer = torch.optim.AdamW(
        parameters, settings.learning_rate, (0.9, 0.99), weight_decay=settings.weight_decay, fused=True
    )
    size = min(max(settings.ports_per_batch // site.layout.rows, 8), 512)
    for update in range(updates):
        warm_up, decay = 20 * (update + 1) / updates, 1 - update / updates
        optimizer.param_groups[0]["lr"] = settings.learning_rate * min(warm_up, decay)
        rows = torch.randint(len(observations), (size,))
        seen = observations[rows]
        decided, proposed = heads.acting.decide(seen)
        measure = _mode_loss if site.model.modes else _power_loss
        known = (site, seen, actions[rows], masks[rows])
        loss = measure(decided, *known) + _PROPOSAL_WEIGHT * measure(proposed, *known)
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(parameters, 1.0, foreach=True)
        optimizer.step()
        advance(1 / updates)


def _mode_loss(logits: Tensor, site: Site, observations: Tensor, modes: Tensor, masks: Tensor) -> Any:
    """The mean cross-entropy of the plugged-in ports' modes."""
    losses = -logits.masked_fill(~masks, -30.0).log_softmax(-1).gather(-1, modes[..., None])[..., 0]
    active = active_entries(site, observations)
    return (losses * active).sum() / active.sum().clamp(min=1)


def _power_loss(actions: Tensor, site: Site, observations: Tensor, labels: Tensor, _: Tensor) -> Any:
    """A smoothed absolute error, which fits the median of the labels.

    Unlike the mean, the median ignores the rare actions that the oracle took only because it knew the future.
    Where the label is at a limit, going beyond it costs nothing, since the environment clips the action.
    """
    layout = site.layout
    rows = site.layout.rows
    size = actions.shape[1]
    ports = layout.split(observations)[2]
    low, high, share = (ports[..., layout.port.index(name)] for name in ("low", "high", "share"))
    active = active_entries(site, observations)[:, :size]
    errors = actions - labels[:, :size]
    power_errors = errors[:, :rows]
    powers = labels[:, :rows]
    is_free = ((powers >= high - 1e-4) & (power_errors > 0)) | ((powers <= low + 1e-4) & (power_errors < 0))
    weights = share * observations[:, layout.site.index("plugged_share"), None] * active[:, :rows]
    total_weight = weights.sum().clamp(min=1e-6)
    loss = (_nearly_absolute(power_errors, 0.1) * ~is_free * weights).sum() / total_weight
    if size > rows:
        # With a bid to meet, the ports' total has one best value even where each port has several.
        total_errors = ((actions[:, :rows].clamp(low, high) - powers) * weights).sum(1)
        loss = loss + _TOTAL_WEIGHT * _nearly_absolute(total_errors, 0.01).sum() / total_weight
        at_gate = active[:, rows:]
        loss = loss + _BID_WEIGHT * (_nearly_absolute(errors[:, rows:], 0.02) * at_gate).mean()
    return loss


def _nearly_absolute(errors: Tensor, smooth_below: float) -> Tensor:
    return functional.smooth_l1_loss(errors, torch.zeros_like(errors), reduction="none", beta=smooth_below)
