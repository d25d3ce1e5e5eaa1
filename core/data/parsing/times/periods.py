"""Recognises the numbered hours or periods of a day, down a column or across a header, under any names."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from v2xgym.data.parsing.spellings import kind_of

LEAST_PERIODS = 23  # the hours of the shortest day
# A time of day or a number between words, as in "HE 1", "01시" or "kWh 00:30". "2A" is a repeated hour.
_LABEL = re.compile(r"(?P<before>\D*)(?P<time>\d\d?:\d\d|\d{1,3})(?:[abABX*]|\.0|,0)?(?P<after>\D*)")


def _label(text: str) -> re.Match[str] | None:
    """Splits a label into the words before its time or number, that itself, and the words after it."""
    if quarter := re.fullmatch(r"H(\d\d?)Q([1-4])", text):  # the quarter of an hour that counts from 1
        text = f"Q{4 * (int(quarter[1]) - 1) + int(quarter[2])}"
    return _LABEL.fullmatch(text)


def periods_a_day(count: float) -> int | None:
    """How many periods an ordinary day has if this day has `count`, allowing for a clock change."""
    return next((usual for usual in (24, 48, 96, 144, 288) if abs(count - usual) in (0, usual // 24)), None)


def times_of_day(names: Sequence[str]) -> dict[str, str]:
    """The time or period number for which each name stands, if enough names do so to fill a day."""
    plain = {name: name.removesuffix(" #2") for name in names if not re.fullmatch(r"column \d+", name)}
    clocks = {name: text for name, text in plain.items() if kind_of(text) == "clock"}
    if len(clocks) >= LEAST_PERIODS and any(":" in text or "-" in text for text in clocks.values()):
        return clocks
    matches = {name: match for name, text in plain.items() if (match := _label(text))}
    wordings = {name: (match["before"], match["after"]) for name, match in matches.items()}
    full_sets = [wording for wording, count in Counter(wordings.values()).items() if count >= LEAST_PERIODS]
    # Two full sets, such as prices and volumes, leave it open which one is meant.
    if len(full_sets) != 1:
        return clocks if len(clocks) >= LEAST_PERIODS else {}
    labels = {name: match["time"] for name, match in matches.items() if wordings[name] in full_sets}
    if all(":" in label for label in labels.values()):
        return labels
    are_numbers = all(map(str.isdecimal, labels.values()))
    return labels if are_numbers and _fill_a_day(set(map(int, labels.values()))) else {}


def period_numbers(cells: pd.Series) -> np.ndarray:
    """The number in each cell, or NaN. A repeated hour may be 2A, 02X, 2* or a 25 between its neighbours."""
    codes, texts = pd.factorize(cells.to_numpy())
    plain = [match["time"] if (match := _label(text)) else text.replace(",", ".") for text in texts]
    numbers = pd.to_numeric(pd.Series(plain), errors="coerce").to_numpy(float)[codes]
    before, after = np.r_[np.nan, numbers[:-1]], np.r_[numbers[1:], np.nan]
    is_repeat = (numbers == 25) & (np.abs(before - after) == 1) & (before < 5)
    return np.where(is_repeat, np.minimum(before, after), numbers)


def counts_periods(cells: pd.Series, dates: pd.Series) -> bool:
    """Whether the cells number the periods of each date, from 0 or from 1."""
    if not LEAST_PERIODS <= cells.nunique() <= 400:
        return False
    numbers = pd.Series(period_numbers(cells), cells.index)
    known = set(numbers.dropna())
    return _fill_a_day(known) and numbers.groupby(dates.to_numpy()).nunique().max() >= 0.9 * len(known)


def _fill_a_day(numbers: set[float]) -> bool:
    """Whether the numbers run from 0 or 1 to a day's last period. A skipped hour may be absent."""
    if not numbers or min(numbers) not in (0, 1) or any(number % 1 for number in numbers):
        return False
    count = max(numbers) + (min(numbers) == 0)
    return periods_a_day(count) is not None and len(numbers) >= count * 23 / 24
