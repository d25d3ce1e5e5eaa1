"""Finds the dates that a file states in its titles."""

import re

from v2xgym.data.parsing.spellings import DATE_IN_TEXT, RECORD_KEEPING, words


def title_dates(remarks: tuple[str, ...]) -> list[str]:
    """The distinct dates in the titles, without those that say when the file was made."""
    dates = [
        match["date"]
        for line in remarks
        for match in DATE_IN_TEXT.finditer(line)
        if re.search(r"\d{4}|\d+[-/.]\d+[-/.]\d", match["date"])
        and not RECORD_KEEPING.search(words(re.split(r"\d", line[: match.start()])[-1][-25:]))
        and not re.search("[1-9]", match["clock"] or "")
    ]
    return list(dict.fromkeys(dates))
