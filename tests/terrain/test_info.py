"""What `frischauf-grid info` says."""

import numpy as np
import pytest
from rasterio.transform import Affine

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
