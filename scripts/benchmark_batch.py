"""Whole commands: memory and time at two sizes, many observers, and many runs in a row.

    python scripts/benchmark_batch.py TILE... [--only scaling|observers|soak] [--folder FOLDER]

The larger DEM is the given one resampled. `observers` needs gdal_viewshed to have a rival.
"""

import argparse
import faulthandler
import math
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import dask
import numpy as np
import psutil
import rasterio
import rasterio.shutil
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT
from rasterio.warp import calculate_default_transform

import frischauf_grid as fg

COMMAND = (sys.executable, "-m", "frischauf_grid")
MIB = 2**20


class Cost(NamedTuple):
    """Of a command and its children. Memory is the peak of their sum."""

    seconds: float
    cpu_seconds: float
    memory: int


def measure(*command: object, timeout: float = 3600) -> Cost:
    """Run a command to its end; it must succeed."""
    before, started, memory = os.times(), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=log)
        while process.poll() is None:
            if time.perf_counter() - started > timeout:
                process.kill()
            try:
                family = [process, *process.children(recursive=True)]
                memory = max(memory, sum(each.memory_info().rss for each in family))
            except psutil.Error:  # one of them has just ended
                pass
            time.sleep(0.02)
        seconds, after = time.perf_counter() - started, os.times()
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} ended with {process.returncode}:\n{log.read()}")
    return Cost(seconds, sum(after[2:4]) - sum(before[2:4]), memory)


def resampled(source: Path, path: Path, factor: float, crs: object = None) -> Path:
    """A tiled GeoTIFF with `factor` times the cells, in another CRS if one is given."""
    with rasterio.open(source) as file:
        side = math.sqrt(factor)
        transform, width, height = calculate_default_transform(
            file.crs, crs or file.crs, file.width, file.height, *file.bounds,
            dst_width=round(file.width * side), dst_height=round(file.height * side),
        )  # fmt: skip
        grid = {"crs": crs or file.crs, "transform": transform, "width": width, "height": height}
        if crs is not None:  # square cells, about as many
            size = math.sqrt(abs(transform.a * transform.e))
            grid["transform"] = rasterio.Affine(size, 0, transform.c, 0, -size, transform.f)
            grid["width"] = round(width * transform.a / size)
            grid["height"] = round(height * -transform.e / size)
        with WarpedVRT(file, resampling=Resampling.bilinear, **grid) as warped:
            rasterio.shutil.copy(warped, path, tiled=True, bigtiff="if_safer")
    return path


def copy_seconds(dem: Path, result: Path) -> float:
    """The time to read the DEM's bytes, and to read and write as many as the result has."""
    copy, started = result.with_suffix(".copy"), time.perf_counter()
    with dem.open("rb") as file:
        while file.read(4 * MIB):
            pass
    with result.open("rb") as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target, 4 * MIB)
    seconds = time.perf_counter() - started
    copy.unlink()
    return seconds


def places(dem: Path, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Seeded longitudes and latitudes in the inner part of a DEM."""
    with rasterio.open(dem) as file:
        shares = np.random.default_rng(1).uniform(0.1, 0.9, (2, count))
        x, y = rasterio.transform.xy(
            file.transform, shares[0] * file.height, shares[1] * file.width
        )
        return tuple(map(np.array, rasterio.warp.transform(file.crs, "EPSG:4326", x, y)))  # type: ignore[return-value]


def scaling(small: Path, folder: Path, factor: float) -> None:
    """Peak memory and time of each command, at the DEM's size and at a larger one."""
    (lon,), (lat,) = places(small, 1)
    result = folder / "result.nc"
    print("| command | cells | peak MiB | s | CPU s | ns a cell | MB written | copy s | × copy |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    dems = (small, resampled(small, folder / "large.tif", factor))
    for product in ("angles", "flattening", "viewshed"):
        options = ("--observer", f"{lat},{lon}", "--height", 10, "-o", result)
        measure(*COMMAND, product, small, *options)  # compiles what is not compiled yet
        for dem in dems:
            result.unlink(missing_ok=True)
            cost, cells = measure(*COMMAND, product, dem, *options), fg.open_dem(dem).size
            copy = copy_seconds(dem, result)
            print(
                f"| {product} | {cells:,} | {cost.memory / MIB:.0f} | {cost.seconds:.1f} "
                f"| {cost.cpu_seconds:.1f} | {cost.seconds / cells * 1e9:.0f} "
                f"| {result.stat().st_size / 1e6:,.0f} | {copy:.2f} | {cost.seconds / copy:.1f} |",
                flush=True,
            )
    result.unlink()


def observers(sources: list[Path], small: Path, folder: Path, count: int) -> None:
    """Viewsheds with a reach of 20 km, beside a shell loop over gdal_viewshed."""
    lons, lats = places(small, count)
    rows = [f"P{n},{lat},{lon},10" for n, (lat, lon) in enumerate(zip(lats, lons, strict=True))]
    (folder / "observers.csv").write_text("\n".join(["name,lat,lon,height", *rows]))
    crs = fg.open_dem(small).rio.estimate_utm_crs()
    utm = resampled(small, folder / "utm.tif", 1, crs)

    def ours(dems: list[Path]) -> Cost:
        config = folder / "observers.yaml"
        config.write_text(
            f"dem: {[each.absolute().as_posix() for each in dems]}\nobservers: observers.csv\n"
            "products: [viewshed]\nmax_distance: 20 km\nmaps: none\n"
            "output: {variables: [visible]}\n"
        )
        shutil.rmtree(folder / "out", ignore_errors=True)
        return measure(*COMMAND, "run", config)

    costs = {"frischauf-grid, the DEM as given": ours(sources), "frischauf-grid, UTM": ours([utm])}
    costs["the same again, all skipped"] = measure(*COMMAND, "run", folder / "observers.yaml")
    if shutil.which("gdal_viewshed"):
        points = zip(*rasterio.warp.transform("EPSG:4326", crs, lons, lats), strict=True)
        lines = [
            f"gdal_viewshed -q -ox {x} -oy {y} -oz 10 -md 20000 -cc 1 utm.tif out/{n}.tif"
            for n, (x, y) in enumerate(points)
        ]
        (folder / "loop.sh").write_text("\n".join(['cd "$(dirname "$0")"', *lines]))
        costs["shell loop over gdal_viewshed, UTM"] = measure("sh", "-e", folder / "loop.sh")
    print(f"\n| {count} observers | s | cores busy | peak MiB |\n|---|--:|--:|--:|")
    for name, (seconds, cpu_seconds, memory) in costs.items():
        print(f"| {name} | {seconds:.1f} | {cpu_seconds / seconds:.2f} | {memory / MIB:.0f} |")


def soak(small: Path, folder: Path, count: int) -> None:
    """Runs in a row with NetCDF in and out, on threads. Any that fails or hangs ends the script."""
    dem = fg.open_dem(small)[:1100, :1100]
    dem.to_netcdf(folder / "dem.nc")
    (lon,), (lat,) = places(resampled(folder / "dem.nc", folder / "corner.tif", 0.01), 1)
    analyses, slowest = (fg.angles, fg.flattening, fg.viewshed), 0.0
    for number in range(count):
        faulthandler.dump_traceback_later(300, exit=True)
        started = time.perf_counter()
        with dask.config.set(num_workers=4):
            result = analyses[number % 3](
                fg.open_dem(folder / "dem.nc", chunks=300), fg.Observer(lat, lon)
            )
            fg.write_netcdf(result, folder / "soak.nc")
        slowest = max(slowest, time.perf_counter() - started)
    faulthandler.cancel_dump_traceback_later()
    print(f"\n{count} runs in a row ended well; the slowest took {slowest:.1f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("dem", nargs="+", type=Path, help="a DEM, or its tiles")
    parser.add_argument("--only", choices=("scaling", "observers", "soak"))
    parser.add_argument("--folder", help="where to write; it needs room for about 12 GB")
    parser.add_argument(
        "--factor", type=float, default=10, help="the larger DEM's cells, as a multiple"
    )
    parser.add_argument("--observers", type=int, default=500)
    parser.add_argument("--runs", type=int, default=200)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as name:
        folder, small = Path(name), Path(name, "small.tif")
        fg.open_dem(arguments.dem).load().rio.to_raster(small, tiled=True)
        if arguments.only in (None, "scaling"):
            scaling(small, folder, arguments.factor)
        if arguments.only in (None, "observers"):
            observers(arguments.dem, small, folder, arguments.observers)
        if arguments.only in (None, "soak"):
            soak(small, folder, arguments.runs)


if __name__ == "__main__":
    main()
