"""What differs on Windows, as far as another system can stand in for it."""

import io
import os
from pathlib import PurePath
from types import SimpleNamespace

import cloudpickle
import pytest

import frischauf_grid as fg
from frischauf_grid._batch import dispatch
from frischauf_grid._batch.records import RECORDS
from tests.output.results import dem_on


class WithoutPaths(cloudpickle.Pickler):
    """Linux cannot unpickle a `WindowsPath`, so no path may travel as an object."""

    def reducer_override(self, value):
        assert not isinstance(value, PurePath), value
        return super().reducer_override(value)


@pytest.mark.parametrize(("system", "most"), [("win32", 61), ("linux", 128)])
def test_windows_gets_no_more_processes_than_it_can_wait_for(system, most, monkeypatch):
    monkeypatch.setattr(dispatch, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(dispatch, "_BYTES_A_PROCESS", 1)
    assert dispatch._processes_for([SimpleNamespace(due=(), cells=0)] * 1000, 128) == most


@pytest.mark.parametrize("is_same_system", [True, False])
def test_whole_jobs_go_only_to_workers_on_the_same_kind_of_system(
    is_same_system, tmp_path, monkeypatch
):
    def run(function, *arguments, on_error):
        WithoutPaths(io.BytesIO()).dump(arguments)
        with monkeypatch.context() as worker:
            worker.setattr(dispatch, "os", os if is_same_system else SimpleNamespace(name="other"))
            return {"worker": function(*arguments)}

    (tmp_path / RECORDS).mkdir()
    monkeypatch.setattr(dispatch, "directory_of", lambda output: tmp_path)
    client, jobs = SimpleNamespace(run=run), [SimpleNamespace(output=None)]
    assert dispatch._share_the_folders(client, jobs) == is_same_system


@pytest.mark.parametrize("name", ["r.nc", "r.tif"])
@pytest.mark.parametrize("open_file", [fg.open_result, fg.open_dem])
def test_a_lazy_array_travels_without_path_objects(open_file, name, tmp_path):
    write = {"r.nc": fg.write_netcdf, "r.tif": fg.write_geotiff}[name]
    with open_file(write(dem_on("utm").to_dataset(name="elevation"), tmp_path / name)) as lazy:
        WithoutPaths(io.BytesIO()).dump(lazy)
