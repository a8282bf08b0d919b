"""Alpha bands, PDS labels, odd projections, and formats that cannot be read."""

import shutil
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp

import frischauf_grid as fg
from frischauf_grid._dem.open_dem import source_files
from tests.terrain.made import HEIGHTS, assert_in_place, raster, refusal

LABEL = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 12
FILE_RECORDS = 4
^IMAGE = "LDEM.IMG"
OBJECT = IMAGE
  LINES = 4
  LINE_SAMPLES = 6
  SAMPLE_TYPE = LSB_INTEGER
  SAMPLE_BITS = 16
  UNIT = {unit}
  SCALING_FACTOR = {scale}
END_OBJECT = IMAGE
OBJECT = IMAGE_MAP_PROJECTION
  MAP_PROJECTION_TYPE = "SIMPLE CYLINDRICAL"
  A_AXIS_RADIUS = 1737.4 <km>
  B_AXIS_RADIUS = 1737.4 <km>
  C_AXIS_RADIUS = 1737.4 <km>
  CENTER_LATITUDE = 0 <deg>
  CENTER_LONGITUDE = 180 <deg>
  MAP_SCALE = 7.5 <km/pix>
  LINE_PROJECTION_OFFSET = 1.5 <pix>
  SAMPLE_PROJECTION_OFFSET = 2.5 <pix>
END_OBJECT = IMAGE_MAP_PROJECTION
END
"""
JPGIS = b"""<?xml version="1.0" encoding="UTF-8"?>
<Dataset xmlns:gml="http://www.opengis.net/gml/3.2" xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema">
<DEM gml:id="DEM001"><gml:low>0 0</gml:low></DEM></Dataset>"""


@pytest.mark.parametrize("nodata", [None, -9999])
@pytest.mark.parametrize("dtype", ["int16", "uint16", "float32"])
def test_transparent_cells_are_voids(dtype, nodata, tmp_path):
    alpha = np.full(HEIGHTS.shape, 255)
    alpha[0, :2], alpha[1, 0] = 0, 1
    path = raster(
        tmp_path / "a.tif",
        np.array([HEIGHTS * (alpha > 0), alpha], dtype),
        nodata=nodata and nodata % 2**15,
        ALPHA="YES",
    )
    with rasterio.open(path) as file:
        assert file.colorinterp[1] == ColorInterp.alpha
    rasterio.shutil.copy(path, tmp_path / "a.vrt", driver="VRT")
    for source in (path, tmp_path / "a.vrt"):
        assert_in_place(fg.open_dem(source, chunks=3), voids=2)


def write_pds(folder, label="LDEM.LBL", unit="METER", scale=0.5):
    folder.mkdir()
    (folder / "LDEM.IMG").write_bytes((2 * HEIGHTS).astype("<i2").tobytes())
    (folder / label).write_text(LABEL.format(unit=unit, scale=scale), newline="\r\n")
    return folder


@pytest.mark.parametrize("label", ["LDEM.LBL", "LDEM.lbl"])
def test_a_pds_image_with_its_label_beside_it(label, server, tmp_path):
    folder = write_pds(tmp_path / "moon", label)
    packed = shutil.make_archive(tmp_path / "moon", "zip", folder)
    remote = [f"{server.url}/moon/LDEM.IMG", f"{server.url}/moon/LDEM.LBL"][: 1 + label.isupper()]
    for source in (
        folder / "LDEM.IMG",
        folder / label,
        folder,
        [*folder.iterdir()],
        packed,
        *remote,
    ):
        dem = fg.open_dem(source)
        assert (dem.values == HEIGHTS).all()
        assert dem.x.values.tolist() == [7500 * (col - 2.5) for col in range(6)]
    assert str(folder / label) in source_files(folder / "LDEM.IMG")
    (folder / label).unlink()
    assert "PDS label" in refusal(folder / "LDEM.IMG")


def test_the_unit_in_a_pds_label_is_heeded(tmp_path):
    folder = write_pds(tmp_path / "moon", unit="KILOMETER", scale=0.0005)
    for name in ("LDEM.IMG", "LDEM.LBL"):
        np.testing.assert_allclose(fg.open_dem(folder / name), HEIGHTS)


@pytest.mark.parametrize(
    ("driver", "label", "options"),
    [("PDS4", "a.xml", {}), ("ISIS3", "a.lbl", {"DATA_LOCATION": "EXTERNAL"})],
)
def test_the_other_planetary_labels(driver, label, options, tmp_path):
    transform = rasterio.Affine(100, 0, 0, 0, -100, 0)
    source = raster(tmp_path / "s.tif", HEIGHTS.astype("f4"), transform, "+proj=eqc +R=1737400")
    rasterio.shutil.copy(source, tmp_path / label, driver=driver, **options)
    image = next(path for path in tmp_path.glob("a.*") if path.suffix in (".img", ".cub"))
    assert (fg.open_dem(image).values == HEIGHTS).all()


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [("FG-GML-DEM5A.xml", JPGIS, "Japan's JPGIS GML"), ("a.laz", b"LASF" + bytes(99), "LAZ"),
     ("a.7z", b"7z\xbc\xaf\x27\x1c\0\4", "7z archive"), ("a.hdf", b"\x0e\x03\x13\x01\0", "HDF4"),
     ("a.ecw", b"e\2\1", "ECW"), ("a.xml", b"<LandXML><P>1 2 3</P></LandXML>", "LandXML")],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_a_format_that_gdal_lacks_is_named(name, content, words, tmp_path):
    (folder := tmp_path / "tiles").mkdir()
    (folder / name).write_bytes(content)
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        archive.writestr(name, content)
    for source in (folder / name, folder, tmp_path / "tiles.zip"):
        assert name in refusal(source) and words in refusal(source)


def test_a_login_page_in_place_of_a_zip_is_named(tmp_path):
    (tmp_path / "N46E007.hgt.zip").write_text("<!DOCTYPE html><title>Log in</title>")
    assert "is a web page" in refusal(tmp_path)


@pytest.mark.parametrize("is_given", [False, True])
def test_a_vertical_perspective_is_a_crs_like_any_other(is_given, tmp_path):
    crs = "+proj=nsper +h=3000000 +lat_0=47 +lon_0=8"
    path = raster(tmp_path / "a.tif", HEIGHTS, rasterio.Affine(100, 0, -250, 0, -100, 150), crs)
    dem = fg.open_dem(path, crs=crs if is_given else None)
    result = fg.angles(dem, fg.Observer(47, 8, height=10), variables=["slant_range"])
    fg.write_netcdf(result, tmp_path / "a.nc")
    with fg.open_result(tmp_path / "a.nc") as opened:
        assert float(opened.slant_range[1, 2]) == pytest.approx(10)
        assert "Vertical Perspective" in opened.spatial_ref.crs_wkt


def test_a_prj_goes_before_an_aux_xml(tmp_path):
    path = raster(tmp_path / "a.asc", driver="AAIGrid")
    (tmp_path / "a.asc.aux.xml").write_text("<PAMDataset><SRS>EPSG:4312</SRS></PAMDataset>")
    assert fg.open_dem(path).rio.crs.to_epsg() == 4326
