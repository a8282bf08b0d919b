"""A small DEM on disk, and studies of it."""

import csv
from dataclasses import replace

import numpy as np
import rasterio
import xarray as xr
from affine import Affine

import frischauf_grid as fg
from frischauf_grid._base.settings import parse_settings
from frischauf_grid._batch.planning import plan
from frischauf_grid._batch.running import run
from frischauf_grid._batch.study import Output, Study, Variant

A = fg.Observer(46.95, 9.05, height=20, name="A")
B = fg.Observer(46.97, 9.08, height=20, name="B")
OUTSIDE = fg.Observer(10, 10, name="Lost")


def write_dem(path, shape=(90, 120), seed=0):
    """Hills over 46.91 to 47 N and 9 to 9.12 E."""
    rows, cols = np.indices(shape) / np.array(shape)[:, None, None]
    heights = 1000 + 300 * np.sin(9 * rows) * np.cos(13 * cols)
    heights += np.random.default_rng(seed).uniform(0, 5, shape)
    transform = Affine(0.12 / shape[1], 0, 9, 0, -0.09 / shape[0], 47)
    with rasterio.open(path, "w", "GTiff", *shape[::-1], 1, "EPSG:4326", transform, "float32") as f:
        f.write(heights.astype("float32"), 1)
    return path


def variant(name=None, earth=None, maps=(), targets=(), **products):
    products = products or {"angles": {"modes": "exact"}}
    parsed = {product: parse_settings(**settings) for product, settings in products.items()}
    return Variant(name, earth or fg.Earth(), parsed, maps, targets)


def study(folder, observers=(A, B), variants=None, chunks=None, **output):
    """A study of folder/dem.tif, which is made if it is missing, into folder/out."""
    dem = folder / "dem.tif"
    if not dem.exists():
        write_dem(dem)
    options = {"source": str(dem), "chunks": chunks}
    output = replace(Output(folder / "out"), **output)
    return Study(options, tuple(observers), tuple(variants or [variant()]), output)


def run_all(*studies, force=False):
    return run(plan(studies, force=force))


def statuses(outcomes):
    return [outcome.status for outcome in outcomes]


def names_in(folder):
    return {path.name for path in folder.iterdir()} - {".frischauf-grid"}


def stamps(folder):
    """What changes when a result or a picture is written again."""
    paths = [folder / name for name in names_in(folder) - {"summary.csv", "report.html"}]
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def assert_same_results(folder, expected):
    assert names_in(folder) == names_in(expected)
    results = [name for name in names_in(expected) if name.endswith((".nc", ".zarr", ".tif"))]
    assert results
    for name in results:
        with fg.open_result(folder / name) as one, fg.open_result(expected / name) as other:
            xr.testing.assert_identical(
                one.compute(scheduler="sync"), other.compute(scheduler="sync")
            )
