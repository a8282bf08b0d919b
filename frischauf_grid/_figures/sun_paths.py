"""The sun's paths over a horizon or a panorama, with the hours along them."""

from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from frischauf_grid._engine.horizon_line import require_earth
from frischauf_grid._figures.style import SMALL, width_of
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.sun import SunPath, sun_path

SUN, SUN_INK = "#e08a00", "#8a4b00"
# The solstices and an equinox. Their paths hardly change from year to year.
_SEASONS = date(2026, 6, 21), date(2026, 3, 20), date(2026, 12, 21)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_PLACE = "lat", "lon", "altitude"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Track(NamedTuple):
    """One day's path minute by minute, and the hour at some of its points."""

    label: str
    azimuth: Floats
    angle: Floats
    shines: np.ndarray
    hours: dict[int, int]


class SunPaths:
    """The paths that the options `sun` and `timezone` ask for; there may be none."""

    def __init__(
        self, result: xr.Dataset, options: Mapping[str, Any], horizon_at: Callable[[Floats], Floats]
    ) -> None:
        """`horizon_at` gives the horizon's angle at azimuths from 0 to 360, or NaN."""
        days = _SEASONS if options["sun"] is True else options["sun"] or ()
        self._zone = options["timezone"]
        self.tracks: list[Track] = []
        for day in days:
            require_earth(result)
            lat, lon, altitude = (result.attrs[f"observer_{name}"] for name in _PLACE)
            path = sun_path(lat, lon, altitude, day)
            shines = path.elevation_angle > np.nan_to_num(horizon_at(path.azimuth))
            label = f"{day.day} {_MONTHS[day.month - 1]}"
            hours = _hours(path, self._zone)
            self.tracks.append(Track(label, path.azimuth, path.elevation_angle, shines, hours))

    @property
    def note(self) -> str:
        """How to read them."""
        clock = f"the hours of {self._zone}" if self._zone else "the hours of solar time"
        words = f"The sun's paths have {clock}, and are dotted behind the terrain."
        return words if self.tracks else ""

    def highest(self, first: float = 0, last: float = 360) -> float:
        """The greatest elevation angle between two azimuths; -90 if there is none."""
        within = [each.angle[(each.azimuth - first) % 360 <= last - first] for each in self.tracks]
        return float(np.concatenate([[-90.0], *within]).max())

    def draw(self, ax: Axes) -> None:
        """On axes of azimuth and elevation angle, whose limits are set."""
        (first, last), (low, high) = ax.get_xlim(), ax.get_ylim()
        ax.apply_aspect()
        box, mm = ax.get_window_extent(), 25.4 / ax.figure.dpi
        width, height = box.width * mm, box.height * mm
        taken: list[tuple[float, float, float]] = []

        def write(text: str, azimuth: float, angle: float, rise: float, **look: Any) -> bool:
            """So many mm above a point, if there is room."""
            x = (azimuth - first) / (last - first) * width
            y = (angle - low) / (high - low) * height + rise
            half = width_of(text, SMALL, bold=True) / 2 + 0.3
            crowds = any(abs(x - a) < half + other and abs(y - b) < 2.4 for a, b, other in taken)
            if crowds or not (half < x < width - half and 1.2 < y < height - 1.2):
                return False
            taken.append((x, y, half))
            at = azimuth, low + y / height * (high - low)
            ax.text(
                *at, text, size=SMALL, color=SUN_INK, ha="center", va="center", zorder=6, **look
            )
            return True

        for track in self.tracks:
            middle = (first + last) / 2
            azimuth = middle + (track.azimuth - middle + 180) % 360 - 180
            # A line must not run back across the picture where the azimuth begins again.
            azimuth[np.abs(np.diff(azimuth, append=azimuth[-1])) > 180] = np.nan
            line: Any = {"color": SUN, "zorder": 5, "scalex": False, "scaley": False}
            ax.plot(azimuth, np.where(track.shines, track.angle, np.nan), linewidth=0.8, **line)
            behind = np.where(~track.shines & (track.angle > -1), track.angle, np.nan)
            ax.plot(azimuth, behind, linewidth=0.9, dashes=(1, 1.6), **line)
            marks = [minute for minute in track.hours if track.shines[minute]]
            ax.plot(azimuth[marks], track.angle[marks], "o", markersize=2.4, mec="none", **line)
            for minute in marks:
                write(str(track.hours[minute]), azimuth[minute], track.angle[minute], 2.0)
            by_height = np.argsort(-track.angle[::10]) * 10
            for minute in by_height[track.angle[by_height] > -1]:
                if write(track.label, azimuth[minute], track.angle[minute], -2.4, weight="bold"):
                    break


def _hours(path: SunPath, zone: str | None) -> dict[int, int]:
    """The points of a path that are nearest to a full hour, each with that hour."""
    if zone is None:
        return {60 * hour: hour for hour in range(24)}
    hours, clock = {}, ZoneInfo(zone)
    # Every zone is a whole number of quarters from Greenwich.
    for quarter in range(int(path.times[0] * 96) + 1, int(path.times[-1] * 96) + 1):
        moment = (_EPOCH + timedelta(minutes=15 * quarter)).astimezone(clock)
        if not moment.minute:
            hours[int(np.abs(path.times - quarter / 96).argmin())] = moment.hour
    return hours
