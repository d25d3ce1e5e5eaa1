"""Evolution as stages of a run: which sites it plays, for how long, and from which weights."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from v2xgym.agents.evolution.planner_search import PlannerSearch
from v2xgym.agents.evolution.port_search import PortSearch
from v2xgym.agents.evolution.strategy import PairedDays, Search, cost_gradient
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.kinds import pretrained_folder
from v2xgym.agents.runs.recipe import Recipe
from v2xgym.agents.runs.run_folder import Record
from v2xgym.agents.runs.stages import LAST_RATE_SHARE, Advance, Arrays, Stage, split_into_stages
from v2xgym.config.loading import load_config
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import DaySource

_MOMENTUM = 0.8
_VALUES_PER_STEP = 200_000  # in half a generation's observations: a large fleet gets fewer pairs


def variant_sites(site: Site, recipe: Recipe) -> list[Site]:
    """Returns the site under each of the recipe's `evolution.variants`. Raises InputError for a bad one."""
    sites = []
    for index, changes in enumerate(recipe.evolution.variants if recipe.evolution else ()):
        try:
            sites.append(DrawnBatch(load_config(site.config, **changes), 1).site)
            if sites[-1].model.variant != site.model.variant or {"split", "days"} & set(changes):
                raise InputError("a variant may change neither what is observed nor the training dates")
        except InputError as error:
            raise InputError(f"recipe: evolution.variants.{index}: {error}") from None
    return sites


class EvolutionLearner:
    """Steps down the estimated gradient with momentum. Its result is a running mean of the weights.

    Args:
        sites: The config's site and then its variants. They take turns, one generation each.
        sources: The days that each site may learn from.
        record: The run's recipe and seed.
        best: Returns the best weights of the earlier phases, which are empty if there were none.
    """

    def __init__(
        self, sites: Sequence[Site], sources: Sequence[DaySource], record: Record, best: Callable[[], Arrays]
    ) -> None:
        assert record.recipe.evolution
        self._site = sites[0]
        self._recipe, self._seed = record.recipe, record.seed
        self._best = best
        self._settings = settings = record.recipe.evolution
        self._days = []
        for site, source in zip(sites, sources, strict=True):
            pairs = min(settings.pairs, max(_VALUES_PER_STEP // site.layout.size, 4))
            self._days.append(PairedDays(site, source, pairs, settings.mixing))
        steps = np.array([days.batch.size * days.batch.slots for days in self._days])
        values = steps * [site.layout.size for site in sites]
        self._generations = max(
            int(min(settings.steps / steps.mean(), settings.most_values / values.mean())), 1
        )
        # Both stay empty until the first stage, which has to wait for the weights of earlier phases.
        self._start: Arrays = {}
        self._state: Arrays = {}

    def stages(self) -> list[Stage]:
        spans = split_into_stages(self._generations)
        if self._recipe.network == "planner":
            # An empty stage validates the starting weights too, so that training can never leave them worse.
            spans.insert(0, range(0))
        return [Stage("evolution", self, functools.partial(self._run, span)) for span in spans]

    def _run(self, generations: range, seed: int, advance: Advance) -> int:
        if not self._state:
            self._begin(self._pretrained() if self._settings.from_pretrained else self._best())
        random = np.random.default_rng(seed)
        steps = 0
        for generation in generations:
            batch = self._days[generation % len(self._days)].draw(random)
            self._descend(batch, generation, random)
            steps += batch.size * (batch.slots - batch.site.first_slot)
            advance(1 / len(generations))
        return steps

    def _pretrained(self) -> Arrays:
        return run_folder.read_arrays(pretrained_folder(self._site.config) / run_folder.WEIGHTS)[0]

    def _begin(self, start: Arrays) -> None:
        self._start = start
        random = np.random.default_rng(self._seed)
        self._search: Search = (
            PlannerSearch([days.draw(random) for days in self._days], start, random)
            if self._recipe.network == "planner"
            else PortSearch(self._site, self._recipe.width, start)
        )
        for name in ("offset", "mean", "momentum"):
            self._state[name] = np.zeros(self._search.shape, np.float32)

    def _descend(self, batch: Batch, generation: int, random: np.random.Generator) -> None:
        state = self._state
        settings = self._settings
        noise = settings.noise * (settings.last_noise / settings.noise) ** (generation / self._generations)
        rate = settings.learning_rate * (1 - (1 - LAST_RATE_SHARE) * generation / self._generations)
        gradient = cost_gradient(self._search, state["offset"], noise, batch, random)
        state["momentum"] += (1 - _MOMENTUM) * (gradient - state["momentum"])
        state["offset"] -= rate * state["momentum"]
        state["mean"] += (state["offset"] - state["mean"]) / min(generation + 1, 1 + self._generations / 20)

    def weights(self) -> Arrays:
        return self._search.weights(self._state["mean"]) if self._state else {}

    def losses(self) -> dict[str, float]:
        return {}

    def state(self) -> dict[str, Arrays]:
        return {"start": self._start, "evolution": self._state}

    def restore(self, groups: dict[str, Arrays]) -> None:
        if "evolution" in groups:
            self._begin(groups.get("start", {}))
            self._state = {name: array.copy() for name, array in groups["evolution"].items()}
