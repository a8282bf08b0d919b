"""The largest correction of each mode in a result of `angles`, found in the pass that writes it."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from frischauf_grid._base.modes import MODES
from frischauf_grid._dem.dem import georeference_of
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._engine.statistics import when_computed
from frischauf_grid._geodesy.ellipsoid import Ellipsoid

_EXACT = "elevation_angle_exact"
_CELLS_IN_CACHE = 2**15
# Degrees, row and column.
_Peak = tuple[float, int, int]


def largest_corrections(result: xr.Dataset) -> object:
    """The statistics of each mode beside the exact one: a dict, or a Delayed of it."""
    modes = [mode for mode in MODES if mode != "exact" and f"elevation_angle_{mode}" in result]
    if _EXACT not in result or not modes:
        return {}
    georeference = georeference_of(result[_EXACT])
    exact = result[_EXACT].transpose(*georeference.dims).data
    peaks = []
    for mode in modes:
        other = result[f"elevation_angle_{mode}"].transpose(*georeference.dims).data
        if isinstance(exact, da.Array):
            meta = np.empty((0, 0))
            peaks.append(da.map_blocks(_block_peak, exact, other, chunks=(1, 3), meta=meta))
        else:
            peaks.append(np.array([_peak(exact, other, 0, 0)]))
    return when_computed(partial(_of_all, modes, Grid(georeference), result.attrs), *peaks)


def _of_all(
    modes: list[str], grid: Grid, attrs: dict[str, Any], *peaks: np.ndarray
) -> dict[str, float]:
    statistics: dict[str, float] = {}
    for mode, of_mode in zip(modes, peaks, strict=True):
        statistics |= _described(mode, grid, attrs, of_mode)
    return statistics


def _block_peak(exact: np.ndarray, other: np.ndarray, block_info: Any = None) -> np.ndarray:
    (top, _), (left, _) = block_info[0]["array-location"]
    return np.array([_peak(exact, other, top, left)])


def _peak(exact: np.ndarray, other: np.ndarray, top: int, left: int) -> _Peak:
    of_rows = np.concatenate(
        [
            np.fmax.reduce(np.abs(exact[band] - other[band]), axis=1, initial=-1.0)
            for band in row_blocks(exact.shape, _CELLS_IN_CACHE)
        ]
    )
    row = int(of_rows.argmax())
    column = int((np.abs(exact[row] - other[row]) == of_rows[row]).argmax())
    return of_rows[row], top + row, left + column


def _described(mode: str, grid: Grid, attrs: dict[str, Any], peaks: np.ndarray) -> dict[str, float]:
    size, row, column = max(peaks.reshape(-1, 3).tolist())
    if size < 0:  # voids only
        return {}
    lat, lon = map(float, grid.lat_lon(np.array(row), np.array(column)))
    from_lat, from_lon = grid.datum.from_wgs84(attrs["observer_lat"], attrs["observer_lon"])
    ellipsoid = Ellipsoid(attrs["ellipsoid"], attrs["semi_major_axis"], attrs["inverse_flattening"])
    distance = ellipsoid.distance(from_lat, from_lon, lat, lon)
    lat, lon = grid.datum.to_wgs84(lat, lon)
    found = {"arcsec": size * 3600, "lat": lat, "lon": lon, "distance_m": distance}
    return {f"max_correction_{mode}_{name}": float(value) for name, value in found.items()}
