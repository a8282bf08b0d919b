"""However a DEM is stored, the analyses put its cells where PROJ does."""

import csv

import numpy as np
import pyproj
import pytest
import xarray as xr
from rasterio.transform import Affine

import frischauf_grid as fg
from tests.terrain.made import HEIGHTS, array, raster, tile


def angles_by_proj(observer, lon, lat, heights):
    origin = f"+lat_0={observer.lat} +lon_0={observer.lon} +h_0={observer.altitude}"
    steps = f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric {origin}"
    to_local = pyproj.Transformer.from_pipeline(f"{steps} +ellps=WGS84")
    east, north, up = to_local.transform(*map(np.array, np.broadcast_arrays(lon, lat, heights)))
    return np.degrees(np.arctan2(up, np.hypot(east, north)))


@pytest.mark.parametrize(
    ("crs", "transform", "unit", "metres"),
    [
        ("EPSG:4326", Affine(0.02, 0, 7, 0, 0.005, 46), "km", 1000),
        ("EPSG:4326", Affine(-0.01, 0, 290, 0, -0.01, -33), "m", 1),
        ("EPSG:3857", Affine(900, 0, 1e6, 0, -900, 8.4e6), "m", 1),
        (
            "+proj=utm +zone=10 +datum=WGS84 +units=us-ft",
            Affine(900, 0, 2e6, 0, -900, 1.4e7),
            "ft",
            0.3048,
        ),
        ("EPSG:32632", Affine(240, 70, 4e5, 50, -260, 5.2e6), "m", 1),
    ],
    ids=["oblong, km", "0-360, westward", "Web Mercator", "feet", "sheared"],
)
def test_files_give_the_angles_of_proj(crs, transform, unit, metres, tmp_path):
    path = raster(tmp_path / "a.tif", HEIGHTS / metres, transform, crs, set={"units": [unit]})
    x, y = transform @ np.meshgrid(np.arange(6) + 0.5, np.arange(4) + 0.5)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    observer = fg.Observer(lat.mean(), (lon.mean() + 180) % 360 - 180, altitude=2000)
    result = fg.angles(fg.open_dem(path), observer, modes=["exact"]).elevation_angle_exact
    np.testing.assert_allclose(
        result, angles_by_proj(observer, lon, lat, HEIGHTS), atol=1e-3 / 3600
    )


def test_tiles_across_180_give_what_one_array_gives(tmp_path):
    for west in (179, -180):
        tile(tmp_path / f"{west}.tif", west, 47)
    observer = fg.Observer(46.6, -179.6, height=300)
    whole = fg.viewshed(array(lon=179 + np.arange(8) / 4), observer)
    tiled = fg.viewshed(fg.open_dem(tmp_path, chunks=3), observer)
    assert set(np.unique(whole.visible)) == {0, 1}
    np.testing.assert_allclose(tiled.clearance, whole.clearance, atol=1e-9)


def test_an_untagged_void_blocks_nothing_and_the_result_is_not_packed(tmp_path):
    stored = np.full((3, 9), 200, "i2")
    stored[:, 4] = 32767
    grid = Affine(10, 0, 5e5, 0, -10, 5e6)
    path = raster(tmp_path / "a.tif", stored, grid, "EPSG:32632", set={"scales": [0.5]})
    with pytest.warns(fg.FrischaufGridWarning, match="32767 in 3 of"):
        dem = fg.open_dem(path)
    result = fg.viewshed(dem, fg.Observer.from_xy(500_005, 4_999_985, "EPSG:32632"))
    assert result.visible[:, 4].isnull().all() and (result.visible[:, 5:] == 1).all()
    fg.write_netcdf(result, tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc", mask_and_scale=False) as written:
        assert written.elevation[0, 0] == 100


@pytest.mark.filterwarnings("ignore::frischauf_grid.FrischaufGridWarning")
def test_real_files_run_through_angles_and_viewshed(real_data):
    with (real_data / "formats" / "expected.csv").open() as table:
        cases = list(csv.DictReader(table))
    assert len(cases) > 20
    for case in cases:
        dem = fg.open_dem(real_data / "formats" / case["file"], crs=case["needs_crs"] or None)
        datum = pyproj.CRS(dem.rio.crs).geodetic_crs
        place = float(case["probe_lon"]), float(case["probe_lat"])
        observer = fg.Observer.from_xy(*place, datum, height=50)
        angles = fg.angles(dem, observer, modes=["exact"], variables=["elevation_angle_exact"])
        ground = angles.attrs["observer_altitude"] - 50
        assert ground == pytest.approx(float(case["probe_m"]), abs=0.05), case["file"]
        assert angles.elevation_angle_exact.min() < -89, case["file"]
        visible = fg.viewshed(dem, observer, variables=["visible"]).visible.values
        assert np.isnan(visible).sum() == int(case["voids"]), case["file"]
        assert np.nansum(visible) > 0, case["file"]
