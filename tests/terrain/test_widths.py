"""Tiles whose cells widen at 50° of latitude, laid out as Copernicus's and as DTED's."""

import numpy as np
import pytest

import frischauf_grid as fg
from tests.terrain.made import centres, raster


def slope(lon, lat):
    return 100 * lon + 1000 * (lat - 49)


def write_tiles(folder, shared_edges=0, spike=None):
    for south, columns in ((49, 12), (50, 8)):
        for west in (7, 8):
            lon = west + np.arange(columns + shared_edges) / columns
            lat = south + 1 - np.arange(12 + shared_edges) / 12
            heights = slope(lon, lat[:, None])
            if spike is not None and (south, west) == (50, 7):
                heights[3, 1] = spike
            raster(folder / f"N{south}E{west}.tif", heights, centres(lon, lat))
    return folder


@pytest.mark.parametrize(("shared_edges", "shape", "voids"), [(0, (24, 24), 12), (1, (25, 25), 0)])
def test_wider_cells_are_interpolated_to_the_finest(shared_edges, shape, voids, tmp_path):
    with pytest.warns(fg.FrischaufGridWarning, match="to 51 have wider cells.*give bounds"):
        dem = fg.open_dem(write_tiles(tmp_path, shared_edges), chunks=5)
    assert dem.shape == shape
    # Only east of the last wide cell is there nothing to interpolate between.
    assert int(dem.isnull().sum()) == int(dem[:, -1].isnull().sum()) == voids
    lat, lon = (dem[dim] for dim in dem.dims)
    assert float(abs(dem - slope(lon, lat)).max()) < 1e-9


@pytest.mark.filterwarnings("ignore:The tiles from latitude")
def test_a_void_among_wider_cells_reaches_no_farther_than_its_neighbours(tmp_path):
    dem = fg.open_dem(write_tiles(tmp_path, 1, spike=np.nan))
    assert np.argwhere(dem.isnull().values).tolist() == [[3, 1], [3, 2]]


@pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")
@pytest.mark.parametrize("shared_edges", [0, 1])
@pytest.mark.parametrize(("south", "width"), [(49, 1 / 12), (50, 1 / 8)])
def test_bounds_that_end_at_the_change_keep_the_zones_own_cells(
    shared_edges, south, width, tmp_path
):
    dem = fg.open_dem(write_tiles(tmp_path, shared_edges), bounds=(7.2, south, 8.8, south + 1))
    lat, lon = (dem[dim] for dim in dem.dims)
    np.testing.assert_allclose(np.diff(lon), width)
    np.testing.assert_allclose(dem, slope(lon.values, lat.values[:, None]))


def test_two_resolutions_of_the_same_latitudes_are_still_refused(tmp_path):
    write_tiles(tmp_path)
    lon, lat = 9 + np.arange(8) / 8, 50 - np.arange(12) / 12
    raster(tmp_path / "N49E9.tif", slope(lon, lat[:, None]), centres(lon, lat))
    with pytest.raises(fg.FrischaufGridError, match="must lie on one grid"):
        fg.open_dem(tmp_path)
