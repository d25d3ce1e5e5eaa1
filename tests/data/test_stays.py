from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from v2xgym.config.sources import Days, SessionLog
from v2xgym.data.days.requests import LogRequest
from v2xgym.data.days.site_days import load_days


@pytest.fixture
def load(write):
    """Loads sessions given as hours from a midnight, and kWh."""

    def tables(sessions, max_kw=10, days=None, **source):
        log = pd.DataFrame(sessions, columns=["arrival", "departure", "kWh"])
        for name in ("arrival", "departure"):
            log[name] = (pd.Timestamp("2024-01-01") + pd.to_timedelta(log[name], unit="h")).dt.round("s")
        text = log.to_csv(index=False, date_format="%Y-%m-%d %H:%M:%S")
        source = SessionLog(**{"file": write(text, f"{hash(text)}.csv"), "timezone": "UTC", **source})
        request = LogRequest(source, capacity_kwh=50, max_kw=max_kw, efficiency=0.9, soc_min=0.1, soc_max=0.9)
        return load_days({}, {"fleet": request}, days or Days(), step_minutes=30, start_hour=0)

    return tables


def drawn_kwh(stays):
    return (stays["soc_target"] - stays["soc_arrival"]) * stays["capacity_kwh"] / 0.9


def random_sessions(count=300):
    rng = np.random.default_rng(0)
    arrivals_h = np.sort(rng.uniform(0, 240, count))
    return np.c_[arrivals_h, arrivals_h + rng.exponential(6, count) + 0.01, rng.uniform(0, 60, count)]


def test_a_stay_is_rounded_to_slots_and_needs_its_energy(load):
    (stays,) = load([(8.1, 11.9, 20)]).stays["fleet"]
    assert stays.tolist() == [pytest.approx((0, 8, 12, 50, 0.9 - 18 / 50, 0.9, 0, 0))]


def test_a_stay_over_the_days_end_is_split(load):
    first, second = load([(22, 30, 16), (40, 41, 1)]).stays["fleet"]
    assert (first["departure_h"][0], second["arrival_h"][0], second["departure_h"][0]) == (24, 0, 6)
    assert (drawn_kwh(first)[0], drawn_kwh(second)[0]) == pytest.approx((4, 12))


def test_energy_beyond_the_charger_or_the_battery(load):
    tables = load([(1, 2, 30), (3, 20, 80)])
    (stays,) = tables.stays["fleet"]
    assert drawn_kwh(stays) == pytest.approx([10, 80])
    assert stays["capacity_kwh"] == pytest.approx([50, 90])
    assert sum("lowered" in note or "battery above" in note for note in tables.notes) == 2


def test_no_energy_is_lost_with_enough_ports_and_power(load):
    sessions = np.r_[random_sessions(), [[400, 401, 1]]]
    days = load(sessions, max_kw=1000).stays["fleet"]
    assert sum(drawn_kwh(stays).sum() for stays in days) == pytest.approx(sessions[:, 2].sum())


@pytest.mark.parametrize("ports", [None, 4])
def test_stays_are_feasible(load, ports):
    tables = load(random_sessions(), ports=ports)
    assert max(stays["port"].max() for stays in tables.stays["fleet"]) == tables.ports["fleet"] - 1
    for stays in tables.stays["fleet"]:
        assert (stays["soc_arrival"] >= 0.1).all() and (stays["soc_target"] <= 0.9).all()
        assert (drawn_kwh(stays) <= 10 * (stays["departure_h"] - stays["arrival_h"]) + 1e-9).all()
        for one, other in pairwise(np.sort(stays, order=["port", "arrival_h"])):
            assert one["port"] != other["port"] or one["departure_h"] <= other["arrival_h"]


def test_a_vehicle_without_a_port_is_turned_away_for_good(load):
    tables = load([(20, 23, 1), (21, 30, 2), (40, 41, 3)], ports=1)
    assert [drawn_kwh(stays).round(9).tolist() for stays in tables.stays["fleet"]] == [[1], [3]]
    assert "fleet: sessions turned away because all 1 `ports` were taken: 1" in tables.notes


def test_ports_do_not_depend_on_later_arrivals(load):
    sessions = random_sessions()
    whole = load(sessions, ports=6).stays["fleet"][4]
    early = load(sessions[sessions[:, 0] < 4 * 24 + 12], ports=6).stays["fleet"][4]
    assert 0 < len(early) < len(whole)
    np.testing.assert_array_equal(early, whole[: len(early)])


def test_a_log_from_elsewhere(load):
    options = {"days": Days(timezone="Europe/Oslo"), "timezone": "America/Los_Angeles"}
    same_instants = load([(8, 10, 5)], **options)
    assert same_instants.stays["fleet"][0]["arrival_h"] == [17]
    assert any("`moved_from`" in note for note in same_instants.notes)
    assert load([(8, 10, 5)], moved_from="America/Los_Angeles", **options).stays["fleet"][0]["arrival_h"] == [
        8
    ]
