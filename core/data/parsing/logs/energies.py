"""Finds the energy of a log's sessions, in a column of its own or as the rise of a meter."""

import re
from contextlib import suppress
from itertools import permutations

import numpy as np

from v2xgym.config.units import parse_unit
from v2xgym.data.parsing.logs.log_columns import NOT_MEASURED, best_named, time_texts
from v2xgym.data.parsing.spellings import words
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.stamps import read_stamps
from v2xgym.data.parsing.values.decimals import read_numbers
from v2xgym.data.parsing.values.meters import numbers_or_none, rise_of
from v2xgym.data.parsing.values.units import mentions_unit, stated_unit
from v2xgym.data.problems import listed
from v2xgym.errors import InputError

_ENERGY_NAMES = (
    r"(?=.*(energ|k ?wh)).*(deliver|consum|charged|supplied)",
    r"energ|k ?w ?h|\bwh\b|watt ?h",
    r"consum|conso\b|ver?br[au]+i?[ck]|f[oö]rbruk|forbrug|volume|usage",
)
_READING = re.compile(
    r"reading|register|cumul|lifetime|stand\b|ställning|\bindex|relev[ée]|le[ct]tura|odczyt"
)
_METER = re.compile(
    rf"\bmeter(?!ed)|z(ä|ae)hler|compteur|m[åä]ler|mätar|conta[dt]or|licznik|{_READING.pattern}"
)
_MAYBE_METER = re.compile(rf"total|sum|gesamt|meter|{_METER.pattern}")  # only its values can show it
_BEFORE = re.compile(
    r"start|begin|anfang|d[ée]but|ini[cz]i(o|ale?)|initial|\b(first|before|from|von|old|alt)\b"
)
_AFTER = re.compile(r"stop+|\beinde?|ende?|slutt?|finale?|\b(fine?|last|after|to|bis|new|neu)\b")
_NO_ENERGY = re.compile(r"\b(id|pk|no|nr|number|serial|km|miles?|odometer|percent|time|hour|timestamp)\b")
_MAX_USUAL_KWH = 1000  # no fleet's median session is larger
_LEAST_RISES_WITH_A_RESET = 5


def arrival_order(table: Table, arrival_names: tuple[str, ...]) -> np.ndarray:
    """The rows by their arrival, in which order a meter grows. Without a meter, any order serves."""
    if any(_MAYBE_METER.search(words(name)) for name in table.of_kind("number")):
        with suppress(InputError):  # it is raised again when the stays are read
            stamps = read_stamps(table, time_texts(table, arrival_names), table.source.day_first)
            return np.argsort(stamps.wall_s, kind="stable")
    return np.arange(len(table.cells))


def energy_columns(table: Table, given: str | tuple[str, ...] | None, order: np.ndarray) -> tuple[str, ...]:
    """The column of the energy delivered, or those of a meter's readings before and after."""
    pairs = _meter_pairs(table)
    if not given:
        return _usual_columns(table, pairs, order)
    names = tuple(
        table.find(name, "energy_column") for name in ([given] if isinstance(given, str) else given)
    )
    _check_given(table, names, pairs, order)
    return names


def read_energy(
    table: Table, names: tuple[str, ...], unit: str | None, order: np.ndarray
) -> tuple[np.ndarray, str]:
    """Each row's energy, and the `unit` that is given or else the one that the file shows."""
    energy = read_numbers(table, names[-1], strict=False)
    if len(names) == 2:
        energy = np.round(energy - read_numbers(table, names[0], strict=False), 9)
        table.notes.append(f"the energy is {names[1]!r} less {names[0]!r}")
    return energy, unit or _unit(table, names, energy, order)


def _candidates(table: Table) -> list[str]:
    numbers = [name for name in table.of_kind("number") if "%" not in name]
    return [
        name for name in numbers if not (NOT_MEASURED.search(words(name)) or _NO_ENERGY.search(words(name)))
    ]


def _meter_pairs(table: Table) -> list[tuple[str, str]]:
    """The columns whose names differ only as "start" and "stop" do, and of which the second is greater."""
    names = _candidates(table)

    def rest(pattern: re.Pattern[str], name: str) -> str | None:
        plain, count = pattern.subn("", words(name), count=1)
        return plain.replace(" ", "") if count else None

    def rises(before: str, after: str) -> bool:
        rise = numbers_or_none(table, after) - numbers_or_none(table, before)
        return bool((rise > 0).sum() > (rise < 0).sum())

    befores = {rest(_BEFORE, name): name for name in names}
    afters = {rest(_AFTER, name): name for name in names}
    pairs = [(name, afters[key]) for key, name in befores.items() if key and afters.get(key, name) != name]
    return [pair for pair in pairs if rises(*pair)]


def _chained_pairs(table: Table) -> list[tuple[str, str]]:
    """The columns, under any names, of which the first often takes up where the second left off."""
    values = {name: numbers_or_none(table, name) for name in _candidates(table)[:30]}
    return [
        (before, after)
        for before, after in permutations(values, 2)
        if (values[after] > values[before]).mean() > 0.7
        and np.isin(values[before], values[after]).mean() >= 0.5
    ]


def _usual_columns(table: Table, pairs: list[tuple[str, str]], order: np.ndarray) -> tuple[str, ...]:
    """A column named as an energy, or else a meter's two readings. One reading alone is the last resort."""
    numbers = [name for name in table.of_kind("number") if not any(name in pair for pair in pairs)]
    running = [name for name in numbers if _is_running_meter(table, name, order)]
    plain = [name for name in numbers if name not in running and not _READING.search(words(name))]
    if name := best_named(table, plain, _ENERGY_NAMES, "energy_column"):
        rise = _its_rise(table, name, plain, order) if _grows(table, name, order) else None
        return (rise or name,)
    named = f"{_METER.pattern}|{_ENERGY_NAMES[1]}|value"
    if len(meters := [pair for pair in pairs if re.search(named, words(pair[0]))]) == 1:
        return meters[0]
    others = [name for name in _candidates(table) if name in plain]
    for meter in running:
        if name := _its_rise(table, meter, plain, order):
            return (name,)
    unproven = [name for name in numbers if name not in running]
    if not pairs and (name := best_named(table, unproven, _ENERGY_NAMES, "energy_column")):
        return (name,)
    pairs = pairs or _chained_pairs(table)
    both = "a meter's readings before and after" + (f", such as [{listed(pairs[0])}]" if pairs else "")
    if running and not others and not pairs:
        raise table.error(
            f"{running[0]!r} is the running total of a meter, and no column holds each session's energy; "
            f"export that too, or {both}"
        )
    raise table.ask(
        "energy_column",
        list(pairs[0]) if pairs else next(iter(others or unproven), None),
        f"found no energy; set `energy_column` to one of {listed(unproven or table.cells.columns)}, "
        f"or to the two columns of {both}",
    )


def _its_rise(table: Table, meter: str, among: list[str], order: np.ndarray) -> str | None:
    """The column that equals the rise of `meter` from one session to the next."""
    for name in _candidates(table):
        if (
            name in among
            and name != meter
            and _rise_factor(table, meter, numbers_or_none(table, name), order)
        ):
            table.notes.append(f"the energy is {name!r}, which equals the rise of {meter!r}")
            return name
    return None


def _check_given(
    table: Table, names: tuple[str, ...], pairs: list[tuple[str, str]], order: np.ndarray
) -> None:
    if len(names) == 2:
        if len({stated_unit(name) for name in names} - {None}) > 1:
            raise table.error(
                f"{listed(names)} are in different units; give them one, or check `energy_column`"
            )
        return
    for pair in pairs:
        # Some meters count from zero in each session, and then the last reading is the energy.
        if names[0] in pair and (numbers_or_none(table, pair[0]) > 0).mean() > 0.5:
            raise table.error(
                f"{names[0]!r} is a meter's reading, and not a session's energy; "
                f"set `energy_column` to [{listed(pair)}] for the meter's rise"
            )
    if _is_running_meter(table, names[0], order):
        table.notes.append(
            f"{names[0]!r} grows from session to session, like a meter's total, but is read as each one's "
            "energy; check `energy_column`"
        )


def _is_running_meter(table: Table, name: str, order: np.ndarray) -> bool:
    is_named = _METER.search(words(name)) and not _NO_ENERGY.search(words(name))
    return bool(is_named) and _grows(table, name, order)


def _grows(table: Table, name: str, order: np.ndarray) -> bool:
    """Whether a column grows from each session to the next at the same charger."""
    readings = numbers_or_none(table, name)
    for rows in _by_charger(table, order):
        rises = np.concatenate([np.diff(readings[own]) for own in rows])
        falls = np.concatenate([readings[own][1:] < readings[own][:-1] / 10 for own in rows])
        # A meter that is replaced starts again from nearly nothing, once in a while.
        faults = (rises < 0).sum() - min(falls.sum(), int(len(rises) >= _LEAST_RISES_WITH_A_RESET))
        least = 1 if len(rows) == 1 else max(len(order) // 2, 3)
        if (rises > 0).sum() >= max(least, 10 * faults):
            return True
    return False


def _by_charger(table: Table, order: np.ndarray) -> list[list[np.ndarray]]:
    """Ways to divide the rows among chargers: all at one, or by each column with few distinct cells."""
    ways = [[order]]
    for _, column in table.cells.iloc[order].items():
        if 1 < column.nunique() <= len(order) // 2:
            ways.append([order[rows] for rows in column.groupby(column.to_numpy()).indices.values()])
    return ways


def _rise_factor(table: Table, meter: str, energy: np.ndarray, order: np.ndarray) -> float | None:
    """The meter's units in one of the energy's, if that is its rise between a charger's sessions."""
    readings = numbers_or_none(table, meter)
    for rows in _by_charger(table, order):
        apart = [
            np.concatenate([np.r_[values[own], np.nan] for own in rows]) for values in (readings, energy)
        ]
        if rise := rise_of(*apart):
            return rise.factor
    return None


def _unit_by_meter(
    table: Table, energy: np.ndarray, pairs: list[tuple[str, str]], order: np.ndarray
) -> str | None:
    """The unit in which the energy equals the rise of a meter that states its own."""
    for name in _candidates(table):
        unit = stated_unit(name)
        if unit is None or parse_unit(unit).kind != "energy":
            continue
        factor = None
        if before := next((pair[0] for pair in pairs if pair[1] == name), None):
            rise = numbers_or_none(table, name) - numbers_or_none(table, before)
            is_used = (rise > 0) & (energy > 0)
            factor = float(np.median(rise[is_used] / energy[is_used])) if is_used.any() else None
        else:
            factor = _rise_factor(table, name, energy, order)
        for own in ("Wh", "kWh", "MWh"):
            if factor and np.isclose(factor * parse_unit(unit).factor, parse_unit(own).factor, rtol=0.05):
                return own
    return None


def _unit(table: Table, names: tuple[str, ...], energy: np.ndarray, order: np.ndarray) -> str:
    name = names[-1]
    usual = float(np.median(energy[energy > 0])) if (energy > 0).any() else 0.0
    unit = stated_unit(name, table.remarks) or stated_unit(names[0])
    likely = "Wh" if usual > 300 else "kWh"
    if unit is None and not mentions_unit(name):
        if found := _unit_by_meter(table, energy, _meter_pairs(table), order):
            table.notes.append(f"{name!r} is read in {found}, as it then equals the rise of the meter")
            return found
        is_energy = "energ" in name.casefold() or len(names) == 2
        if is_energy and 1 <= usual * parse_unit(likely).factor <= 100:
            reason = f"as the median session is {usual:g}"
            table.notes.append(f"{name!r} is read in {likely}, {reason}; `energy_unit` overrides this")
            return likely
    if unit is None or parse_unit(unit).kind != "energy":
        problem = "states no unit of energy that is understood"
    elif usual * parse_unit(unit).factor > _MAX_USUAL_KWH:
        problem = f"is too large for {unit}"
    else:
        return unit
    message = f"{name!r} {problem}; set `energy_unit` to Wh or kWh (its median, {usual:g}, suggests {likely})"
    raise table.ask("energy_unit", likely, message)
