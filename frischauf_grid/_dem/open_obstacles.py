"""`open_obstacles`: woods and buildings as a lazy grid of heights on a DEM's own cells."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.errors import (
    FrischaufGridError,
    choose,
    quote,
    recorded_warnings,
    warn,
    with_warnings,
)
from frischauf_grid._base.quantities import parse_length
from frischauf_grid._dem.dem import DECODED, Dem
from frischauf_grid._dem.grid.coords import coords_of
from frischauf_grid._dem.grid.crs import GRID_MAPPING, CrsLike
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.overlay import extent_in_degrees, positions_on, window_under
from frischauf_grid._dem.grid.polygons import GridPolygons, PolygonSource
from frischauf_grid._dem.grid.windows import Window, intersection, within
from frischauf_grid._dem.mosaic import Mosaic
from frischauf_grid._dem.obstacle_rasters import RasterObstacles
from frischauf_grid._dem.open_dem import Source, open_dem
from frischauf_grid._dem.sources.cache import CHUNK, new_key
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._points.features import Features
from frischauf_grid._points.vector_files import (
    is_vector_file,
    read_features,
)

KINDS = ("height", "surface")
_BLOCK_SIDE = 256  # cells of the DEM, for polygons
_KEPT_CELLS = 2**23
_SAMPLE_SIDE = 256  # cells of the raster
# Metres. No wood or town is so high on half of its area, and no surface lies so deep.
_IMPLAUSIBLE_MEDIAN, _IMPLAUSIBLE_DEPTH = 100.0, 15.0
_NEAR_GROUND = 2.0  # metres


def open_obstacles(
    source: Source | xr.DataArray | PolygonSource,
    dem: xr.DataArray,
    *,
    kind: str = "height",
    height: float | str | None = None,
    min_height: float | str = 1,
    layer: str | None = None,
    crs: CrsLike | None = None,
    units: str | None = None,
    nodata: float | Sequence[float] | None = None,
) -> xr.DataArray:
    """Open woods, buildings or a surface model as heights above the ground of a DEM.

    Each cell takes the highest obstacle that lies on any part of it. Give the result to an
    analysis of visibility as ``obstacles``.

    Parameters
    ----------
    source : str, path, list, xarray.DataArray, GeoDataFrame or shapely geometry
        A raster on any grid and in any CRS, as `open_dem` takes or gives it; or polygons.
        Geometries with no CRS are in WGS 84 degrees.
    dem : xarray.DataArray
        The bare ground.
    kind : {"height", "surface"}, default "height"
        Whether the values are heights above the ground, as of a canopy, or the tops in the DEM's
        own height system, as of a surface model.
    height : float or str, optional
        For polygons, which need it: metres, a length with its unit, or the field that holds them.
    min_height : float or str, default 1
        Metres, or a length with its unit. Lower obstacles are left out.
    layer : str, optional
        The layer of polygons, in a file that has several.
    crs : str, int or CRS, optional
        The CRS of a raster's file, if it names none or a wrong one.
    units : str, optional
        The unit of the heights in a raster's file, such as ``"ft"``.
    nodata : float or list of float, optional
        Stored values of a raster's file that are no heights, such as a code for water.

    Returns
    -------
    xarray.DataArray
        Metres above the ground on the cells of `dem`, backed by dask. It is 0 where there is no
        obstacle or no data. ``attrs["source"]`` says what it was made of.

    Examples
    --------
    >>> import shapely
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> wood = shapely.box(-84.30, 36.55, -84.25, 36.60)
    >>> obstacles = fg.open_obstacles(wood, dem, height="20 m")
    >>> obstacles.shape == dem.shape, float(obstacles.min()), float(obstacles.max())
    (True, 0.0, 20.0)
    """
    is_surface = choose(kind, KINDS, "kind") == "surface"
    least = parse_length(min_height, "min_height")
    if least < 0:
        raise FrischaufGridError(f"min_height {quote(min_height)} must be 0 or more. Try 1.")
    with recorded_warnings() as warnings:
        ground = Dem(dem)
        of_file = {"crs": crs, "units": units, "nodata": nodata}
        if _is_raster(source):
            _refuse({"height": height, "layer": layer}, "polygons", "a raster")
            reader, label = _of_raster(_opened(source, of_file), ground, is_surface, least)
        else:
            _refuse(of_file, "a raster", "polygons")
            features = read_features(source, "obstacles", layer=layer).polygons()
            reader, label = _of_polygons(features, ground, is_surface, height, least)
    dims = ground.georeference.dims
    chunks = ground.array.transpose(*dims).chunks or CHUNK
    mosaic = Mosaic.of_reader(reader, ground.georeference.shape, reader.dtype)
    coords = {name: coord.variable for name, coord in ground.array.coords.items() if coord.ndim}
    coords[GRID_MAPPING] = coords_of(ground.georeference)[GRID_MAPPING]
    attrs: dict[Hashable, str] = {
        "long_name": "height of obstacles above the ground",
        "units": "m",
        "source": label,
    }
    values = mosaic.lazy(chunks, f"obstacles-{new_key()}")
    obstacles = xr.DataArray(values, coords, dims, "obstacles", with_warnings(attrs, warnings))
    obstacles.encoding = {DECODED: True, "grid_mapping": GRID_MAPPING}
    return obstacles.transpose(*ground.array.dims)


@dataclass(eq=False)
class _Reader:
    """Reads windows of obstacles, which `heights` makes within `covered` and which are 0 beyond.

    With a `side`, they are made in fixed blocks, so that no value depends on the window. The
    latest blocks are kept, since every sector of every sweep reads them again.
    """

    heights: Callable[[Window], NDArray[np.floating]]
    covered: Window
    side: int | None
    min_height: float
    dtype: np.dtype[np.floating]

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.floating]:
        wanted = intersection((rows, cols), self.covered)
        if self.side is None and wanted == (rows, cols):
            return self._made((rows, cols))
        out = np.zeros((rows.stop - rows.start, cols.stop - cols.start), self.dtype)
        for block, values in self._blocks(wanted) if wanted else ():
            if part := intersection(block, (rows, cols)):
                out[within(part, (rows, cols))] = values[within(part, block)]
        return out

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_kept"}

    def _blocks(self, window: Window) -> Iterator[tuple[Window, NDArray[np.floating]]]:
        if (side := self.side) is None:
            yield window, self._made(window)
            return
        tops, lefts = (range(part.start // side * side, part.stop, side) for part in window)
        for top, left in product(tops, lefts):
            square = slice(top, top + side), slice(left, left + side)
            if block := intersection(square, self.covered):
                yield (
                    block,
                    self._kept(block[0].start, block[0].stop, block[1].start, block[1].stop),
                )

    @cached_property
    def _kept(self) -> Callable[[int, int, int, int], NDArray[np.floating]]:
        @lru_cache(maxsize=min(_KEPT_CELLS // (self.side or 1) ** 2, 2**16))
        def block(top: int, bottom: int, left: int, right: int) -> NDArray[np.floating]:
            return self._made((slice(top, bottom), slice(left, right)))

        return block

    def _made(self, window: Window) -> NDArray[np.floating]:
        heights = self.heights(window).astype(self.dtype, copy=False)
        return np.where(heights >= self.min_height, heights, 0)


@dataclass(frozen=True)
class _PolygonObstacles:
    """Polygons with heights above the ground, or with the heights of their tops over `ground`."""

    polygons: GridPolygons
    heights: Floats
    ground: Dem | None

    def __call__(self, window: Window) -> Floats:
        highest = self.polygons.highest(window, self.heights)
        if self.ground is None or np.isnan(highest).all():
            return highest
        return highest - self.ground.read(*window)


def _is_raster(source: object) -> bool:
    if isinstance(source, list | tuple) and source:
        return all(isinstance(each, str | PathLike) for each in source)
    if isinstance(source, str | PathLike):
        return not is_vector_file(source)
    return isinstance(source, xr.DataArray | xr.Dataset)


def _refuse(options: Mapping[str, object], meant_for: str, given: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise FrischaufGridError(
                f"{name} {quote(value)} is for {meant_for}, but the obstacles are {given}. "
                f"Leave {name} out."
            )


def _opened(source: Any, options: Mapping[str, Any]) -> Dem:
    is_open = isinstance(source, xr.DataArray | xr.Dataset)
    if is_open:
        _refuse(options, "a raster's file", "an array")
    try:
        return Dem(source if is_open else open_dem(source, **options))
    except FrischaufGridError as error:
        raise FrischaufGridError(f"the obstacles cannot be opened: {error}") from None


def _of_raster(raster: Dem, ground: Dem, is_surface: bool, least: float) -> tuple[_Reader, str]:
    name = str(raster.array.attrs.get("source", "an array"))
    obstacles = RasterObstacles(raster, ground, is_surface)
    covered = window_under(obstacles.grid, obstacles.dem_grid)
    if covered is None:
        raise FrischaufGridError(
            f"the obstacles of {name} ({extent_in_degrees(obstacles.grid)}) miss the DEM "
            f"({extent_in_degrees(obstacles.dem_grid)}). Check that they are the right ones, and "
            "their CRS."
        )
    side = obstacles.block_side
    _warn_of_wrong_kind(obstacles, covered)
    dtype = np.result_type(raster.dtype, ground.dtype)
    reader = _Reader(obstacles, covered, None if obstacles.corner else side, least, dtype)
    return reader, f"{name} ({'surface' if is_surface else 'heights'})"


def _warn_of_wrong_kind(obstacles: RasterObstacles, covered: Window) -> None:
    """By a sample from the middle of what the raster covers."""
    grid = obstacles.grid
    middle = positions_on(grid, obstacles.dem_grid, *((p.start + p.stop) / 2 for p in covered))
    half = int(np.clip(_SAMPLE_SIDE * obstacles.fineness, 2, _SAMPLE_SIDE)) // 2
    rows, cols = (
        slice(max(at - half, 0), min(at + half, size))
        for at, size in zip(
            np.nan_to_num(middle).clip(0, np.array(grid.shape) - 1).astype(int).tolist(),
            grid.shape,
            strict=True,
        )
    )
    heights = obstacles.above_ground((rows, cols))
    known = heights[~np.isnan(heights)]
    median = float(np.median(known)) if known.size else 0.0
    if not obstacles.is_surface and (
        median > _IMPLAUSIBLE_MEDIAN
        or (median > _NEAR_GROUND and _follows(heights, obstacles.ground_under((rows, cols))))
    ):
        warn(
            f"The obstacles are mostly about {median:,.0f} m high. If they are a surface model, "
            'with the height of the ground in it, give kind "surface".'
        )
    elif obstacles.is_surface and median < -_IMPLAUSIBLE_DEPTH:
        warn(
            f"The surface lies mostly about {-median:,.0f} m below the DEM, and so hides nothing. "
            'If it holds heights above the ground, give kind "height"; else check that the two '
            "have one unit and one height system."
        )
    elif obstacles.is_surface and known.size and np.quantile(known, 0.01) > 2 * _IMPLAUSIBLE_DEPTH:
        warn(
            f"The surface lies {np.quantile(known, 0.01):,.0f} m or more above the DEM all over, "
            "so all the ground is hidden. Check that the two have one unit and one height system."
        )


def _follows(values: NDArray[np.floating], ground: Floats) -> bool:
    """Whether values touch the ground's own heights and hardly dip below, as a surface does."""
    known = ~np.isnan(values + ground)
    if not known.any() or np.median(ground[known]) <= _NEAR_GROUND:
        return False
    return bool(abs(np.quantile((values - ground)[known], 0.02)) < _NEAR_GROUND)


def _of_polygons(
    features: Features, ground: Dem, is_surface: bool, height: object, least: float
) -> tuple[_Reader, str]:
    heights, told = _heights_of(features, height)
    if not is_surface and not (heights > 0).any():
        raise FrischaufGridError(f"height {quote(height)} must be above zero. Try 15.")
    grid = Grid(ground.georeference)
    polygons = GridPolygons(features, grid)
    obstacles = _PolygonObstacles(polygons, heights, ground if is_surface else None)
    whole = slice(0, grid.shape[0]), slice(0, grid.shape[1])
    name = "polygons" if features.origin == "obstacles" else Path(features.origin).name
    return _Reader(obstacles, whole, _BLOCK_SIDE, least, ground.dtype), f"{name} ({told})"


def _heights_of(features: Features, height: object) -> tuple[Floats, str]:
    """Each polygon's metres, NaN where it has none; and a few words on where they come from."""
    if height is None:
        fields = f", or one of their fields: {quote(', '.join(features.fields))}"
        raise FrischaufGridError(
            f"the polygons of {features.origin} need a height. Give one, such as height 15"
            f"{fields if features.fields else ''}."
        )
    metres = None
    if not isinstance(height, str) or height not in features.fields:
        with suppress(FrischaufGridError):
            metres = parse_length(height, "height")
    if metres is not None:
        return np.full(len(features.geometries), metres), f"{metres:g} m"
    heights = np.array(
        [
            np.nan
            if value is None or not str(value).strip()
            else parse_length(value, f"{features.origin}, polygon {number}: {height}")
            for number, value in enumerate(features.field(str(height)), 1)
        ]
    )
    if (missing := int(np.isnan(heights).sum())) == heights.size:
        raise FrischaufGridError(
            f"the field {quote(height)} of {features.origin} is empty. Give another, or one height."
        )
    if missing:
        warn(
            f"{missing:,} of the {heights.size:,} polygons of {features.origin} have no "
            f"{quote(height)}, and so hide nothing. Fill the field, or give one height for all."
        )
    return heights, f"field {height}"
