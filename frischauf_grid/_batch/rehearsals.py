"""Compiling ahead, by doing every ordinary kind of study on a small hill.

Which loops a study needs, and for which types, is thus decided by the same code as in earnest.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import product
from typing import Any, NamedTuple

import dask
import numpy as np
import psutil
import rioxarray  # noqa: F401  (it adds `.rio`)
import xarray as xr
from dask.system import CPU_COUNT

from frischauf_grid import ufuncs
from frischauf_grid._base import compile_notice
from frischauf_grid._base.products import PRODUCTS, Product
from frischauf_grid._batch.processes import in_processes
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer

_BYTES_A_PROCESS = 700 * 2**20
_CELLS, _CHUNK = 96, 56
_EYE = Observer(47.0, 9.0, height=20, name="eye")
_MASTS = (
    Observer(47.004, 9.011, height=90, hub_height=60, name="east"),
    Observer(46.993, 8.992, height=90, hub_height=60, name="south"),
)


class _Grid(NamedTuple):
    """The middle of a grid, which is where `_EYE` stands, and the size of its cells."""

    crs: int
    x: float
    y: float
    step: float


_GRIDS = {
    "lat/lon": _Grid(4326, 9.0, 47.0, 1 / 2400),
    "projected": _Grid(32632, 500_000.0, 5_205_164.0, 30.0),
}
# Settings that bring in further loops. A product is tried with those of each set that it has.
_SETTINGS: tuple[dict[str, object], ...] = (
    {},
    {"max_distance": 1200, "target_height": 2, "visibility": True, "tolerance": "1 cm"},
    {"min_distance": 100, "azimuth_range": (10, 300), "elevation_range": (-20, 20)},
)
# What a product requires, and what keeps it short.
_ALWAYS = {"dem_error": 2, "samples": 2, "step": 2, "frequency": "5 GHz"}
_SWEEP = "the sweep"
_UFUNCS = "the ufuncs"


class Rehearsal(NamedTuple):
    """Some products on one kind of grid, or one of the two parts that need no more than a name."""

    products: tuple[str, ...]
    grid: str = "lat/lon"

    def __str__(self) -> str:
        return self.products[0].replace("_", " ")


def stages() -> list[list[Rehearsal]]:
    """All rehearsals. Those of a stage share few loops that an earlier one has not compiled."""
    by_sights = ("sightline", "visible_points", "intervisibility")
    first = [
        Rehearsal((_SWEEP,)),
        Rehearsal(by_sights),
        Rehearsal(("panorama",)),
        *(Rehearsal(("angles",), grid) for grid in _GRIDS),
        Rehearsal((_UFUNCS,)),
    ]
    done = {(name, each.grid) for each in first for name in each.products}
    second = [
        Rehearsal(names, grid)
        for is_flattening, grid in product((True, False), _GRIDS)
        if (
            names := tuple(
                name
                for name in PRODUCTS
                if (name, grid) not in done and (name == "flattening") == is_flattening
            )
        )
    ]
    return [first, second]


def compile_ahead(progress: Callable[[float, str], None], workers: int | None = None) -> None:
    """Do all rehearsals, in as many processes as there are cores and memory for."""
    count = workers or max(min(CPU_COUNT, psutil.virtual_memory().available // _BYTES_A_PROCESS), 1)
    total, done = sum(map(len, stages())), 0
    with compile_notice.wanted(False):
        for stage in stages():
            results = in_processes(rehearse, dict(enumerate(stage)), count)
            with closing(results):
                for number, result in results:
                    if result is None:
                        raise RuntimeError(f"the process that compiled {stage[number]} died")
                    done += 1
                    progress(done / total, str(result))


def rehearse(rehearsal: Rehearsal) -> Rehearsal:
    """Do one rehearsal here."""
    with warnings.catch_warnings(action="ignore"), dask.config.set(scheduler="synchronous"):
        for name in rehearsal.products:
            if name == _SWEEP:
                viewshed = PRODUCTS["viewshed"].function
                viewshed(_hill(rehearsal.grid, np.float32), _EYE, variables=["visible"]).load()
            elif name == _UFUNCS:
                for function in (ufuncs.elevation_angle, ufuncs.azimuth, ufuncs.slant_range):
                    function(47.0, 9.0, 0.0, 47.1, 9.1, 0.0)
                for mode in ("exact", "rho", "a"):  # zenith distances are reduced in these
                    ufuncs.height_from_angle(47.0, 9.0, 0.0, 47.1, 9.1, 0.0, mode=mode)
            else:
                for dem, options in _cases(PRODUCTS[name], rehearsal.grid):
                    _study(PRODUCTS[name], dem, options)
    return rehearsal


def _cases(kind: Product, grid: str) -> Iterator[tuple[xr.DataArray, dict[str, Any]]]:
    """Each type of heights, lazy and in memory, in each air, with each set of settings."""
    offered = (
        {name: value for name, value in (_ALWAYS | each).items() if name in kind.settings}
        for each in _SETTINGS
    )
    distinct = {tuple(each): each for each in offered}.values()
    variants = product((np.float32, np.float64), (True, False), (0.0, 0.13), distinct)
    for dtype, is_lazy, refraction, settings in variants:
        dem = _hill(grid, dtype)
        dem = dem.chunk(_CHUNK) if is_lazy else dem
        yield dem, settings | {"earth": Earth(refraction=refraction)}
        if kind.judges_visibility(settings):
            settings = settings | {"obstacles": dem.copy(data=dem.data % 9)}
        yield dem, settings | {"earth": Earth(refraction=refraction, geoid="egm96")}


def _study(kind: Product, dem: xr.DataArray, options: dict[str, Any]) -> None:
    points = {
        "observer": (_EYE,),
        "observer and target": (_EYE, _MASTS[0]),
        "observer and targets": (_EYE, _MASTS),
        "observers": (_MASTS,),
    }[kind.points]
    result = kind.function(dem, *points, **options)
    dask.compute(result, kind.summarise(result))
    if "visible" in kind.variables:  # alone, it takes another way
        kind.function(dem, *points, variables=["visible"], **options).load()


def _hill(grid: str, dtype: type) -> xr.DataArray:
    """Rolling ground with a void, which brings in the search for doubtful cells."""
    crs, x, y, step = _GRIDS[grid]
    steps = np.arange(_CELLS) - _CELLS // 2
    heights = 500 + 20 * np.cos(steps / 6) * np.cos(steps[:, None] / 9)
    heights[44:47, 50:53] = np.nan
    coords = {"y": y - step * steps, "x": x + step * steps}
    return xr.DataArray(heights.astype(dtype), coords, ("y", "x")).rio.write_crs(crs)
