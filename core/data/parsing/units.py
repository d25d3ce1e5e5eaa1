"""Finds the unit that a file states for a column."""

import re

from v2xgym.config.sources import parse_unit

_MONEY = (
    r"(?:euro?|[€$] ?)?(?:cents?|cts?|c)(?:€|eur)?|pence|p|[øöo]re|snt|rp|¢|[a-z]{0,2}[€$£¥]|euros?|kr"
    r"|eur|usd|gbp|dkk|nok|sek|chf|pln|czk|huf|ron|aud|nzd|cad|jpy|cny|inr|brl"
)
_PRICE = re.compile(rf"(?<![^\W\d])(?:({_MONEY}) ?(?:/|per)? ?|(?:/|per) ?)([km])whr?(?![^\W\d])")
_AMOUNT = re.compile(r"(?<![\w/])([kmg]?)w(h?)(?!\w| ?/| per | ?m-?[2²])")
_SPEED = re.compile(r"(?<!\w)(m/s|km/h|mph|knots|kn)(?!\w)")
_PREFIXES = {"": "", "k": "k", "m": "M", "g": "G"}


def is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except ValueError:
        return False
    return True


def stated_unit(column: str, remarks: tuple[str, ...] = ()) -> str | None:
    """From the column's name, its line in a legend, or a title such as 'Prices in EUR/MWh'."""
    legend = [line for line in remarks if line.casefold().startswith(f"{column.casefold()}:")]
    for text in (column, *legend):
        if unit := _unit_in(text):
            return unit
    titles = (match[1] for line in remarks for match in re.finditer(r"(?i)\bin (\S+)", line))
    units = {unit for title in titles if (unit := _unit_in(title))}
    names_its_own = re.search(r"[(\[]", column)
    return units.pop() if len(units) == 1 and not names_its_own else None


def _unit_in(text: str) -> str | None:
    spaced = re.sub(r"(?i:[kmg]whr?)(?![a-z]|$)|[kMG]Wh?(?![a-z])", r" \g<0> ", text)
    plain = " ".join(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", spaced).casefold().split())
    if match := _PRICE.search(plain):
        energy = f"{_PREFIXES[match[2]]}Wh"
        money = match[1] or ""
        return f"{money.upper() if len(money) == 3 else money}/{energy}" if money else f"per_{energy}"
    if match := _SPEED.search(plain):
        return match[1]
    # The size of a plant, as in "PV 4 kW", is not the column's unit.
    amounts = _AMOUNT.findall(re.sub(r"(?<!\w)\d[\d.,]* ?[kmg]?wh?\b(?!$)", "", plain))
    units = {f"{_PREFIXES[prefix]}W{hours}" for prefix, hours in amounts}
    return units.pop() if len(units) == 1 else None
