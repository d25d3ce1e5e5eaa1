"""The kernel that draws an episode: every series, its forecast, and every stay."""

import numpy as np

from v2xgym.compiled.jit import BatchLoop, kernel
from v2xgym.sampling.draw_series import draw_series
from v2xgym.sampling.draw_stays import draw_stays
from v2xgym.sampling.randomness import key_of_day, random_bits
from v2xgym.sampling.stays import DRAWN
from v2xgym.sampling.tables import DrawnDays, SamplingTables


@kernel
def _draw_episode(
    env: int,
    tables: SamplingTables,
    drawn: DrawnDays,
    picks: np.ndarray,
    has_extras: bool | None,
    has_own_ports: bool | None,
) -> None:
    key = random_bits(picks[env, 0], picks[env, 1])
    date = int(np.int64(picks[env, 2]))
    slots = tables.values.shape[1]
    for day in range(tables.days):
        start, stop = day * slots, (day + 1) * slots
        series = drawn.series[env, start:stop]
        forecasts = drawn.forecasts[env, start:stop]
        draw_series(tables, has_extras, key_of_day(key, day), tables.first_days[date], day, series, forecasts)
    row = min(date, len(tables.bookings) - 1)
    turned_away = draw_stays(
        tables,
        has_own_ports,
        tables.bookings[row],
        random_bits(key, 0),
        drawn.stays[env],
        drawn.free_from_h[env],
    )
    drawn.turned_away[env] = tables.turned_away[row] + turned_away


def parts_in_use(tables: SamplingTables) -> tuple[bool | None, bool | None]:
    """The last arguments of `draw_days`. The part of the kernel that a None stands for is not compiled."""
    specs = tables.specs
    has_extras = (specs["spike_chance"] > 0) | (specs["rated_m_s"] > 0)
    has_extras |= (specs["follows"] >= 0) & (specs["error_sd"] > 0)
    return bool(has_extras.any()) or None, DRAWN in tables.bookings["kind"] or None


draw_days = BatchLoop(_draw_episode)
