"""The libraries still have each private name, and results stay right without it."""

import threading

import cartopy.crs as ccrs
import dask
import numba
import numpy as np
import pytest
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._base import private_names
from tests.output.results import HEIGHTS, dem_on


@pytest.fixture
def _all_gone(monkeypatch):
    monkeypatch.setattr(private_names, "_find", lambda module, name: None)


@pytest.mark.parametrize("lock", [private_names.netcdf_lock, private_names.hdf5_lock])
def test_xarray_waits_for_the_lock_that_we_take(lock, tmp_path):
    path = fg.write_netcdf(dem_on("utm").to_dataset(name="elevation"), tmp_path / "r.nc")
    with xr.open_dataset(path, cache=False) as file:
        reader = threading.Thread(target=file["elevation"].to_numpy)
        with lock():
            reader.start()
            reader.join(0.2)
            assert reader.is_alive()
        reader.join()


@pytest.mark.parametrize("heavy", ["a", "b"])
def test_dask_runs_first_what_a_large_result_waits_for(heavy):
    ran = []

    def task(name, size=1):
        return lambda *_: ran.append(name) or np.zeros(size)

    graph = {"end": (task("end"), "after a", "after b")}
    for name in "ab":
        graph[name] = (task(name, 10**5 if name == heavy else 1),)
        graph[f"needed by {name}"] = (task(f"needed by {name}"), "join")
        graph[f"after {name}"] = (task(f"after {name}"), name, f"needed by {name}")
    graph["join"] = (task("join"), "a", "b")
    with private_names.scheduler_options() as options:
        dask.get(graph, "end", **options)
    assert ran[3:5] == [f"needed by {heavy}", f"after {heavy}"]


@pytest.mark.parametrize("state", [{}, None, {"dependents": {}}])
def test_another_form_of_dasks_state_is_left_alone(state):
    before = repr(state)
    private_names.heaviest_first()("key", np.zeros(10**5), {}, state, 0)
    assert repr(state) == before


@pytest.mark.usefixtures("_all_gone")
def test_netcdf_is_read_and_written_on_one_thread_without_the_names(tmp_path):
    threads = set()

    def noted(block):
        threads.add(threading.current_thread())
        return block

    dem_on("utm").rename("elevation").to_netcdf(tmp_path / "dem.nc")
    dem = fg.open_dem(tmp_path / "dem.nc", chunks=8)
    dem.data = dem.data.map_blocks(noted, meta=np.empty((0, 0), dem.dtype))
    with dask.config.set(num_workers=4):
        path = fg.write_netcdf(dem.to_dataset(name="elevation"), tmp_path / "r.nc")
    assert threads == {threading.current_thread()}
    with fg.open_result(path) as file:
        np.testing.assert_array_equal(file["elevation"], HEIGHTS)


@pytest.mark.parametrize("is_gone", [False, True])
def test_a_loop_runs_with_or_without_reference_counts(is_gone, request):
    if is_gone:
        request.getfixturevalue("_all_gone")
    options = private_names.without_reference_counts()
    assert bool(options) != is_gone
    assert numba.njit(**options)(lambda values: values[0] + values[1])(np.arange(2.0)) == 1


def test_numba_takes_a_remembered_type():
    callback = numba.cfunc("float64(float64)")(lambda value: 2 * value)
    worked_out = numba.typeof(callback)
    call = numba.njit(lambda function: function(2.0))
    assert call(callback) == 4
    private_names.remember_numba_type(callback)
    assert call(callback) == 4
    assert call.signatures == [(worked_out,)]


@pytest.mark.parametrize(
    "kind", [ccrs.AzimuthalEquidistant, ccrs.Orthographic, ccrs.Robinson, ccrs.Mercator, ccrs.UTM]
)
def test_trying_a_projection_tells_what_cartopys_flag_does(kind):
    assert private_names.takes_ellipsoid_quietly(kind) == kind._handles_ellipses
    assert private_names.handles_ellipsoids(kind) == kind._handles_ellipses
