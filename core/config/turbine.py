"""The wind-turbine curve (Wang et al. 2016, equation 4)."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from v2xgym.config.schema import NonNegative, Positive, Section


class Turbine(Section):
    """Turns a wind speed in m/s into kW."""

    rated_kw: NonNegative = 500
    cut_in_m_s: NonNegative = 3
    rated_m_s: Positive = 10
    cut_out_m_s: Positive = 20

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if not self.cut_in_m_s < self.rated_m_s <= self.cut_out_m_s:
            raise ValueError("speeds must rise: cut_in_m_s < rated_m_s <= cut_out_m_s")
        return self

    def power_kw(self, speed_m_s: np.ndarray) -> np.ndarray:
        return turbine_kw(speed_m_s, self.rated_kw, self.cut_in_m_s, self.rated_m_s, self.cut_out_m_s)


def turbine_kw(
    speed_m_s: Any, rated_kw: float, cut_in_m_s: float, rated_m_s: float, cut_out_m_s: float
) -> Any:
    """Works on arrays, and on numbers inside a kernel."""
    share = (speed_m_s**3 - cut_in_m_s**3) / (rated_m_s**3 - cut_in_m_s**3)
    return rated_kw * np.minimum(np.maximum(share, 0.0), 1.0) * (speed_m_s <= cut_out_m_s)
