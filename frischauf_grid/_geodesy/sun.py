"""Where the sun stands in an observer's sky.

PyEphem gives its place among the stars and the air's refraction. That place changes slowly, so it
is looked up twice a day and interpolated. Times are days since 1970-01-01 00:00 UTC.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats

_UNIX_EPOCH = 25567.5  # as PyEphem counts days
_PARALLAX = 8.794 / 3600  # degrees, on the horizon
# With these the horizon is lifted by 34′ at sea level, as almanacs take it.
_SEA_LEVEL_HPA, _CELSIUS = 1010.0, 10.0
_SCALE_HEIGHT = 8400.0  # metres in which the air's pressure falls to 1/e


class SunPosition(NamedTuple):
    """The sun's centre as it would stand without air, and the radius of its disc, in degrees."""

    azimuth: Floats
    elevation_angle: Floats
    radius: Floats


class SunPath(NamedTuple):
    """The sun's centre as it is seen through one day, at even steps from midnight to midnight."""

    day: date
    times: Floats
    azimuth: Floats
    elevation_angle: Floats


def days_since_1970(day: date) -> int:
    """The time at which a date begins in UTC."""
    return (day - date(1970, 1, 1)).days


class Sky:
    """The sky over a place, from one time to another."""

    def __init__(self, lat: float, lon: float, altitude: float, first: float, last: float) -> None:
        import ephem

        self.lat, self.lon = lat, (lon + 180) % 360 - 180
        self._times = np.arange(np.floor(first) - 2, last + 3, 0.5)
        sun, greenwich, rows = ephem.Sun(), ephem.Observer(), []
        for time in self._times:
            greenwich.date = time + _UNIX_EPOCH
            sun.compute(greenwich.date)
            rows.append((greenwich.sidereal_time() - sun.g_ra, sun.g_dec, sun.radius))
        hour_angle, self._declination, self._radius = np.array(rows).T
        # The equation of time, in days: how far the true sun is ahead of the mean one.
        self._ahead = (hour_angle / (2 * np.pi) - self._times) % 1 - 0.5

        pressure = _SEA_LEVEL_HPA * np.exp(-altitude / _SCALE_HEIGHT)
        self._seen = np.linspace(-90, 90, 3601)
        self._airless = np.degrees(
            [ephem.unrefract(pressure, _CELSIUS, angle) for angle in np.radians(self._seen)]
        )

    def midnight(self, days: Floats) -> Floats:
        """When the sun is lowest before the noon of some days."""
        mean = days - self.lon / 360
        return np.asarray(mean - np.interp(mean, self._times, self._ahead))

    def sun(self, times: Floats) -> SunPosition:
        """The sun at some times."""
        ahead, declination, radius = (
            np.interp(times, self._times, known)
            for known in (self._ahead, self._declination, self._radius)
        )
        hour_angle = 2 * np.pi * (times % 1 + ahead + self.lon / 360 - 0.5)
        sin_lat, cos_lat = np.sin(np.radians(self.lat)), np.cos(np.radians(self.lat))
        polar, equatorial = np.sin(declination), np.cos(declination)
        toward_meridian = equatorial * np.cos(hour_angle)
        east = -equatorial * np.sin(hour_angle)
        north = cos_lat * polar - sin_lat * toward_meridian
        up, level = sin_lat * polar + cos_lat * toward_meridian, np.hypot(east, north)
        return SunPosition(
            np.degrees(np.arctan2(east, north)) % 360,
            np.degrees(np.arctan2(up, level)) - _PARALLAX * level,
            np.degrees(radius),
        )

    def refracted(self, elevation_angle: Floats) -> Floats:
        """The angle at which the air shows a body of the sky."""
        return np.asarray(np.interp(elevation_angle, self._airless, self._seen))


def sun_path(lat: float, lon: float, altitude: float, day: date) -> SunPath:
    """The sun on one day, for each minute of solar time."""
    start = days_since_1970(day)
    sky = Sky(lat, lon, altitude, start, start + 1)
    begins, ends = sky.midnight(np.array([start, start + 1.0]))
    times = np.linspace(begins, ends, 1441)
    sun = sky.sun(times)
    return SunPath(day, times, sun.azimuth, sky.refracted(sun.elevation_angle))
