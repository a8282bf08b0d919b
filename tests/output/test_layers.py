"""Layers for a client, read back by GDAL and held against the places of the cells by PROJ."""

import json
import sqlite3
import zipfile
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr
from affine import Affine

import frischauf_grid as fg
from frischauf_grid._output import geopackage, kmz
from frischauf_grid._output.open_result import is_result
from tests.output.results import GRIDS, SHAPE, curvilinear, dem_on

WRITERS = {
    "a.tif": fg.write_classified_geotiff,
    "a.gpkg": fg.write_geopackage,
    "a.kmz": fg.write_kmz,
}
COUNTS = np.random.default_rng(2).integers(0, 10, SHAPE).astype("float32")
COUNTS[5:9, 3:20], COUNTS[0, 0] = 2, np.nan
CLASSES, LABELS = "1-3, 4-6, 7-8", ["Seen by none", "1–3", "4–6", "7–8", "Other values"]
CODES = np.select([COUNTS == 0, COUNTS <= 3, COUNTS <= 6, COUNTS <= 8, COUNTS == 9], range(5), 255)


def counts_on(grid, **attrs):
    dem = curvilinear().rio.write_crs(4326) if grid == "curvilinear" else dem_on(grid)
    return dem.copy(data=COUNTS).to_dataset(name="count").assign_attrs(attrs)


def centres(grid, crs):
    own, transform = GRIDS["rotated" if grid == "curvilinear" else grid]
    rows, columns = np.indices(SHAPE) + 0.5
    to_crs = pyproj.Transformer.from_crs(own, crs, always_xy=True)
    return to_crs.transform(*(transform @ (columns.ravel(), rows.ravel())))


def sampled(path, grid):
    with rasterio.open(path) as file:
        rows, columns = rasterio.transform.rowcol(file.transform, *centres(grid, file.crs))
        return file.read(1)[rows, columns].reshape(SHAPE)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_geotiff_has_each_class_in_its_place(grid, tmp_path):
    path = fg.write_classified_geotiff(
        counts_on(grid).chunk(9), tmp_path / "a.tif", classes=CLASSES
    )
    np.testing.assert_array_equal(sampled(path, grid), CODES)


def test_gdal_finds_the_colours_and_names_of_a_geotiff(tmp_path):
    path = fg.write_classified_geotiff(counts_on("utm"), tmp_path / "a.tif", classes=CLASSES)
    rasterio.shutil.copy(path, tmp_path / "a.vrt", driver="VRT")
    band = ElementTree.parse(tmp_path / "a.vrt").find("VRTRasterBand")
    assert [each.text for each in band.iter("Category")] == LABELS
    assert [row[1].text for row in band.iter("Row")] == LABELS
    with rasterio.open(path) as file:
        assert (file.colorinterp[0].name, file.nodata) == ("palette", 255)
        colours = file.colormap(1)
    assert len(colours) == len(set(colours.values())) == len(LABELS)
    (tmp_path / "a.tif.aux.xml").unlink()
    with rasterio.open(path) as file:
        assert colours.items() <= file.colormap(1).items()


def test_a_plain_geotiff_of_one_flag_has_its_colours(tmp_path):
    visible = (counts_on("utm") > 4).astype("float32").rename(count="visible")
    visible["visible"].attrs["flag_values"] = [0, 1]
    with rasterio.open(fg.write_geotiff(visible, tmp_path / "a.tif")) as file:
        assert file.colormap(1)[1] == (0xF5, 0xA3, 0x1A, 255)
        np.testing.assert_array_equal(file.read(1), COUNTS > 4)


@pytest.mark.parametrize("grid", [*GRIDS, "curvilinear"])
def test_polygons_hold_their_cells_and_have_their_true_areas(grid, tmp_path):
    path = fg.write_geopackage(counts_on(grid), tmp_path / "a.gpkg", classes=CLASSES)
    polygons = gpd.read_file(path, layer="count")
    assert polygons.is_valid.all()
    points = shapely.points(*centres(grid, polygons.crs))
    cell, polygon = polygons.sindex.query(points, "within")
    assert sorted(cell) == np.flatnonzero(CODES != 255).tolist()
    np.testing.assert_array_equal(polygons["class"].to_numpy()[polygon], CODES.ravel()[cell])
    assert dict(zip(polygons["class"], polygons["label"], strict=True)) == dict(enumerate(LABELS))
    in_degrees = shapely.orient_polygons(polygons.to_crs(polygons.crs.geodetic_crs).geometry)
    areas = [polygons.crs.get_geod().geometry_area_perimeter(each)[0] for each in in_degrees]
    np.testing.assert_allclose(polygons["area_km2"] * 1e6, areas, rtol=1e-3)


def test_a_geopackage_has_a_default_style_for_each_class(tmp_path):
    path = fg.write_geopackage(counts_on("utm"), tmp_path / "a!b" / "a.gpkg", classes=CLASSES)
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT styleQML FROM layer_styles WHERE f_table_name = 'count' AND useAsDefault"
        ((style,),) = database.execute(query)
        colours = dict(database.execute("SELECT label, colour FROM count"))
    root = ElementTree.fromstring(style)
    assert [each.get("label") for each in root.iter("category")] == LABELS
    fills = [json.loads(f"[{each.get('value')}]") for each in root.findall(".//*[@name='color']")]
    assert ["#" + bytes(fill[:3]).hex() for fill in fills] == [colours[each] for each in LABELS]


@pytest.mark.parametrize("grid", ["geographic", "south_up", "swiss", "polar", "rotated"])
def test_a_kmz_has_each_class_in_its_place(grid, tmp_path):
    path = fg.write_kmz(counts_on(grid), tmp_path / "a.kmz", classes=CLASSES)
    np.testing.assert_array_equal(sampled(path, grid), CODES)
    with rasterio.open(path) as file:
        assert (file.shape == SHAPE) == (GRIDS[grid][0] == "EPSG:4326")
        assert [file.colormap(1)[code][3] > 0 for code in (0, 1, 255)] == [False, True, False]


@pytest.mark.parametrize(
    "place",
    [
        ("EPSG:4326", Affine(0.1, 0, 179, 0, -0.1, -16)),
        ("EPSG:32660", Affine(3000, 0, 630_000, 0, -3000, 6_600_000)),
    ],
)
def test_a_kmz_across_the_date_line_stays_narrow(place, tmp_path, monkeypatch):
    monkeypatch.setitem(GRIDS, "fiji", place)
    with rasterio.open(
        fg.write_kmz(counts_on("fiji"), tmp_path / "a.kmz", classes=CLASSES)
    ) as file:
        assert 179 <= file.bounds.left < 180 < file.bounds.right < 183
        lon, lat = centres("fiji", 4326)
        codes = file.read(1)[rasterio.transform.rowcol(file.transform, lon % 360, lat)]
    np.testing.assert_array_equal(codes.reshape(SHAPE), CODES)


def test_a_name_stays_text_in_a_kmz(tmp_path):
    name = "<b>&\x01$x$"
    result = counts_on(
        "utm", observer_name=name, observer_lat=47.2, observer_lon=9.3, warnings=name
    )
    with zipfile.ZipFile(fg.write_kmz(result, tmp_path / "a.kmz")) as archive:
        root = ElementTree.fromstring(archive.read("doc.kml"))
    assert "&lt;b&gt;" in root.findtext(".//{*}description")
    assert root.findtext(".//{*}Placemark/{*}name") == "<b>& $x$"


@pytest.mark.parametrize(
    ("name", "values", "labels"),
    [
        ("count", [0, 1, 3], ["Seen by none", "1", "3"]),
        ("count", [0, 1, 20], ["Seen by none", "1–3", "19–20"]),
        ("visible", [0, 1, 1], ["Hidden", "Visible"]),
        ("visibility_change_a", [-1, 0, 1], ["Wrongly visible", "Same", "Wrongly hidden"]),
        ("mine", [False, True, True], ["No", "Yes"]),
        ("count", [np.nan] * 3, []),
    ],
)
def test_flags_and_counts_have_classes_of_their_own(name, values, labels, tmp_path):
    result = dem_on("utm")[:2, :3].copy(data=[values] * 2).to_dataset(name=name)
    polygons = gpd.read_file(fg.write_geopackage(result, tmp_path / "a.gpkg"), layer=name)
    assert polygons["label"].tolist() == labels


@pytest.mark.parametrize("name", WRITERS)
def test_a_layer_is_known_as_ours_and_is_replaced(name, tmp_path):
    for _ in range(2):
        assert is_result(WRITERS[name](counts_on("utm"), tmp_path / name))
    assert {each.name for each in tmp_path.iterdir()} <= {name, "a.tif.aux.xml"}


def test_the_users_own_files_are_not_ours(tmp_path):
    theirs = gpd.GeoDataFrame(geometry=[shapely.Point(1, 2)], crs=4326)
    theirs.to_file(tmp_path / "b.gpkg")
    theirs.to_file(tmp_path / "b.kmz", driver="LIBKML")
    theirs.to_file(fg.write_geopackage(counts_on("utm"), tmp_path / "added.gpkg"), layer="roads")
    assert not any(map(is_result, tmp_path.iterdir()))


@pytest.mark.parametrize("name", WRITERS)
def test_what_cannot_be_a_layer_is_refused_and_leaves_nothing(name, tmp_path):
    counts = counts_on("utm")
    for result, options, message in [
        (counts.rename(count="elevation"), {}, "'elevation' has no classes of its own"),
        (counts, {"variable": "cuont"}, "Did you mean 'count'"),
        (counts, {"classes": "3-1"}, "must rise"),
        (counts.rename(count="visible").chunk(9), {}, "is a flag, but holds other values"),
        (counts.isel(x=0), {}, "made from a grid"),
        (xr.concat([counts, counts], "observer"), {}, "stack of grids"),
    ]:
        with pytest.raises(fg.FrischaufGridError, match=message):
            WRITERS[name](result, tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def test_limits_of_size(tmp_path, monkeypatch):
    monkeypatch.setattr(kmz, "LONGEST_SIDE", 10)
    with pytest.warns(fg.FrischaufGridWarning, match="one pixel stands for 3.1 cells"):
        fg.write_kmz(counts_on("geographic"), tmp_path / "a.kmz")
    for limit, message in (("MOST_POLYGONS", "more polygons"), ("MOST_CELLS", "up to 10 cells")):
        monkeypatch.setattr(geopackage, limit, 10)
        with pytest.raises(fg.FrischaufGridError, match=message):
            fg.write_geopackage(counts_on("utm"), tmp_path / "a.gpkg")


def test_the_moon_has_no_kmz(tmp_path):
    moon = counts_on("geographic").rio.write_crs("IAU_2015:30100")
    with pytest.raises(fg.FrischaufGridError, match="on the Earth"):
        fg.write_kmz(moon, tmp_path / "a.kmz")
