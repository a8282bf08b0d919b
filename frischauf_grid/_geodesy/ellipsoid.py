"""An ellipsoid of revolution, by its numbers or by name."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyproj

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest
from frischauf_grid._geodesy.arrays import Floats, Numbers


@dataclass(frozen=True)
class Ellipsoid:
    """The semi-major axis in metres, and the inverse flattening, which is 0 for a sphere."""

    name: str
    a: float
    inverse_flattening: float

    @property
    def f(self) -> float:
        """The flattening, (a − b) / a."""
        return 1 / self.inverse_flattening if self.inverse_flattening else 0.0

    @property
    def e2(self) -> float:
        """The square of the first eccentricity."""
        return self.f * (2 - self.f)

    @property
    def geod(self) -> pyproj.Geod:
        """PROJ's solver of geodesics on this ellipsoid."""
        return pyproj.Geod(a=self.a, f=self.f)

    def distance(self, lat1: Numbers, lon1: Numbers, lat2: Numbers, lon2: Numbers) -> Any:
        """Metres along the geodesic, by PROJ."""
        lon1, lat1, lon2, lat2 = np.broadcast_arrays(lon1, lat1, lon2, lat2)
        return self.geod.inv(lon1, lat1, lon2, lat2)[2]

    def distance_bounds(self, normal1: Floats, normal2: Floats) -> tuple[Floats, Floats]:
        """Quickly, a least and a greatest distance between points with these unit normals.

        A geodesic bends no less than the poles do, and no more than the equator's meridian.
        """
        first, second = (
            self.prime_vertical_radius(n[..., 2:]) * n * [1, 1, 1 - self.e2]
            for n in (normal1, normal2)
        )
        chord = np.linalg.norm(first - second, axis=-1)
        widest, tightest = 2 * self.a / (1 - self.f), 2 * self.a * (1 - self.e2)
        greatest = tightest * np.arcsin(np.minimum(chord / tightest, 1))
        least = widest * np.arcsin(np.minimum(chord / widest, 1))
        return least, np.where(chord < self.a, greatest, np.inf)

    def prime_vertical_radius(self, sin_lat: Numbers) -> Any:
        """Metres: N, the radius of curvature from east to west."""
        return self.a / np.sqrt(1 - self.e2 * sin_lat**2)

    def meridian_radius(self, sin_lat: Numbers) -> Any:
        """Metres: R, the radius of curvature from north to south."""
        return self.prime_vertical_radius(sin_lat) ** 3 * (1 - self.e2) / self.a**2

    @classmethod
    def from_proj(cls, shape: pyproj.crs.Ellipsoid) -> "Ellipsoid":
        """The same ellipsoid as PROJ's; one without a name is named by its numbers."""
        a, inverse_flattening = shape.semi_major_metre, shape.inverse_flattening
        if shape.name.casefold() in ("unknown", "unnamed", "undefined", "unretrievable"):
            return resolve((a, inverse_flattening))
        return cls(shape.name, a, inverse_flattening)


WGS84 = Ellipsoid("WGS 84", 6378137.0, 298.257223563)


@cache
def resolve(given: str | tuple[float, float]) -> Ellipsoid:
    """The ellipsoid of a pair (a, 1/f), or of a name or code that PROJ knows."""
    if not isinstance(given, str):
        a, inverse_flattening = given
        flattening = f"1/f = {inverse_flattening:.12g}" if inverse_flattening else "a sphere"
        return Ellipsoid(f"a = {a:.12g} m, {flattening}", a, inverse_flattening)
    short_names = pyproj.get_ellps_map()
    for key, entry in short_names.items():
        if _fold(given) in (_fold(key), _fold(str(entry["description"]))):
            geod = pyproj.Geod(ellps=key)
            inverse_flattening = entry.get("rf", 1 / geod.f if geod.f else 0.0)
            return Ellipsoid(str(entry["description"]), geod.a, float(inverse_flattening))
    # PROJ's own look-up by name takes any part of a name, and so a wrong ellipsoid for a typo.
    for authority in pyproj.get_authorities():
        for code in pyproj.get_codes(authority, "ELLIPSOID"):
            shape = pyproj.crs.Ellipsoid.from_authority(authority, code)
            if _fold(given) in (_fold(shape.name), _fold(authority + code)):
                return Ellipsoid.from_proj(shape)
    raise FrischaufGridError(f"ellipsoid {quote(given)} is unknown. {suggest(given, short_names)}")


def _fold(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
