"""Small results on every kind of grid."""

import warnings

import numpy as np
import pyproj
import rioxarray  # noqa: F401
import xarray as xr
from affine import Affine

import frischauf_grid as fg

SHAPE = (23, 31)
HEIGHTS = np.random.default_rng(5).uniform(400, 900, SHAPE).astype("float32")
HEIGHTS[3, 4] = np.nan
GRIDS = {
    "geographic": ("EPSG:4326", Affine(0.002, 0, 9.3, 0, -0.001, 47.3)),
    "south_up": ("EPSG:4326", Affine(0.002, 0, 9.3, 0, 0.001, 47.3)),
    "utm": ("EPSG:32632", Affine(100, 0, 520000, 0, -80, 5230000)),
    "swiss": ("EPSG:2056", Affine(100, 0, 2740000, 0, -100, 1235000)),
    "feet": ("EPSG:2232", Affine(300, 0, 3100000, 0, -300, 1700000)),
    "polar": ("EPSG:3031", Affine(100, 0, 300000, 0, -100, -900000)),
    "rotated": ("EPSG:32632", Affine(90, 30, 520000, 20, -80, 5230000)),
}


def dem_on(grid):
    crs, transform = GRIDS[grid]
    dem = xr.DataArray(HEIGHTS, dims=("y", "x"), attrs={"units": "m"})
    if transform.is_rectilinear:
        x = transform.c + transform.a * (np.arange(SHAPE[1]) + 0.5)
        y = transform.f + transform.e * (np.arange(SHAPE[0]) + 0.5)
        dem = dem.assign_coords(x=x, y=y)
    else:
        numbers = np.arange(SHAPE[1]), {"GeoTransform": " ".join(map(str, transform.to_gdal()))}
        dem = dem.assign_coords(row=("y", np.arange(SHAPE[0])), column=("x", *numbers))
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "angle from rectified to skew grid"
        )  # pyproj, on EPSG:2056
        return dem.rio.write_crs(crs).rio.write_transform(transform)


def observer_on(grid, row=11.3, col=15.2, name="Säntis"):
    crs, transform = GRIDS[grid]
    return fg.Observer.from_xy(*(transform @ (col, row)), crs, height=10, name=name)


def curvilinear():
    """The rotated grid, known only by the latitude and longitude of each cell."""
    crs, transform = GRIDS["rotated"]
    rows, cols = np.indices(SHAPE) + 0.5
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*(transform @ (cols, rows)))
    coords = {"lat": (("j", "i"), lat), "lon": (("j", "i"), lon)}
    return xr.DataArray(HEIGHTS, coords, ("j", "i"))


def flattening_on(grid, chunks=None):
    dem = curvilinear() if grid == "curvilinear" else dem_on(grid)
    observer = observer_on("rotated" if grid == "curvilinear" else grid)
    return fg.flattening(dem if chunks is None else dem.chunk(chunks), observer, tolerance=20)


def product(name, grid="geographic"):
    dem, observer = dem_on(grid), observer_on(grid)
    other = observer_on(grid, 18.1, 27.4, "=1+1")
    if name == "sightline":
        return fg.sightline(dem, observer, other)
    if name in ("cumulative_viewshed", "intervisibility"):
        return getattr(fg, name)(dem, [observer, other])
    return getattr(fg, name)(dem, observer)
