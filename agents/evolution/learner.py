"""Evolution as stages of a run: which sites it plays, for how long, and from which weights."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from v2xgym.agents.evolution.planner_search import PlannerSearch
from v2xgym.agents.evolution.port_search import PortSearch
from v2xgym.agents.evolution.strategy import Evolution, PairedDays, Search
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.kinds import pretrained_folder
from v2xgym.agents.runs.recipe import Recipe
from v2xgym.agents.runs.run_folder import Record
from v2xgym.agents.runs.stages import Advance, Arrays, Stage
from v2xgym.config.loading import load_config
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import DaySource

_STAGES = 20
_VALUES_PER_STEP = 200_000  # in half a generation's observations: a large fleet gets fewer pairs


def variant_sites(site: Site, recipe: Recipe) -> list[Site]:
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
    """`best` gives the weights that earlier phases have left, if there are any."""

    def __init__(
        self, sites: Sequence[Site], sources: Sequence[DaySource], record: Record, best: Callable[[], Arrays]
    ) -> None:
        assert record.recipe.evolution
        self._site, self._recipe, self._seed, self._best = sites[0], record.recipe, record.seed, best
        self._settings = settings = record.recipe.evolution
        self._days = [
            PairedDays(
                site,
                source,
                min(settings.pairs, max(_VALUES_PER_STEP // site.layout.size, 4)),
                settings.mixing,
            )
            for site, source in zip(sites, sources, strict=True)
        ]
        steps = np.array([days.batch.size * days.batch.slots for days in self._days])
        values = steps * [site.layout.size for site in sites]
        self._generations = max(
            int(min(settings.steps / steps.mean(), settings.most_values / values.mean())), 1
        )
        self._start: Arrays = {}
        self._evolution: Evolution | None = None

    def stages(self) -> list[Stage]:
        """The planner is validated before it learns too, so that training can never leave it worse."""
        parts = np.array_split(np.arange(self._generations), min(_STAGES, self._generations))
        spans = [range(0)] * (self._recipe.network == "planner") + [
            range(part[0], part[-1] + 1) for part in parts
        ]
        return [Stage("evolution", self, functools.partial(self._run, span)) for span in spans]

    def _run(self, generations: range, seed: int, advance: Advance) -> int:
        if self._evolution is None:
            self._start = self._best()
            if self._settings.from_pretrained:
                self._start = run_folder.read_arrays(
                    pretrained_folder(self._site.config) / run_folder.WEIGHTS
                )[0]
        return self._begin().run(generations, np.random.default_rng(seed), advance)

    def _begin(self) -> Evolution:
        if self._evolution is None:
            random = np.random.default_rng(self._seed)
            search: Search = (
                PlannerSearch([days.draw(random) for days in self._days], self._start, random)
                if self._recipe.network == "planner"
                else PortSearch(self._site, self._recipe.width, self._start)
            )
            self._evolution = Evolution(search, self._days, self._settings, self._generations)
        return self._evolution

    def weights(self) -> Arrays:
        return self._evolution.search.weights(self._evolution.state["mean"]) if self._evolution else {}

    def losses(self) -> dict[str, float]:
        return {}

    def state(self) -> dict[str, Arrays]:
        return {"start": self._start, "evolution": self._evolution.state} if self._evolution else {}

    def restore(self, groups: dict[str, Arrays]) -> None:
        if "evolution" in groups:
            self._start = groups.get("start", {})
            self._begin().state = {name: array.copy() for name, array in groups["evolution"].items()}
