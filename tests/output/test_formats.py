import csv
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import frischauf_grid as fg
from tests.output.results import GRIDS, HEIGHTS, dem_on, flattening_on, observer_on, product

WRITERS = {"r.nc": fg.write_netcdf, "r.zarr": fg.write_zarr, "r.tif": fg.write_geotiff}
each_writer = pytest.mark.parametrize("name", WRITERS)
UNEVEN_CHUNKS = {"y": (3, 10, 10), "x": (7, 12, 12)}


@each_writer
@pytest.mark.parametrize(
    ("grid", "chunks", "dtype", "compression"),
    [
        ("geographic", None, "float32", "none"),
        ("utm", 10, "float64", "zlib"),
        ("rotated", UNEVEN_CHUNKS, np.float32, "ZSTD"),
    ],
)
def test_a_result_comes_back(name, grid, chunks, dtype, compression, tmp_path):
    path = tmp_path / "new folder ü" / name
    WRITERS[name](flattening_on(grid, chunks), path, dtype=dtype, compression=compression)
    expected = flattening_on(grid)
    assert list(path.parent.iterdir()) == [path]
    with fg.open_result(path) as file:
        assert set(file.data_vars) == set(expected.data_vars)
        for variable in expected:
            assert file[variable].chunks is not None
            np.testing.assert_array_equal(file[variable], expected[variable].astype(dtype))
            np.testing.assert_equal(file[variable].attrs, expected[variable].attrs)
        np.testing.assert_equal({key: file.attrs[key] for key in expected.attrs}, expected.attrs)
        assert file["correction_a"].rio.crs == GRIDS[grid][0]
        assert file["correction_a"].rio.transform().almost_equals(GRIDS[grid][1], 1e-7)


@pytest.mark.parametrize("name", ["r.nc", "r.zarr"])
@pytest.mark.parametrize("kind", ["horizon", "sightline", "intervisibility", "curvilinear"])
def test_what_is_no_even_grid_comes_back(name, kind, tmp_path):
    result = flattening_on(kind) if kind == "curvilinear" else product(kind)
    with fg.open_result(WRITERS[name](result, tmp_path / name, dtype="float64")) as file:
        xr.testing.assert_equal(file, result)
    with pytest.raises(fg.FrischaufGridError, match="Write NetCDF or Zarr"):
        fg.write_geotiff(result, tmp_path / "r.tif")


@each_writer
def test_a_file_is_replaced_by_a_result_that_is_read_from_it(name, tmp_path):
    path = WRITERS[name](flattening_on("utm"), tmp_path / name)
    with fg.open_result(path) as file:
        changed = file[["elevation"]].load() + 1
    with fg.open_result(WRITERS[name](changed, path)) as file:
        np.testing.assert_array_equal(file["elevation"], HEIGHTS + 1)
    assert list(tmp_path.iterdir()) == [path]


@each_writer
def test_a_failure_midway_leaves_nothing(name, tmp_path):
    def fail_late(block, block_id=None):
        if block_id == (1, 1):
            raise ZeroDivisionError
        return block

    result = flattening_on("utm", chunks=8)
    result["elevation"].data = result["elevation"].data.map_blocks(fail_late, dtype="float32")
    with pytest.raises(ZeroDivisionError):
        WRITERS[name](result, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@each_writer
def test_bad_arguments_are_named(name, tmp_path):
    result, write, path = flattening_on("utm"), WRITERS[name], tmp_path / name
    (tmp_path / "notes.txt").write_text("mine")
    for call, message in [
        (lambda: write(result, path, dtype="int16"), "float32"),
        (lambda: write(result, path, compression="zlb"), "Did you mean 'zlib'"),
        (lambda: write(path, result), "result first"),
        (lambda: write(result.isel(x=slice(0, 0)), path), "empty"),
        (lambda: write(result, tmp_path), "folder"),
        (lambda: write(result, tmp_path / "notes.txt" / name), "cannot write"),
        (lambda: write(result, tmp_path / ("x" * 300)), "cannot write"),
    ]:
        with pytest.raises(fg.FrischaufGridError, match=message):
            call()
    assert [each.name for each in tmp_path.iterdir()] == ["notes.txt"]


def test_a_geotiff_is_cloud_optimised_north_up_and_keeps_its_classes(tmp_path):
    heights = np.random.default_rng(1).uniform(0, 50, (600, 700))
    coords = {"lat": 47 + np.arange(600) / 1000, "lon": 9 + np.arange(700) / 1000}
    result = fg.flattening(xr.DataArray(heights, coords), fg.Observer(47.1, 9.1), tolerance=0.5)
    flags = result[["matters_a"]].where(heights > 1)
    with rasterio.open(fg.write_geotiff(flags, tmp_path / "r.tif")) as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.dtypes, file.nodata, file.descriptions) == (("uint8",), 255, ("matters_a",))
        assert file.bounds == pytest.approx((8.9995, 46.9995, 9.6995, 47.5995))
        np.testing.assert_array_equal(file.read(1), flags["matters_a"].fillna(255)[::-1])
        assert file.overviews(1)
        assert set(np.unique(file.read(1, out_shape=(300, 350)))) <= {0, 1, 2, 255}


def test_open_result_refuses_what_is_not_its_own(tmp_path):
    ours = fg.write_netcdf(flattening_on("utm"), tmp_path / "ours.nc")
    (tmp_path / "short.nc").write_bytes(ours.read_bytes()[:9000])
    (tmp_path / "text.nc").write_text("lat,lon")
    dem_on("utm").to_netcdf(tmp_path / "dem.nc")
    dem_on("utm").rio.to_raster(tmp_path / "dem.tif")
    with netCDF4.Dataset(ours, "a") as file:
        file.frischauf_grid_format = 2
    for name, message in {
        "ours.nc": "format version 2.*Upgrade",
        "short.nc": "cut short",
        "missing.nc": "does not exist",
        **dict.fromkeys(["text.nc", "dem.nc", "dem.tif", "."], "not a result"),
    }.items():
        with pytest.raises(fg.FrischaufGridError, match=message):
            fg.open_result(tmp_path / name)


def test_a_horizon_as_csv_keeps_every_digit(tmp_path):
    horizon = fg.horizon(dem_on("utm"), observer_on("utm"), step=10)
    table = pd.read_csv(fg.write_csv(horizon, tmp_path / "h.csv"), dtype=str)
    assert list(table.columns) == ["azimuth", *horizon.data_vars]
    for name in table:
        np.testing.assert_array_equal([float(each) for each in table[name]], horizon[name])


def test_who_sees_whom_as_csv(tmp_path):
    result = product("intervisibility")
    with fg.write_csv(result, tmp_path / "i.csv").open(encoding="utf-8-sig") as file:
        rows = {(row["observer"], row["target"]): row for row in csv.DictReader(file)}
    assert rows["Säntis", "'=1+1"]["visible"] == str(int(result["visible"][0, 1]))


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-2+3", "'-2+3"),
        ("a;=1", "a;'=1"),
        ('Piz "Buin", Ost', 'Piz "Buin", Ost'),
    ],
)
def test_text_never_becomes_a_formula(text, written, tmp_path):
    path = fg.write_csv(pd.DataFrame({"name": [text], "lon": [-70.5]}), tmp_path / "t.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["name", "lon"], [written, "-70.5"]]


def test_a_grid_is_no_table(tmp_path):
    with pytest.raises(fg.FrischaufGridError, match="not grids"):
        fg.write_csv(flattening_on("utm"), tmp_path / "r.csv")


def test_a_geotiff_result_that_is_never_closed_leaves_quietly(tmp_path):
    result = flattening_on("utm")[["elevation"]]
    path = fg.write_geotiff(result, tmp_path / "r.tif")
    code = "import sys, frischauf_grid as fg; r = fg.open_result(sys.argv[1])\n"
    code += "print(float(r.elevation.max()))"
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert (float(done.stdout), done.stderr) == (pytest.approx(float(result.elevation.max())), "")
