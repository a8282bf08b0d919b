"""When the sun clears an observer's horizon, on each day of a year."""

from datetime import UTC, date, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr

from frischauf_grid._base.sun_settings import parse_timezone, parse_year
from frischauf_grid._engine.horizon_line import HorizonLine, horizon_line, require_earth
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.sun import Sky, days_since_1970

# Every 30 s, in which the sun moves by a quarter of its width.
_STEPS_A_DAY = 2880
_MINUTES_A_DAY = 1440


def sun_times(horizon: xr.Dataset, year: int, timezone: str | tzinfo = "UTC") -> pd.DataFrame:
    """Compute sunrise, sunset and the minutes of direct sun behind a horizon, for each date.

    The sun shines while its upper limb, lifted by the air's refraction, stands above the horizon.
    A date stands for the solar day round its noon, so a late sunset may bear the next date.

    Parameters
    ----------
    horizon : xarray.Dataset
        A result of :func:`horizon`, or of :func:`panorama` for the full circle.
    year : int
        From 1700 to 2200.
    timezone : str or datetime.tzinfo, default "UTC"
        The clock of the times: a name such as ``"Europe/Zurich"``, with its summer time.

    Returns
    -------
    pandas.DataFrame
        By ``date``: ``sunrise`` and ``sunset``, the first and the last sun of the day, which are
        NaT if it never shows or still shines at midnight; ``minutes`` of sun, less the spells
        behind peaks; and ``doubtful``, 1 if it comes or goes at a doubtful azimuth.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> horizon = fg.horizon(dem, fg.Observer(36.59, -84.25), max_distance="5 km")
    >>> table = fg.sun_times(horizon, 2026, "America/New_York")
    >>> len(table), list(table.columns)
    (365, ['sunrise', 'sunset', 'minutes', 'doubtful'])
    """
    year = parse_year(year, "year")
    clock = (
        timezone if isinstance(timezone, tzinfo) else ZoneInfo(parse_timezone(timezone, "timezone"))
    )
    line = horizon_line(horizon)
    require_earth(horizon)
    dates = pd.date_range(date(year, 1, 1), date(year, 12, 31), name="date")
    first = days_since_1970(date(year, 1, 1)) + _days_off(line.lon, year, clock)
    sky = Sky(line.lat, line.lon, line.altitude, first, first + dates.size)
    midnights = sky.midnight(first + np.arange(dates.size + 1.0))
    times = np.linspace(midnights[:-1], midnights[1:], _STEPS_A_DAY + 1, axis=1)
    sunrise, sunset, minutes, doubtful = _sunshine(sky, line, times)
    columns = {
        "sunrise": _on_clock(sunrise, clock),
        "sunset": _on_clock(sunset, clock),
        "minutes": minutes.round(1),
        "doubtful": doubtful.astype(np.int8),
    }
    return pd.DataFrame(columns, dates)


def _days_off(lon: float, year: int, clock: tzinfo) -> int:
    """1 or -1 where the clock has the date of the other side of the date line, else 0."""
    offset = datetime(year, 7, 1, tzinfo=UTC).astimezone(clock).utcoffset()
    assert offset is not None
    return round(((lon + 180) % 360 - 180) / 360 - offset.total_seconds() / 86400)


def _sunshine(sky: Sky, line: HorizonLine, times: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The table's columns, from a row of even times for each day."""
    sun = sky.sun(times)
    clearance = sky.refracted(sun.elevation_angle + sun.radius) - line.angle_at(sun.azimuth)
    shines = clearance > 0
    day, step = np.nonzero(shines[:, 1:] != shines[:, :-1])
    before, after = clearance[day, step], clearance[day, step + 1]
    moments = times[day, step] + before / (before - after) * (times[day, 1] - times[day, 0])

    sunrise, sunset = np.full((2, len(times)), np.nan)
    np.fmin.at(sunrise, day, moments)
    np.fmax.at(sunset, day, moments)
    sunrise[shines[:, 0]], sunset[shines[:, -1]] = np.nan, np.nan

    # Each spell of sun is its end minus its start, counted from midnight.
    signed = np.where(after > 0, -1, 1) * (moments - times[day, 0])
    lit = np.bincount(day, signed, len(times)) + shines[:, -1] * (times[:, -1] - times[:, 0])
    # A solar day is some seconds longer or shorter than the clock's.
    minutes = np.where(shines.all(axis=1), 1, lit.clip(0, 1)) * _MINUTES_A_DAY
    doubts = np.bincount(day, line.is_doubtful_at(sun.azimuth[day, step]), len(times))
    return sunrise, sunset, minutes, np.minimum(doubts, 1.0)


def _on_clock(days: Floats, clock: tzinfo) -> pd.DatetimeIndex:
    return pd.to_datetime(np.rint(days * 86400), unit="s", utc=True).tz_convert(clock)
