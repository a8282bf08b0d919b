"""What studies ask for: obstacles, a wind farm's counts, probability, and a list of points."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from rasterio.enums import Resampling

import frischauf_grid as fg
from scripts.benchmarks.peers import GdalDem
from scripts.benchmarks.setting import (
    COMPARISON,
    Setting,
    compared,
    in_new_process,
    peak_mib,
    print_table,
    timer,
)

_K = 0.13
_EARTH = fg.Earth(refraction=_K)
# Metres. The farm stands in four rows of five, south-west of the observer.
_TIP, _HUB, _EYE, _REACH, _CELL, _SPACING = 150.0, 95.0, 2.0, 35_000.0, 25.0, 500.0
_TREES, _WOOD_CELLS, _WOODED_SHARE = 25.0, 16, 0.3
_PROBABILITY_REACH = "50 km"
_RANDOM_POINTS = 5000
_Row = tuple[str, ...]


def run(setting: Setting) -> None:
    """The peak is that of one run from the file, in a process of its own."""
    print_table("Studies", (*COMPARISON, "peak MiB"), _rows(setting))


def _rows(setting: Setting) -> Iterator[_Row]:
    for rows in (_obstacle_rows, _farm_rows, _probability_rows, _point_rows):
        yield from rows(setting)


def _obstacle_rows(setting: Setting) -> Iterator[_Row]:
    dem, (x, y) = setting.utm, setting.observer_xy
    squares = np.random.default_rng(0).random([-(-n // _WOOD_CELLS) for n in dem.shape])
    is_wood = (squares < _WOODED_SHARE).repeat(_WOOD_CELLS, 0).repeat(_WOOD_CELLS, 1)
    trees = dem.copy(data=np.float32(_TREES) * is_wood[: dem.shape[0], : dem.shape[1]])
    woods = fg.open_obstacles(trees.where(np.hypot(dem.x - x, dem.y - y) > 500, 0), dem).load()
    for name, variables in (("`visible`", ["visible"]), ("all variables", None)):
        bare = partial(fg.viewshed, dem, setting.observer, earth=_EARTH, variables=variables)
        work = f"A viewshed with {_WOODED_SHARE:.0%} of woods, {name}"
        yield *compared(work, timer(bare, obstacles=woods), "bare ground", timer(bare)), ""


def _farm_rows(setting: Setting) -> Iterator[_Row]:
    (x, y), crs, path = setting.observer_xy, setting.utm.rio.crs, setting.folder / "farm.tif"
    half = _REACH + 6 * _SPACING
    setting.utm.rio.reproject(
        crs,
        shape=(round(2 * half / _CELL),) * 2,
        transform=rasterio.Affine(_CELL, 0, x - half, 0, -_CELL, y + half),
        resampling=Resampling.cubic,
        nodata=0,
    ).rio.write_nodata(None).rio.to_raster(path, tiled=True)
    places = [(x - _SPACING * i, y - _SPACING * j) for i, j in np.ndindex(5, 4)]
    farm = [fg.Observer.from_xy(*at, crs, _TIP, hub_height=_HUB) for at in places]
    with closing(GdalDem(path)) as gdal:

        def loop() -> float:
            sweeps = ((*at, top, _K, _EYE, _REACH) for at in places for top in (_TIP, _HUB))
            return sum(gdal.viewshed(*each)[1] for each in sweeps)

        work = f"Counts of {len(farm)} tips and hubs within 35 km at 25 m, from the file"
        peer = f"{2 * len(farm)} of GDAL's sweeps, in its cache"
        row = compared(work, timer(_counts, path, farm), peer, loop, turns=3)
    yield *row, _peak_of(_counts, path, farm)


def _counts(path: Path, farm: list[fg.Observer]) -> xr.Dataset:
    return fg.zone_of_visibility(
        fg.open_dem(path), farm, eye_height=_EYE, max_distance=_REACH, earth=_EARTH,
        variables=["count", "count_hub"],
    ).compute()  # fmt: skip


def _probability_rows(setting: Setting) -> Iterator[_Row]:
    dem, eye = setting.utm, setting.observer
    work = f"100 samples of `visibility_probability` within {_PROBABILITY_REACH}"
    sampled = timer(_probability, dem, eye, 100)
    one = partial(fg.viewshed, dem, eye, earth=_EARTH, max_distance=_PROBABILITY_REACH)
    peaks = [_peak_of(_probability, setting.utm_file, eye, samples) for samples in (10, 100)]
    row = compared(work, sampled, "one viewshed, `visible`", timer(one, variables=["visible"]), 3)
    yield *row, f"{peaks[1]}; {peaks[0]} for 10"


def _probability(dem: xr.DataArray | Path, eye: fg.Observer, samples: int) -> xr.Dataset:
    return fg.visibility_probability(
        fg.open_dem(dem) if isinstance(dem, Path) else dem, eye, dem_error=3, samples=samples,
        earth=_EARTH, max_distance=_PROBABILITY_REACH,
    ).compute()  # fmt: skip


def _point_rows(setting: Setting) -> Iterator[_Row]:
    dem, eye = setting.geographic, setting.observer
    if setting.points:
        points = fg.read_observers(setting.points)
    else:
        west, south, east, north = dem.rio.bounds()
        places = np.random.default_rng(0).uniform((south, west), (north, east), (_RANDOM_POINTS, 2))
        points = [fg.Observer(lat, lon) for lat, lon in places]
    table = timer(fg.visible_points, dem, eye, points, earth=_EARTH)
    view = timer(fg.panorama, dem, eye, earth=_EARTH)
    work = f"`visible_points` for {len(points):,} points"
    yield *compared(work, table, "a panorama at 0.02°", view, turns=5), ""


def _peak_of(work: Callable[..., object], *arguments: object) -> str:
    return str(math.ceil(in_new_process(_run_once, work, *arguments)))


def _run_once(work: Callable[..., object], *arguments: object) -> float:
    work(*arguments)
    return peak_mib()
