"""What `frischauf-grid info` says."""

import re

import numpy as np
import pytest
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._dem import info
from frischauf_grid._dem.info import describe_dem
from tests.terrain.made import HEIGHTS, array, raster, tile


def test_a_geographic_file_and_what_was_assumed(tmp_path):
    array().where(HEIGHTS != 868, -9999).to_netcdf(tmp_path / "a.nc")
    with pytest.warns(match="-9999"):
        rows = describe_dem(tmp_path / "a.nc")
    facts = dict(rows)
    assert facts["CRS"] == "WGS 84 (EPSG:4326)"
    assert facts["Ellipsoid"] == "WGS 84, a = 6378137 m, 1/f = 298.257223563"
    assert facts["Extent"].startswith("latitude 46.25° to 47°, longitude 7° to 8.25°")
    assert facts["Cell size"].startswith("0.25° x 0.25°; 19,1")
    assert (facts["Range"], facts["Voids"]) == ("778 to 873 m", "1 (4.17 %)")
    assumed = [text.split(",")[0] for label, text in rows if label == "Assumed"]
    assert assumed == ["WGS 84", "heights in metres", "-9999 is a void"]


def test_web_mercator_cells_are_half_as_large_at_60_north(tmp_path):
    path = raster(tmp_path / "a.tif", HEIGHTS, Affine(100, 0, 1e6, 0, -100, 8_399_738), "EPSG:3857")
    facts = dict(describe_dem(path, units="ft"))
    assert facts["Cell size"].startswith("100 x 100 metre; 50.1")
    assert facts["Height unit"].startswith("ft") and facts["Assumed"] == "nothing"
    assert facts["Range"] == "237.1344 to 266.0904 m"


def test_a_pole_within_the_grid_and_no_heights(tmp_path):
    voids = np.full((4, 6), np.nan)
    facts = dict(
        describe_dem(
            raster(tmp_path / "a.tif", voids, Affine(1e4, 0, -3e4, 0, -1e4, 2e4), "EPSG:3031")
        )
    )
    assert facts["In degrees"].startswith("latitude -90° to")
    assert "every cell is a void" in facts["Range"]


def test_a_huge_grid_is_sampled_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(info, "CHUNK", 2)
    monkeypatch.setattr(info, "MAX_WINDOWS", 2)
    facts = dict(describe_dem([tile(tmp_path / f"{west}.tif", west, 47) for west in (7, 8)]))
    assert facts["Format"] == "GTiff, 2 tiles"
    assert facts["Voids"] == "none in a sample of 8 cells"


@pytest.mark.parametrize(
    ("crs", "grid"),
    [
        ("EPSG:8353", Affine(2, 0, -400_000, 0, -2, -1_200_000)),
        ("EPSG:4150", Affine(1e-5, 0, 8.2, 0, -1e-5, 46.8)),
    ],
)
def test_the_middle_of_the_extent_in_degrees_is_an_observer_on_the_dem(crs, grid, tmp_path):
    path = raster(tmp_path / "a.tif", HEIGHTS, grid, crs)
    extent = dict(describe_dem(path))["In degrees"]
    south, north, west, east = map(float, re.findall(r"([\d.]+)°", extent))
    result = fg.angles(fg.open_dem(path), fg.Observer((south + north) / 2, (west + east) / 2))
    middle = result.attrs["observer_x"], result.attrs["observer_y"]
    assert extent.endswith("(WGS 84)") and ~grid @ middle == pytest.approx((3, 2), abs=0.5)


@pytest.mark.parametrize(
    ("crs", "name"),
    [
        ("EPSG:4979", "ellipsoidal"),
        ("EPSG:4326+3855", "EGM2008 height"),
        ("EPSG:4326", "not named"),
    ],
)
def test_the_height_system_is_named(crs, name, tmp_path):
    assert dict(describe_dem(raster(tmp_path / "a.tif", crs=crs)))["Height system"].startswith(name)


def test_tiles_in_different_height_systems_get_a_warning(tmp_path):
    tiles = [tile(tmp_path / "a.tif", 7, 47, crs=4979), tile(tmp_path / "b.tif", 8, 47, crs=9518)]
    with pytest.warns(fg.FrischaufGridWarning, match="'ellipsoidal' and 'EGM2008 height'"):
        assert "height_system" not in fg.open_dem(tiles).attrs
