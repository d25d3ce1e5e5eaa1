"""Reads a unit such as EUR/MWh, kW or m/s. A unit is understood whole, or it is refused."""

# ruff: noqa: RUF001 (units are written in many scripts)

import re
import unicodedata
from typing import Literal, NamedTuple

_ISO_4217 = (
    "AED AFN ALL AMD ANG AOA ARS ATS AUD AWG AZN BAM BBD BDT BEF BGN BHD BIF BMD BND BOB BOV BRL BSD BTN "
    "BWP BYN BYR BZD CAD CDF CHE CHF CHW CLF CLP CNH CNY COP COU CRC CUC CUP CVE CZK DEM DJF DKK DOP DZD "
    "EEK EGP ERN ESP ETB EUR FIM FJD FKP FRF GBP GEL GHS GIP GMD GNF GRD GTQ GYD HKD HNL HRK HTG HUF IDR "
    "IEP ILS INR IQD IRR ISK ITL JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LTL "
    "LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MXV MYR MZN NAD NGN NIO NLG NOK NPR NZD OMR "
    "PAB PEN PGK PHP PKR PLN PTE PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SIT SKK SLE SLL SOS "
    "SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD USN UYI UYU UYW UZS VED VEF "
    "VES VND VUV WST XAD XAF XAG XAU XBA XBB XBC XBD XCD XCG XDR XOF XPD XPF XPT XSU XTS XUA XXX YER ZAR "
    "ZMW ZWG ZWL "
)
_CURRENCY_NAMES = (
    "euros?|eu|(?:us |u.s. )?dollars?|pounds?|sterling|francs?|franken|s?fr|[dns]?kr|kron(?:e|er|a|or)|z[lł]|"
    "z[lł]oty|k[cč]|korun[ay]?|ft|forint|tl|lira|lei|leu|lev|лв|kn|kuna|km|din|dinars?|dirhams?|dhs?|"
    "riyals?|sr|rs|rupees?|rupiah|taka|tk|baht|บาท|dong|đồng|đ|rm|ringgit|pesos?|reais|real|soles|rand|r|"
    "naira|ksh|shillings?|shekels?|nis|ro?ubles?|руб|грн|hryvnia|tenge|тг|yen|円|won|원|yuan|rmb|元|ntd|"
    "(?:us|u.s.|a|au|aus|nz|c|ca|can|cdn|s|sg|hk|nt|n|r|mx|mex|ar|cl|col|rd)? ?[$]|"
    "[£¥¤฿\u20a1-\u20a4\u20a6-\u20af\u20b1-\u20c0]|人民币|birr|cedis?|"
    "currency(?: units?)?|money|(?:monetary )?units?|m.?u|cu|lcu"
)
_CODES = "|".join(_ISO_4217.lower().split())
_CURRENCY = f"(?:{_CODES}|{_CURRENCY_NAMES})"
# Fils are left out, as they are hundredths in some countries and thousandths in others.
_SUBUNITS = {
    0.01: "c|¢|cts?|cents?|centimes?|c[eé]ntimos?|centavos?|centesimi|snt|senttiä?|senti?|p|pence|penny|gbx|"
    "[øöo]re|rp|rappen|gr|grosz[ey]?|hal|hal[eé][rř][eů]?|fill[eé]r|bani|kuru[sş]|kr[sş]|kope[ck]+s?|коп|"
    "pais[ae]|sen|銭|fen|分|satang|agorot|halalas?|kobo",
    0.001: "mills?",
}
_CENTS_OF_CURRENCY = rf"(?:{_CODES}|euro|us|za|[€$])(?:c|cts?|cents?)|(?:c|cts?|cents? ?)(?:€|euro?)"
_DESCRIPTIONS = (
    r"\w+(?:ish|ian|ese|ean|ican)|swiss|czech|thai|new|zealand|us|in|(?:in|ex)(?:cl?)?|vat|net|gross"
)
_PRICE_WORDS = (
    "|prices?|costs?|electricity|rate|tariff?|fee|value|spot|buy|sell|"
    "import|export|pris|preis|prijs|prix|precio"
)

_TO_KILO = {"": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6}
_TO_M_S = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600, "knots": 1852 / 3600}
_TO_KG = {"g": 1e-3, "k": 1.0, "t": 1e3, "l": 0.45359237}  # by the first letter of g, kg, t and lb
_PREFIXES = {"k": "k", "m": "M", "g": "G", "\u043a": "k", "\u043c": "M"}  # the last two are Cyrillic
WATTS = re.compile(
    r"""(?<![a-zà-ž\u0430-\u044f])
    (?:(?P<prefix>kilo|mega|giga|[kmg\u043a\u043c])[ -]?)?(?:watts?|w|\u0432\u0442)
    (?P<hours>[ .*·⋅•×-]{0,3}(?:\(h\)|hours?|hrs?|hs?(?!\d)|heures?|horas?|stunden?|std|uur|ч|時|时|시))?
    (?![a-zà-ž\u0430-\u044f])""",
    re.VERBOSE | re.IGNORECASE,
)
SPEEDS = "|".join(_TO_M_S)
PER_STEP = r" ?(?:a |per |/ ?)(?:step|slot|interval|period)"
PER_HOUR = r" ?(?:per |/ ?)(?:h|hr|hour)"


class Unit(NamedTuple):
    kind: Literal["price", "power", "energy", "speed", "carbon"]
    factor: float  # to a price per kWh, kW, kWh, m/s or kg per kWh


def parse_unit(text: str) -> Unit:
    """The kind of quantity that `text` measures, and the factor to the environments' own unit.

    Raises:
        ValueError: If any part of the text is not understood.
    """
    plain = plain_spelling(text)
    if plain in _TO_M_S:
        return Unit("speed", _TO_M_S[plain])
    if match := re.fullmatch(rf"([kMG]?)W(h?)(?:{PER_STEP})?", plain):
        return Unit("energy" if match[2] else "power", _TO_KILO[match[1]])
    if match := re.fullmatch(rf"([kMG]?)Wh{PER_HOUR}", plain):
        return Unit("power", _TO_KILO[match[1]])
    if match := re.fullmatch(r"(.*?) ?(?:/|\bper) ?([kM])Wh", plain):
        if mass := re.fullmatch(r"(g|kg|t|tonnes?|lbs?) ?(?:co2 ?-?(?:e|eq)?)?", match[1]):
            return Unit("carbon", _TO_KG[mass[1][0]] / _TO_KILO[match[2]])
        if factor := money_factor(match[1]) or _is_whole_money(match[1]):
            return Unit("price", factor / _TO_KILO[match[2]])
        raise ValueError(
            f"{match[1]!r} in {text!r} is no known currency; write its code, as in EUR/MWh, or write "
            "per_kWh or per_MWh for a whole currency, and ct/kWh for hundredths of one"
        )
    raise ValueError(
        f"{text!r} is no known unit; write a price such as EUR/MWh, ct/kWh or per_kWh, a power (W, kW, MW), "
        "an energy a step (Wh, kWh, MWh), a wind speed (m/s, km/h, mph, knots) or carbon (g/kWh, kg/MWh)"
    )


def plain_spelling(text: str) -> str:
    """The text in lower case, but with every spelling of watts and watt-hours as its symbol, such as kWh."""
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    text = re.sub(r"\bGBp\b", "p", text)  # the exchanges' code for pence
    text = re.sub(r"(?<![/\w])(?<!/ )(?<!per )mW", "milliW", text)  # a small m may mean milli or mega
    plain = WATTS.sub(_watt_symbol, text.casefold())
    return " ".join(plain.split())


def _watt_symbol(match: re.Match[str]) -> str:
    prefix = _PREFIXES[match["prefix"][0]] if match["prefix"] else ""
    return f" {prefix}W{'h' if match['hours'] else ''} "


def money_factor(name: str) -> float | None:
    """1 for a currency, 0.01 for its hundredths and so on, or None. The name is in lower case."""
    name = name.strip(". ")
    if re.fullmatch(_CURRENCY, name):
        return 1.0
    if re.fullmatch(_CENTS_OF_CURRENCY, name):
        return 0.01
    for factor, subunit in _SUBUNITS.items():
        if re.fullmatch(rf"(?:(?:{_CURRENCY}|us)[ .-])?(?:{subunit})", name):
            return factor
    return None


def _is_whole_money(text: str) -> bool:
    """Whether every word is a currency or merely describes one, as in "Swiss francs" or "EUR incl. VAT"."""
    words = re.findall(r"[$]|[^\s$.,()]+", text)
    return all(re.fullmatch(f"{_CURRENCY}|{_DESCRIPTIONS}", word) or is_price_word(word) for word in words)


def is_price_word(word: str) -> bool:
    """Whether the word before "per kWh" names no currency at all, as in "price per kWh"."""
    return re.fullmatch(_PRICE_WORDS, word) is not None
