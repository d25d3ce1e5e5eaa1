"""Reads a column of numbers, whichever marks it uses for decimals and thousands."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from v2xgym.data.parsing.spellings import MISSING, bare_number
from v2xgym.data.parsing.table import Table
from v2xgym.data.problems import OpenQuestionError

_THOUSANDS = {".": ",", ",": "."}
_NUMBER_WITH = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d\d?)?"
    )
    for mark, group in _THOUSANDS.items()
}


def read_numbers(table: Table, name: str, *, strict: bool = True) -> np.ndarray:
    """The column's values, with NaN for empty cells. Text is an error if `strict`, and otherwise NaN."""
    codes, cells = pd.factorize(table.cells[name].to_numpy())
    missing = MISSING | {text.casefold() for text in table.source.missing}
    texts = ["" if cell.casefold() in missing else bare_number(cell) for cell in cells]
    mark = table.source.decimal or _decimal_mark(table, name, texts)
    values = np.full(len(texts), np.nan)
    for code, text in enumerate(texts):
        if _NUMBER_WITH[mark].fullmatch(text):
            values[code] = float(text.replace(_THOUSANDS[mark], "").replace(mark, "."))
        elif text and (strict or _NUMBER_WITH[_THOUSANDS[mark]].fullmatch(text)):
            raise OpenQuestionError(
                f"{table.place(int(np.argmax(codes == code)))}: {cells[code][:40]!r} under {name!r} "
                f"is no number with the decimal mark {mark!r}; "
                "mend it, set `decimal`, or list it under `missing`",
                "missing",
                [*table.source.missing, cells[code]],
            )
    placeholders = [float(text) for text in table.source.missing if re.fullmatch(r"-?\d+(\.\d+)?", text)]
    values[np.isin(values, placeholders) | np.isinf(values)] = np.nan
    return values[codes]


def _decimal_mark(table: Table, name: str, texts: list[str]) -> str:
    if mark := _proven_mark(texts):
        return mark
    doubtful = next((text for text in texts if re.fullmatch(r"[-+]?\d+[.,]\d{3}", text)), None)
    if doubtful is None or ("." in doubtful and table.form in ("xlsx", "json", "XML", "EPW", "NEM12")):
        return "."
    others = table.cells[table.of_kind("number")].to_numpy()[:: len(table.cells) // 500 + 1]
    if mark := _proven_mark(map(bare_number, others.ravel())):
        return mark
    if "." in doubtful and table.form == ",":
        return "."
    raise table.ask(
        "decimal",
        doubtful[-4],
        f"in {doubtful!r} under {name!r}, the mark may stand before decimals or between thousands; "
        "set `decimal` to '.' or ','",
    )


def _proven_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark with which more cells are numbers: 1,5 and 0,125 show a comma, and 1,125 nothing."""
    with_dot, with_comma = _NUMBER_WITH["."].fullmatch, _NUMBER_WITH[","].fullmatch
    lead = sum(bool(with_dot(text)) - bool(with_comma(text)) for text in texts)
    if lead == 0:
        return None
    return "." if lead > 0 else ","
