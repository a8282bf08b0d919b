"""Meridians and parallels or the lines of a projected grid, and where their labels can stand."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from frischauf_grid._figures import notation
from frischauf_grid._figures.cartography.view import View

_STEPS = [*(n / 3600 for n in (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30)),
          *(n / 60 for n in (1, 2, 5, 10, 15, 30)), 1, 2, 5, 10, 15, 30, 45, 90]  # fmt: skip
_SPACING_MM = 17.0


@dataclass(frozen=True)
class GridLine:
    """A line of equal longitude or easting (`is_meridian`), or of equal latitude or northing."""

    label: str
    is_meridian: bool
    points: np.ndarray

    def crossings(self, edge: str) -> list[float]:
        """Where it meets the "left" or the "bottom" edge, in mm along that."""
        across, along = self.points.T if edge == "left" else self.points.T[::-1]
        at = np.flatnonzero((across[:-1] * across[1:] <= 0) & (across[:-1] != across[1:]))
        share = across[at] / (across[at] - across[at + 1])
        return list(along[at] + share * (along[at + 1] - along[at]))


def graticule(view: View) -> Iterator[GridLine]:
    """The lines in view, at round values some way apart on paper."""
    west, east, south, north = view.window()
    spacing = min(_SPACING_MM, max(view.width, view.height) / 4, min(view.width, view.height) / 3)
    degrees = np.degrees(spacing * view.metres_per_mm / view.ground.ellipsoid.a)
    narrowing = max(np.cos(np.radians(np.median(view.lat))), 1e-9)
    degrees *= 0.8 if view.has_limb else 1  # a globe is stretched at its rim
    lat_step, lon_step = (
        next((step for step in _STEPS if step >= wanted), _STEPS[-1])
        for wanted in (degrees, max(degrees, 30) if east - west == 360 else degrees / narrowing)
    )
    if east - west < 360:
        west, east = west - lon_step, east + lon_step
    south, north = max(south - lat_step, -90), min(north + lat_step, 90)
    # Meridians stop short of a pole, where they would run into a blot.
    gap = min(lat_step, 10) / 2
    lats = np.linspace(max(south, gap - 90), min(north, 90 - gap), 181)
    lons = np.linspace(west, east, 721 if east - west > 90 else 181)
    for lon in _multiples(west, min(east, west + 360 - lon_step / 2), lon_step):
        wrapped = (lon + 180) % 360 - 180
        yield GridLine(
            _label(wrapped, lon_step, "EW"), True, view.line(lats, np.full_like(lats, lon))
        )
    for lat in _multiples(max(south, gap - 90), min(north, 90 - gap), lat_step):
        yield GridLine(_label(lat, lat_step, "NS"), False, view.line(np.full_like(lons, lat), lons))


def coordinate_grid(view: View) -> Iterator[GridLine]:
    """The lines at round values of the projection's own coordinates."""
    least = min(1.2 * _SPACING_MM, min(view.width, view.height) / 2.5) * view.units_per_mm
    step = min(n * 10.0 ** np.ceil(np.log10(least / n)) for n in (1, 2, 5))
    left, right, bottom, top = view.bounds
    for easting in _multiples(left, right, step):
        x = (easting - left) / view.units_per_mm
        yield GridLine(_in_full(easting), True, np.array([(x, -1), (x, view.height + 1)]))
    for northing in _multiples(bottom, top, step):
        y = (northing - bottom) / view.units_per_mm
        yield GridLine(_in_full(northing), False, np.array([(-1, y), (view.width + 1, y)]))


def _in_full(coordinate: float) -> str:
    return notation.number(coordinate, 10)


def _multiples(low: float, high: float, step: float) -> np.ndarray:
    return np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step


def _label(angle: float, step: float, sides: str) -> str:
    minutes, tenths = divmod(round(abs(angle) * 36000), 600)
    degrees, minutes = divmod(minutes, 60)
    text = f"{degrees}°"
    if step < 1:
        text += f"{minutes:02d}′"
    if step < 0.99 / 60:
        text += f"{tenths / 10:04.1f}″" if step < 0.99 / 3600 else f"{tenths // 10:02d}″"
    has_side = (degrees % 180, minutes, tenths) != (0, 0, 0)
    return f"{text}\u2009{sides[int(angle < 0)]}" if has_side else text
