"""Whole commands: memory and time at two sizes, many observers, and many runs in a row.

    python scripts/benchmark_batch.py TILE... [--only scaling|observers|soak] [--folder FOLDER]

The larger DEM is the given one resampled. `observers` needs gdal_viewshed to have a rival.
"""

import argparse
import faulthandler
import shutil
import sys
import tempfile
import time
from pathlib import Path

import dask
import numpy as np
import rasterio
import rasterio.warp

import frischauf_grid as fg

sys.path.insert(0, str(Path(__file__).parent.parent))

from scripts.benchmarks.processes import COMMAND, MIB, Cost, measure, resampled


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
