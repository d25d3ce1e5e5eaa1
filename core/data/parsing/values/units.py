"""Finds the unit that a file states for a column. A unit that is understood only in part is not taken."""

# ruff: noqa: RUF001 (units are written in many scripts)

import re

from v2xgym.config.units import (
    PER_HOUR,
    PER_STEP,
    SPEEDS,
    is_price_word,
    money_factor,
    parse_unit,
    plain_spelling,
)

_SYMBOL = re.compile(rf"[kMG]?Wh?|(?<![a-z])(?:{SPEEDS})(?!\w)")
_MULTIPLE = re.compile(
    r"\b(thousands?|millions?|tenths?|hundredths?|tsd|tausend|mio|mln|tys|тыс|млн)\b|[万萬千百億만천]"
    r"|(?<![a-z])[x×*] ?(10|0[.,])|10 ?(\^|\*\*)|\b1e-?\d|(?<![\d,])'?000s?\b"
)
_FACTOR_BEFORE = re.compile(
    r"(?<![\w.,])(1[0., ]*0|10[36]|0[.,]\d+|1/\d+|k|m|mn|mil|milli|kilo|mega|tera) ?$"
)
_NUMBERED_PLACE = re.compile(r"\b(bus|node|zone|site|building|house|feeder|meter|channel) (\d+|[km])\b")
_DIVISOR_AFTER = re.compile(r" ?(/|per\b|[·⋅*×] ?\w|m-?2)")
_PLANT_SIZE = re.compile(r"(?<![\w.,])\d[\d.,]* [kMG]?Wh?\b(?!$)")
# These are currencies before a slash, but ordinary words in a name such as "all kWh".
_LOOKALIKES = re.compile(
    r"all|top|try|cup|pen|mad|sos|svc|mop|real|r|rm|km|kn|eu|mu|cu|units?|tl|ft|fr|gr|sr|rs|hal"
)
_UNIT_LABEL = (
    r"(?:units?(?: of measure(?:ment)?)?|uom|unit[ée]s?|unidad|einheit|enhe[dt]|eenheid|単位|单位|단위)"
)
_WORD_BREAK = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W_])(?=(?i:[kmg]wh)|[kMG]W)"
    r"|(?<=[kKMG]W)(?=[A-GI-Z][a-z])|(?<=W[hH])(?=[A-Z][a-z]|\d)"
)
# Chinese, Japanese and Korean put no space before a currency.
_WORD_START = re.compile(r"(?<![^\W\d])(?<![$€£])[^\s.]|[円元원]|(?<=\w{4})[$€£]")
_CARBON_MASS = re.compile(r"(?<![^\s(\[])(?:g|kg|lbs?|t(?= ?co2))(?: ?co2 ?-?(?:e|eq)?)?(?= ?$)")
_MONEY_AFTER = re.compile(r"(?:[(\[]|\bin )(?:in )?(?!(?:in|ex)(?:cl?)?\b)([^)\]]+)")
_IN_TITLES = (
    rf"(?i)(?:^{_UNIT_LABEL}\b|(?<!\w ){_UNIT_LABEL} ?[:=\uff1a])(.*)",
    r"(?i)\b(?:in|en) (?=(\S+(?: (?!in )[^\s\d]+){0,3}))",
    r"^[^:\d]* (\S+/[kM]Wh)$",
    # In the first or last brackets, but not in a setting such as "System size (kW): 4".
    r"^[^:]*?[(\[]([^()\[\]]+)[)\]](?!:| ?-?[\d.,]+$)",
    r"^[^:]*[(\[]([^()\[\]]+)[)\]](?!:| ?-?[\d.,]+$)",
)


def is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except ValueError:
        return False
    return True


def is_unit_label(name: str) -> bool:
    """Whether a column with this name holds the unit of each row."""
    return re.fullmatch(_UNIT_LABEL, name.replace("_", " "), re.IGNORECASE) is not None


def mentions_unit(name: str) -> bool:
    """Whether a column's name has a unit of its own, be it understood or not."""
    return bool(re.search(r"[(\[\uff08]", name) or _SYMBOL.search(_PLANT_SIZE.sub("", _plain(name))))


def stated_unit(column: str, remarks: tuple[str, ...] = ()) -> str | None:
    """The unit in a column's name, or else in its line of a legend, or else the only one in the titles.

    Returns:
        A text that `parse_unit` reads, or None if the file states no unit that is understood whole.
    """
    own_line = re.compile(
        rf"(?i)^{re.escape(column)}(?: units?)?:(.*)|(?<!\S){re.escape(column)} in ([^,;]*)"
    )
    legend = [match[1] or match[2] or "" for line in remarks if (match := own_line.search(line))]
    for text in (column, *legend):
        if unit := _unit_in(text):
            # "Price per kWh" may stand under a title such as "All prices in pence".
            is_doubtful = unit.startswith("per_") and _names_a_subunit(" ".join(remarks).casefold(), 4)
            return None if is_doubtful else unit
    if any(map(mentions_unit, (column, *legend))):
        return None
    titles = [match[1] for line in remarks for form in _IN_TITLES for match in re.finditer(form, line)]
    units = {_unit_in(title) for title in titles if _SYMBOL.search(_PLANT_SIZE.sub("", f"{_plain(title)} "))}
    return units.pop() if len(units) == 1 else None


def _plain(text: str) -> str:
    """Splits a name such as PriceEURMWh or kwhTotal into words, and spells its units plainly."""
    return plain_spelling(_WORD_BREAK.sub(" ", text))


def _unit_in(text: str) -> str | None:
    plain = _plain(text)
    if _MULTIPLE.search(plain):
        return None
    plain = _NUMBERED_PLACE.sub("", _PLANT_SIZE.sub("", plain))
    symbols = _SYMBOL.finditer(plain)
    units = {_unit_around(plain[: at.start()], at[0], plain[at.end() :]) for at in symbols}
    if len(units) > 1:
        units.discard("W")  # a lone w is a word in "Cena w zł/MWh" and a direction in "Wind W (m/s)"
    return units.pop() if len(units) == 1 else None


def _unit_around(before: str, symbol: str, after: str) -> str | None:
    """The whole unit of which `symbol` is a part, or None if what stands beside it is not understood."""
    if symbol.endswith("Wh") and re.match(rf"{PER_HOUR}\b", after):
        return symbol[:-1] if _unit_around(before, symbol, "") == symbol else None
    if _DIVISOR_AFTER.match(after) and not re.match(rf"{PER_STEP}\b", after):
        return None
    if _FACTOR_BEFORE.search(before):
        return None
    if per := re.search(r"(/|\b(per|pro|par|por|je)) ?$", before):
        if symbol not in ("kWh", "MWh"):
            return None
        if mass := _CARBON_MASS.search(before[: per.start()]):
            return None if _FACTOR_BEFORE.search(before[: mass.start()]) else f"{mass[0]}/{symbol}"
        return _price(before[: per.start()], symbol, after)
    money = _money_ending(before)
    if money and symbol in ("kWh", "MWh") and not _LOOKALIKES.fullmatch(money):
        return _price(before, symbol, after)
    return symbol


def _price(before: str, energy: str, after: str) -> str | None:
    """The unit of a price, from the text on either side of its "per kWh"."""
    before = before.rstrip(" )]")
    money = _money_ending(before)
    if money and _FACTOR_BEFORE.search(before.removesuffix(money)):
        return None
    if not money:
        if not is_price_word(re.split(r"[\s(\[]", before)[-1]):
            return None
        if not (named := _MONEY_AFTER.search(after)):  # as in "Price per kWh (cents)"
            return None if _names_a_subunit(f"{before} {after}") else f"per_{energy}"
        money = named[1].strip()
        after = after[named.end() :]
    # Beside MWh, a short name such as GR or CT is more likely an area than a subunit.
    least_letters = 4 if energy == "MWh" else 1
    factor = money_factor(money)
    if factor == 1:
        is_sure = not _names_a_subunit(f"{before.removesuffix(money)} {after}", least_letters)
    else:
        is_sure = factor is not None and (len(money) >= least_letters or not money.isascii())
    spelled = money.upper() if len(money) == 3 and money.isalpha() else money
    return f"{spelled}/{energy}" if is_sure else None


def _names_a_subunit(text: str, least_letters: int = 1) -> bool:
    words = re.findall(r"[^\W\d]+|¢", text)
    return any(len(word) >= least_letters and (money_factor(word) or 1) < 1 for word in words)


def _money_ending(text: str) -> str:
    """The longest name of a currency or a subunit with which the text ends. It is empty if there is none."""
    text = text.rstrip()
    endings = (text[start.start() :] for start in _WORD_START.finditer(text, max(len(text) - 25, 0)))
    return next(filter(money_factor, endings), "")
