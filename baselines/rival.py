"""What `Rule` and `MPC` share: turning what is known into the episode that they plan on."""

from dataclasses import replace
from typing import Any

import numpy as np

from v2xgym.baselines.forecast.expectation import Forecaster
from v2xgym.baselines.forecast.hedging import Hedger
from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.envs import Episode


class Rival:
    """A policy that decides from `rest_of_day()` and the site's training days, and from nothing else."""

    forecaster: Forecaster
    believes_drivers = False
    expects_arrivals = True

    def reset(self, env: Any) -> None:
        site, self._rest_of_day = env.unwrapped.site, env.unwrapped.rest_of_day
        if not hasattr(self, "forecaster") or self.forecaster.site is not site:
            self.forecaster = Forecaster(site, self.expects_arrivals)
            self._hedger = Hedger(site, self.believes_drivers) if site.is_priced else None
        self.forecaster.begin_day()
        if self._hedger:
            self._hedger.begin_episode()

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        expected = self.forecaster.expect(self._rest_of_day())
        if self._hedger is None or expected.slot < 0:
            return self.act(expected)
        site, stays = self.forecaster.site, expected.stays
        hedged, action = self._hedger.hedge(expected), np.zeros((1, expected.site.action_size))
        if (hedged.stays["arrival"] == expected.slot).any():
            here = stays[(stays["arrival"] == expected.slot) & (stays["departure"] > expected.slot)]
            action[0, here["port"]] = self.hedged_power_kw(hedged)[here["port"]] / here["max_kw"]
        return as_site_actions(replace(expected, site=site) if site.is_aggregate else expected, action)[0]

    def act(self, expected: Episode) -> np.ndarray:
        """This step's action in the site's own form, from an expected day that is controlled by port."""
        raise NotImplementedError

    def hedged_power_kw(self, hedged: HedgedEpisode) -> np.ndarray:
        """Each port's power in this slot, where targets are priced."""
        raise NotImplementedError
