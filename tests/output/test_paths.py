"""NetCDF files under paths that are not ASCII."""

import pickle
import sys

import numpy as np
import pytest

import frischauf_grid as fg
from frischauf_grid._dem.formats import netcdf_paths
from tests.output.results import product

ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")


@pytest.mark.parametrize(
    "folder", ["Müller", "富士山", pytest.param("M\udcfcller", marks=ON_LINUX, id="latin-1")]
)
def test_a_file_is_written_and_read_in_any_folder(folder, tmp_path):
    result = product("angles")
    path = fg.write_netcdf(result, tmp_path / folder / "Großglockner.nc", dtype="float64")
    assert [each.name for each in path.parent.iterdir()] == ["Großglockner.nc"]
    with fg.open_result(path) as stored:
        np.testing.assert_array_equal(stored["azimuth"], result["azimuth"])
        sent = pickle.loads(pickle.dumps(stored))
    np.testing.assert_array_equal(sent["azimuth"], result["azimuth"])
    sent.close()
    np.testing.assert_array_equal(fg.open_dem(path, variable="elevation"), result["elevation"])


def test_windows_gets_a_short_name_or_its_code_page_or_a_message(tmp_path, monkeypatch):
    short_names = {tmp_path / "富士山": str(tmp_path / "FUJI~1")}
    monkeypatch.setattr(netcdf_paths, "_CODE_PAGE", "cp1252")
    monkeypatch.setattr(netcdf_paths, "_short_name", lambda path: short_names.get(path, ""))
    for folder, found in (("富士山", "FUJI~1"), ("Müller", "Müller")):
        given = netcdf_paths.dataset_arguments(tmp_path / folder / "r.nc")
        assert given == {"filename": str(tmp_path / found / "r.nc"), "encoding": "cp1252"}
    with pytest.raises(fg.FrischaufGridError, match="code page lacks"):
        fg.write_netcdf(product("angles"), tmp_path / "Эльбрус" / "r.nc")


def test_the_files_own_attributes_are_seen(tmp_path):
    path = fg.write_netcdf(product("angles"), tmp_path / "r.nc")
    with netcdf_paths.NetcdfFile(path) as file:
        assert file.__dict__["product"] == "angles"
