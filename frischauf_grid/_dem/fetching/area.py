"""The squares of one degree that reaches, sight lines or bounds touch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.terrain_services import Square
from frischauf_grid._dem.grid.bounds import Bounds
from frischauf_grid._dem.grid.grid import unit_vectors
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.ellipsoid import WGS84
from frischauf_grid._geodesy.observer import Observer

# No way over the ground turns the normal faster than one along the equator's meridian.
_LEAST_RADIUS = WGS84.a * (1 - WGS84.e2)
_MARGIN = 300.0  # metres, for the cells whose edges cross the rim of a reach
_STEP = 1000.0  # metres between the circles that cover a sight line
_FEW_POINTS = 64  # the sight lines among more are covered by those among clusters of them
_BATCH = 200_000  # circles at a time
_HAIR = 1e-9  # degrees, as in `Bounds`


class Reach(NamedTuple):
    """The ground within so many metres of a point."""

    point: Observer
    max_distance: float | None


class Sights(NamedTuple):
    """The sight lines from each of some points to each of others, but those that are longer."""

    observers: tuple[Observer, ...]
    targets: tuple[Observer, ...]
    max_distance: float | None = None  # metres


class _Circles(NamedTuple):
    """Centres in degrees, and radii in metres."""

    lat: Floats
    lon: Floats
    radius: Floats


@dataclass(frozen=True, eq=False)
class Area:
    """The squares that are needed, and the box to which the grid is cut."""

    touched: NDArray[np.bool_]  # by south + 90 and west + 180
    bounds: Bounds

    @property
    def squares(self) -> list[Square]:
        """From the south-west on."""
        return [Square(row - 90, col - 180) for row, col in np.argwhere(self.touched).tolist()]

    def within(self, other: "Area") -> "Area":
        """The squares of this area that the other has too, in the other's box."""
        touched = self.touched & other.touched
        if not touched.any():
            raise FrischaufGridError(
                f"bounds {other.bounds} lie beyond the reach of every observer. Give west, south, "
                "east, north in degrees, or leave bounds out."
            )
        return Area(touched, other.bounds)


def area_within(bounds: Bounds) -> Area:
    """The squares that have a cell's centre within a box of degrees."""
    if not bounds.may_be_degrees:
        raise FrischaufGridError(
            f"bounds {bounds} must be WGS 84 degrees for terrain that is fetched: west, south, "
            "east, north. Try [7, 46, 9, 47]."
        )
    # A whole parallel belongs to the square below it, and a whole meridian to the one east of it.
    south, north = (
        max(int(np.ceil(lat)) - 1, -90) for lat in (bounds.south - _HAIR, bounds.north - _HAIR)
    )
    west, east = (int(np.floor(bounds.west + each + _HAIR)) for each in (0, bounds.width(360)))
    touched = np.zeros((180, 360), bool)
    touched[south + 90 : north + 91, (np.arange(west, east + 1) + 180) % 360] = True
    return Area(touched, bounds)


def area_around(reaches: Sequence[Reach], sights: Sequence[Sights] = ()) -> Area:
    """The squares that some reaches and sight lines touch. Every reach must have its length."""
    # The westernmost and easternmost longitude that is reached in each square.
    west, east = np.full((180, 360), np.inf), np.full((180, 360), -np.inf)
    south, north = 90.0, -90.0
    for circles in _circles(reaches, sights):
        arc = np.degrees((circles.radius + _MARGIN) / _LEAST_RADIUS).clip(max=180)
        low, high = (circles.lat - arc).clip(min=-90), (circles.lat + arc).clip(max=90)
        south, north = min(south, low.min()), max(north, high.max())
        for band in range(int(np.floor(low.min())), int(np.ceil(high.max()))):
            near = (low < band + 1) & (high > band)
            half = _half_width(circles.lat[near], arc[near], band)
            lon = circles.lon[near]
            _mark(west[band + 90], east[band + 90], lon - half, lon + half)
    touched = np.isfinite(west)
    first, last = _ends(touched.any(axis=0))
    left, right = west[:, first].min(), east[:, last].max()
    right += 360 * (last < first)
    return Area(touched, Bounds(float(left), float(south), float(right), float(north)))


def _half_width(lat: Floats, arc: Floats, band: int) -> Floats:
    """The degrees of longitude that circles reach to either side, within a degree of latitude."""
    centre, arc = np.radians(lat), np.radians(arc)
    # The half-width has one extreme over the latitudes, so it is greatest there or at an edge.
    extreme = np.arcsin(np.clip(np.sin(centre) / np.cos(arc), -1, 1))
    edges = np.radians([band, band + 1.0])
    at = np.array(np.broadcast_arrays(*edges, extreme.clip(*edges)))
    cosine = (np.cos(arc) - np.sin(centre) * np.sin(at)) / (np.cos(centre) * np.cos(at))
    return np.degrees(np.arccos(cosine.min(axis=0).clip(-1, 1)))


def _mark(west: Floats, east: Floats, starts: Floats, stops: Floats) -> None:
    """Widen what is reached in the squares of one band by some spans of longitude."""
    first = np.floor(starts).astype(int)
    for offset in range(int((np.floor(stops) - first).max(initial=-1)) + 1):
        edge = first + offset
        kept = edge <= stops
        column = (edge[kept] + 180) % 360
        shift = column - 180 - edge[kept]
        np.minimum.at(west, column, np.maximum(starts, edge)[kept] + shift)
        np.maximum.at(east, column, np.minimum(stops, edge + 1)[kept] + shift)


def _ends(is_touched: NDArray[np.bool_]) -> tuple[int, int]:
    """The first and last of the narrowest run of columns that holds all touched ones."""
    columns = np.flatnonzero(is_touched)
    after_gap = int(np.diff(columns, prepend=columns[-1] - 360).argmax())
    return int(columns[after_gap]), int(columns[after_gap - 1])


def _circles(reaches: Sequence[Reach], sights: Sequence[Sights]) -> Iterator[_Circles]:
    if reaches:
        points = _at_points([reach.point for reach in reaches])
        distances = np.array([reach.max_distance for reach in reaches], np.float64)
        yield points._replace(radius=points.radius + distances)
    for each in sights:
        observers, targets = _clustered(each.observers), _clustered(each.targets)
        yield observers
        longest = np.inf if each.max_distance is None else each.max_distance
        longest = max(longest, *(float(point.max_distance or 0) for point in each.observers))
        for start in zip(*observers, strict=True) if targets.lat.size else ():
            yield from _along(*start, targets, longest)


def _at_points(points: Sequence[Observer]) -> _Circles:
    """Where the points may come to stand, once they are snapped."""
    rows = [(point.lat, point.lon, point.snap or 0) for point in points]
    return _Circles(*np.array(rows, np.float64).reshape(-1, 3).T)


def _clustered(points: Sequence[Observer]) -> _Circles:
    """A circle round each point; if they are many, round each cluster on a lattice."""
    circles = _at_points(points)
    if len(points) <= _FEW_POINTS:
        return circles
    side = 0.01
    while len(centres := np.unique((np.c_[circles.lat, circles.lon] / side).round(), axis=0)) > 500:
        side *= 2
    radius = circles.radius.max() + np.radians(side) * WGS84.a * 0.72  # half a diagonal
    lat, lon = (centres * side).T
    return _Circles(lat.clip(-90, 90), lon, np.full(len(centres), radius))


def _along(
    lat: float, lon: float, radius: float, ends: _Circles, longest: float
) -> Iterator[_Circles]:
    """Circles that cover the sight lines from one circle to others."""
    start, stops = unit_vectors(lat, lon), unit_vectors(ends.lat, ends.lon)
    arcs = np.arccos((stops @ start).clip(-1, 1))
    # Beyond a quarter of the globe all is hidden, whatever lies between.
    kept = (arcs * _LEAST_RADIUS - radius - ends.radius <= longest) & (arcs < 1.6)
    # A plane of sight leaves the great circle of the normals by less than this.
    stray = WGS84.e2 * WGS84.a * arcs**2 / 4
    radii = np.maximum(radius, ends.radius) + stray
    steps = np.maximum(_STEP, radii)
    counts = np.where(kept, np.ceil(arcs * WGS84.a / steps).astype(int) + 1, 0)
    for batch in np.array_split(np.arange(arcs.size), 1 + counts.sum() // _BATCH):
        line = np.repeat(batch, counts[batch])
        if line.size:
            share = (np.arange(line.size) - np.searchsorted(line, line) + 0.5) / counts[line]
            weights = np.sinc(np.array([1 - share, share]) * arcs[line] / np.pi) * [
                1 - share,
                share,
            ]
            x, y, z = (weights[0, :, None] * start + weights[1, :, None] * stops[line]).T
            at = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
            yield _Circles(at[0], at[1], radii[line] + steps[line] / 2)
