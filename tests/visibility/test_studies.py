"""Ordinary studies that once got a plausible, wrong answer; and some that must stay quiet."""

from pathlib import Path

import numpy as np
import pytest

import frischauf_grid as fg

CASES = Path(__file__).parents[1] / "terrain/cases"
ZERMATT = fg.Observer(46.0207, 7.7491)


def point_on(dem, x, y):
    return fg.Observer.from_xy(x, y, dem.rio.crs)


def test_a_ridge_with_a_seam_of_voids():
    dem = fg.open_dem(CASES / "seam.tif").load()
    observer, behind = point_on(dem, 2500, -1000), dem.y > 1000
    with pytest.warns(fg.FrischaufGridWarning, match="doubtful.*fill_voids"):
        result = fg.viewshed(dem, observer, variables=["visible", "doubtful"]).where(behind)
    assert result.doubtful.sum() == result.visible.sum() > 0
    filled = fg.open_dem(CASES / "seam.tif", fill_voids=2)
    assert fg.viewshed(filled, observer).visible.where(behind).sum() == 0


@pytest.mark.parametrize("name", ["shores_void", "shores_floor"])
def test_two_shores_60_km_apart(name):
    dem = fg.open_dem(CASES / f"{name}.tif")
    observer, far_shore = point_on(dem, 0, 0), {"x": 60_000, "y": 0}
    with pytest.warns(fg.FrischaufGridWarning, match="sea_level"):
        assert fg.viewshed(dem, observer).compute().visible.sel(far_shore) == 1
    dem = fg.open_dem(CASES / f"{name}.tif", sea_level=0)
    result = fg.viewshed(dem, observer, target_height=1.7).compute().sel(far_shore)
    assert result.hidden_height == pytest.approx(195.0, abs=0.05)


def test_a_horizon_that_is_the_dems_border():
    dem, mast = fg.open_dem("sample:jacksboro").load(), fg.Observer(36.59, -84.25, height=30)
    with pytest.warns(fg.FrischaufGridWarning, match="azimuths are doubtful.*more tiles"):
        result = fg.horizon(dem, mast)
    west, south, east, north = dem.rio.bounds()
    lat, lon = result.horizon_lat, result.horizon_lon
    on_border = np.min([lat - south, north - lat, lon - west, east - lon], axis=0) < 1 / 1200
    assert result.doubtful[on_border].all() and on_border.any()
    assert not result.doubtful.all()
    assert not fg.horizon(dem, mast, max_distance="10 km").doubtful.any()


def test_zermatt_on_one_tile(real_data):
    tiles = [real_data / f"srtm3/N4{row}E007.SRTMGL3.hgt.zip" for row in (5, 6)]
    one, both = fg.open_dem(tiles[1]).load(), fg.open_dem(tiles).load()
    with pytest.warns(fg.FrischaufGridWarning, match="doubtful.* to the south"):
        result = fg.horizon(one, ZERMATT, max_distance="50 km")
    assert result.doubtful.sel(azimuth=slice(200, 240)).all()
    assert not result.doubtful.sel(azimuth=slice(290, 340)).any()
    covered = fg.horizon(both, ZERMATT, max_distance="18 km")
    too_low = (covered.horizon_angle > result.horizon_angle + 1e-6).values
    assert result.doubtful[too_low].all() and too_low.any()


def test_a_horizon_from_the_published_position_of_the_saentis(real_data):
    dem = fg.open_dem(real_data / "srtm3/N47E009.SRTMGL3.hgt.zip")
    with pytest.warns(fg.FrischaufGridWarning, match="snap.*altitude"):
        fg.horizon(dem, fg.Observer(47.2494, 9.3433), max_distance="15 km")
    on_top = fg.horizon(dem, fg.Observer(47.2494, 9.3433, snap=200), max_distance="15 km")
    assert on_top.horizon_angle.max() < 0
