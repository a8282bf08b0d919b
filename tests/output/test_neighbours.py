"""Result files among other programs: GDAL, xarray's own writers, dask's tools and Windows."""

import io
import json
from pathlib import Path

import dask
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from affine import Affine
from dask.diagnostics import Profiler, ProgressBar
from distributed import Client

import frischauf_grid as fg
from frischauf_grid._base.errors import warn
from frischauf_grid._output.block_writer import ExtraOutputs
from frischauf_grid._output.geotiff import store_geotiff
from frischauf_grid._output.netcdf import store_netcdf
from frischauf_grid._output.open_result import is_result
from frischauf_grid._output.zarr_store import store_zarr
from tests.output.results import GRIDS, HEIGHTS, dem_on, observer_on

STORES = {"r.nc": store_netcdf, "r.zarr": store_zarr, "r.tif": store_geotiff}
each_format = pytest.mark.parametrize("name", STORES)


def heights(grid="utm", **attrs):
    return dem_on(grid).to_dataset(name="elevation").assign_attrs(attrs)


def write(result, path, extra_outputs=None):
    STORES[path.name](result, path, "float32", "none", extra_outputs)
    return path


@pytest.mark.parametrize("name", ["r.nc", "r.tif"])
def test_statistics_and_overviews_go_with_the_old_file(name, tmp_path):
    path = write(heights(), tmp_path / name)
    with rasterio.open(path) as file:
        assert file.stats()[0].max < 1000
    assert Path(f"{path}.aux.xml").exists()
    for ending in (".ovr", ".msk"):
        Path(f"{path}{ending}").touch()
    write(heights() + 1000, path)
    assert list(tmp_path.iterdir()) == [path]
    with rasterio.open(path) as file:
        assert file.stats()[0].min > 1000


def test_a_rotated_pole_is_refused_as_geotiff_and_kept_in_netcdf(tmp_path, monkeypatch):
    crs = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84"
    monkeypatch.setitem(GRIDS, "pole", (crs, Affine(0.01, 0, -5, 0, -0.01, -3)))
    with pytest.raises(fg.FrischaufGridError, match=r"no way to state the CRS.*Write NetCDF"):
        fg.write_geotiff(heights("pole"), tmp_path / "r.tif")
    assert list(tmp_path.iterdir()) == []
    with fg.open_result(fg.write_netcdf(heights("pole"), tmp_path / "r.nc")) as file:
        assert "ob_tran" in file["spatial_ref"].attrs["crs_wkt"]


def test_cf_angles_are_degrees_for_a_crs_in_grads(tmp_path, monkeypatch):
    monkeypatch.setitem(GRIDS, "paris", ("EPSG:27572", Affine(100, 0, 6e5, 0, -100, 22e5)))
    with netCDF4.Dataset(fg.write_netcdf(heights("paris"), tmp_path / "r.nc")) as file:
        mapping = file["spatial_ref"]
        assert mapping.standard_parallel == mapping.latitude_of_projection_origin == 46.8
        assert mapping.longitude_of_prime_meridian == pytest.approx(2 + 20 / 60 + 14.025 / 3600)
    with fg.open_result(tmp_path / "r.nc") as file:
        assert file["elevation"].rio.crs.to_epsg() == 27572


@each_format
def test_infinity_is_stored_as_valid_json_and_comes_back(name, tmp_path):
    result = heights(observer_name="Infinity", observer_height=[2.0, np.nan])
    result["elevation"].attrs["max_distance"] = np.inf
    path = write(result, tmp_path / name)
    for each in path.rglob(".z*"):
        json.loads(each.read_text(), parse_constant=pytest.fail)
    with fg.open_result(path) as file:
        assert file["elevation"].attrs["max_distance"] == np.inf
        assert file.attrs["observer_name"] == "Infinity"
        np.testing.assert_array_equal(file.attrs["observer_height"], [2, np.nan])


def test_a_result_saved_by_xarray_opens_and_maps(tmp_path):
    result = fg.angles(dem_on("utm"), observer_on("utm"))
    result.to_netcdf(tmp_path / "r.nc")
    with fg.open_result(tmp_path / "r.nc") as file:
        np.testing.assert_array_equal(file["azimuth"], result["azimuth"])
        assert file["azimuth"].rio.crs == "EPSG:32632"
        figure = fg.plot.map(file, "azimuth", size=100)
    assert any(
        "Säntis" in each.get_text() for each in figure.findobj(lambda a: hasattr(a, "get_text"))
    )
    assert not is_result(tmp_path / "r.nc")  # the user's own work is not overwritten unasked


@pytest.mark.parametrize("name", ["r.nc", "r.zarr"])
def test_each_result_of_a_stack_keeps_its_observer_in_a_file(name, tmp_path):
    observers = observer_on("utm", name="A"), observer_on("utm", 3, 20, name="B")
    stack = xr.concat([fg.angles(dem_on("utm"), each) for each in observers], "observer")
    with fg.open_result(write(stack, tmp_path / name)) as file:
        for source in (stack, file):
            with fg.open_result(write(source.isel(observer=1), tmp_path / "r.tif")) as second:
                assert second.attrs["observer_name"] == "B"
                assert second.attrs["observer_lat"] == observers[1].lat


@each_format
@pytest.mark.parametrize("workers", [1, 2])
def test_warnings_of_the_computation_reach_the_file_once(name, workers, tmp_path):
    def doubt(block):
        warn("Ground is missing.")
        return block

    result = heights(warnings="From the DEM.").chunk(8)
    meta = np.empty((0, 0), "float32")
    result["elevation"].data = result["elevation"].data.map_blocks(doubt, meta=meta)
    extras = ExtraOutputs({"doubt": dask.delayed({"warnings": ["From a report."]}), "cells": 3})
    with dask.config.set(num_workers=workers), pytest.warns(fg.FrischaufGridWarning) as caught:
        path = write(result, tmp_path / name, extras)
    assert len(caught) == 1
    with fg.open_result(path) as file:
        assert file.attrs["warnings"] == "From the DEM.\nGround is missing.\nFrom a report."
    assert result.attrs["warnings"] == "From the DEM."


def nested():
    """Tasks that compute a lazy array themselves, as a sweep reads its heights."""
    inner, result = dem_on("utm").chunk(8).data, heights().chunk(12)
    result["elevation"].data = result["elevation"].data.map_blocks(
        lambda block: block + 0 * np.nansum(inner.compute(scheduler="sync")),
        meta=np.empty((0, 0), "float32"),
    )
    return result


@each_format
def test_dasks_diagnostics_see_one_computation(name, tmp_path):
    shown = io.StringIO()
    with Profiler() as profiler, ProgressBar(out=shown):
        write(nested(), tmp_path / name)
    assert shown.getvalue().count("\n") == 1
    assert "100% Completed" in shown.getvalue()
    assert profiler.results


@pytest.mark.timeout(60)
def test_a_writer_as_the_task_of_a_clusters_only_thread(tmp_path):
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1}
    with Client(dashboard_address=None, **options) as client:
        for name in STORES:
            client.submit(lambda path: write(heights().chunk(12), path), tmp_path / name).result()
    for name in STORES:
        with fg.open_result(tmp_path / name) as file:
            np.testing.assert_array_equal(file["elevation"], HEIGHTS)


@each_format
def test_a_file_that_another_program_holds_is_kept_and_named(name, tmp_path, monkeypatch):
    """Windows refuses to rename a file that is open, or to rename another over it."""
    path, replace = write(heights(), tmp_path / name), Path.replace

    def held(source, target):
        if path in (source, Path(target)):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(fg.FrischaufGridError, match=r"open in another program.*Close it"):
        write(heights() + 1, path)
    assert list(tmp_path.iterdir()) == [path]
    with fg.open_result(path) as file:
        np.testing.assert_array_equal(file["elevation"], HEIGHTS)


def test_dates_and_missing_times_in_csv(tmp_path):
    days = pd.to_datetime(["2026-01-01", "2026-01-02"])
    table = pd.DataFrame(
        {"sunrise": pd.to_datetime(["2026-01-01 08:30", None])}, days.rename("date")
    )
    text = fg.write_csv(table, tmp_path / "t.csv").read_text("utf-8-sig")
    assert text.splitlines() == ["date,sunrise", "2026-01-01,2026-01-01 08:30:00", "2026-01-02,"]
