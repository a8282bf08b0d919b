"""Measured sights between marks, and the height differences that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from frischauf_grid._engine.pointwise import broadcast_measure
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._geodesy.earth import Earth, ellipsoid_of
from frischauf_grid._geodesy.ellipsoid import WGS84, Ellipsoid
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.station import CellGeometry, geometry_at
from frischauf_grid._points.observations import Observation

# Each round gains three digits or more: heights hardly depend on altitudes, and on k linearly.
_ROUNDS = 5


class Marks(NamedTuple):
    """One end of each sight."""

    lat: Floats
    lon: Floats
    altitude: Floats  # rough; NaN if it is not given
    above: Floats  # metres from the mark up to the instrument or the target


@dataclass(frozen=True)
class Sights:
    """Each has its apparent elevation angle in degrees, from the plane normal to the ellipsoid."""

    start: Marks
    end: Marks
    angle: Floats
    distance: Floats
    half_arc: Floats  # ω/2, in degrees
    earth: Earth

    @classmethod
    def between(
        cls,
        starts: Sequence[Observer],
        ends: Sequence[Observer],
        rows: Sequence[Observation],
        earth: Earth,
    ) -> "Sights":
        """The sights of some observations, each with its station and its target."""
        ellipsoid = ellipsoid_of(earth, WGS84)
        natively = _share_a_datum_on([*starts, *ends], ellipsoid) and earth.ellipsoid is not None
        start = _marks(starts, [row.instrument_height for row in rows], natively)
        end = _marks(ends, [row.target_height for row in rows], natively)
        azimuth, _, distance = ellipsoid.geod.inv(start.lon, start.lat, end.lon, end.lat)
        # The plumb line's zenith lies ξ north and η east of the normal's, and so nearer to a
        # target in that direction.
        xi, eta = np.array([(each.xi or 0, each.eta or 0) for each in starts]).T / 3600
        deflection = xi * np.cos(np.radians(azimuth)) + eta * np.sin(np.radians(azimuth))
        angle = 90 - np.array([row.zenith for row in rows]) - deflection
        geometry = CellGeometry(*geometry_at(ellipsoid, start.lat, start.lon, end.lat, end.lon))
        half_arc = np.degrees(np.arcsin(np.sqrt(np.clip(geometry.haversine, 0, 1))))
        return cls(start, end, angle, distance, half_arc, earth)

    def height_differences(self, mode: str, altitude: Floats, refraction: float | Floats) -> Floats:
        """Metres from mark to mark, for altitudes of the stations; NaN where no height fits."""
        start, end = self.start, self.end
        true_angle = self.angle - refraction * self.half_arc
        vacuum = Earth(self.earth.ellipsoid, arc=self.earth.arc, geoid=self.earth.geoid)
        ends = start.lat, start.lon, altitude + start.above, end.lat, end.lon
        target = broadcast_measure(measures.height_from_angle, mode, vacuum, *ends, true_angle)
        return np.asarray(target - end.above - altitude)

    def height_per_refraction(self, altitude: Floats, refraction: Floats) -> Floats:
        """Metres by which each height difference changes for a unit of k."""
        more, less = (
            self.height_differences("exact", altitude, refraction + k) for k in (0.1, -0.1)
        )
        return (more - less) / 0.2

    def adjust(
        self, lines: Indices, is_forward: np.ndarray, is_reciprocal: np.ndarray
    ) -> tuple[Floats, Floats]:
        """The altitude of each sight's station, and its k.

        The sights between two stations share a number in `lines`. Only one end's rough altitude is
        used, and the other's follows from the sights: an error between them would pass for k.
        """

        def mean(values: Floats, among: np.ndarray) -> Floats:
            count = np.bincount(lines, among)
            return np.asarray(
                (np.bincount(lines, np.where(among, values, 0)) / count.clip(1))[lines]
            )

        first = np.where(is_forward, self.start.altitude, self.end.altitude)
        second = np.where(is_forward, self.end.altitude, self.start.altitude)
        rise, refraction = np.zeros(lines.size), np.full(lines.size, float(self.earth.refraction))
        for _ in range(_ROUNDS):
            altitude = np.where(np.isnan(first), second - rise, first) + np.where(
                is_forward, 0, rise
            )
            found = self.height_differences("exact", altitude, refraction)
            per_k = self.height_per_refraction(altitude, refraction)
            misclosure, change = (
                mean(x, is_forward) + mean(x, ~is_forward) for x in (found, per_k)
            )
            step = np.where(is_reciprocal, -misclosure / change, 0)
            refraction, rise = refraction + step, mean(found + step * per_k, is_forward)
        return altitude, refraction


def _share_a_datum_on(stations: Sequence[Observer], ellipsoid: Ellipsoid) -> bool:
    """Whether all stations were given in coordinates of one datum that lies on this ellipsoid."""
    if any(each._native is None for each in stations):
        return False
    first, *others = {each._native.datum for each in stations if each._native}
    own = first.ellipsoid
    is_on_it = abs(own.a - ellipsoid.a) < 0.01 and abs(own.f - ellipsoid.f) < 1e-9
    return is_on_it and all(first.shares_base_with(other) for other in others)


def _marks(stations: Sequence[Observer], above: Sequence[float], natively: bool) -> Marks:
    places = [each._native if natively and each._native else each for each in stations]
    lat, lon = np.array([(place.lat, place.lon) for place in places], np.float64).T
    altitude = np.array([each.altitude for each in stations], np.float64)
    return Marks(lat, lon, altitude, np.array(above, np.float64))
