"""A made landscape in which it is plain what is in sight."""

import warnings

import numpy as np
import pyproj
import pytest
import rioxarray  # noqa: F401
import xarray as xr

import frischauf_grid as fg
from tests.view.landscape import CONES, EYE, LOCAL, WALL


@pytest.fixture(scope="session")
def landscape():
    """A plain at 100 m, with cones on it, and to the east a wall along a meridian."""
    axis = np.arange(-6000, 6001, 50.0)
    x, y = np.meshgrid(axis, axis[::-1])
    heights = np.where((x == WALL.east) & (abs(y) <= 1000), WALL.height, 100.0)
    for azimuth, distance, top in CONES.values():
        east, north = 50 * np.rint(distance / 50 * np.sin(np.radians([azimuth, 90 - azimuth])))
        heights = np.maximum(heights, top - 0.7 * np.hypot(x - east, y - north))
    dem = xr.DataArray(heights, {"y": axis[::-1], "x": axis}, ("y", "x"), attrs={"units": "m"})
    return dem.rio.write_crs(pyproj.CRS(LOCAL))


@pytest.fixture(scope="session")
def view(landscape):
    with warnings.catch_warnings():
        warnings.simplefilter("error", fg.FrischaufGridWarning)
        return fg.panorama(landscape, EYE, max_distance=5800, elevation_range=(-3, 8), step=0.1)
