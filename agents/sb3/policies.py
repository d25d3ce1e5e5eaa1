"""The shared-port network as Stable-Baselines3 policies, for PPO and masked PPO."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.distributions import DiagGaussianDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from v2xgym.agents.network import AllRows, Ops, PortNetwork, weight_shapes
from v2xgym.agents.planner.actor import Planner
from v2xgym.envs.engine.site import Site


class UsedRows(AllRows):
    """Only the rows of ports in use, packed as (rows, width). Most ports are empty for most of a day."""

    def __init__(self, shares: torch.Tensor) -> None:
        self._sites, self._ports = shares.shape
        self._places = shares.flatten().nonzero()[:, 0]
        self._site = self._places // self._ports

    def take(self, by_port: torch.Tensor) -> torch.Tensor:
        return by_port.flatten(0, 1).index_select(0, self._places)

    def repeat(self, by_site: torch.Tensor) -> torch.Tensor:
        return by_site.flatten(0, 1).index_select(0, self._site)

    def pool(self, weights: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
        weighted = rows * self.take(weights.swapaxes(1, 2))
        return rows.new_zeros(self._sites, rows.shape[1]).index_add_(0, self._site, weighted)[:, None]

    def by_port(self, rows: torch.Tensor) -> torch.Tensor:
        table = rows.new_zeros(self._sites * self._ports, rows.shape[1]).index_copy_(0, self._places, rows)
        return table.view(self._sites, self._ports, -1)


TORCH = Ops(
    torch.relu,
    torch.clamp,
    lambda logits: logits.softmax(-1),
    lambda parts: torch.cat(parts, -1),
    torch.from_numpy,
    UsedRows,
)
_OUTPUT_LAYERS = {"propose", "revise", "trust", "plan", "plan_loss", "plan_site", "value"}
_PLANNED_LOGIT = 5.0
_BID_NOISE = 0.1  # a bid's range is far wider than its useful part


class PortHeads(nn.Module):
    """Replaces a policy's `mlp_extractor`. It returns the final action means or logits, and the values."""

    def __init__(self, site: Site, width: int) -> None:
        super().__init__()
        self.actor = _weights(weight_shapes(site, width))
        self.critic = _weights(weight_shapes(site, 32, is_critic=True))
        self.acting = PortNetwork(site, dict(self.actor), TORCH)
        self.valuing = PortNetwork(site, dict(self.critic), TORCH)
        self.latent_dim_pi = self.latent_dim_vf = 1

    def forward(self, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: torch.Tensor) -> torch.Tensor:
        return self.acting.decide(observations)[0].flatten(1)

    def forward_critic(self, observations: torch.Tensor) -> torch.Tensor:
        return self.valuing.value(observations)


class CorrectingHeads(PortHeads):
    """A planner network, which gradients cannot pass, plus learned corrections that start at zero."""

    def __init__(self, site: Site, width: int, planner_table: np.ndarray) -> None:
        super().__init__(site, width)
        self._planner = Planner(site)
        self._table = planner_table
        for name in {"propose", "plan_site"} & set(self.actor):
            nn.init.zeros_(self.actor[name])

    def forward_actor(self, observations: torch.Tensor) -> torch.Tensor:
        planned = torch.from_numpy(self._planner(observations.cpu().numpy(), self._table))
        if modes := self._planner.site.model.modes:
            planned = _PLANNED_LOGIT * nn.functional.one_hot(planned, len(modes))
        return (planned + self.acting.corrections(observations)).flatten(1)


def _weights(shapes: dict[str, tuple[int, int]]) -> nn.ParameterDict:
    weights = {}
    for name, (inputs, outputs) in shapes.items():
        gain = 0.05 if name in _OUTPUT_LAYERS else 2.0 if name in ("slot", "port") else 1.0
        weights[name] = nn.Parameter(torch.randn(inputs, outputs) * gain / inputs**0.5)
        weights[f"{name}_bias"] = nn.Parameter(torch.zeros(outputs))
    return nn.ParameterDict(weights)


def active_entries(site: Site, observations: torch.Tensor) -> torch.Tensor:
    """Returns (batch, action size), with 1 where an action's entry has any effect and 0 elsewhere."""
    features, _, ports = site.layout.split(observations)
    active = (ports[..., site.layout.port.index("plugged")] > 0).float()
    if not site.model.bidding:
        return active
    at_gate = features[:, site.layout.site.index(site.model.bidding.at_gate), None]
    return torch.cat([active, at_gate.expand(-1, site.layout.slots)], 1)


class _ActiveGaussian(DiagGaussianDistribution):
    """Leaves empty ports out of the likelihood, where they would only add noise to the gradient."""

    active: torch.Tensor

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        return (self.distribution.log_prob(actions) * self.active).sum(1)


class _SharedPorts:
    """What both policies share. It replaces the layers whose sizes would depend on the number of ports."""

    mlp_extractor: Any
    action_net: Any
    value_net: Any
    action_dist: Any

    def __init__(
        self, *args: Any, site: Site, width: int, planner_table: np.ndarray | None = None, **kwargs: Any
    ) -> None:
        self.site, self.width, self.planner_table = site, width, planner_table
        super().__init__(*args, ortho_init=False, **kwargs)  # type: ignore[call-arg]

    def _get_constructor_parameters(self) -> dict[str, Any]:
        """Returns the keywords that `save` stores, and from which `load` builds the policy again."""
        parameters = super()._get_constructor_parameters()  # type: ignore[misc]
        del parameters["ortho_init"]
        return parameters | {"site": self.site, "width": self.width, "planner_table": self.planner_table}

    def _build(self: Any, lr_schedule: Any) -> None:
        if self.planner_table is None:
            self.mlp_extractor = PortHeads(self.site, self.width)
        else:
            self.mlp_extractor = CorrectingHeads(self.site, self.width, self.planner_table)
        self.action_net, self.value_net = nn.Identity(), nn.Identity()
        if not self.site.model.modes:
            self.log_std = nn.Parameter(torch.full((2,), float(self.log_std_init)))  # of powers, and of bids
            self.action_dist = _ActiveGaussian(self.site.action_size)
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)


class MaskedPortPolicy(_SharedPorts, MaskableActorCriticPolicy):
    """The policy for sites whose actions are modes."""


class PortPolicy(_SharedPorts, ActorCriticPolicy):
    """The policy for continuous actions. All powers share one spread of noise, and all bids another."""

    def extract_features(self, obs: Any, features_extractor: Any = None) -> Any:
        self.action_dist.active = active_entries(self.site, obs)
        return obs

    def get_distribution(self, obs: Any) -> Any:
        return self._get_action_dist_from_latent(self.mlp_extractor.forward_actor(self.extract_features(obs)))

    def _get_action_dist_from_latent(self, latent_pi: torch.Tensor) -> Any:
        is_bid = torch.arange(self.site.action_size) >= self.site.layout.rows
        log_std = torch.where(is_bid, self.log_std[1] + torch.tensor(_BID_NOISE).log(), self.log_std[0])
        return self.action_dist.proba_distribution(latent_pi, log_std)
