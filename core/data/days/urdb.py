"""Reads a tariff of OpenEI's Utility Rate Database (URDB), as its API or its download gives it in JSON."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from v2xgym.config.sources import FileSeries
from v2xgym.config.tariff import Period, Tariff
from v2xgym.config.time_ranges import MONTHS
from v2xgym.data.problems import Caution, listed
from v2xgym.errors import InputError

_MOST_BYTES = 20_000_000
_KINDS_OF_DAY = ("Mon-Fri", "Sat-Sun")
_OTHER_CHARGES = re.compile(
    r"(fixed\w*|(annual)?min\w*)charge(firstmeter|eaaddl)?|coincidentratestructure|fueladjustmentsmonthly"
    r"|demandratchetpercentage|lookbackpercent|demandreactivepowercharge"
)


class _Tier(BaseModel, allow_inf_nan=False):
    rate: float = 0
    adj: float = 0
    sell: float = 0


_Periods = list[Annotated[list[_Tier], Field(min_length=1)]]
_Day = Annotated[list[int], Field(min_length=24, max_length=24)]
_Schedule = Annotated[list[_Day], Field(min_length=12, max_length=12)]


class _Rate(BaseModel):
    energyratestructure: _Periods
    energyweekdayschedule: _Schedule
    energyweekendschedule: _Schedule
    flatdemandstructure: _Periods = []
    flatdemandmonths: Annotated[list[int], Field(min_length=12, max_length=12)] = [0] * 12
    demandratestructure: _Periods = []
    demandweekdayschedule: _Schedule = [[0] * 24] * 12
    demandweekendschedule: _Schedule = [[0] * 24] * 12


class UrdbTariff(NamedTuple):
    tariff: Tariff  # its price of energy
    notes: list[str]  # on its other parts


def read_urdb(source: FileSeries) -> UrdbTariff | None:
    """Returns the tariff in the source's file, or None if that is no file of the URDB."""
    records = [] if source.fetched or len(source.files) > 1 else _records(source.path)
    if not records:
        return None
    wanted = (source.where or {}).items()
    chosen = [one for one in records if all(str(one.get(key)) == value for key, value in wanted)]
    if len(chosen) != 1:
        names = listed(f"{one.get('label')} ({one.get('name')})" for one in chosen or records)
        raise InputError(f"{source.label}: pick one of its tariffs with `where: {{label: LABEL}}`: {names}")
    try:
        rate = _Rate.model_validate(chosen[0])
        schedules = [rate.energyweekdayschedule, rate.energyweekendschedule]
        prices = _prices(rate.energyratestructure, schedules) * source.scale + source.offset
        periods = {
            f"{times}": Period(price=price, **times)
            for price in np.unique(prices)
            for times in _times(prices == price)
        }
        return UrdbTariff(Tariff(tariff=periods), list(_notes(rate, chosen[0])))
    except ValidationError as error:
        first = error.errors()[0]
        fault = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    except KeyError as error:
        fault = f"a schedule names period {error}, which has no rate"
    raise InputError(f"{source.label}: {fault}; download the tariff again, or write it out under `tariff`")


def _records(path: Path) -> list[dict[str, Any]]:
    with suppress(OSError, ValueError, RecursionError):  # the reader of series then says what is wrong
        if path.suffix.lower() == ".json" and path.stat().st_size <= _MOST_BYTES:
            content = path.read_bytes()
            document = json.loads(content) if b"energyweekdayschedule" in content.replace(b"\0", b"") else []
            records = document.get("items", [document]) if isinstance(document, dict) else document
            return [one for one in records if isinstance(one, dict) and "energyweekdayschedule" in one]
    return []


def _prices(periods: _Periods, schedule: Any) -> np.ndarray:
    """The first tier's price, with its adjustment, for each entry of a schedule."""
    prices = {index: round(tiers[0].rate + tiers[0].adj, 10) for index, tiers in enumerate(periods)}
    return np.vectorize(prices.__getitem__, otypes=[float])(schedule)


def _ranges(flags: np.ndarray) -> np.ndarray:
    """The first index of each run of true flags, and the index after its last."""
    return np.flatnonzero(np.diff(np.r_[0, flags, 0])).reshape(-1, 2)


def _months(flags: np.ndarray) -> tuple[str, ...]:
    return tuple(
        "-".join(dict.fromkeys(MONTHS[month][:3] for month in (first, stop - 1)))
        for first, stop in _ranges(flags)
    )


def _times(holds: np.ndarray) -> Iterator[dict[str, Any]]:
    """Spells flags of (kinds of day, months, hours) as the keys of a tariff's periods."""
    for weekdays, by_month in zip(_KINDS_OF_DAY, holds, strict=True):
        for day in np.unique(by_month[by_month.any(axis=1)], axis=0):
            hours = tuple(f"{first}-{stop}" for first, stop in _ranges(day))
            yield {"season": _months((by_month == day).all(axis=1)), "weekdays": (weekdays,), "hours": hours}


def _monthly_key(prices: np.ndarray) -> str:
    seasons = {days: price for price in np.unique(prices) for days in _months(prices == price)}
    return (
        "monthly_demand_price: {" + ", ".join(f"{days}: {price:g}" for days, price in seasons.items()) + "}"
    )


def _notes(rate: _Rate, record: dict[str, Any]) -> Iterator[str]:
    charges = []
    if rate.flatdemandstructure and (flat := _prices(rate.flatdemandstructure, rate.flatdemandmonths)).any():
        charges.append(f"`{_monthly_key(flat)}` at all hours")
    schedules = [rate.demandweekdayschedule, rate.demandweekendschedule]
    if rate.demandratestructure and (timed := _prices(rate.demandratestructure, schedules)).any():
        highest = timed.max(axis=(0, 2))
        times = list(_times((timed == highest[:, None]) & (timed > 0)))
        shown = (", ".join(f"{key}: [{', '.join(one)}]" for key, one in keys.items()) for keys in times)
        hours = " or ".join(f"`demand_hours: {{{keys}}}`" for keys in shown)
        lower = ", and lower prices in other hours" * bool(((timed > 0) & (timed < highest[:, None])).any())
        charges.append(f"`{_monthly_key(highest)}` with {hours}{lower}")
    if charges:
        yield Caution(
            f"the tariff's demand charges are not taken from its file. They are {'; and '.join(charges)}. "
            "A hub bills one peak, so give it the keys of the charge that matters most"
        )
    structures = (rate.energyratestructure, rate.flatdemandstructure, rate.demandratestructure)
    if any(len(tiers) > 1 for periods in structures for tiers in periods):
        yield Caution(
            "the tariff has tiers by the amount used, and only the first tier's prices are modelled"
        )
    if any(tier.sell for tiers in rate.energyratestructure for tier in tiers):
        yield Caution(
            "the tariff's prices for export are not taken from its file; give them as the selling price"
        )
    for key, value in record.items():
        if _OTHER_CHARGES.fullmatch(key) and value and (not isinstance(value, list) or any(value)):
            amount = f" ({value:g})" if isinstance(value, int | float) else ""
            yield f"the tariff's {key}{amount} is not modelled"
