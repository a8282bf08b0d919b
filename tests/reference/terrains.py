"""Small DEMs for tests, and where their cells are according to PROJ."""

import numpy as np
import pyproj
import rioxarray  # noqa: F401
import xarray as xr
from affine import Affine
from scipy.ndimage import gaussian_filter, map_coordinates

import frischauf_grid as fg


def rough(shape, seed=0, relief=100.0, smooth=0.7, voids=0.0):
    rng = np.random.default_rng(seed)
    noise = gaussian_filter(rng.normal(size=shape), smooth)
    heights = 500 + relief * noise / (noise.std() or 1)
    heights[rng.random(shape) < voids] = np.nan
    return heights


def geographic(heights, north=47.0, west=12.0, step=(1 / 1200, 1 / 1200)):
    lat = north - step[0] * np.arange(heights.shape[0])
    lon = west + step[1] * np.arange(heights.shape[1])
    return xr.DataArray(heights, {"lat": lat, "lon": lon}, ("lat", "lon")).rio.write_crs(4326)


def projected(heights, crs=32632, top=5_230_000.0, left=640_000.0, step=(60.0, 60.0)):
    y = top - step[0] * np.arange(heights.shape[0])
    x = left + step[1] * np.arange(heights.shape[1])
    dem = xr.DataArray(heights, {"y": y, "x": x}, ("y", "x"), attrs={"units": "m"})
    return dem.rio.write_crs(crs)


def sheared(heights):
    dem = xr.DataArray(heights, dims=("y", "x")).rio.write_crs(32632)
    return dem.rio.write_transform(Affine(50, 35, 640_000, 20, -45, 5_230_000))


def curvilinear(heights):
    lat, lon = centres(projected(heights, 3035, 2_700_000, 4_500_000, (300, 400)))
    coords = {"lat": (("j", "i"), lat), "lon": (("j", "i"), lon)}
    return xr.DataArray(heights, coords, ("j", "i"))


def uneven(heights):
    rng = np.random.default_rng(5)
    dem = projected(heights)
    y, x = (np.cumsum(rng.uniform(20, 100, n)) for n in heights.shape)
    return dem.assign_coords(y=5_230_000 - y, x=640_000 + x)


def centres(dem):
    """Latitude and longitude of every cell on the DEM's own datum, in its (row, column) shape."""
    if "lat" in dem.coords:
        return (part.transpose(*dem.dims).values for part in xr.broadcast(dem.lat, dem.lon))
    if "x" in dem.coords:
        x, y = np.meshgrid(dem.x, dem.y)
    else:
        col, row = np.meshgrid(*(np.arange(n) + 0.5 for n in dem.shape[::-1]))
        t = dem.rio.transform()
        x, y = t.a * col + t.b * row + t.c, t.d * col + t.e * row + t.f
    crs = pyproj.CRS(dem.rio.crs.to_wkt())
    return pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(x, y)[::-1]


def observer_at(dem, row, col, above=2.0):
    """An observer by altitude at a fractional cell, which may be a little outside."""
    inside = np.clip([row, col], 0, np.array(dem.shape) - 1)

    def between(values, at):
        return map_coordinates(values, np.reshape(at, (2, 1)), order=1, mode="nearest")[0]

    mirrored = 2 * inside - [row, col]
    lat, lon = (2 * between(part, inside) - between(part, mirrored) for part in centres(dem))
    return fg.Observer(
        lat, lon, altitude=between(np.nan_to_num(dem.values, nan=500), inside) + above
    )


def station(observer):
    return observer.lat, observer.lon, observer.altitude


def assert_same_values(found, expected):
    """The same variables to the bit, however each result was made."""
    assert list(found.data_vars) == list(expected.data_vars)
    for name, values in found.compute().data_vars.items():
        np.testing.assert_array_equal(values, expected[name], err_msg=name)


KINDS = {
    "geographic": geographic,
    "80 N": lambda h: geographic(h, north=80),
    "date line": lambda h: geographic(h, north=-17, west=179.99),
    "south up, east left": lambda h: geographic(h, step=(-1 / 1200, -1 / 600)),
    "UTM": projected,
    "1:10 cells": lambda h: projected(h, step=(100, 10)),
    "10:1 cells": lambda h: projected(h, step=(10, 100)),
    "Web Mercator at 60 N": lambda h: projected(h, 3857, 8_400_000, 1_000_000, (150, 150)),
    "round the pole": lambda h: projected(h, 3031, 1_010, -1_120, (100, 100)),
    "sheared": sheared,
    "uneven": uneven,
    "curvilinear": curvilinear,
}
