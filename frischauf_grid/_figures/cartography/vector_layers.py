"""Lines and points to draw on a map: Natural Earth's, and the user's own layers."""

from functools import cache
from pathlib import Path

import numpy as np
import shapely

from frischauf_grid._points.vector_files import read_features

NATURAL_EARTH = Path(__file__).parents[2] / "_data" / "natural_earth.npz"
DEGREES_PER_STEP = 0.002
_GAP = np.full((1, 2), np.nan)


def natural_earth(name: str, window: tuple[float, ...], detail: float) -> np.ndarray:
    """Longitudes and latitudes of the lines in a window, NaN between them.

    `detail` is in degrees: lines are thinned to about that, and specks are left out.
    """
    points, starts, low, high = _load(name)
    west, east, south, north = window
    wanted = (high[:, 1] >= south) & (low[:, 1] <= north) & ((high - low).max(axis=1) > 5 * detail)
    wanted &= np.any(
        [(high[:, 0] + t >= west) & (low[:, 0] + t <= east) for t in (-360, 0, 360)], 0
    )
    lines = [
        part for i in np.flatnonzero(wanted) for part in (points[starts[i] : starts[i + 1]], _GAP)
    ]
    line = np.concatenate([_GAP, *lines])
    moved = (np.diff(np.floor(line / detail), axis=0) != 0).any(axis=1)
    line = line[np.append(True, moved) | np.append(np.isnan(line[1:, 0]), True)]
    # A continent's coast is one line, of which little is near.
    far = (
        ((line[:, 0] - west + 1) % 360 > east - west + 2)
        | (line[:, 1] < south - 1)
        | (line[:, 1] > north + 1)
    )
    line[far] = np.nan
    return line[~(far & np.append(False, far[:-1]))]


@cache
def _load(name: str) -> tuple[np.ndarray, ...]:
    with np.load(NATURAL_EARTH) as archive:
        points = archive[f"{name}_steps"].cumsum(axis=1).T * DEGREES_PER_STEP
        starts = np.append(0, archive[f"{name}_counts"].cumsum())
    return (
        points,
        starts,
        np.minimum.reduceat(points, starts[:-1]),
        np.maximum.reduceat(points, starts[:-1]),
    )


def lines_of(geometry: shapely.Geometry | None) -> list[np.ndarray]:
    """The coordinates of every line, ring and point in a geometry."""
    if geometry is None or geometry.is_empty:
        return []
    if geometry.geom_type == "Polygon":
        return [shapely.get_coordinates(ring) for ring in shapely.get_rings(geometry)]
    if hasattr(geometry, "geoms"):
        return [line for part in geometry.geoms for line in lines_of(part)]
    return [shapely.get_coordinates(geometry)]


def read_layer(layer: object) -> tuple[np.ndarray, np.ndarray]:
    """A layer's lines, NaN between them, and its points, as WGS 84 longitudes and latitudes."""
    # Only coordinates are used, so the code page of a GeoJSON file's names need not be guessed.
    is_geojson = isinstance(layer, str) and layer.casefold().endswith("json")
    features = read_features(layer, "layer", encoding="latin-1" if is_geojson else None)
    datum = features.datum()
    parts = [line for geometry in features.geometries for line in lines_of(geometry)]
    lines = np.concatenate([_GAP, *(each for p in parts if len(p) > 1 for each in (p, _GAP))])
    points = np.concatenate([_GAP, *(part for part in parts if len(part) == 1)])
    lines = _densified(lines)
    if features.crs is None:
        return lines, points
    lines, points = (
        np.column_stack(datum.to_wgs84(*datum.to_degrees(*xy.T))[::-1]) for xy in (lines, points)
    )
    return lines, points


def _densified(lines: np.ndarray) -> np.ndarray:
    """With points along the long edges, which bend in another projection."""
    steps = np.nan_to_num(np.hypot(*np.diff(lines, axis=0).T))
    longest = max(
        np.fmax.reduce(np.fmax.reduce(lines) - np.fmin.reduce(lines), initial=0) / 200, 1e-9
    )
    pieces = np.maximum(np.ceil(steps / longest), 1).astype(int)
    first = np.repeat(np.arange(len(pieces)), pieces)
    share = (np.arange(len(first)) - np.repeat(pieces.cumsum() - pieces, pieces)) / pieces[first]
    between = lines[first] + share[:, None] * np.nan_to_num(lines[first + 1] - lines[first])
    return np.concatenate([between, _GAP])
