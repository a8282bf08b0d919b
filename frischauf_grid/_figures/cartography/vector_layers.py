"""Lines and points to draw on a map: Natural Earth's, and the user's own layers."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._geodesy.datum import datum_of

NATURAL_EARTH = Path(__file__).parents[2] / "_data" / "natural_earth.npz"
DEGREES_PER_STEP = 0.002
_LARGEST_LAYER = 200e6  # bytes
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


def lines_of(geometry: Any) -> list[np.ndarray]:
    """The coordinates of every line, ring and point in a geometry."""
    if geometry is None or geometry.is_empty:
        return []
    if geometry.geom_type == "Polygon":
        return [shapely.get_coordinates(ring) for ring in shapely.get_rings(geometry)]
    if hasattr(geometry, "geoms"):
        return [line for part in geometry.geoms for line in lines_of(part)]
    return [shapely.get_coordinates(geometry)]


def read_layer(layer: Any) -> tuple[np.ndarray, np.ndarray]:
    """A layer's lines, NaN between them, and its points, as WGS 84 longitudes and latitudes."""
    what = quote(layer) if isinstance(layer, str) else type(layer).__name__
    try:
        geometries, crs = _read(layer)
        parts = [line for geometry in geometries for line in lines_of(geometry)]
    except FrischaufGridError:
        raise
    except OSError as error:
        raise FrischaufGridError(f"layer {what} cannot be read: {error.strerror}.") from None
    except Exception as error:  # pyshp and shapely have no common base for a bad file
        raise FrischaufGridError(
            f"layer {what} is not GeoJSON or a shapefile: {quote(error)}. Save it as one of them."
        ) from None
    lines = np.concatenate([_GAP, *(each for p in parts if len(p) > 1 for each in (p, _GAP))])
    points = np.concatenate([_GAP, *(part for part in parts if len(part) == 1)])
    if crs is None and (np.abs(np.concatenate([lines, points])) > (540, 90)).any():
        raise FrischaufGridError(
            f"layer {what} names no CRS, and its coordinates are not longitude and latitude. "
            "Save it with its CRS, or in WGS 84."
        )
    lines = _densified(lines)
    if crs is None:
        return lines, points
    datum = datum_of(crs)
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


def _read(layer: Any) -> tuple[list[Any], Any]:
    if not isinstance(layer, str):
        return _geometries(layer.__geo_interface__), getattr(layer, "crs", None)
    path = Path(layer).expanduser()
    if path.stat().st_size > _LARGEST_LAYER:
        raise FrischaufGridError(
            f"layer {quote(layer)} is over {_LARGEST_LAYER / 1e6:g} MB. Simplify it, or cut it "
            "to the map's region."
        )
    if path.suffix.casefold() == ".shp":
        import shapefile

        with path.open("rb") as file:
            shapes = [
                shape for shape in shapefile.Reader(shp=file).iterShapes() if shape and shape.points
            ]
        prj = [p for p in (path.with_suffix(".prj"), path.with_suffix(".PRJ")) if p.is_file()]
        crs = prj[0].read_text("utf-8-sig", errors="replace") if prj else None
        return [shapely.geometry.shape(shape) for shape in shapes], crs
    data = path.read_bytes()
    # Only coordinates are used, so letters in a legacy code page do no harm.
    document = json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    return _geometries(document), (document.get("crs") or {}).get("properties", {}).get("name")


def _geometries(item: Any) -> list[Any]:
    if item["type"] == "FeatureCollection":
        return [each for feature in item["features"] for each in _geometries(feature)]
    if item["type"] == "Feature":
        return _geometries(item["geometry"]) if item["geometry"] else []
    return [shapely.geometry.shape(item)]
