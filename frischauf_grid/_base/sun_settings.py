"""Years, time zones and days, as the sun's times and paths take them."""

from datetime import date, datetime

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest
from frischauf_grid._base.quantities import parse_number

FIRST_YEAR, LAST_YEAR = 1700, 2200
HORIZON_FORMATS = {"pvgis": "txt", "hor": "hor", "stellarium": "zip"}  # with their suffixes


def parse_year(value: object, what: str) -> int:
    """A whole year for which the sun is known."""
    year = parse_number(value, what)
    if year % 1 or not FIRST_YEAR <= year <= LAST_YEAR:
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a year from {FIRST_YEAR} to {LAST_YEAR}. Try 2030."
        )
    return int(year)


def parse_timezone(value: object, what: str) -> str:
    """The name of a zone of the IANA database, in any letter case."""
    from zoneinfo import available_timezones

    if value == "UTC":
        return "UTC"
    zones = {name.casefold(): name for name in sorted(available_timezones())}
    word = value.strip().casefold().replace(" ", "_") if isinstance(value, str) else ""
    if word in zones:
        return zones[word]
    # The nearest name to "UTC+1" would be Etc/GMT+1, which lies an hour west of Greenwich.
    of_city = [name for folded, name in zones.items() if folded.endswith(f"/{word}")]
    is_name = "/" in word or of_city
    hint = suggest(of_city[0] if of_city else value, zones.values()) if is_name else ""
    raise FrischaufGridError(
        f"{what} {quote(value)} is unknown. "
        + (hint if hint.startswith("Did") else 'Name a region and a city, as in "Europe/Zurich".')
    )


def parse_day(value: object, what: str) -> date:
    """A date, or its text as year-month-day."""
    try:
        day = value if isinstance(value, date) else date.fromisoformat(str(value).strip())
    except ValueError:
        day = date.min
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a date from {FIRST_YEAR} to {LAST_YEAR}. "
            "Write it as 2030-12-21."
        )
    return day.date() if isinstance(day, datetime) else day
