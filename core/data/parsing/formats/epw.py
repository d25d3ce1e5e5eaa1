"""Turns an EnergyPlus weather file (EPW), which has no header, into a table with its standard names."""

from collections import Counter
from collections.abc import Iterator

from v2xgym.config.time_ranges import spelled_clock
from v2xgym.data.parsing.spellings import NumberedRow

# The fields in their order, each with the number from which on a value counts as missing.
_FIELDS: dict[str, float | None] = {
    **dict.fromkeys(("Year", "Month", "Day", "Hour", "Minute", "Data Source and Uncertainty Flags")),
    "Dry Bulb Temperature (C)": 99.9,
    "Dew Point Temperature (C)": 99.9,
    "Relative Humidity (%)": 999,
    "Atmospheric Station Pressure (Pa)": 999_999,
    "Extraterrestrial Horizontal Radiation (Wh/m2)": 9999,
    "Extraterrestrial Direct Normal Radiation (Wh/m2)": 9999,
    "Horizontal Infrared Radiation Intensity (Wh/m2)": 9999,
    "Global Horizontal Radiation (Wh/m2)": 9999,
    "Direct Normal Radiation (Wh/m2)": 9999,
    "Diffuse Horizontal Radiation (Wh/m2)": 9999,
    "Global Horizontal Illuminance (lux)": 999_900,
    "Direct Normal Illuminance (lux)": 999_900,
    "Diffuse Horizontal Illuminance (lux)": 999_900,
    "Zenith Luminance (Cd/m2)": 9999,
    "Wind Direction (degrees)": 999,
    "Wind Speed (m/s)": 999,
    "Total Sky Cover (tenths)": 99,
    "Opaque Sky Cover (tenths)": 99,
    "Visibility (km)": 9999,
    "Ceiling Height (m)": 99_999,
    "Present Weather Observation": None,
    "Present Weather Codes": None,
    "Precipitable Water (mm)": 999,
    "Aerosol Optical Depth (thousandths)": 0.999,
    "Snow Depth (cm)": 999,
    "Days Since Last Snowfall": 99,
    "Albedo": 999,
    "Liquid Precipitation Depth (mm)": 999,
    "Liquid Precipitation Quantity (hr)": 99,
}


def is_epw(rows: list[NumberedRow]) -> bool:
    keywords = [cells[0].upper() for _, cells in rows[:20]]
    return "LOCATION" in keywords and "DATA PERIODS" in keywords


def epw_rows(rows: list[NumberedRow], remarks: list[str]) -> Iterator[NumberedRow]:
    """Yields the names, and then each record with the end of its interval. Adds the zone to `remarks`."""
    keywords = [cells[0].upper() for _, cells in rows[:20]]
    location = rows[keywords.index("LOCATION")][1]
    last_title = keywords.index("DATA PERIODS")
    remarks += [f"Time zone: {hours}" for hours in location[8:9]]  # the ninth field, if there is one
    per_hour = "".join(rows[last_title][1][2:3])  # the third field of DATA PERIODS, likewise
    step_minutes = 60 // int(per_hour) if per_hour.isdecimal() and int(per_hour) else 60

    yield rows[last_title][0], [*_FIELDS, "Interval end"]
    # Writers disagree on the minute field, so the records of an hour are counted instead.
    seen: Counter[tuple[str, ...]] = Counter()
    for number, cells in rows[last_title + 1 :]:
        fields = (cells + [""] * len(_FIELDS))[: len(_FIELDS)]
        year, month, day, hour = fields[:4]
        part = seen[year, month, day, hour] % (60 // step_minutes)
        seen[year, month, day, hour] += 1
        end = spelled_clock(60 * (int(hour) - 1) + (part + 1) * step_minutes) if hour.isdecimal() else hour
        yield number, [*map(_unless_missing, fields, _FIELDS.values()), f"{year:0>4}-{month}-{day} {end}"]


def _unless_missing(cell: str, missing_from: float | None) -> str:
    try:
        return "" if missing_from and float(cell.replace(",", ".")) >= missing_from else cell
    except ValueError:
        return cell
