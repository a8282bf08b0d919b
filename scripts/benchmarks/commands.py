"""The whole `viewshed` command as a user meets it: large, small, and with nothing compiled."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import rasterio

import frischauf_grid as fg
from scripts.benchmarks.processes import COMMAND, MIB, Cost, measure, resampled
from scripts.benchmarks.setting import Setting, print_table

_LARGE, _SMALL = 175e6, 1e6
_IMPORTS = "import xarray, dask.array, rioxarray, numba"


def run(setting: Setting) -> None:
    """Each command writes `visible` to a GeoTIFF, and takes turns with its peer."""
    header = "work", "seconds", "peer", "its seconds", "ratio", "peak MiB"
    print_table("Whole commands, start-up included", header, _rows(setting))


def _rows(setting: Setting) -> Iterator[tuple[str, ...]]:
    folder, observer = setting.folder, setting.observer
    imports = partial(measure, sys.executable, "-c", _IMPORTS)

    def ours(dem: Path, environment: dict[str, str] | None = None) -> Cost:
        flags = "--observer", f"{observer.lat},{observer.lon}", "--height", observer.height
        output = "--variables", "visible", "-o", folder / "ours.tif"
        (folder / "ours.tif").unlink(missing_ok=True)
        return measure(*COMMAND, "viewshed", dem, *flags, *output, environment=environment)

    def with_nothing_compiled(dem: Path) -> Cost:
        with tempfile.TemporaryDirectory() as empty:
            return ours(dem, os.environ | {"NUMBA_CACHE_DIR": empty})

    small = resampled(setting.utm_file, folder / "small.tif", _SMALL / setting.utm.size)
    ours(small)
    yield _row("1 million cells", partial(ours, small), f"`{_IMPORTS}`", imports, 9)
    yield _row("The same, first use", partial(with_nothing_compiled, small), "The same", imports, 3)
    if not shutil.which("gdal_viewshed"):
        return
    large = resampled(setting.utm_file, folder / "large.tif", _LARGE / setting.utm.size)
    with rasterio.open(large) as file:
        (x,), (y,) = rasterio.warp.transform("EPSG:4326", file.crs, [observer.lon], [observer.lat])

    def gdal() -> Cost:
        (folder / "gdal.tif").unlink(missing_ok=True)
        flags = "-q", "-ox", x, "-oy", y, "-oz", observer.height, "-cc", 1
        return measure("gdal_viewshed", *flags, large, folder / "gdal.tif")

    work = f"{fg.open_dem(large).size / 1e6:.0f} million cells"
    yield _row(work, partial(ours, large), "`gdal_viewshed`", gdal, 5)
    large.unlink()


def _row(
    work: str, ours: Callable[[], Cost], peer: str, theirs: Callable[[], Cost], turns: int
) -> tuple[str, ...]:
    costs = [(ours(), theirs()) for _ in range(turns)]
    return (
        work,
        f"{median(own.seconds for own, _ in costs):.2f}",
        peer,
        f"{median(other.seconds for _, other in costs):.2f}",
        f"{median(own.seconds / other.seconds for own, other in costs):.2f}",
        f"{max(own.memory for own, _ in costs) / MIB:.0f}",
    )
