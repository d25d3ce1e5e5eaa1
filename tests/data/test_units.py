"""A unit is understood whole, or the user is asked."""

# ruff: noqa: RUF001 (units are written in many scripts)

import numpy as np
import pytest
from pydantic import ValidationError

from v2xgym.config.sources import FileSeries
from v2xgym.config.units import parse_unit
from v2xgym.data import read_series, read_sessions
from v2xgym.data.parsing.values.units import stated_unit
from v2xgym.errors import InputError

CURRENCIES = (
    "zł 円 원 元 Kč Ft TL Rs Rs. lei KRW MXN ZAR SGD PHP COP GBP kr kr. Fr. € $ R$ C$ US$ ₹ ₩ euro руб"
)
HUNDREDTHS = "Rp. Rp Rappen ct ct. Cent cents c ¢ c€ €ct p pence GBp gr öre øre paise sen fen 分 haléř kuruş"
KWH = (
    "kWh|KWH|KwH|kwh|k_wh|K Wh|kW h|kW_h|kW-h|kW·h|kW.h|kW*h|kWhr|kW-hr|kW hrs|kW hours|kilowatt-hours|"
    "Kilowatt Hours|Kilowattstunden|\uff4b\uff37\uff48|кВт·ч|kW時|kW(h)|kWh per interval"
)


def meaning(name, *titles):
    unit = stated_unit(name, titles)
    return unit and tuple(parse_unit(unit))


@pytest.mark.parametrize(
    ("money", "factor"),
    [
        *((money, 1) for money in CURRENCIES.split()),
        *((money, 0.01) for money in [*HUNDREDTHS.split(), "US cents", "Euro cent", "EUR-ct", "cent EUR"]),
        ("mills", 0.001),
    ],
)
def test_prices(money, factor):
    for name in (f"Price ({money}/kWh)", f"price {money} per kWh", f"Price per kWh [{money}]"):
        assert meaning(name) == ("price", factor), name
    assert meaning("x", f"Prices in {money} / kWh") == ("price", factor)
    assert parse_unit(f"{money}/MWh") == ("price", factor / 1000)


@pytest.mark.parametrize("spelling", KWH.split("|"))
def test_spellings_of_kilowatt_hours(spelling):
    assert meaning(f"Energy ({spelling})") == meaning(f"energy_{spelling}") == ("energy", 1)
    assert parse_unit(spelling) == ("energy", 1)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("kwhTotal", "kWh"), ("energyKWh", "kWh"), ("EnergyWh", "Wh"), ("energy_m_wh", "MWh"),
        ("load_mw", "MW"), ("RRP AUD/MWh", "AUD/MWh"), ("GR_EUR_MWh", "EUR/MWh"), ("CT $/MWh", "$/MWh"),
        ("Zone C EUR/MWh", "EUR/MWh"), ("KWHDelivered", "kWh"), ("MWLoad", "MW"), ("Wind W (m/s)", "m/s"),
        ("Load (MWh/h)", "MW"), ("kW hourly", "kW"), ("Meter 10 kWh", "kWh"), ("all kWh", "kWh"),
        ("PV 10 kW roof (W)", "W"), ("Wind at 100 m (m/s)", "m/s"), ("price_cents_kwh", "cents/kWh"),
        ("Cena w zł/MWh", "zł/MWh"), ("電気料金円/kWh", "円/kWh"), ("Price per kWh (incl. VAT)", "per_kWh"),
        ("Price (EUR/MWh, excl. VAT)", "EUR/MWh"), ("Price$/MWh", "$/MWh"), ("Load (avg kW)", "kW"),
    ],
)  # fmt: skip
def test_units_among_other_words(name, unit):
    assert stated_unit(name) == unit


@pytest.mark.parametrize(
    "name",
    [
        "Price (fils/kWh)", "Price (tyiyn/kWh)", "tyiyn per kWh", "Price per kWh (tyiyn)", "k€/MWh", "m€/kWh",
        "Price (0.1 ct/kWh)", "1000 VND/kWh", "100 gCO2/kWh", "EUR/kW", "EUR/100 kWh", "EUR/MWh x 100",
        "cents (EUR/kWh)", "price_per_kwh_cents", "実績(万kW)", "Energy (1000 kWh)", "Energy (10^3 kWh)",
        "Energy ('000 kWh)", "thousand kWh", "Load [0.1 kW]", "load 0.1 kW", "kWh x1000", "kW/h", "kWh/day",
        "Power (mW)", "Energy (TWh)", "kVA", "kWp", "wind (0.1 m/s)", "kW·min",
        "千円/kWh", "RRP/MWh", "price_gr_per_mwh", "ctEUR/kWh", "Energy (M kWh)",
    ],
)  # fmt: skip
def test_a_unit_that_is_not_understood_whole_is_not_taken(name):
    assert stated_unit(name) is None
    assert stated_unit(f"[{name}]", ("Unit: kW",)) is None


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("UOM kWh", "kWh"), ("Unite: W", "W"), ("SMP (원/kWh)", "원/kWh"), ("実績 (単位:円/kWh)", "円/kWh"),
        ("Preise EUR/MWh", "EUR/MWh"), ("Prices [EUR/MWh] (CET) for 2024-01-15", "EUR/MWh"),
        ("Values in kW h", "kWh"), ("x Units: m/s", "m/s"), ("Units: y in m/s, x in kW", "kW"),
        ("System size (kW): 4", None), ("System size (kW) 4", None), ("Roof (4 kW)", None),
        ("y: power (W)", None), ("Values in kW per m2", None), ("Unit: 1000 kWh", None),
        ("Load in kW and prices in EUR/MWh", None),
    ],
)  # fmt: skip
def test_units_in_titles(title, unit):
    assert stated_unit("x", (title,)) == unit


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ("per_kWh", 1),
        ("Swiss francs/kWh", 1),
        ("AUD$/MWh", 1e-3),
        ("EUR incl. VAT/kWh", 1),
        ("/MWh", 1e-3),
        ("euro per kWh", 1),
        ("dollars/kwh", 1),
        ("$/MWHr", 1e-3),
        ("ØRE/kWh", 0.01),
    ],
)
def test_units_of_released_configs(unit, factor):
    assert parse_unit(FileSeries(file="a.csv", unit=unit).unit) == ("price", factor)


@pytest.mark.parametrize("unit", ["fils/kWh", "k€/MWh", "mW", "kW/h"])
def test_a_config_cannot_state_a_doubtful_unit(unit):
    with pytest.raises(ValidationError, match="no known"):
        FileSeries(file="a.csv", unit=unit)


def hourly(header, cells):
    return "\n".join([header, *(f"2024-01-15 {hour}:00Z,{cell}" for hour, cell in enumerate(cells))])


def test_a_title_may_cast_doubt_on_a_bare_price():
    assert stated_unit("Price per kWh", ("All prices in pence",)) is None


def test_a_column_of_units(write):
    assert read_series(write(hourly("time,usage,UNITS", ["1,kWh"] * 3))).attrs["unit"] == "kWh"
    with pytest.raises(InputError, match="'kWh', 'Wh'"):
        read_series(write(hourly("time,usage,UNITS", ["1,kWh", "900,Wh"])))


def test_rupiah_are_not_taken_for_rappen(write, load):
    path = write(hourly("time,Tarif (Rp/kWh)", 1444 + np.arange(24)))
    with pytest.raises(InputError, match="`unit`"):
        load(path, "price")
    assert load(path, "price", unit="IDR/kWh").values["x"][0, 0] == 1444


def test_a_logs_unit_is_not_guessed_against_its_name(write):
    with pytest.raises(InputError, match="`energy_unit`"):
        read_sessions(write("start,end,Energy (MJ)\n2024-01-15 08:00Z,2024-01-15 12:00Z,36"))
