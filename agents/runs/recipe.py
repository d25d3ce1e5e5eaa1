"""A recipe: how an agent is trained. The tuned ones are in configs/training/."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from v2xgym.agents.runs.kinds import kinds_of
from v2xgym.config.base import Config
from v2xgym.config.loading import explain
from v2xgym.config.schema import Count, DumpedIfGiven, NonNegative, Number, Positive, Section, Share
from v2xgym.config.yaml_file import read_yaml
from v2xgym.envs.engine.site import Site
from v2xgym.envs.interfaces.rewards import COPIES
from v2xgym.errors import InputError
from v2xgym.registry import IDS, configs_folder, find_model

DEFAULT_RECIPE = "evolution"
_PRIORITY = {"control": "priority", "observation": "summary"}

Rate = Annotated[Number, Field(gt=0, le=1)]
Several = Annotated[Count, Field(ge=1)]


class Imitation(Section):
    """Rounds of DAgger: the oracle labels new days, and the network is fitted to all labels so far."""

    rounds: Several = 3  # after the first, the oracle takes over from the agent partway through the day
    days: Several = 1000  # in each round
    updates: Several = 2500  # in each round; the last has twice as many
    ports_per_batch: Several = 4096
    learning_rate: Rate = 4e-3
    weight_decay: NonNegative = 0.01
    exact_labels: bool = False  # solve the MILP where the relaxation is not proven optimal
    bid_scenarios: Several = 4  # of the stochastic programme that labels bids


class Reinforcement(Section):
    """Reinforcement learning with one of Stable-Baselines3's algorithms."""

    algorithm: Literal["ppo", "sac", "td3"] = "ppo"  # PPO is masked where actions are discrete
    steps: Several = 1_000_000
    envs: Several = 128  # sites; with `interface: ports`, each has an environment for every port
    batch_size: Annotated[Count, Field(ge=2)] = 512
    learning_rate: Rate = 1e-3  # falls linearly to a tenth
    gamma: Share = 1.0
    shaped: bool = True  # false gives the true reward
    reward: Annotated[Literal["saving", "relative"] | None, DumpedIfGiven()] = None  # in place of those two
    copies: Annotated[Annotated[Count, Field(ge=2)] | None, DumpedIfGiven()] = None  # of the relative reward
    mixing: Annotated[Share, DumpedIfGiven()] = 0  # as for evolution
    hold_minutes: Annotated[Count, DumpedIfGiven()] = 0  # training holds each action for about so long
    noise: Positive = 0.5  # the standard deviation of exploration: PPO's at first, TD3's throughout
    epochs: Several = 3  # PPO
    gae_lambda: Share = 0.8  # PPO
    entropy: Number = 0  # PPO
    activation: Annotated[Literal["tanh", "relu"], DumpedIfGiven()] = "tanh"  # of PPO's flat network
    # What PPO's flat network asks of each port before it has learned: 0 idles, and 1 charges at full power.
    first_action: Annotated[Number, Field(ge=-1, le=1), DumpedIfGiven()] = 0
    standardise: Annotated[bool, DumpedIfGiven()] = False  # a flat network's observations
    gradient_steps: Several = 4  # SAC and TD3, for each step of the batch
    # Steps of each environment between PPO's updates. By default that is one episode of the site.
    rollout: Annotated[Several | None, DumpedIfGiven()] = None
    # PPO learns its exploration, unless this is given. Then it falls from `noise` to this, stage by stage.
    last_noise: Annotated[Positive | None, DumpedIfGiven()] = None
    # SAC and TD3: the steps of reward in each target for the critic, and the most that the buffer holds.
    return_steps: Annotated[Several, DumpedIfGiven()] = 1
    buffer_size: Annotated[Several | None, DumpedIfGiven()] = None
    # SAC: its first exploration, which by default is the whole range, the first weight of its entropy, and
    # the entropy that it aims for in each entry of the action.
    first_noise: Annotated[Positive | None, DumpedIfGiven()] = None
    temperature: Annotated[Positive, DumpedIfGiven()] = 0.02
    target_entropy: Annotated[Number, DumpedIfGiven()] = -1

    def repeat(self, config: Config) -> int:
        """Returns the number of slots for which each action is held."""
        return max(self.hold_minutes // config.step_minutes, 1)

    @property
    def copies_of_a_day(self) -> int:
        return (self.copies or COPIES) if self.reward == "relative" else 1


class Evolution(Section):
    """Evolution strategies: pairs of opposite changes to the weights play the same day."""

    steps: Several = 20_000_000
    most_values: Several = 10_000_000_000  # caps steps times observation size, for large fleets
    pairs: Several = 128  # in each generation; fewer with a large fleet
    noise: Positive = 0.1  # the size of the changes, which falls to `last_noise`
    last_noise: Positive = 0.05
    learning_rate: Rate = 0.01  # falls linearly to a tenth
    mixing: Share = 0.75  # the share of days from files that are mixed from several dates and rescaled
    from_pretrained: bool = False  # start from the shipped agent, and not from the ports' own plans
    variants: tuple[dict[str, Any], ...] = ()  # changes to the config, which take turns with it


class Recipe(Section):
    """A network, and the phases that train it: imitation, then reinforcement, then evolution."""

    network: Literal["ports", "mlp", "planner"] = "ports"
    # What the network sees and does. `site` is the config's own interface, `ports` is that of `PortVecEnv`,
    # and `priority` is priority control on the summary observation.
    interface: Annotated[Literal["site", "ports", "priority"], DumpedIfGiven()] = "site"
    bid_scale: Annotated[Positive | None, DumpedIfGiven()] = None  # replaces the config's
    width: Annotated[Count, Field(ge=4, le=4096)] = 64  # the planner's is always 16
    imitation: Imitation | None = None
    reinforcement: Reinforcement | None = None  # after imitation, where there are both
    evolution: Annotated[Evolution | None, DumpedIfGiven()] = None  # after those
    validation_days: Several = 256  # from training dates that no update sees, to pick the best checkpoint

    @model_validator(mode="after")
    def _phases_fit(self) -> Self:
        has_gradients = bool(self.imitation or self.reinforcement)
        if not (has_gradients or self.evolution):
            raise ValueError("give imitation, reinforcement or evolution, or several of them")
        if (self.network == "planner") == has_gradients:
            raise ValueError("evolution alone needs network: planner, and that learns by nothing else")
        if (evolution := self.evolution) and has_gradients:
            if self.network != "ports":
                raise ValueError("evolution after another phase needs network: ports")
            if evolution.from_pretrained or evolution.variants:
                raise ValueError("from_pretrained and variants need network: planner")
        if self.imitation and self.network != "ports":
            raise ValueError("imitation needs network: ports")
        if self.algorithm != "ppo" and self.network != "mlp":
            raise ValueError(f"{self.algorithm} needs network: mlp")
        if (self.interface != "site" or self.bid_scale) and self.network != "mlp":
            raise ValueError("interface and bid_scale need network: mlp")
        if learning := self.reinforcement:
            if self.interface == "ports" and (learning.hold_minutes or learning.reward == "saving"):
                raise ValueError("interface: ports takes neither hold_minutes nor reward: saving")
            if learning.standardise and self.network != "mlp":
                raise ValueError("standardise needs network: mlp")
            if learning.first_action and (self.network, self.algorithm) != ("mlp", "ppo"):
                raise ValueError("first_action needs network: mlp and algorithm: ppo")
        return self

    @property
    def algorithm(self) -> str:
        return self.reinforcement.algorithm if self.reinforcement else "ppo"

    def site_to_learn_on(self, site: Site) -> Site:
        """Returns the site with the interface that this recipe's network sees, or raises InputError."""
        keys = {"site": site.interface, "ports": {}, "priority": _PRIORITY}[self.interface]
        if self.bid_scale and site.model.bidding and self.interface != "ports":
            keys = keys | {"bid_scale": self.bid_scale}
        if self.network != "mlp" and site.played is not site:
            key = min(site.interface.keys() - site.played.interface.keys())
            raise InputError(
                f"network: {self.network} reads and sets each port, so it cannot learn with {key}: "
                f"{site.interface[key]}; remove that key, or use a recipe such as ppo-reference"
            )
        return site.with_interface(keys)


def shipped_recipes() -> dict[str, Path]:
    """Returns the file of each shipped recipe, by the recipe's name."""
    return {path.stem: path for path in sorted((configs_folder() / "training").glob("*.yaml"))}


def load_recipe(source: str | Path | Mapping[str, Any], config: Config, steps: int | None = None) -> Recipe:
    """Reads a recipe, and fits it to a site.

    Args:
        source: The name of a shipped recipe, the path of a YAML file, or a mapping.
        config: The site's config, which picks among the recipe's `sites`.
        steps: If given, each phase is resized to about this many steps of the environment.

    Returns:
        The checked recipe.

    Raises:
        InputError: The recipe is missing or invalid, or cannot train on this site.
    """
    data = _settings(source, kinds_of(config))
    try:
        recipe = Recipe.model_validate(data)
    except ValidationError as error:
        raise InputError(f"recipe {source}: {explain(error, Recipe)}") from None
    if recipe.reinforcement and find_model(config.env).modes:
        misfit = f"needs continuous actions, and {config.env} has modes"
        if recipe.algorithm != "ppo":
            raise InputError(f"{recipe.algorithm} {misfit}; use ppo")
        if recipe.reinforcement.first_action:
            raise InputError(f"first_action {misfit}; remove it")
    return recipe if steps is None else _with_steps(recipe, steps, config.slots)


def _settings(source: str | Path | Mapping[str, Any], kinds: list[str]) -> dict[str, Any]:
    """Merges the recipe that it `extends`, its own keys, and its changes for each of `kinds`, in order."""
    if isinstance(source, Mapping):
        own = dict(source)
    elif (path := shipped_recipes().get(str(source), Path(source))).is_file():
        own = read_yaml(path)
    else:
        raise InputError(f"recipe {source} is no file, and not one of {', '.join(shipped_recipes())}")
    base, sites = own.pop("extends", None), own.pop("sites", {})
    if base is not None and str(base) not in shipped_recipes():
        raise InputError(f"recipe {source}: extends must be one of {', '.join(shipped_recipes())}")
    if (
        not isinstance(sites, dict)
        or set(sites) - set(IDS.values())
        or not all(isinstance(sites.get(kind, {}), dict) for kind in kinds)
    ):
        raise InputError(f"recipe {source}: sites must give settings for some of {', '.join(IDS.values())}")
    data = _settings(base, kinds) if base else {}
    for key, value in [*own.items(), *(item for kind in kinds for item in sites.get(kind, {}).items())]:
        data[key] = (
            data[key] | value if isinstance(value, dict) and isinstance(data.get(key), dict) else value
        )
    return data


def _with_steps(recipe: Recipe, steps: int, slots: int) -> Recipe:
    """Resizes each phase to about this many steps of the environment."""
    if steps < 1:
        raise InputError(f"steps must be 1 or more, not {steps}")
    changes: dict[str, Any] = {"validation_days": min(recipe.validation_days, max(steps // slots, 8))}
    if imitation := recipe.imitation:
        days = max(steps // (slots * imitation.rounds), 2)
        updates = max(imitation.updates * days // imitation.days, 10)
        changes["imitation"] = imitation.model_copy(update={"days": days, "updates": updates})
    if reinforcement := recipe.reinforcement:
        copies = reinforcement.copies_of_a_day
        envs = min(reinforcement.envs, max(steps // (4 * slots * copies), 1) * copies)
        changes["reinforcement"] = reinforcement.model_copy(update={"steps": steps, "envs": envs})
    if evolution := recipe.evolution:
        pairs = min(evolution.pairs, max(steps // (20 * slots), 1))
        resized = {
            "steps": steps,
            "pairs": pairs,
            "most_values": evolution.most_values * math.ceil(steps / evolution.steps),
        }
        changes["evolution"] = evolution.model_copy(update=resized)
    return recipe.model_copy(update=changes)
