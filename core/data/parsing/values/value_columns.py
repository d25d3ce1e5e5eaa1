"""Finds the values of a series, in a column or in the rows with one label, and their unit."""

import re
from dataclasses import replace

from v2xgym.config.units import parse_unit
from v2xgym.data.parsing.formats.dates_across import TURNED_VALUES
from v2xgym.data.parsing.formats.files import DOCUMENT_FORMS
from v2xgym.data.parsing.spellings import words
from v2xgym.data.parsing.table import Table, best_matches
from v2xgym.data.parsing.times.periods import LEAST_PERIODS
from v2xgym.data.parsing.times.time_columns import TimeColumns, find_time_columns
from v2xgym.data.parsing.values.meters import looks_cumulative, numbers_or_none
from v2xgym.data.parsing.values.side_by_side import own_table, stand_side_by_side
from v2xgym.data.parsing.values.units import is_unit, is_unit_label, stated_unit
from v2xgym.data.parsing.values.wide_tables import STACKED_VALUES, stack_times_of_day, time_of_day_columns
from v2xgym.data.problems import OpenQuestionError, listed

_IDENTIFIER = re.compile(r"\b(id|nmi|mpan|(meter|account|serial) (number|no))$")


def find_values(
    table: Table, wanted: str | None, time_column: tuple[str, ...]
) -> tuple[Table, TimeColumns, str]:
    """The table with one row for each value, its time columns, and the name of the column of values.

    `wanted` names a column. In a table with only one set of values, it may instead name a label of the rows.
    """
    labels = time_of_day_columns(table)
    matches = table.matching(wanted) if wanted else []
    if len(matches) > 1 and set(matches) <= set(labels):
        wanted = None  # a word that the times of day share, such as kWh, means them all
    if wanted and matches:
        column = table.find(wanted, "column")
        if column in labels:
            note = f"{column!r} is only one time of each day; leave `column` out to read them all"
            table.notes.append(note)
        table = own_table(table, column, bool(time_column))
        return table, find_time_columns(table, time_column), column
    if wanted and wanted != STACKED_VALUES:
        table = _rows_labelled(table, wanted, has_one_set=bool(labels) or len(_quantities(table)) == 1)
    if labels:
        table = stack_times_of_day(table, labels)
        *_, clock, _ = table.cells.columns  # it stands just before the values
        return table, find_time_columns(table, time_column, clock), STACKED_VALUES
    if stand_side_by_side(table):
        raise _ask_column(table, _quantities(table))
    times = find_time_columns(table, time_column)
    return table, times, _only_value_column(table, times)


def column_unit(table: Table, column: str) -> str | None:
    """The unit that the column's name, a column of units, a legend or a title states."""
    if column == "MW" and "LMP_TYPE" in table.cells:
        return "USD/MWh"  # CAISO names every column of values MW, including prices
    remarks = table.remarks
    texts = table.of_kind("text")
    if column == TURNED_VALUES:  # its unit may stand in the label of its row
        shared = [table.cells[name].iloc[0] for name in texts if table.cells[name].nunique() == 1]
        remarks = (*remarks, *(f"{column}: {label}" for label in shared if stated_unit(label)))
    own = [name for name in texts if words(name) == f"{words(column)} unit"]
    for name in own or filter(is_unit_label, texts):
        units = [unit for unit in table.cells[name].unique() if unit]
        if len({parse_unit(unit) for unit in units if is_unit(unit)}) > 1:
            message = f"the rows are in different units; pick one with `where`: {name!r} is {listed(units)}"
            raise table.ask("where", {**(table.source.where or {}), name: units[0]}, message)
        if all(map(is_unit, units)) or table.form == "NEM12":
            remarks = (f"{column}: {units[0]}", *remarks)
    return stated_unit(column, remarks)


def _rows_labelled(table: Table, wanted: str, has_one_set: bool) -> Table:
    columns: dict[str, str] = {}  # the column in which each label stands
    if has_one_set:
        for name in table.of_kind("text"):
            columns |= dict.fromkeys(table.cells[name].unique(), name)
    matches = best_matches(wanted, list(columns))
    if len(matches) == 1:
        return table.take(table.cells[columns[matches[0]]] == matches[0])
    if matches:
        raise table.error(f"{wanted!r} fits several labels; set `column` to one of {listed(matches)}")
    if time_of_day_columns(table):
        choice = f"set `column` to one of {listed(columns)}" if columns else "leave `column` out"
        raise table.error(f"no row is labelled {wanted!r}, and the columns are times of day; {choice}")
    raise table.unknown_column(wanted, "column")


def _quantities(table: Table) -> list[str]:
    """The columns of numbers, without row numbers, identifiers and the columns in `where`."""
    picked = [table.find(name, "where") for name in table.source.where or ()]
    first = table.cells.iloc[:, 0]
    if first.name == "column 1" and first.str.isdigit().all() and first.is_unique:
        picked.append(first.name)
    return [
        name for name in table.of_kind("number") if name not in picked and not _IDENTIFIER.search(words(name))
    ]


def _only_value_column(table: Table, times: TimeColumns) -> str:
    names = [name for name in _quantities(table) if name not in times.names]
    if not names:
        raise table.error(f"no numbers beside the times, in {table.first_row()}; name them with `column`")
    numbered = [name for name in names if re.search(r"\d", name)]
    if len(numbered) >= LEAST_PERIODS and times.is_daily:
        raise table.error(
            f"each row is a day, but the columns {listed(numbered, 3)} are not understood as its "
            "times; give them one set of names such as 00:00, 00:30, ..., or number them from 1"
        )
    if table.form in DOCUMENT_FORMS:
        # Beside a record's one number, constants in an inner object only describe it.
        plain = [name for name in names if "." not in name or table.cells[name].nunique() > 1]
        names = plain if len(plain) == 1 and "." not in plain[0] else names
    if len(names) > 1:
        raise _ask_column(table, names)
    return names[0]


def _ask_column(table: Table, names: list[str]) -> OpenQuestionError:
    likely = max(names, key=lambda name: _likelihood(table, name), default=None)
    return table.ask(
        "column", likely, f"several columns hold numbers; set `column` to one of {listed(names)}"
    )


def _likelihood(table: Table, name: str) -> tuple[bool, ...]:
    """Greatest for a price, then for values that vary and are no meter's total, then for a stated unit."""
    unit = stated_unit(name)
    is_price = "price" in name.casefold() or bool(unit and parse_unit(unit).kind == "price")
    varies = table.cells[name].nunique() > 1
    is_meter = looks_cumulative(numbers_or_none(replace(table, cells=table.cells[:200]), name))
    return is_price, varies and not is_meter, unit is not None, varies
