"""Describes a file for `v2xgym inspect`, trying a likely value for each option that it leaves open."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from v2xgym.config.sources import STATEMENTS, FileSeries, LogFile, SeriesFile, TableFile
from v2xgym.config.units import parse_unit
from v2xgym.data.days.conversion import SITE_UNITS, site_values
from v2xgym.data.days.urdb import read_urdb
from v2xgym.data.parsing.formats.files import DOCUMENT_FORMS
from v2xgym.data.parsing.logs import log_columns
from v2xgym.data.parsing.reading import Reading
from v2xgym.data.parsing.table import Table, read_table
from v2xgym.data.parsing.times.stamps import DAY_S, read_stamps
from v2xgym.data.parsing.times.zones import to_times
from v2xgym.data.parsing.values.meters import looks_cumulative
from v2xgym.data.parsing.values.units import stated_unit
from v2xgym.data.parsing.values.wide_tables import STACKED_VALUES
from v2xgym.data.problems import OpenQuestionError, checked_options, listed
from v2xgym.data.series_reader import parse_series
from v2xgym.data.session_reader import parse_sessions
from v2xgym.errors import InputError

_MAX_GUESSES = 10
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
# One zone for each calendar of clock changes.
_CHANGING_ZONES = (
    "Europe/Brussels",
    "America/New_York",
    "Europe/London",
    "Europe/Athens",
    "Australia/Sydney",
)

# The facts to print, the notes, and the config keys that the file calls for.
_Description = tuple[dict[str, str], tuple[str, ...], dict[str, Any]]


@dataclass(frozen=True)
class Survey:
    facts: dict[str, str]
    notes: tuple[str, ...]
    questions: tuple[str, ...]  # the facts rest on a guessed answer to each
    config: str


def survey(path: Path, options: dict[str, Any], is_log: bool | None = None) -> Survey:
    """Reads a file with a likely answer to each open question, and describes what it found.

    Args:
        path: The file.
        options: The arguments of `read_series` or `read_sessions` that the user gave.
        is_log: Whether the file is a charging log and not a series. By default, its rows decide.

    Returns:
        The facts, notes and open questions, and the lines of a config that reads the file.

    Raises:
        InputError: If no guess makes the file readable.
    """
    source = checked_options(FileSeries, file=path, where=options.get("where"))
    if found_tariff := read_urdb(source):
        prices = found_tariff.tariff.prices()
        about = {"kind": "tariff of the URDB", "prices": f"{prices.min():g} to {prices.max():g} per kWh"}
        entries = {"file": str(path)} | ({"where": source.where} if source.where else {})
        return Survey(about, tuple(found_tariff.notes), (), _config_lines(entries, {}, False))
    options = dict(options)
    questions: dict[str, str] = {}
    for _ in range(_MAX_GUESSES):
        try:
            table, is_log = _table_and_kind(path, options, is_log)
            facts, notes, found = (_describe_log if is_log else _describe_series)(table, options)
            break
        except OpenQuestionError as question:
            is_users_own = question.option in options and question.option not in questions
            guess = question.example
            if question.option == "timezone" and guess is None and options.get("timezone") == "UTC":
                guess = _zone_that_fits(table, options)
            if is_users_own or guess is None or guess == options.get(question.option):
                raise InputError("\n".join([*questions.values(), str(question)])) from None
            options[question.option] = guess
            questions.setdefault(question.option, str(question))
    else:
        raise InputError("\n".join(questions.values()))

    is_zone_guessed = "timezone" in questions and options["timezone"] == "UTC" and not is_log
    if is_zone_guessed and (zone := _zone_that_fits(table, options)):
        options["timezone"] = zone
        facts, notes, found = _describe_series(table, options)
    if "timezone" in questions and options["timezone"] in _CHANGING_ZONES:
        questions["timezone"] += f". The clock changes as in {options['timezone']}, and in the zones near it"

    form = f"text separated by {_SEPARATORS[table.form]}" if table.form in _SEPARATORS else table.form
    about = {
        "kind": "charging log" if is_log else "series",
        "form": form,
        "columns": listed(table.cells.columns),
    }
    entries = {"file": str(path)} | options | found
    config = _config_lines(entries, dict.fromkeys(questions, "a guess: confirm it"), bool(is_log))
    return Survey(about | facts, notes, tuple(questions.values()), config)


def _table_and_kind(path: Path, options: dict[str, Any], is_log: bool | None) -> tuple[Table, bool]:
    """The file's table, and whether it is a log. In JSON and XML, each kind may have a list of its own."""
    shared = {key: value for key, value in options.items() if key in TableFile.model_fields}
    table = read_table(checked_options(TableFile if is_log is False else LogFile, file=path, **shared))
    if is_log is None:
        is_log = _is_log(table, options)
        if not is_log and table.form in DOCUMENT_FORMS:
            return _table_and_kind(path, options, False)
    return table, is_log


def _is_log(table: Table, options: dict[str, Any]) -> bool:
    """Whether the rows are sessions. Rows that keep a step, or begin where others end, are a series."""
    for section, answer in ((LogFile, True), (SeriesFile, False)):
        if set(options) & (set(section.model_fields) - set(TableFile.model_fields)):
            return answer
    times = []
    for role in ("arrival", "departure"):
        try:
            times.append(log_columns.time_texts(table, log_columns.time_columns(table, role, ())))
        except OpenQuestionError as question:
            if question.example is not None:
                times.append(table.cells[question.example])
            elif not times:
                return False
    starts = times[0].drop_duplicates()[:200]
    steps_s = pd.Series(np.diff(read_stamps(table, starts, day_first=True).clock_s) % DAY_S)
    keeps_a_step = len(steps_s) > 3 and steps_s.value_counts().max() > 0.8 * len(steps_s)
    if keeps_a_step and min(steps_s.median(), DAY_S - steps_s.median()) in range(300, 3601, 300):
        return False
    if len(times) == 1:
        return len(steps_s) > 3 and steps_s.nunique() > 0.5 * len(steps_s) and bool((steps_s % 300).any())
    shared = set(times[0]) & set(times[1])
    return len(shared) < 0.8 * (times[1].nunique() - 1) or not shared


def _zone_that_fits(table: Table, options: dict[str, Any]) -> str | None:
    """A zone whose clock changes explain an hour that the file repeats or skips, if there is one."""
    try:
        gaps_s = _gaps_s(_read_series(table, options))
        if 3600 not in gaps_s:
            return None
    except InputError:
        gaps_s = np.array([np.inf])
    for zone in _CHANGING_ZONES:
        with suppress(InputError):
            if _gaps_s(_read_series(table, options | {"timezone": zone})).sum() < gaps_s.sum():
                return zone
    return None


def _read_series(table: Table, options: dict[str, Any]) -> Reading:
    source = checked_options(SeriesFile, file=table.source.file, **options)
    return parse_series(table.read_as(source), source)


def _gaps_s(reading: Reading) -> np.ndarray:
    return np.diff(reading.start_s) - reading.length_s[:-1]


def _span(first_s: float, last_s: float) -> str:
    first, last = to_times(np.array([first_s, last_s]))
    return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"


def _describe_series(table: Table, options: dict[str, Any]) -> _Description:
    reading = _read_series(table, options)
    values = reading.values
    gaps_s = _gaps_s(reading)
    facts = {
        "times": f"{listed(reading.time_columns)}, at each interval's {reading.stamps}",
        "zone": reading.timezone or "as each row marks it",
        "step": f"{'irregular, with a median of ' * reading.is_history}{reading.step_s / 60:g} min",
        "span": _span(reading.start_s[0], reading.start_s[-1] + reading.length_s[-1]),
        "rows": f"{len(values)}, of which {np.isnan(values).sum()} empty",
        "gaps": f"{(gaps_s > 0).sum()}, with {gaps_s.sum() / 3600:g} h absent",
        "column": repr(reading.column),
        "unit": reading.unit or "not stated, or not understood",
        "values": f"mean {np.nanmean(values):g}, from {np.nanmin(values):g} to {np.nanmax(values):g}",
    }
    found: dict[str, Any] = {} if reading.column == STACKED_VALUES else {"column": reading.column}
    found["unit"] = reading.unit
    kind = parse_unit(reading.unit).kind if reading.unit else None
    if kind == "speed":
        found["turbine"] = {"rated_kw": 500}
    if kind == "energy" and (reading.is_history or looks_cumulative(values)):
        found["cumulative"] = True
    notes = reading.notes
    if kind:
        facts["as used"] = _mean_at_site(reading, FileSeries(file=table.source.file, **found), kind)
    if kind == "price" and _is_flat_each_day(reading):
        notes = (*notes, "the price is flat all day; if it should vary, check `column` and `where`")
    return facts, notes, found


def _mean_at_site(reading: Reading, source: FileSeries, kind: str) -> str:
    """The mean over time in the environments' own unit, with the config lines that are printed."""
    quantity = kind if kind in SITE_UNITS else "power"
    values = site_values(reading, source, quantity, reading.unit)
    is_known = ~np.isnan(values)
    mean = np.average(values[is_known], weights=reading.length_s[is_known]) if is_known.any() else np.nan
    return f"mean {mean:g} {SITE_UNITS[quantity]}" + (", with the turbine below" if source.turbine else "")


def _is_flat_each_day(reading: Reading) -> bool:
    """Whether the value never changes sooner than a day after its last change."""
    known = pd.Series(reading.values, reading.start_s).dropna()
    changes_s = known.index[known.diff() != 0].to_numpy()
    return bool((np.diff(changes_s) >= 23 * 3600).all())


def _describe_log(table: Table, options: dict[str, Any]) -> _Description:
    source = checked_options(LogFile, file=table.source.file, **options)
    sessions = parse_sessions(table, source, STATEMENTS)
    energy_kwh = sessions["energy_kwh"]
    attrs = sessions.attrs
    stay_h = (sessions["departure"] - sessions["arrival"]) / 3600
    facts = {role: listed(names) for role, names in attrs["columns"].items()} | {
        "unit": attrs["energy_unit"],
        "zone": attrs["timezone"] or "as each row marks it",
        "span": _span(sessions["arrival"].min(), sessions["arrival"].max()),
        "sessions": f"{len(sessions)}, and {sum(attrs['dropped'].values())} impossible",
        "delivered": f"{energy_kwh.sum():.2f} kWh, {energy_kwh.mean():.2f} a session",
        "stay": f"median {stay_h.median():.2f} h, longest {stay_h.max():.1f} h",
    }
    is_stated = stated_unit(attrs["columns"]["energy"][0], table.remarks) is not None
    return facts, attrs["notes"], {} if is_stated else {"energy_unit": attrs["energy_unit"]}


def _config_lines(entries: dict[str, Any], comments: dict[str, str], is_log: bool) -> str:
    if entries.get("unit", "") is None:
        comments = comments | {"unit": "fill in: EUR/MWh, per_kWh, W, kW, MW, kWh (a step), m/s, ..."}
    lines = []
    for key, value in entries.items():
        # Inside brackets, YAML keeps any value on one line.
        text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=1e9).strip()[1:-1]
        lines.append(f"{key}: {text}" + (f"  # {comments[key]}" if key in comments else ""))
    if is_log:
        lines = ["fleet:", "  sessions:", *(f"    {line}" for line in lines)]
    return "\n".join(lines)
