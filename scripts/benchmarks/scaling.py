"""How a viewshed's time grows with the cells, on mountains and on a plain."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from rasterio.enums import Resampling

import frischauf_grid as fg
from scripts.benchmarks.setting import Setting, best_seconds, print_table


def run(setting: Setting) -> None:
    """The same ground at the UTM grid's cell size, and at ten times as many cells or a tenth."""
    header = "terrain", "million cells", "seconds", "ten times the cells take"
    print_table("`visible` as the cells grow tenfold", header, _rows(setting))


def _rows(setting: Setting) -> Iterator[tuple[str, ...]]:
    cell = abs(setting.utm.rio.resolution()[0])
    grids: list[xr.DataArray] = [
        setting.utm.rio.reproject(
            setting.utm.rio.crs,
            resolution=cell * factor,
            resampling=Resampling.cubic,
            nodata=np.nan,
        )
        for factor in (10**0.5, 1, 10**-0.5)
    ]
    lat, lon = setting.observer.lat, setting.observer.lon
    cases = {
        "mountains": (grids, setting.observer),
        "plain, eye at 10 m": ([grid * 0 for grid in grids], setting.observer),
        "plain, all in view from 20 km": ([grid * 0 for grid in grids], fg.Observer(lat, lon, 2e4)),
    }
    for name, (dems, observer) in cases.items():
        work = partial(fg.viewshed, observer=observer, variables=["visible"])
        times = np.array([best_seconds(partial(work, dem), 3) for dem in dems])
        yield (
            name, ", ".join(f"{dem.size / 1e6:.1f}" for dem in dems),
            ", ".join(f"{seconds:.2f}" for seconds in times),
            ", ".join(f"{ratio:.1f}×" for ratio in times[1:] / times[:-1]),
        )  # fmt: skip
