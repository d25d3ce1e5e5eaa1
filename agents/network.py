"""A network whose weights are shared by all ports, so that one agent fits any fleet.

It is written once for both PyTorch (to learn) and NumPy (to act quickly, with no PyTorch loaded).
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from v2xgym.envs.engine.model import Bidding
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import HOURS_SCALE

PREFIX = "mlp_extractor.actor."  # begins its weights' names in a Stable-Baselines3 policy
MOST_SPREADS = 5.0  # a standardised observation is clipped at this many standard deviations
_SLOT_WIDTH = 24


class AllRows:
    """The ports' rows that the layers run on. Here that is all of them, as (batch, ports, width)."""

    def __init__(self, shares: Any) -> None:
        """`shares` has the shape (batch, ports), and is 0 where a row is empty."""
        self._is_used = (shares > 0)[..., None]

    def take(self, by_port: Any) -> Any:
        """Picks the rows from an array of shape (batch, ports, width)."""
        return by_port

    def repeat(self, by_site: Any) -> Any:
        """Spreads each site's values, of shape (batch, 1, width), so that they can be added to its rows."""
        return by_site

    def pool(self, weights: Any, rows: Any) -> Any:
        """Each site's weighted sum of its rows, from weights of shape (batch, 1, ports)."""
        return weights @ rows

    def by_port(self, rows: Any) -> Any:
        """Lays the rows out as (batch, ports, width), with zeros at empty ports."""
        return rows * self._is_used


class Ops(NamedTuple):
    """The operations that NumPy and PyTorch spell differently."""

    relu: Callable[[Any], Any]
    clip: Callable[[Any, Any, Any], Any]
    softmax: Callable[[Any], Any]
    join: Callable[[list[Any]], Any]  # along the last axis
    array: Callable[[np.ndarray], Any]
    rows: type[AllRows] = AllRows


def _softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(-1, keepdims=True))
    return odds / odds.sum(-1, keepdims=True)


NUMPY = Ops(
    lambda values: np.maximum(values, 0, out=values),
    lambda values, low, high: np.minimum(np.maximum(values, low), high),
    _softmax,
    lambda parts: np.concatenate(parts, -1),
    np.asarray,
)


class Encoding(NamedTuple):
    """The parts of a batch of observations, and what the first layers make of them."""

    site: Any  # (batch, features)
    outlook: Any  # (batch, rows, slots)
    ports: Any  # (batch, ports, features)
    window: Any  # (batch, ports, slots): how many slots of each column are in the port's stay
    shares: Any  # (batch, 1, ports): each port's share of the plugged-in power
    slots: Any  # (batch, slots, width)
    context: Any  # (batch, 1, width)
    hidden: Any  # the ports' hidden values, laid out as `rows` decides
    rows: AllRows


def weight_shapes(site: Site, width: int, is_critic: bool = False) -> dict[str, tuple[int, int]]:
    """Returns each layer's numbers of inputs and outputs. They are the same for any fleet or day length."""
    layout = site.layout
    modes = len(site.model.modes)
    rows, sites = len(layout.outlook), len(layout.site)
    shapes = {
        "slot": (rows, _SLOT_WIDTH),
        "slot_now": (rows, _SLOT_WIDTH),
        "slot_lead": (2, _SLOT_WIDTH),
        "context": (sites + rows + 2 * _SLOT_WIDTH, width),
        "port": (len(layout.port) - 1 + _SLOT_WIDTH, width),
        "port_context": (width, width),
        "mix": (width, width),
        "mix_pooled": (width, width),
    }
    if is_critic:
        return shapes | {"value_hidden": (3 * width, 2 * width), "value": (2 * width, 1)}
    shapes |= {"deep": (width, width), "propose": (width, modes or 2)}
    if modes:
        return shapes | {"revise_hidden": (width + 3 * modes, width), "revise": (width, modes)}
    shapes |= {"trust_hidden": (2 * width + 2, width), "trust": (width, 2)}
    if site.model.bidding:
        shapes |= {
            "plan_port": (width, 48),
            "plan_slot": (_SLOT_WIDTH, 48),
            "plan": (48, 1),
            "plan_loss": (width, 1),
            "plan_site": (_SLOT_WIDTH, 1),
        }
    return shapes


def port_weights(site: Site, width: int, saved: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Picks the actor's weights from a saved policy. Raises KeyError or ValueError if they do not fit."""
    shapes: dict[str, tuple[int, ...]] = dict(weight_shapes(site, width))
    shapes |= {f"{name}_bias": shape[1:] for name, shape in shapes.items()}
    return {name: saved[PREFIX + name].reshape(shape) for name, shape in shapes.items()}


def likeliest_actions(outputs: np.ndarray, masks: np.ndarray | None) -> np.ndarray:
    """Clips a network's powers to [-1, 1], or picks the best modes that masks (batch, ports, modes) allow."""
    if masks is None:
        return NUMPY.clip(outputs, -1.0, 1.0)
    return np.where(masks, outputs.reshape(masks.shape), -np.inf).argmax(-1)


class PortNetwork:
    """The network as an actor or a critic. Its methods take observations of shape (batch, observation size).

    Args:
        site: The site whose observations it reads.
        weights: An array for each layer that `weight_shapes` names, and one called `<layer>_bias`.
        ops: The operations of the library that those arrays belong to.
    """

    def __init__(self, site: Site, weights: Mapping[str, Any], ops: Ops) -> None:
        self.layout, self.weights, self.ops = site.layout, weights, ops
        self.is_discrete = bool(site.model.modes)
        self.bidding = site.model.bidding
        self._port = {name: index for index, name in enumerate(site.layout.port)}
        self._site = {name: index for index, name in enumerate(site.layout.site)}
        self._step = site.config.step_h / HOURS_SCALE  # a slot, as observations count time
        edges = np.array(site.layout.edges or range(site.layout.slots + 1), np.float32)
        starts = edges[:-1]  # of the outlook's columns, in slots from now
        self._slots = ops.array(starts)
        self._widths = ops.array(np.diff(edges))
        self._leads = ops.array(np.stack([starts * self._step / 2, np.exp(-2 * starts * self._step)], axis=1))

    def _layer(self, name: str, inputs: Any) -> Any:
        return inputs @ self.weights[name] + self.weights[f"{name}_bias"]

    def _hidden_layer(self, name: str, *inputs: Any) -> Any:
        return self.ops.relu(self._layer(name, self.ops.join(list(inputs))))

    def _feature(self, ports: Any, name: str) -> Any:
        return ports[..., self._port[name] : self._port[name] + 1]

    def _encode(self, observations: Any) -> Encoding:
        """Pools an encoding of the outlook over each port's stay, then mixes in a mean over all ports."""
        relu, clip, join = self.ops.relu, self.ops.clip, self.ops.join
        weights = self.weights
        site, outlook, ports = self.layout.split(observations)
        by_slot = outlook.swapaxes(1, 2)
        now = by_slot[:, :1]
        slots = relu(
            (by_slot - now) @ weights["slot"]
            + (now @ weights["slot_now"] + self._layer("slot_lead", self._leads))
        )
        window = clip(
            self._feature(ports, "hours_left") / self._step - self._slots, 0 * self._widths, self._widths
        )
        if "hours_to_arrival" in self._port:
            window = window * clip(
                self._slots + 1 - self._feature(ports, "hours_to_arrival") / self._step, 0.0, 1.0
            )
        ahead = window @ slots * (self._step / 2)
        shares = (self._feature(ports, "share") * self._feature(ports, "plugged")).swapaxes(1, 2)
        context = self._hidden_layer("context", site[:, None], now, slots[:, 1:2], shares @ ahead)
        rows = self.ops.rows(ports[..., self._port["share"]])
        hidden = join([rows.take(ports)[..., 1:], rows.take(ahead)]) @ weights["port"]
        hidden = relu(hidden + rows.repeat(self._layer("port_context", context)))
        pooled = self._layer("mix_pooled", rows.pool(shares, hidden))
        hidden = relu(hidden @ weights["mix"] + rows.repeat(pooled))
        return Encoding(site, outlook, ports, window, shares, slots, context, hidden, rows)

    def value(self, observations: Any) -> Any:
        """Returns the critic's estimate of each observation's return, as (batch, 1)."""
        seen = self._encode(observations)
        plugged = (
            seen.rows.pool(seen.shares, seen.hidden) * seen.site[:, self._site["plugged_share"], None, None]
        )
        everyone = seen.rows.pool(self._feature(seen.ports, "share").swapaxes(1, 2), seen.hidden)
        return self._layer("value", self._hidden_layer("value_hidden", seen.context, plugged, everyone))[:, 0]

    def decide(self, observations: Any) -> tuple[Any, Any]:
        """Returns the decision, and what each port proposed before the ports were coordinated.

        Both are logits of shape (batch, ports, modes) where actions are modes. Otherwise the decision is the
        unclipped actions, as (batch, action size), and the proposals are powers, as (batch, ports).
        """
        seen = self._encode(observations)
        hidden = seen.hidden + self.ops.relu(self._layer("deep", seen.hidden))
        proposed = seen.rows.by_port(self._layer("propose", hidden))
        if self.is_discrete:
            return self._revise_modes(seen, hidden, proposed), proposed
        actions = self._balance(seen, hidden, proposed)[..., 0]
        if self.bidding:
            actions = self.ops.join([actions, self._bid(self.bidding, seen, hidden)])
        return actions, proposed[..., 0]

    def corrections(self, observations: Any) -> Any:
        """What to add to another policy's actions or logits. Output layers of zeros add nothing."""
        seen = self._encode(observations)
        by_port = seen.rows.by_port(self._layer("propose", seen.hidden))
        if self.is_discrete:
            return by_port
        bids = [0.1 * self._layer("plan_site", seen.slots)[..., 0]] if self.bidding else []
        return self.ops.join([by_port[..., 0], *bids])

    def _revise_modes(self, seen: Encoding, hidden: Any, proposed: Any) -> Any:
        """Corrects each port's logits, given the summed mode probabilities of all other and earlier ports."""
        leanings = self.ops.softmax(proposed) * self._feature(seen.ports, "plugged")
        so_far = leanings.cumsum(1)
        others = self.ops.join([leanings, so_far - leanings, so_far[:, -1:] - leanings])
        heard = self._hidden_layer("revise_hidden", hidden, seen.rows.take(others))
        return proposed + seen.rows.by_port(self._layer("revise", heard))

    def _balance(self, seen: Encoding, hidden: Any, proposed: Any) -> Any:
        """Moves the ports' total towards the site's `balance`, by a learned share of the way."""
        clip = self.ops.clip
        shares = seen.shares
        low, high = self._feature(seen.ports, "low"), self._feature(seen.ports, "high")
        feasible = clip(proposed[..., :1], low, high)
        total = shares @ feasible
        gap = seen.site[:, self._site["balance"], None, None] - total
        heard = self._hidden_layer("trust_hidden", seen.context, seen.rows.pool(shares, hidden), gap, total)
        trusts = clip(self._layer("trust", heard) + 0.2, 0.0, 1.0)
        trust = trusts[..., :1] * (gap > 0) + trusts[..., 1:] * (gap <= 0)
        willing = proposed[..., 1:]
        room = (high - feasible) * (gap > 0) + (feasible - low) * (gap <= 0)
        room = room * (1 + willing / (1 + abs(willing)))
        moved = feasible + room * clip(gap / (shares @ room + 1e-3), -4.0, 4.0)
        return proposed[..., :1] + trust * (moved - proposed[..., :1])

    def _bid(self, names: Bidding, seen: Encoding, hidden: Any) -> Any:
        """Returns bids as (batch, slots), which are 0 except at gate closure.

        It plans each port's power over its stay to meet its need, and bids the resulting position.
        """
        at_gate = seen.site[:, self._site[names.at_gate]] > 0
        bids = 0 * seen.outlook[:, 0]
        if not at_gate.any():
            return bids
        parts = (seen.ports, seen.window, seen.slots, seen.rows.by_port(hidden))
        ports, window, slots, hidden = (part[at_gate] for part in parts)
        pairs = self._layer("plan_port", hidden)[:, :, None] + (slots @ self.weights["plan_slot"])[:, None]
        power = (self.ops.relu(pairs) @ self.weights["plan"])[..., 0] * window
        needed = (self._feature(ports, "need") + 0.1 * self._layer("plan_loss", hidden)) / self._step
        power = power + window * (needed - power.sum(2)[..., None]) / (window.sum(2)[..., None] + 1e-3)
        stored = (self._feature(ports, "share") * power).sum(1)
        stored = stored + 0.1 * self._layer("plan_site", slots)[..., 0]
        to_store = seen.outlook[at_gate, self.layout.outlook.index(names.to_store)]
        position = seen.outlook[at_gate, self.layout.outlook.index(names.position)]
        change = (to_store - stored) * seen.site[at_gate, self._site[names.storage_size]][:, None]
        bids[at_gate] = change / self.ops.clip(1 + position - 2 * position * (change > 0), 0.05, 2.0)
        return bids
