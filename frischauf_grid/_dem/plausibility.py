"""Checking heights against what the body can have: wrong units, and radii given for heights."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
import pyproj
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, warn


class _Body(NamedTuple):
    """Metres. The limits leave room for any reference surface that is in use."""

    name: str
    radius: float
    lowest: float
    highest: float
    is_airless: bool = False


_BODIES = (
    _Body("the Earth", 6_371_000, -11_500, 9_000),
    _Body("the Moon", 1_737_400, -10_000, 12_000, is_airless=True),
    _Body("Mars", 3_393_000, -30_000, 25_000),
    _Body("Venus", 6_051_800, -5_000, 13_000),
    _Body("Mercury", 2_440_000, -8_000, 8_000, is_airless=True),
)
_SAME_RADIUS = 0.005
# Of a body that is not in the table, the relief may be this share of the radius, or these metres.
_RELIEF_SHARE, _LEAST_RELIEF = 0.25, 25_000.0

Windows = Callable[[], Iterable[NDArray[np.floating]]]


@dataclass(eq=False)
class HeightCheck:
    """The heights that a DEM's body can have. Its tiles share one check, which warns once."""

    body: _Body
    radius: float  # of the DEM's own sphere or equator, in metres
    is_sphere: bool
    _has_warned: bool = False

    @classmethod
    def of(cls, crs: pyproj.CRS) -> "HeightCheck":
        """The check for the body that a CRS lies on."""
        assert crs.ellipsoid is not None
        radius, polar = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
        relief = max(_RELIEF_SHARE * radius, _LEAST_RELIEF)
        other = _Body(f"a body of {radius / 1000:,.4g} km radius", radius, -relief, relief)
        known = (body for body in _BODIES if abs(radius / body.radius - 1) < _SAME_RADIUS)
        return cls(next(known, other), radius, radius == polar)

    def allows(self, low: float, high: float) -> bool:
        """Whether the body has such heights. It has those of an empty range."""
        return self.body.lowest <= low and high <= self.body.highest

    def are_radii(self, sample: Windows, low: float, high: float) -> bool:
        """Whether a grid holds radii, by one window's range and a sample of the whole grid."""
        # On the Earth such numbers are far more likely to be millimetres.
        if self.body is _BODIES[0] or not self.allows(low - self.radius, high - self.radius):
            return False
        for window in sample():
            if not self.allows(*(end - self.radius for end in extremes(window))):
                return False
        if not self.is_sphere:
            raise FrischaufGridError(
                f"the DEM holds radii, such as {high:,.0f} m, but its CRS has a flattened "
                "ellipsoid, which has no one radius to take off. Give a crs on the body's sphere, "
                'such as "IAU_2015:49900" for Mars.'
            )
        self._warn(
            f"The DEM holds radii, not heights, so the radius of {self.radius:,.10g} m is taken "
            "off. Give an altitude above that sphere, too. If they are heights in another unit, "
            "give units."
        )
        return True

    def warn_of_range(self, low: float, high: float) -> None:
        """Say that the body cannot have some of these heights."""
        body = self.body
        self._warn(
            f"The DEM has a height of {high if high > body.highest else low:,.0f} m, but those of "
            f"{body.name} lie from {body.lowest:,.0f} to {body.highest:,.0f} m. If they are not "
            'metres, give units, such as "cm" or "ft" (on an array: dem.attrs["units"]). If the '
            "value marks voids, give nodata."
        )

    def warn_if_radii_in_km(self, low: float, high: float) -> None:
        """Such numbers pass for heights, so only the range of a whole DEM tells them."""
        as_heights = 1000 * low - self.radius, 1000 * high - self.radius
        if self.body is not _BODIES[0] and low <= high and self.allows(*as_heights):
            self._warn(
                f"The DEM's values, {low:,.6g} to {high:,.6g}, have no unit and look like radii "
                'in kilometres. If they are, give units "km"; if they are heights, "m".'
            )

    def _warn(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(message)


def warn_if_airless(crs: pyproj.CRS, refraction: float) -> None:
    """The examples set a refraction, which is then easily carried to the Moon."""
    body = HeightCheck.of(crs).body
    if body.is_airless:
        warn(
            f"The sights are bent by refraction {refraction:.3g}, but {body.name} has no air. "
            "Leave refraction and k_factor out."
        )


_SCAN_CELLS = 2**16  # stays in the processor's cache between the minimum and the maximum


def extremes(values: NDArray[np.number]) -> tuple[float, float]:
    """The least and the greatest value of a window, NaN aside; (inf, −inf) if it has none."""
    low, high = inf, -inf
    if values.size:
        values = values.T if values.flags.f_contiguous else values
        step = max(_SCAN_CELLS // values.shape[1], 1)
        for row in range(0, len(values), step):
            part = values[row : row + step]
            low = min(low, float(np.fmin.reduce(part, axis=None)))
            high = max(high, float(np.fmax.reduce(part, axis=None)))
    return low, high
