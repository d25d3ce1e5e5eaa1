"""What `Rule` and `MPC` share: turning what is known into the episode that they plan on."""

from dataclasses import replace
from typing import Any

import numpy as np

from v2xgym.baselines.forecast.expectation import Forecaster
from v2xgym.baselines.forecast.hedging import Hedger
from v2xgym.baselines.methods import methods_of
from v2xgym.envs import Episode


class Rival:
    """A policy that decides from `rest_of_day()` and the site's training days, and from nothing else."""

    forecaster: Forecaster
    believes_drivers = False
    expects_arrivals = True

    def reset(self, env: Any) -> None:
        """Begins a day. On a new site it first learns its forecasts from that site's training days.

        Args:
            env: A single environment that has just been reset.
        """
        site, self._rest_of_day = env.unwrapped.site, env.unwrapped.rest_of_day
        if not hasattr(self, "forecaster") or self.forecaster.site is not site:
            self.forecaster = Forecaster(site, self.expects_arrivals)
            planned_peak_kw = methods_of(site).planned_peak_kw
            self._hedger = Hedger(site, self.believes_drivers, planned_peak_kw) if site.is_priced else None
            self._idle = np.zeros(site.action_size, site.action_space().dtype)
        self.forecaster.begin_day()
        if self._hedger:
            self._hedger.begin_episode()

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        """Returns the action for the environment's present step.

        Args:
            observation: Not used, since `rest_of_day()` tells the same in plain units.
        """
        expected, site = self.forecaster.expect(self._rest_of_day()), self.forecaster.site
        planned = self._hedger.hedge(expected) if self._hedger and expected.slot >= 0 else expected
        if planned is None or (expected.slot >= 0 and not (planned.stays["arrival"] == expected.slot).any()):
            return self._idle.copy()  # no port can take power
        return self.act(planned, replace(expected, site=site) if site.interface else expected)

    def act(self, planned: Episode, played: Episode) -> np.ndarray:
        """Returns this step's action in the site's own form.

        Args:
            planned: The expected rest of the day, with an action for each port. It is a `HedgedEpisode` where
                targets are priced, once any gate has closed.
            played: That day unhedged and under the site's own control, for `as_site_actions`.
        """
        raise NotImplementedError
