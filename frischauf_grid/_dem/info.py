"""How a DEM was understood, for `frischauf-grid info`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from frischauf_grid._dem.grid.axes import step_of
from frischauf_grid._dem.grid.bounds import extent_of
from frischauf_grid._dem.grid.crs import crs_label, stated_crs
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.overlay import box_in_degrees
from frischauf_grid._dem.height_system import ELLIPSOIDAL
from frischauf_grid._dem.joining import Joined
from frischauf_grid._dem.mosaic import Mosaic
from frischauf_grid._dem.open_dem import Chunks, Source, height_systems, open_grid
from frischauf_grid._dem.sources.cache import CHUNK
from frischauf_grid._dem.sources.discovery import source_label
from frischauf_grid._dem.tiles import Tile

MAX_WINDOWS = 256  # read for the range and the voids, of CHUNK² cells each
MAX_REMOTE_WINDOWS = 9


def describe_dem(source: Source, *, chunks: Chunks = None, **options: Any) -> list[tuple[str, str]]:
    """Rows of (label, text). The options are those of `open_dem`; chunks change nothing."""
    joined = open_grid(source, **options)
    georeference, tiles = joined.georeference, joined.tiles
    grid, (rows, cols) = Grid(georeference), georeference.shape
    ellipsoid: Any = georeference.crs.ellipsoid
    shape = (
        f"1/f = {ellipsoid.inverse_flattening:.12g}" if ellipsoid.inverse_flattening else "a sphere"
    )
    given = {key: " (as given)" * (options.get(key) is not None) for key in ("crs", "units")}
    formats = _listed(tile.stored.format for tile in tiles)
    names = _listed(str(tile.stored.header.name) for tile in tiles if tile.stored.header.name)
    is_local = all(tile.stored.is_local for tile in tiles)
    heights, voids = _statistics(joined.mosaic, MAX_WINDOWS if is_local else MAX_REMOTE_WINDOWS)
    return [
        ("Source", source_label(source)),
        ("Format", f"{formats}, {len(tiles):,} tiles" if len(tiles) > 1 else formats),
        *([("Variable", names)] if names else []),
        ("CRS", crs_label(georeference.crs) + given["crs"]),
        ("Ellipsoid", f"{ellipsoid.name}, a = {ellipsoid.semi_major_metre:.10g} m, {shape}"),
        ("Size", f"{rows:,} rows x {cols:,} columns ({rows * cols:,} cells)"),
        *_extent(grid),
        ("Cell size", _cell_size(grid)),
        ("Height unit", _listed(map(_unit, tiles)) + given["units"]),
        ("Height system", _listed(map(_height_system, height_systems(joined, options.get("crs"))))),
        *((name.capitalize(), text) for name, text in joined.attrs.items()),
        ("Range", heights),
        ("Voids", voids),
        *(("Assumed", text) for text in _assumptions(joined, options) or ["nothing"]),
    ]


def _listed(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))


def _extent(grid: Grid) -> list[tuple[str, str]]:
    georeference, datum = grid.georeference, grid.datum
    box = extent_of(georeference)
    lattice = np.meshgrid(
        *(np.linspace(0, size - 1, 65).astype(int) for size in georeference.shape)
    )
    own_lat, own_lon = grid.lat_lon(*lattice)
    lat, lon = datum.to_wgs84(own_lat, own_lon)
    lon = own_lon + (lon - own_lon + 180) % 360 - 180  # in the DEM's own range of longitudes
    system = "WGS 84" if datum.is_earth else datum.ellipsoid.name
    if datum.is_geographic:
        is_shifted = not np.allclose([lat, lon], [own_lat, own_lon], rtol=0, atol=1e-9)
        own = "Extent", f"{box_in_degrees(own_lat, own_lon)} (cell centres)"
        return (
            [own, ("In degrees", f"{box_in_degrees(lat, lon)} ({system})")] if is_shifted else [own]
        )
    unit = georeference.crs.axis_info[0].unit_name
    x, y = f"{box.west:.10g} to {box.east:.10g}", f"{box.south:.10g} to {box.north:.10g}"
    own = "Extent", f"x {x}, y {y} ({unit}, cell centres)"
    if np.isnan(lat).all():
        return [own, ("In degrees", "off the globe: check the crs")]
    lon = min(lon, lon % 360, key=lambda each: round(np.nanmax(each) - np.nanmin(each), 6))
    for pole in (-90.0, 90.0):
        x_pole, y_pole = datum.from_degrees(pole, 0.0)
        if box.holds_x(x_pole, None) and box.holds_y(y_pole):
            lat, lon = np.append(lat, pole), np.array([-180, 180])
    return [own, ("In degrees", f"{box_in_degrees(lat, lon)} ({system})")]


def _cell_size(grid: Grid) -> str:
    georeference, datum = grid.georeference, grid.datum
    if min(georeference.shape) < 2:
        return (
            "{:.6g} x {:.6g}".format(*georeference.cell_size)
            if georeference.cell_size
            else "unknown"
        )
    row, col = ((size - 1) // 2 for size in georeference.shape)
    x, y = grid.xy(np.array([row, row, row + 1]), np.array([col, col + 1, col]))
    lat, lon = datum.to_degrees(x, y)
    metres = datum.ellipsoid.distance(lat[0], lon[0], lat[1:], lon[1:])
    ground = " x ".join(f"{side:,.5g}" for side in metres)
    sides = np.hypot(x[1:] - x[0], y[1:] - y[0])
    if georeference.crs.is_geographic:
        arcsec = sides * datum.degrees_per_unit * 3600
        size, sign = (3600, "°") if arcsec.min() >= 900 else (1, "″")
        own = " x ".join(f"{side / size:.6g}{sign}" for side in arcsec)
    else:
        own = f"{sides[0]:.6g} x {sides[1]:.6g} {georeference.crs.axis_info[0].unit_name}"
    if georeference.x is None or georeference.y is None:
        own += ", rotated"
    elif georeference.x.ndim == 2:
        own += ", curvilinear"
    elif not (step_of(georeference.x) and step_of(georeference.y)):
        own += ", uneven"
    return f"{own}; {ground} m on the ground at the centre"


def _unit(tile: Tile) -> str:
    encoding = tile.decoder.encoding
    text = encoding.unit or "m"
    if (encoding.scale, encoding.offset) != (1, 0):
        offset = f" {encoding.offset:+.10g}" * bool(encoding.offset)
        text += f", metres = stored value x {encoding.scale:.10g}{offset}"
    return text


def _height_system(name: str | None) -> str:
    if name == ELLIPSOIDAL:
        return "ellipsoidal: above the ellipsoid, so no geoid is added"
    return name or "not named; most DEMs hold heights above sea level"


def _statistics(mosaic: Mosaic, most_windows: int) -> tuple[str, str]:
    """The range and the voids; of a huge grid, those of windows spread evenly over it."""
    down, across = (math.ceil(size / CHUNK) for size in mosaic.shape)
    stride = math.ceil(math.sqrt(down * across / most_windows))
    low, high, voids, cells = math.inf, -math.inf, 0, 0
    for row in range(0, down * CHUNK, stride * CHUNK):
        for col in range(0, across * CHUNK, stride * CHUNK):
            window = mosaic[row : row + CHUNK, col : col + CHUNK]
            low = min(low, float(np.fmin.reduce(window, axis=None)))
            high = max(high, float(np.fmax.reduce(window, axis=None)))
            voids, cells = voids + int(np.isnan(window).sum()), cells + window.size
    sampled = f" in a sample of {cells:,} cells" * (stride > 1)
    heights = f"{low:.7g} to {high:.7g} m" if low <= high else "none: every cell is a void"
    share = f"{voids:,} ({100 * voids / cells:.3g} %)" if voids else "none"
    return heights + sampled, share + sampled


def _assumptions(joined: Joined, options: dict[str, Any]) -> list[str]:
    notes = []
    for tile in joined.tiles:
        header, encoding = tile.stored.header, tile.decoder.encoding
        if stated_crs(header) is None and options.get("crs") is None:
            notes.append("WGS 84, since the axes are latitude and longitude and no datum is named")
        if encoding.unit is None:
            notes.append("heights in metres, since no unit is named")
        if encoding.scale < 0:
            notes.append("the values are depths, since they are marked as positive down")
        if tile.decoder.holds_radii:
            notes.append("the values are radii, so the radius of the sphere is taken off")
        notes += [
            f"{value:g} is a void, though not tagged as one ({amount} cells of {tile.file.label})"
            for value, amount in tile.decoder.untagged.items()
        ]
    return list(dict.fromkeys(notes))[:20]
