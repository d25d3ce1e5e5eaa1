"""The ways in which a cell spells a number, a date, a time of day or nothing at all."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal

Kind = Literal["empty", "number", "stamp", "clock", "text"]
NumberedRow = tuple[int, list[str]]  # the line number that an editor shows, and the cells

MISSING = frozenset(
    ["", "-", "--", "---", "\u2013", "\u2014", "?", ".", "..", "na", "n/a", "n.a.", "n/e", "nan", "nat"]
) | {"null", "none", "missing", "unavailable", "unknown", "#n/a", "#nv", "#i/t", "\\n"}

# English, German, French, Dutch, Spanish, Italian and the Scandinavian languages, by their beginnings.
MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mei|maj|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott",
    "nov",
    "dec|dez|déc|des|dic",
)
_MONTH_ENDINGS = (
    "r?uar[yi]?|vier|rier|r?e?ro|ch|zo?|r?ts?|ile?|io|let|u?st(?:i|us|o)?|t?i?emb(?:er|re)|[ou]b(?:er|re)"
)
_MONTH = rf"(?:{'|'.join(MONTHS)})(?:{_MONTH_ENDINGS}|[eilorsy])?\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_DATE = rf"""(?:
    \d{{4}}[-/.年년]\ ?\d{{1,2}}[-/.月월]\ ?\d{{1,2}}[.日일]?
  | \d{{1,2}}[-/.]\ ?\d{{1,2}}[-/.]\ ?(?:\d{{4}}|\d\d)\.?(?!\d)
  | (?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?![.,]\d)
  | \d{{4}}[-/\ ]{_MONTH}[-/\ ]\d{{1,2}}
  | (?:{_DAY}[-/\ ]?{_MONTH}|{_MONTH}[-/\ ]{_DAY})(?:[-/,\ ]*(?:\d{{4}}|\d\d)(?![\d:]))?
  | \d{{1,2}}[-/.]\d{{1,2}}\.?(?=\ \d{{1,2}}:)
)"""
_CLOCK = r"""(?:\d{1,2}(?:[ab]?:|[.h])\d\d(?:[:.]\d\d(?:[.,]\d+)?)?|\d{6}|\d{4}|\d{1,2})  # 2A:00 is repeated
    (?:\ ?[ap]\.?m\.?|\ ?uhr|h)?"""
_ZONE = r"(?:(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT|[A-Z]{1,3}[SDE]T|MES?Z)"
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,?\ )??"
_UNTIL = r"(?:\ ?[-\u2013/~\uff5e\u301c]\ ?|\ (?:to|bis)\ )"
_FLAGS = re.VERBOSE | re.IGNORECASE

STAMP = re.compile(
    rf"""{_WEEKDAY}(?P<date>{_DATE})
    (?:(?:[T:_]|,?\ (?:at\ |kl\.?\ |-\ (?=\d\d?:))?)?(?P<clock>{_CLOCK}))?
    (?:\ ?\(?(?P<zone>{_ZONE})\)?(?:\[[\w/]+\]|\ [A-Z]{{3,4}}|\ \([^()]+\))?)?  # JavaScript adds its name
    (?P<until>{_UNTIL}(?:{_DATE}[T\ ]?)?(?:{_CLOCK})?(?:\ ?\(?{_ZONE}\)?)?)?""",
    _FLAGS,
)
_DATE_IN_TEXT = re.compile(rf"(?<![\w./-])(?P<date>{_DATE})(?!\d)(?:[T,\ -]+(?P<clock>\d\d?:\d\d))?", _FLAGS)
# Words beside a time that concerns the file itself, and not its data.
RECORD_KEEPING = re.compile(
    r"updat|creat|publi|issue|modif|export|retriev|generated|printed|emitid|emisi|erstellt"
)
CLOCK = re.compile(rf"{_CLOCK}(?:\ ?\(?{_ZONE}\)?)?(?:{_UNTIL}{_CLOCK})?", _FLAGS)
_NUMBER = re.compile(
    r"[-+]?(?:\d+(?:[.,]\d*)?|\d{1,3}(?:[.,]\d{3})+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?", re.IGNORECASE
)
_PLAIN_DIGITS = str.maketrans("\u2212\u2013", "--", "'\u2019€$£¥")


def tidy(cell: str) -> str:
    """Strips the cell, and turns each run of white space, including no-break spaces, into one space."""
    return " ".join(cell.split())


def bare_number(cell: str) -> str:
    """Removes currency signs and spaces between thousands, and turns (5) and 5- into -5."""
    text = re.sub(r"(?<=\d) (?=\d{3}(?!\d))|(?<=^-) ", "", cell.translate(_PLAIN_DIGITS).strip())
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def kind_of(cell: str) -> Kind:
    if cell.casefold() in MISSING:
        return "empty"
    if len(cell) > 120:
        return "text"
    if STAMP.fullmatch(cell):
        return "stamp"
    if _NUMBER.fullmatch(bare_number(cell)):
        return "number"
    return "clock" if CLOCK.fullmatch(cell) else "text"


def usual_kind(cells: Iterable[str]) -> Kind:
    counts = Counter(map(kind_of, cells))
    del counts["empty"]
    return counts.most_common(1)[0][0] if counts else "empty"


def words(name: str) -> str:
    """A column's name in lower case, split where its case or punctuation changes: HourUTC is 'hour utc'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def title_dates(titles: Iterable[str]) -> list[str]:
    """The distinct dates in the titles, without those that say when the file was made."""
    dates = [
        match["date"]
        for line in titles
        for match in _DATE_IN_TEXT.finditer(line)
        if re.search(r"\d{4}|\d+[-/.]\d+[-/.]\d", match["date"])
        and not RECORD_KEEPING.search(words(re.split(r"\d", line[: match.start()])[-1][-25:]))
        and not re.search("[1-9]", match["clock"] or "")
    ]
    return list(dict.fromkeys(dates))
