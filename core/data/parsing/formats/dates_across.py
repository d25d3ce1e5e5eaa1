"""Turns a table whose header holds the dates or times into one with a row for each value."""

from collections.abc import Iterator

from v2xgym.data.parsing.spellings import NumberedRow, kind_of

TURNED_VALUES = "value"

_LEAST_DATES = 3  # two may be the start and the end in a title


def header_of_dates(rows: list[NumberedRow]) -> tuple[int, range] | None:
    """The position of the row that has dates side by side above rows of numbers, and of those dates."""
    for index, (_, cells) in enumerate(rows[:50]):
        filled = [cell for cell in cells if cell]
        if len(filled) < _LEAST_DATES or kind_of(filled[len(filled) // 2]) != "stamp" != kind_of(filled[-1]):
            continue
        kinds = list(map(kind_of, cells))
        first = kinds.index("stamp")
        dated = range(first, first + kinds.count("stamp"))
        if len(dated) < _LEAST_DATES or "number" in kinds or set(kinds[first : dated.stop]) != {"stamp"}:
            continue
        below = [
            kind_of(cell) for _, row in rows[index + 1 : index + 6] for cell in row[: dated.stop][first:][:50]
        ]
        labels = [kind_of(cell) for _, row in rows[index + 1 : index + 6] for cell in row[:first]]
        if "stamp" not in below + labels and below.count("number") > below.count("text"):
            return index, dated
    return None


def turned_rows(rows: list[NumberedRow], header: int, dated: range) -> Iterator[NumberedRow]:
    """The titles, a header, and a row for each cell that is filled: its row's labels, its time and itself."""
    yield from rows[:header]
    header_number, names = rows[header]
    labelled = [
        i
        for i, name in enumerate(names[: dated.start])
        if name or any(row[i : i + 1] != [""] for _, row in rows[header:])
    ]
    yield header_number, [*(names[i] or f"column {i + 1}" for i in labelled), "time", TURNED_VALUES]
    for column in dated:
        for number, cells in rows[header + 1 :]:
            if column < len(cells) and cells[column] and cells != names:
                yield number, [*(cells[i] for i in labelled), names[column], cells[column]]
