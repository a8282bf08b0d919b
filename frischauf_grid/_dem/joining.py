"""Laying tiles on one grid of the smallest extent, cut to the bounds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyproj
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, warn
from frischauf_grid._dem.grid.axes import MAX_SIDE, step_of
from frischauf_grid._dem.grid.bounds import Bounds, cells_within, extent_of, projected_bounds
from frischauf_grid._dem.grid.crs import crs_label, full_turn
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.mosaic import Mosaic, Placement
from frischauf_grid._dem.tiles import Tile
from frischauf_grid._dem.widths import on_columns, only_touches, zones_of

MAX_CELLS = 10**12  # the whole Earth at 1″ has fewer
_MISFIT = 0.02  # of a cell: headers round their corners and cell sizes
_REMEDY = (
    "Open them apart, choose one kind with bounds, or resample them onto one grid: "
    "gdalwarp TILES... merged.tif."
)

_Values = NDArray[np.float64]


class Joined(NamedTuple):
    """The grid, its values, and the tiles that reach into it."""

    georeference: Georeference
    mosaic: Mosaic
    tiles: list[Tile]
    attrs: Mapping[str, str] = {}  # what a service says of its terrain


def join(tiles: list[Tile], bounds: Bounds | None) -> Joined:
    """One grid from tiles that share their CRS and their cells."""
    cells = None
    if bounds is not None:
        tiles, bounds = _within(tiles, bounds)
        if len(zones := _zones(tiles)) > 1:
            tiles = [t for zone in zones if not only_touches(zone, bounds) for t in zone] or tiles
        cells = cells_within(tiles[0].georeference, bounds)
    crosses_seam = cells is not None and np.ptp(cells[1]) >= cells[1].size
    if len(tiles) == 1 and not (crosses_seam and _is_even(tiles[0].georeference)):
        georeference, placements = tiles[0].georeference, [Placement(tiles[0].decoder, 0, 0)]
    else:
        georeference, placements = _on_lattice(_of_one_width(tiles), bounds)
        if bounds is not None:
            # The tiles were moved to the bounds' own longitudes: others must not match again.
            cells = cells_within(georeference, bounds, any_turn=False)
    dtype = np.result_type(*{tile.decoder.encoding.dtype for tile in tiles})
    rows, cols = (
        (slice(0, size) for size in georeference.shape)
        if cells is None
        else (slice(int(kept[0]), int(kept[-1]) + 1) for kept in cells)
    )
    mosaic = Mosaic(placements, georeference.shape, dtype).cropped(rows, cols)
    if mosaic.shape[0] * mosaic.shape[1] > MAX_CELLS:
        raise _too_large(" by ".join(f"{size:,}" for size in mosaic.shape))
    return Joined(_cropped(georeference, rows, cols), mosaic, tiles)


def _within(tiles: list[Tile], bounds: Bounds) -> tuple[list[Tile], Bounds]:
    """The tiles with a cell in the bounds, and the bounds in their CRS."""
    if inside := [tile for tile in tiles if cells_within(tile.georeference, bounds)]:
        return inside, bounds
    if bounds.may_be_degrees:
        systems = {tile.georeference.crs.srs: tile.georeference.crs for tile in tiles}
        boxes = {
            srs: projected_bounds(bounds, crs) if crs.is_projected else bounds
            for srs, crs in systems.items()
        }
        if inside := [
            t for t in tiles if cells_within(t.georeference, boxes[t.georeference.crs.srs])
        ]:
            return inside, boxes[inside[0].georeference.crs.srs]
    extents = np.array([extent_of(tile.georeference) for tile in tiles])
    extent = Bounds(*extents[:, :2].min(axis=0), *extents[:, 2:].max(axis=0))
    raise FrischaufGridError(
        f"bounds {bounds} hold no cell of the DEM, which spans {extent} in "
        f"{crs_label(tiles[0].georeference.crs)}. Give west, south, east, north in that CRS."
    )


def _cropped(georeference: Georeference, rows: slice, cols: slice) -> Georeference:
    shape = rows.stop - rows.start, cols.stop - cols.start
    if georeference.affine is not None:
        a, b, _, d, e, _ = georeference.affine
        c, f = map(float, Grid(georeference).xy(rows.start, cols.start))
        return replace(georeference, shape=shape, affine=(a, b, c, d, e, f))
    x, y = _axes(georeference)
    if x.ndim == 2:
        return replace(georeference, shape=shape, x=x[rows, cols], y=y[rows, cols])
    width, height = _steps(georeference)
    size = (abs(width), abs(height)) if width and height else None
    return replace(georeference, shape=shape, x=x[cols], y=y[rows], cell_size=size)


def _axes(georeference: Georeference) -> tuple[_Values, _Values]:
    assert georeference.x is not None and georeference.y is not None
    return georeference.x, georeference.y


def _steps(georeference: Georeference) -> tuple[float | None, float | None]:
    (x, y), (width, height) = _axes(georeference), georeference.cell_size or (None, None)
    return step_of(x) if x.size > 1 else width, step_of(y) if y.size > 1 else height and -height


def _is_even(georeference: Georeference) -> bool:
    return georeference.x is not None and georeference.x.ndim == 1 and all(_steps(georeference))


def _zones(tiles: list[Tile]) -> list[list[Tile]]:
    """Tiles in degrees by the width of their cells; any others as one zone."""
    georeferences = [tile.georeference for tile in tiles]
    if not all(
        full_turn(each.crs) and _is_even(each) and each.shape[1] > 1 for each in georeferences
    ):
        return [tiles]
    widths, heights = np.abs(np.array([_steps(each) for each in georeferences])).T
    return zones_of(tiles, widths.tolist(), heights.min())


def _of_one_width(tiles: list[Tile]) -> list[Tile]:
    """The tiles, with zones of wider cells interpolated to the columns of the finest."""
    finest, *wider = _zones(tiles)
    if not wider:
        return tiles
    origin, step = _axes(finest[0].georeference)[0][0], _steps(finest[0].georeference)[0] or 0.0
    narrowed = []
    for zone in wider:
        georeference, mosaic, *_ = join(zone, None)
        narrowed.append(on_columns(zone[0], georeference, mosaic, origin, step))
        box = extent_of(georeference)
        warn(
            f"The tiles from latitude {box.south:.5g} to {box.north:.5g} have wider cells than "
            f"{finest[0].file.label}, and are interpolated along their rows to its columns. To "
            "keep their own cells, give bounds within those latitudes."
        )
    return finest + narrowed


def _on_lattice(tiles: list[Tile], bounds: Bounds | None) -> tuple[Georeference, list[Placement]]:
    first = tiles[0]
    for tile in tiles:
        if not _same_crs(tile.georeference.crs, first.georeference.crs):
            raise FrischaufGridError(
                f"{first.file.label} is in {crs_label(first.georeference.crs)}, "
                f"but {tile.file.label} in {crs_label(tile.georeference.crs)}, and tiles must "
                f"share one CRS. {_REMEDY}"
            )
        if not _is_even(tile.georeference):
            raise FrischaufGridError(
                f"{tile.file.label} is rotated or unevenly spaced, so it cannot be joined to "
                f"other tiles. {_REMEDY}"
            )
    shifted = _around_the_globe(tiles, bounds)
    used = [tile for tile, _ in shifted]
    x, cols, col_flips = _lattice(
        used, 0, [_axes(t.georeference)[0] + shift for t, shift in shifted]
    )
    y, rows, row_flips = _lattice(used, 1, [_axes(tile.georeference)[1] for tile in used])
    placements = [
        Placement(tile.decoder, row, col, (down, across))
        for tile, row, col, down, across in zip(used, rows, cols, row_flips, col_flips, strict=True)
    ]
    _refuse_layers(placements)
    return replace(first.georeference, shape=(y.size, x.size), x=x, y=y), placements


def _same_crs(one: pyproj.CRS, other: pyproj.CRS) -> bool:
    if one.srs == other.srs or one.equals(other, ignore_axis_order=True):
        return True
    return (code := one.to_authority()) is not None and code == other.to_authority()


def _around_the_globe(tiles: list[Tile], bounds: Bounds | None) -> list[tuple[Tile, float]]:
    """Each tile with the whole turns to add to its longitudes; twice if the bounds cut it so."""
    turn = full_turn(tiles[0].georeference.crs)
    if turn is None:
        return [(tile, 0.0) for tile in tiles]
    west, _, east, _ = np.array([extent_of(tile.georeference) for tile in tiles]).T
    hair = abs(_steps(tiles[0].georeference)[0] or 0) * _MISFIT
    if bounds is not None and bounds.width(turn) < turn:
        least = np.ceil((bounds.west - hair - east) / turn).astype(int)
        most = np.floor((bounds.west + bounds.width(turn) + hair - west) / turn).astype(int)
        return [(t, k * turn) for i, t in enumerate(tiles) for k in range(least[i], most[i] + 1)]
    best, narrowest = np.zeros(len(tiles)), east.max() - west.min()
    for start in np.unique(west):
        shifts = -turn * np.floor((west - start + hair) / turn)
        if (span := (east + shifts).max() - start) < narrowest - hair:
            best, narrowest = shifts, span
    return list(zip(tiles, best.tolist(), strict=True))


def _lattice(
    tiles: list[Tile], axis: int, centres: list[_Values]
) -> tuple[_Values, list[int], list[bool]]:
    """One axis through all tiles, in the first one's direction; where each starts; its flip."""
    steps = np.array([_steps(tile.georeference)[axis] for tile in tiles], float)
    sizes = np.array([values.size for values in centres])
    step = np.copysign(steps[sizes.argmax()], steps[0])
    ends = np.array([values[[0, -1]] for values in centres])
    index = np.round((ends - ends[0, 0]) / step)
    low, high = ends.flat[index.argmin()], ends.flat[index.argmax()]
    index -= index.min()
    count = int(index.max()) + 1
    if count > MAX_SIDE:
        raise _too_large(f"{count:,}")
    values = np.linspace(low, high, count)
    resized = (np.abs(np.abs(steps / step) - 1) * sizes > 5 * _MISFIT) | (
        np.ptp(index, 1) != sizes - 1
    )
    misfit = np.abs(ends - values[index.astype(int)]).max(axis=1) / abs(step)
    apart = np.abs((ends[:, 0] - ends[0, 0]) / step - (index[:, 0] - index[0, 0]))
    if resized.any() or misfit.max() > _MISFIT or apart.max() > 5 * _MISFIT:
        differs = np.abs(np.abs(steps / steps[0]) - 1)
        odd = int(differs.argmax() if differs.max() > 1e-4 else apart.argmax())
        fault = (
            f"cells of {abs(steps[0]):.8g} and {abs(steps[odd]):.8g} along {'xy'[axis]}"
            if differs.max() > 1e-4
            else f"cells that are offset by {apart[odd]:.2f} of a cell along {'xy'[axis]}"
        )
        raise FrischaufGridError(
            f"{tiles[0].file.label} and {tiles[odd].file.label} have {fault}, and tiles must lie "
            f"on one grid. {_REMEDY}"
        )
    return values, index.min(axis=1).astype(int).tolist(), (steps * step < 0).tolist()


def _refuse_layers(placements: list[Placement]) -> None:
    """A slope or a hillshade beside its DEM must not pass for a tile of it."""
    seen: dict[tuple[int, ...], Placement] = {}
    for placement in placements:
        rows, cols = placement.decoder.shape
        twin = seen.setdefault((placement.row, placement.col, rows, cols), placement)
        if twin is not placement:
            top, left = placement.row + rows // 2, placement.col + cols // 2
            window = top, left, top + min(64, rows - rows // 2), left + min(64, cols - cols // 2)
            if (np.abs(twin.read(*window) - placement.read(*window)) > 1).any():
                raise FrischaufGridError(
                    f"{twin.decoder.label} and {placement.decoder.label} cover the same cells with "
                    "different values, so they are not tiles of one DEM. Name the right one, or "
                    "give a pattern that matches only the heights."
                )


def _too_large(extent: str) -> FrischaufGridError:
    return FrischaufGridError(
        f"the DEM spans {extent} cells. The limits are {MAX_SIDE:,} along a side and "
        f"{MAX_CELLS:,} in all. Give bounds, or check that all tiles belong together."
    )
