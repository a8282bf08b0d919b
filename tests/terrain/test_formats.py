"""Rasters, NetCDF, Zarr and archives."""

import csv
import gzip
import tarfile
import zipfile

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._dem.formats import gdal as raster_format
from frischauf_grid._dem.open_dem import source_files
from tests.terrain.made import HEIGHTS, LAT, LON, array, assert_in_place, raster, refusal


@pytest.mark.parametrize(
    ("driver", "name"),
    [("COG", "a.TIF"), ("VRT", "a.vrt"), ("EHdr", "a.bil"), ("ENVI", "a.dat"), ("HFA", "a.img"),
     ("AAIGrid", "a.asc"), ("netCDF", "a.nc"), ("GSAG", "a.grd"), ("SAGA", "a.sdat"),
     ("RRASTER", "a.grd"),
     ("GPKG", "a.gpkg"), ("GTiff", "Höhe [1] (neu) #2!.tif"), ("GTiff", "misnamed.nc")],
)  # fmt: skip
def test_what_gdal_writes(driver, name, tmp_path):
    source = raster(tmp_path / "source.tif", HEIGHTS.astype("f4"))
    rasterio.shutil.copy(source, tmp_path / name, driver=driver)
    dem = fg.open_dem(tmp_path / name)
    assert_in_place(dem)
    assert dem.rio.crs.to_epsg() == 4326
    assert dem.chunks is not None and dem.attrs["source"] == name


def test_pixel_is_point_and_pixel_is_area_agree(tmp_path):
    with rasterio.open(raster(tmp_path / "point.tif"), "r+") as file:
        file.update_tags(AREA_OR_POINT="Point")
    assert np.array([LON[0], LAT[0]]).tobytes() in (tmp_path / "point.tif").read_bytes()
    assert_in_place(fg.open_dem(tmp_path / "point.tif"))


@pytest.mark.parametrize(
    "name", ["S34W071.hgt", "s34w071.HGT", "S34W071.hgt.gz", "S34W071.SRTMGL3.hgt.zip"]
)
def test_srtm_tiles(name, tmp_path):
    values = np.zeros((1201, 1201), ">i2")
    values[300, 600], values[0, 0] = 4321, -32768
    if name.endswith(".zip"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("S34W071.hgt", values.tobytes())
            archive.writestr("S34W071.num", b"0")
    else:
        with (gzip.open if name.endswith(".gz") else open)(tmp_path / name, "wb") as file:
            file.write(values.tobytes())
    dem = fg.open_dem(tmp_path / name)
    assert dem.sel(y=-33.25, x=-70.5, method="nearest", tolerance=1e-9) == 4321
    assert dem.isnull().sum() == 1
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("packing", ["ZIP", "tar.gz", "gz"])
@pytest.mark.parametrize(
    ("driver", "name"), [("GTiff", "a.tif"), ("AAIGrid", "a.asc"), ("netCDF", "a.nc")]
)
def test_packed_files(packing, driver, name, tmp_path):
    (folder := tmp_path / "loose").mkdir()
    rasterio.shutil.copy(raster(tmp_path / "source.tif"), folder / name, driver=driver)
    path = tmp_path / f"{name}.{packing}"
    if packing == "gz":
        path = folder / f"{name}.gz"
        path.write_bytes(gzip.compress((folder / name).read_bytes()))
    elif packing == "ZIP":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("readme.txt", "1 2 3")
            archive.writestr(f"__MACOSX/._{name}", "junk")
            for file in folder.iterdir():
                archive.write(file, f"deep/{file.name}")
    else:
        with tarfile.open(path, "w:gz") as archive:
            archive.add(folder, ".")
    assert_in_place(fg.open_dem(path))


def test_a_large_member_is_unpacked_with_its_sidecars(tmp_path, monkeypatch):
    monkeypatch.setattr(raster_format, "_WHOLE_BYTES", 0)
    raster(tmp_path / "a.bil", HEIGHTS.astype("i2"), driver="EHdr")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for ending in ("bil", "hdr", "prj"):
            archive.write(tmp_path / f"a.{ending}", f"a.{ending}")
    assert_in_place(fg.open_dem(tmp_path / "all.zip"))


def test_bands_are_chosen_by_name_or_number(tmp_path):
    path = raster(
        tmp_path / "a.tif", [0 * HEIGHTS, HEIGHTS], set={"descriptions": ["slope", "dtm"]}
    )
    assert "variable which one holds the heights: slope, dtm" in refusal(path)
    assert "Did you mean 'dtm'" in refusal(path, variable="dtn")
    for variable in ("DTM", 2):
        assert_in_place(fg.open_dem(path, variable=variable))


def test_a_picture_is_refused(tmp_path):
    assert "rgb.tif is a picture" in refusal(raster(tmp_path / "rgb.tif", np.ones((3, 4, 6), "u1")))


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_raster_without_a_place_is_refused(tmp_path):
    assert "no geotransform" in refusal(
        raster(tmp_path / "a.tif", transform=rasterio.Affine.identity())
    )


def test_a_missing_or_wrong_crs(tmp_path):
    path = raster(tmp_path / "a.tif", crs=None)
    assert refusal(path).startswith("a.tif: the DEM names no CRS")
    assert "PROJ knows" in refusal(path, crs="EPSG:99")
    assert_in_place(fg.open_dem(path, crs=4326))
    with pytest.warns(fg.FrischaufGridWarning, match="looks like degrees"):
        fg.open_dem(
            raster(tmp_path / "b.tif", transform=rasterio.Affine(0.01, 0, 7, 0, -0.01, 47)),
            crs=32632,
        )


@pytest.mark.parametrize("crs", ["EPSG:4807", "IAU_2015:49900", "+proj=longlat +ellps=bessel"])
def test_any_crs_is_kept(crs, tmp_path):
    dem = fg.open_dem(raster(tmp_path / "a.tif", crs=None), crs=crs)
    assert pyproj.CRS(dem.rio.crs).equals(crs, ignore_axis_order=True)
    assert_in_place(dem)


@pytest.mark.parametrize(
    ("driver", "name", "options"),
    [("GTiff", "a.tif", {}), ("COG", "a.tif", {}), ("EHdr", "a.bil", {}), ("ENVI", "a.dat", {}),
     ("AAIGrid", "a.asc", {}), ("netCDF", "a.nc", {}), ("netCDF", "a.nc", {"FORMAT": "NC4"})],
)  # fmt: skip
def test_a_truncated_file_is_refused_on_opening(driver, name, options, tmp_path):
    values = np.random.default_rng(1).integers(1, 999, (60, 60)).astype("f4")
    path = tmp_path / name
    rasterio.shutil.copy(raster(tmp_path / "whole.tif", values, nodata=0), path, driver, **options)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(fg.FrischaufGridError, match=f"{name} cannot be read.*truncated"):
        fg.open_dem(path)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [("a.tif", b"<html>Log in</html>", "not a raster"), ("a.tif", b"", "empty"),
     ("a.zip", b"PK\3\4 cut", "damaged"),
     ("a.tif.gz", gzip.compress(bytes(9999), mtime=0)[:20], "damaged"),
     ("alps.hgt", bytes(500), "must keep its name"), ("a.bil", bytes(500), ".hdr"),
     ("a.nc", b"CDF\1 and no more", "damaged")],
    ids=str,
)  # fmt: skip
def test_other_files_are_named_with_the_cause(name, content, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert name in refusal(tmp_path / name) and words in refusal(tmp_path / name)


def test_several_variables_are_listed_and_others_passed_over(tmp_path):
    others = {
        "slope": array(units="degree") * 0,
        "source": array(flag_values=[0, 1]).copy(data=0 * HEIGHTS),
    }
    others["slope"].attrs["units"] = "degree"
    xr.Dataset({"bed": array(units="m"), **others}).to_netcdf(tmp_path / "one.nc")
    assert_in_place(fg.open_dem(tmp_path / "one.nc"))
    xr.Dataset({"bed": array(), "surface": array() + 1, **others}).to_netcdf(tmp_path / "two.nc")
    assert refusal(tmp_path / "two.nc").endswith("which one it is: bed, surface.")
    assert_in_place(fg.open_dem(tmp_path / "two.nc", variable="Bed"))


def test_a_variable_in_a_group_with_coordinates_above_it(tmp_path):
    array().coords.to_dataset().to_netcdf(tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as root:
        root.createGroup("grid").createVariable("z", "f4", ("lat", "lon"))[:] = HEIGHTS
    assert_in_place(fg.open_dem(tmp_path / "a.nc"))


def test_a_grid_mapping_in_cf_terms_alone(tmp_path):
    mapping = {key: value for key, value in pyproj.CRS(3031).to_cf().items() if key != "crs_wkt"}
    dem = array(grid_mapping="mapping").rename(lat="y", lon="x")
    xr.Dataset({"z": dem, "mapping": ((), 0, mapping)}).to_netcdf(tmp_path / "a.nc")
    assert pyproj.CRS(fg.open_dem(tmp_path / "a.nc").rio.crs).to_cf()["standard_parallel"] == -71


@pytest.mark.parametrize("pixels", [0, 1])
def test_old_gmt_grids(pixels, tmp_path):
    rim = pixels * np.array([-0.125, 0.125])
    xr.Dataset(
        {
            "x_range": ("side", LON[[0, -1]] + rim),
            "y_range": ("side", LAT[[-1, 0]] + rim),
            "spacing": ("side", [0.25, 0.25]),
            "dimension": ("side", [6, 4]),
            "z": ("xysize", 2 * HEIGHTS.ravel(), {"node_offset": pixels, "scale_factor": 0.5}),
        }
    ).to_netcdf(tmp_path / "a.grd", format="NETCDF3_CLASSIC")
    assert_in_place(fg.open_dem(tmp_path / "a.grd", crs=4326))


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize(("version", "name"), [(2, "a.zarr"), (3, "store")])
def test_zarr(version, name, tmp_path):
    dem = array().where(HEIGHTS[1, 1] != HEIGHTS).T.expand_dims("time").rio.write_crs(4312)
    packing = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1, "chunks": (1, 2, 3)}
    dem.encoding |= packing
    dem.to_dataset().to_zarr(tmp_path / name, zarr_format=version)
    opened = fg.open_dem(tmp_path / name)
    assert_in_place(opened, voids=1)
    assert opened.rio.crs.to_epsg() == 4312
    assert len(source_files(tmp_path / name)) > 6


def test_source_files_hold_sidecars_and_the_members_of_a_vrt(tmp_path):
    raster(tmp_path / "a.bil", HEIGHTS.astype("i2"), driver="EHdr")
    rasterio.shutil.copy(tmp_path / "a.bil", tmp_path / "b.vrt", driver="VRT")
    wanted = {str(tmp_path / name) for name in ("a.bil", "a.hdr", "a.prj", "b.vrt")}
    assert wanted <= set(source_files(tmp_path / "b.vrt"))


def test_the_samples():
    alps, near = fg.open_dem("sample:alps"), fg.open_dem("SAMPLE:Jacksboro")
    assert alps.sel(y=45.85, x=6.9, method="nearest") > 2000  # Mont Blanc
    assert alps.sel(y=43, x=8, method="nearest") < -2000  # the Ligurian Sea
    assert near.rio.bounds() == pytest.approx((-84.41375, 36.44625, -84.0779167, 36.7329167))
    assert "Did you mean 'alps'" in refusal("sample:alp")


@pytest.mark.filterwarnings("ignore::frischauf_grid.FrischaufGridWarning")
def test_real_files_read_as_their_producers_meant(real_data):
    with (real_data / "formats" / "expected.csv").open() as table:
        cases = list(csv.DictReader(table))
    assert len(cases) > 20
    for case in cases:
        path, crs = real_data / "formats" / case.pop("file"), case.pop("needs_crs") or None
        assert crs is None or "names no CRS" in refusal(path)
        dem, want = fg.open_dem(path, crs=crs).load(), {k: float(v) for k, v in case.items()}
        own = pyproj.CRS(dem.rio.crs)
        to_grid = pyproj.Transformer.from_crs(own.geodetic_crs, own, always_xy=True)
        x, y = to_grid.transform(want.pop("probe_lon"), want.pop("probe_lat"))
        rows, cols = (dem[dim].values for dim in dem.dims)
        x += 360 * (own.is_geographic and x < cols.min())
        row, col = np.abs(rows - y).argmin(), np.abs(cols - x).argmin()
        assert np.hypot(rows[row] - y, cols[col] - x) < 0.02 * abs(cols[1] - cols[0]), path.name
        found = (*dem.shape, dem.min(), dem.max(), dem.isnull().sum(), dem[row, col])
        assert list(map(float, found)) == pytest.approx(list(want.values()), abs=6e-4), path.name
