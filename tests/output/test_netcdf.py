import json
import shutil
import subprocess
import threading

import dask
import netCDF4
import numpy as np
import pyproj
import pytest
import rioxarray
import xarray as xr
from affine import Affine
from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite
from dask.callbacks import Callback

import frischauf_grid as fg
from frischauf_grid._analyses.error_budget import lazy_budget
from frischauf_grid._output.block_writer import ExtraOutputs
from frischauf_grid._output.netcdf import store_netcdf
from tests.batch.studies import write_dem
from tests.output.results import GRIDS, HEIGHTS, dem_on, flattening_on, observer_on, product

PRODUCTS = ("angles", "viewshed", "cumulative_viewshed", "horizon", "sightline", "intervisibility")


@pytest.fixture(scope="module")
def cf_errors():
    suite = CheckSuite()
    suite.load_all_available_checkers()

    def errors(path):
        with netCDF4.Dataset(path) as file:
            results, crashes = suite.run_all(file, ["cf:1.11"], skip_checks=[])["cf:1.11"]
        failed = [r for r in results if r.weight == BaseCheck.HIGH and r.value[0] != r.value[1]]
        return [message for each in failed for message in each.msgs] + list(crashes)

    return errors


def test_the_checker_can_fail(cf_errors, tmp_path):
    result = product("angles")
    result["azimuth"].attrs["units"] = "compass points"
    assert cf_errors(fg.write_netcdf(result, tmp_path / "r.nc"))


@pytest.mark.parametrize("grid", [*GRIDS, "curvilinear"])
def test_every_grid_conforms_to_cf(cf_errors, grid, tmp_path):
    assert cf_errors(fg.write_netcdf(flattening_on(grid), tmp_path / "r.nc")) == []


@pytest.mark.parametrize("grid", ["geographic", "utm"])
@pytest.mark.parametrize("name", PRODUCTS)
def test_every_product_conforms_to_cf(cf_errors, name, grid, tmp_path):
    assert cf_errors(fg.write_netcdf(product(name, grid), tmp_path / "r.nc")) == []


def test_web_mercator_is_placed_by_its_cf_attributes_alone(cf_errors, tmp_path):
    axes = {"y": 8.4e6 - 100.0 * np.arange(9), "x": 1.2e6 + 100.0 * np.arange(9)}
    dem = xr.DataArray(np.zeros((9, 9)), axes, ("y", "x")).rio.write_crs(3857)
    observer = fg.Observer.from_xy(1_200_400, 8_399_600, 3857)
    path = fg.write_netcdf(fg.angles(dem, observer), tmp_path / "r.nc")
    # The checker spells out the name of Mercator's one required attribute, letter by letter.
    assert [error for error in cf_errors(path) if error[1:15] != " is a required"] == []
    with fg.open_result(path) as stored:
        assert stored.rio.crs == fg.open_dem(path, variable="elevation").rio.crs == "EPSG:3857"
        mapping = dict(stored["spatial_ref"].attrs)
    del mapping["crs_wkt"], mapping["spatial_ref"]
    place = pyproj.Proj(pyproj.CRS.from_cf(mapping))(observer.lon, observer.lat)
    assert place == pytest.approx((1_200_400, 8_399_600), abs=1e-3)


def sliced(grid):
    """A result cut and thinned by the user, and where its first cell's corner then lies."""
    result = flattening_on(grid).isel(y=slice(4, None, 2), x=slice(3, 25, 3))
    return result, GRIDS[grid][1] @ Affine(3, 0, 2, 0, 2, 3.5)


@pytest.mark.parametrize("grid", GRIDS)
def test_rioxarray_finds_the_place(grid, tmp_path):
    crs, transform = GRIDS[grid]
    path = fg.write_netcdf(flattening_on(grid), tmp_path / "r.nc")
    with xr.open_dataset(path) as file:
        assert file["elevation"].rio.crs == crs
        assert file["elevation"].rio.transform().almost_equals(transform, 1e-7)
        np.testing.assert_array_equal(file["elevation"], HEIGHTS)


# rioxarray restates the Swiss CRS in the terms of CF, and pyproj warns of what they lack.
@pytest.mark.filterwarnings("ignore:angle from rectified to skew grid")
@pytest.mark.parametrize("grid", ["geographic", "south_up", "swiss", "rotated"])
@pytest.mark.parametrize("change", ["none", "sliced", "transposed"])
def test_gdal_finds_each_height_in_its_place(grid, change, tmp_path):
    crs, transform = GRIDS[grid]
    result = sliced(grid)[0] if change == "sliced" else flattening_on(grid)
    path = fg.write_netcdf(
        result.transpose() if change == "transposed" else result, tmp_path / "r.nc"
    )
    with rioxarray.open_rasterio(f'NETCDF:"{path}":elevation') as raster:
        assert pyproj.CRS(raster.rio.crs).equals(crs, ignore_axis_order=True)
        col, row = ~raster.rio.transform() @ (transform @ (9.5, 6.5))
        assert (col % 1, row % 1) == pytest.approx((0.5, 0.5), abs=1e-6)
        assert raster.values[0, int(row), int(col)] == HEIGHTS[6, 9]


@pytest.mark.skipif(not shutil.which("gdalinfo") or not shutil.which("ncdump"), reason="no tools")
def test_the_systems_own_tools_read_it(tmp_path):
    result, transform = sliced("utm")
    path = fg.write_netcdf(result, tmp_path / "r.nc")
    command = ["gdalinfo", "-json", f'NETCDF:"{path}":correction_a']
    info = json.loads(subprocess.check_output(command))
    assert info["geoTransform"] == pytest.approx(transform.to_gdal())
    assert "UTM zone 32N" in info["coordinateSystem"]["wkt"]
    header = subprocess.check_output(["ncdump", "-h", path], encoding="utf-8")
    assert "byte matters_a(y, x)" in header
    assert ":frischauf_grid_format = 1 ;" in header


def test_it_records_how_it_was_made(tmp_path):
    earth = fg.Earth("bessel", refraction=0.13)
    result = fg.flattening(dem_on("utm"), observer_on("utm"), earth=earth, max_distance="1 km")
    with netCDF4.Dataset(fg.write_netcdf(result, tmp_path / "r.nc")) as file:
        assert file.data_model == "NETCDF4"
        assert (file.observer_name, file.observer_height) == ("Säntis", 10)
        assert (file.refraction, file.max_distance, file.modes) == (0.13, 1000, "rho a")
        assert file.semi_major_axis == 6377397.155
        assert (file.frischauf_grid_version, file.frischauf_grid_format) == (fg.__version__, 1)
        assert (file["correction_a"].dtype, file["matters_a"].dtype) == ("float32", "int8")


def test_what_a_user_adds_is_kept(tmp_path):
    result = flattening_on("geographic", chunks=10)
    result["steep"] = result["elevation_angle_exact"] > 5
    result["half"] = (result["matters_a"] / 2).assign_attrs(result["matters_a"].attrs)
    result["row_mean"] = result["elevation"].mean("x")
    result["note"] = "überprüft"
    result.coords["time"] = np.datetime64("2024-05-06T07:08:09", "ns")
    result.attrs |= {"checked": True, "nothing": None, "folder": tmp_path, "who": ["a", "b"]}
    before = result.copy(deep=True)
    with fg.open_result(fg.write_netcdf(result, tmp_path / "r.nc", dtype="float64")) as file:
        for name in ("steep", "half", "row_mean", "note", "time"):
            np.testing.assert_array_equal(file[name], result[name])
        assert file["steep"].dtype == bool
        assert (file.attrs["checked"], file.attrs["who"]) == (1, '["a", "b"]')
    xr.testing.assert_identical(result, before)


def test_stacked_results_and_single_rows_are_written(tmp_path):
    result = flattening_on("utm")
    stack = xr.concat([result, result], "run", data_vars="all", coords="minimal", compat="override")
    for number, each in enumerate([stack, result.isel(y=5), result.isel(y=5, x=6)]):
        with fg.open_result(fg.write_netcdf(each, tmp_path / f"{number}.nc")) as file:
            np.testing.assert_array_equal(file["elevation"], each["elevation"])


def test_averaged_flags_are_refused_and_the_old_file_stays(tmp_path):
    path = fg.write_netcdf(flattening_on("utm"), tmp_path / "r.nc")
    before = path.read_bytes()
    averaged = flattening_on("utm", chunks=10).coarsen(x=2, boundary="trim").mean()
    with pytest.raises(fg.FrischaufGridError, match="is a flag"):
        fg.write_netcdf(averaged, path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before


def test_blocks_are_dropped_as_they_are_written(tmp_path):
    alive, most, lock = set(), [0], threading.Lock()

    class Counted(np.ndarray):
        def __del__(self):
            alive.discard(id(self))

    def counted(block):
        block = block.copy().view(Counted)
        with lock:
            alive.add(id(block))
            most[0] = max(most[0], len(alive))
        return block

    result = flattening_on("geographic", chunks=2)[["correction_a", "correction_rho"]]
    for name in result:
        result[name].data = result[name].data.map_blocks(counted, meta=np.empty((0, 0)))
    with dask.config.set(num_workers=2):
        fg.write_netcdf(result, tmp_path / "r.nc")
    assert 0 < most[0] < 30 < result["correction_a"].data.npartitions / 5


def test_blocks_do_not_pile_up_for_a_figure_that_rides_along(tmp_path):
    dem = fg.open_dem(write_dem(tmp_path / "dem.tif", (1040, 1040)), chunks=130)
    result, held = fg.flattening(dem, fg.Observer(46.95, 9.05)), []

    def count(key, result, graph, state, worker):
        held.append(
            sum(
                np.shape(each) == (130, 130)
                for each in state["cache"].values()
                if isinstance(each, np.ndarray)
            )
        )

    extra_outputs = ExtraOutputs({"budget": lazy_budget(result)})
    with dask.config.set(scheduler="sync"), Callback(posttask=count):
        store_netcdf(result, tmp_path / "r.nc", "float32", "none", extra_outputs)
    assert extra_outputs.values["budget"].attrs["verdict"]
    assert 0 < max(held) < 32  # of 64 blocks for each variable
