"""The part of a grid that lies within `bounds`."""

from typing import Any, NamedTuple

import numpy as np
import pyproj
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_number
from frischauf_grid._base.settings import split_list
from frischauf_grid._dem.grid.crs import full_turn
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._geodesy.datum import datum_of

_HAIR = 1e-9  # so that rounding does not drop a centre that lies on the bounds


class Bounds(NamedTuple):
    """A box in the units of a CRS. In degrees, a west beyond the east crosses 180°."""

    west: float
    south: float
    east: float
    north: float

    def __str__(self) -> str:
        return f"({', '.join(f'{side:.10g}' for side in self)})"

    @property
    def may_be_degrees(self) -> bool:
        return max(abs(self.west), abs(self.east)) <= 360 and max(-self.south, self.north) <= 90

    def width(self, turn: float | None) -> float:
        """From west to east."""
        width = self.east - self.west
        return width % turn if turn is not None and width < 0 else width

    def holds_x(self, x: Any, turn: float | None) -> NDArray[np.bool_]:
        beyond = x - self.west + _HAIR
        beyond = beyond if turn is None else beyond % turn
        return (beyond >= 0) & (beyond <= self.width(turn) + 2 * _HAIR)

    def holds_y(self, y: Any) -> NDArray[np.bool_]:
        return (y >= self.south - _HAIR) & (y <= self.north + _HAIR)


def parse_bounds(value: object) -> Bounds:
    """Four numbers, or text such as "7, 46, 9, 47"."""
    items = split_list(value, "bounds")
    if len(items) == 4:
        bounds = Bounds(*(parse_number(item, "bounds") for item in items))
        if bounds.south < bounds.north and bounds.west != bounds.east:
            return bounds
    raise FrischaufGridError(
        f"bounds {quote(value)} must be four numbers, west, south, east, north, with the south "
        "below the north. Try [7, 46, 9, 47]."
    )


def projected_bounds(degrees: Bounds, crs: pyproj.CRS) -> Bounds:
    """The box in a CRS that encloses a box of WGS 84 degrees."""
    datum = datum_of(crs)
    lon, lat = np.meshgrid(
        degrees.west + np.linspace(0, degrees.width(360), 65),
        np.linspace(degrees.south, degrees.north, 65),
    )
    x, y = datum.from_degrees(*datum.from_wgs84(lat, lon))
    return Bounds(*(float(f.reduce(v, axis=None)) for f in (np.fmin, np.fmax) for v in (x, y)))


def extent_of(georeference: Georeference) -> Bounds:
    """The box around a grid's cell centres."""
    x, y = georeference.x, georeference.y
    if x is None or y is None:
        x, y = Grid(georeference).xy(
            *np.meshgrid((0, georeference.shape[0] - 1), (0, georeference.shape[1] - 1))
        )
    return Bounds(float(x.min()), float(y.min()), float(x.max()), float(y.max()))


def cells_within(
    georeference: Georeference, bounds: Bounds, *, any_turn: bool = True
) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """The rows and the columns that have a centre within the bounds, or None."""
    turn = full_turn(georeference.crs)
    if turn is not None and not any_turn and bounds.width(turn) < turn:
        bounds, turn = bounds._replace(east=bounds.west + bounds.width(turn)), None
    if georeference.affine is not None:
        a, b, c, d, e, f = georeference.affine
        x, y = np.meshgrid((bounds.west, bounds.west + bounds.width(turn)), bounds[1::2])
        corners = np.linalg.solve([[b, a], [e, d]], [x.ravel() - c, y.ravel() - f])
        rows, cols = (
            (np.arange(size) >= along.min()) & (np.arange(size) <= along.max())
            for size, along in zip(georeference.shape, corners, strict=True)
        )
    else:
        rows, cols = bounds.holds_y(georeference.y), bounds.holds_x(georeference.x, turn)
        if rows.ndim == 2:
            rows, cols = (rows & cols).any(axis=1), (rows & cols).any(axis=0)
    return (np.flatnonzero(rows), np.flatnonzero(cols)) if rows.any() and cols.any() else None
