"""Config sections that point at files. Nothing here imports pandas."""

import re
from collections import Counter
from datetime import date, timedelta, timezone, tzinfo
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from v2xgym.config.data_sets import known_data_set
from v2xgym.config.schema import Count, DumpedIfGiven, NonNegative, Number, Section, checked_by
from v2xgym.config.time_ranges import holidays_among, weekday_mask
from v2xgym.config.turbine import Turbine
from v2xgym.config.units import parse_unit

STATEMENTS = ("departure", "energy")  # what a log's drivers may have stated on arrival


@cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def parse_zone(text: str) -> tzinfo:
    """The zone for a name such as Europe/Oslo or an offset such as UTC+10:00. Raises ValueError if none."""
    match = re.fullmatch(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text.strip(), re.IGNORECASE)
    if match:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    if name := _zone_names().get(text.strip().casefold()):
        return ZoneInfo(name)
    raise ValueError(f"{text!r} is no time zone; write a name such as Europe/Oslo or UTC, or UTC+10:00")


def _zone_name(value: Any) -> str:
    # YAML reads a bare +10:00 as the number 600.
    if not isinstance(value, str | tzinfo):
        raise ValueError("write a name such as Europe/Oslo, or an offset such as UTC+10:00")
    return str(parse_zone(str(value)))


def _as_text(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("put the text in quotes: YAML reads a bare NO, ON or YES as true or false")
    return str(value) if isinstance(value, int | float | date) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _at_most_two(names: str | tuple[str, ...]) -> None:
    if isinstance(names, tuple) and len(names) > 2:
        raise ValueError("name one column, or the two of a meter's readings before and after")


def _as_ranges(value: Any) -> Any:
    is_one_range = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return [value] if is_one_range else value


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_as_list)]
Zone = Annotated[str, BeforeValidator(_zone_name)]
DateRanges = Annotated[tuple[tuple[date, date], ...], BeforeValidator(_as_ranges), Field(min_length=1)]
Weekdays = Annotated[Texts, Field(min_length=1), checked_by(weekday_mask)]
Files = Annotated[
    Annotated[Path, Tag("<one>")] | Annotated[tuple[Path, ...], Field(min_length=1), Tag("<several>")],
    Discriminator(lambda value: "<several>" if isinstance(value, list | tuple) else "<one>"),
]
OneOrSeveral = Annotated[
    Annotated[Text, Tag("<one>")] | Annotated[tuple[Text, ...], Field(min_length=1), Tag("<several>")],
    Discriminator(lambda value: "<several>" if isinstance(value, list | tuple) else "<one>"),
]
Holidays = Annotated[Texts, checked_by(partial(holidays_among, []))]
WeekNumbers = Annotated[tuple[Annotated[Count, Field(ge=1, le=53)], ...], Field(min_length=1)]


class TableFile(Section):
    """The options that both readers take. Each is needed only where the file leaves it open."""

    file: Files  # a path, a pattern with * or ?, or a list of those
    # The data set in which `file` lies.
    fetched: Annotated[Annotated[str, AfterValidator(known_data_set)] | None, DumpedIfGiven()] = None
    member: Annotated[Text | None, DumpedIfGiven()] = None  # of a zip file: a name or a pattern
    timezone: Zone | None = None  # of the stamps that mark none
    where: dict[Text, Text] | None = None
    without: Annotated[dict[Text, Texts] | None, DumpedIfGiven()] = None  # rows with these cells are left out
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    missing: Texts = ()  # further spellings of an empty cell, such as -999
    encoding: str | None = None
    sheet: OneOrSeveral | None = None  # of a workbook, or a list in JSON or XML; a name or a pattern

    @model_validator(mode="after")
    def _lies_in_its_data_set(self) -> Self:
        if self.fetched and any(path.is_absolute() or ".." in path.parts for path in self.files):
            raise ValueError(f"with `fetched`, `file` is a name within {self.fetched}; remove one of the two")
        return self

    @property
    def files(self) -> tuple[Path, ...]:
        return self.file if isinstance(self.file, tuple) else (self.file,)

    @property
    def path(self) -> Path:
        """The file of a source that has only one."""
        (path,) = self.files
        return path

    @property
    def label(self) -> str:
        """What messages call the source."""
        return ", ".join(str(Path(self.fetched or "", path, self.member or "")) for path in self.files)


class SeriesFile(TableFile):
    """The arguments of `read_series`."""

    column: Text | None = None
    time_column: Texts = ()  # one column, or a date and a time of day
    stamps: Literal["start", "middle", "end"] | None = None
    year: Annotated[Count, Field(ge=1900, le=2199)] | None = None


class LogFile(TableFile):
    """The arguments of `read_sessions`."""

    arrival_column: Texts = ()  # one column, or a date and a time of day
    departure_column: Texts = ()
    # One column, or a meter's readings before and after.
    energy_column: Annotated[OneOrSeveral, checked_by(_at_most_two)] | None = None
    energy_unit: Literal["Wh", "kWh", "MWh"] | None = None
    stated_departure_column: Annotated[Text | None, DumpedIfGiven()] = None
    stated_energy_column: Annotated[Text | None, DumpedIfGiven()] = None
    claimed_column: Annotated[Text | None, DumpedIfGiven()] = None  # false where a driver stated nothing


class Placement(Section):
    """Moves a file from another year or place onto the site's calendar and clock."""

    shift_years: Annotated[int, Field(ge=-200, le=200, strict=True)] = 0
    keep_weekdays: bool = True  # shift by whole weeks, which is up to three days off the date
    moved_from: Zone | None = None  # 09:00 in this zone becomes 09:00 at the site


class ForecastColumn(Section):
    """A forecast in another column of the same file."""

    column: Text


class FileSeries(SeriesFile, Placement):
    """A column of a timestamped file. In kW or per kWh, it is multiplied by `scale` and `offset` is added."""

    unit: Annotated[str, checked_by(parse_unit)] | None = None
    cumulative: bool | None = None  # the values are readings of an energy meter
    turbine: Turbine | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    forecast: Literal["exact", "past"] | ForecastColumn | None = None
    # The file's one year lies under every year of the site, by ISO week and weekday.
    every_year: Annotated[bool, DumpedIfGiven()] = False

    @model_validator(mode="after")
    def _is_placed_in_one_way(self) -> Self:
        if self.every_year and (self.shift_years or not self.keep_weekdays):
            raise ValueError("every_year places the file by itself; remove shift_years and keep_weekdays")
        return self


class SessionLog(LogFile, Placement):
    """A log of charging sessions."""

    ports: Annotated[Count, Field(ge=1)] | None = None  # by default, as many as were ever in use at once
    # A longer run of days without an arrival is a time that the log does not cover.
    max_gap_days: Annotated[Count, DumpedIfGiven()] = 27
    # Whether a site with an `unmet_price` shows the agent these statements in place of the truth.
    use_stated_departure: Annotated[bool, DumpedIfGiven()] = True
    use_stated_energy: Annotated[bool, DumpedIfGiven()] = True
    # The id of each port's charger, so that a session takes its own. A port that the log lacks has null.
    chargers: Annotated[Annotated[tuple[Text | None, ...], Field(min_length=1)] | None, DumpedIfGiven()] = (
        None
    )
    charger_column: Annotated[Text | None, DumpedIfGiven()] = None  # by default, the one that holds those

    @model_validator(mode="after")
    def _chargers_fit(self) -> Self:
        if self.charger_column and not self.chargers:
            raise ValueError("charger_column needs chargers, the list of their ids in port order; add it")
        if self.chargers and self.ports not in (None, len(self.chargers)):
            raise ValueError(f"chargers lists {len(self.chargers)}, and ports is {self.ports}; remove ports")
        for name, count in Counter(one.casefold() for one in self.chargers or () if one).items():
            if count > 1:
                raise ValueError(f"chargers lists {name!r} twice; give each port an id of its own")
        return self

    @property
    def port_count(self) -> int | None:
        return len(self.chargers) if self.chargers else self.ports


class Days(Section):
    """How files are cut into days, which of those are used, and which are held out."""

    timezone: Zone | None = None  # the site's clock; by default, the one that the files share
    clock_change: Literal["drop", "keep"] = "drop"
    max_gap_hours: Annotated[NonNegative, Field(le=8784)] = 2.0
    train: DateRanges | None = None  # first and last date, or a list of such pairs
    test: DateRanges | None = None
    only: Annotated[DateRanges | None, DumpedIfGiven()] = None  # no other date is used
    weekdays: Annotated[Weekdays | None, DumpedIfGiven()] = None  # likewise
    # ISO week numbers that are never trained on. They are the test days, unless `test` names others.
    held_out_weeks: Annotated[WeekNumbers | None, DumpedIfGiven()] = None
    holidays: Annotated[Holidays | None, DumpedIfGiven()] = None  # tariffs take these for Sundays
    # The weeks are dealt to `folds` folds in turn, and this one's are the test days, in place of any others.
    fold: Annotated[Count | None, DumpedIfGiven()] = None
    folds: Annotated[Count, Field(ge=2, le=52), DumpedIfGiven()] = 4

    @model_validator(mode="after")
    def _names_one_fold(self) -> Self:
        if self.fold is None:
            if "folds" in self.model_fields_set:
                raise ValueError(
                    f"folds needs one to hold out; give fold or --fold, from 0 to {self.folds - 1}"
                )
        elif self.fold >= self.folds:
            raise ValueError(f"fold is {self.fold}, and {self.folds} folds run from 0 to {self.folds - 1}")
        elif self.train or self.test:
            raise ValueError(
                "folds test every date in turn, and days.train or days.test fixes the split; "
                "do without folds, or remove those keys and name the dates to use in days.only"
            )
        return self

    @model_validator(mode="after")
    def _ranges_are_apart(self) -> Self:
        for first, last in (*(self.train or ()), *(self.test or ()), *(self.only or ())):
            if last < first:
                raise ValueError(f"the range {first} to {last} ends before it starts")
        for first, last in self.train or ():
            for test_first, test_last in self.test or ():
                if max(first, test_first) <= min(last, test_last):
                    raise ValueError(f"train and test overlap from {max(first, test_first)}; keep them apart")
        return self
