"""Gives times to records that have only a position, from the start and the resolution around their list."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from v2xgym.data.parsing.formats.record_lists import Fields, Run, is_time
from v2xgym.data.parsing.spellings import words

_RESOLUTION = re.compile(r"resolution|granularity|\b(step|freq|frequency|interval|interval length)( \w+)?$")
_POSITION = re.compile(r"\b(position|pos|sequence|seq)$")
_UNITS_S = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86_400}


@dataclass(frozen=True)
class Points:
    """The clock of a list of numbered points."""

    start: datetime
    step: timedelta
    position: str | None  # the field that numbers them; without one, their order does
    held_count: int  # the steps in all, where a point holds until the next one; otherwise 0

    def timed(self, records: list[Fields]) -> list[Fields]:
        """The records with a `start` in place of their position, and with those that are only implied."""
        numbers = [int(one[self.position]) if self.position else row for row, one in enumerate(records, 1)]
        first = 0 if 0 in numbers else 1
        points = sorted(zip(numbers, records, strict=True), key=lambda point: point[0])
        stops = [*(number for number, _ in points[1:]), self.held_count + first]
        timed = []
        for (number, record), stop in zip(points, stops, strict=True):
            values = {name: text for name, text in record.items() if name != self.position}
            for position in range(number, max(stop if self.held_count else 0, number + 1)):
                timed.append({"start": (self.start + (position - first) * self.step).isoformat()} | values)
        return timed


def points_of(run: Run) -> Points | None:
    """The clock of a run whose records have no times, if the objects around it give one."""
    if not run.records or any(is_time(text, name) for name, text in run.records[0].items()):
        return None
    nearest_first = run.around[::-1]
    step = next(filter(None, map(_step, nearest_first)), None)
    span = next((fields for fields in nearest_first if _instant(fields, "start|begin|from")), {})
    start = _instant(span, "start|begin|from")
    if not (step and start):
        return None
    position = next((name for name in run.records[0] if _POSITION.search(words(name))), None)
    numbers = [record.get(position, "") for record in run.records] if position else [str(len(run.records))]
    if not all(re.fullmatch(r"\d{1,7}", number) for number in numbers):
        return None
    last = max(map(int, numbers))
    if (last + 1) * step.total_seconds() > (datetime.max - start.replace(tzinfo=None)).total_seconds():
        return None
    # In the market documents of IEC 62325, curve type A03 leaves out each point that repeats the one before.
    is_held = any(fields.get("curveType") == "A03" for fields in run.around)
    end = _instant(span, r"\b(end|to)\b")
    count = (end - start) // step if end and (end.tzinfo is None) == (start.tzinfo is None) else last
    return Points(start, step, position, count if is_held else 0)


def _step(fields: Fields) -> timedelta | None:
    """A resolution such as PT15M, `1h`, 15 beside the unit MIN, or 15 under a name that ends in minutes."""
    named = {name: text for name, text in fields.items() if _RESOLUTION.search(words(name))}
    texts = [*named.values(), " ".join(named.values())]
    texts += [f"{text} {words(name).split()[-1]}" for name, text in named.items()]
    for text in texts:
        match = re.fullmatch(r"(?:pt|p(?=\d+d))?([1-9]\d{0,4}) ?([a-z]+)", text.casefold())
        for unit, length_s in _UNITS_S.items():
            if match and re.fullmatch(unit, match[2]):
                return timedelta(seconds=int(match[1]) * length_s)
    return None


def _instant(fields: Fields, name_pattern: str) -> datetime | None:
    for name, text in fields.items():
        if re.search(name_pattern, words(name)) and is_time(text):
            if text.isdecimal() and len(text) in (10, 13):
                return datetime.fromtimestamp(int(text[:10]), UTC)
            with suppress(ValueError):
                return datetime.fromisoformat(text)
    return None
