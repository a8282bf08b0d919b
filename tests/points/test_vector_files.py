"""Points and polygons from the files that GIS programs, Google Earth and spreadsheets write."""

import contextlib
import shutil
import subprocess
import sys
import warnings
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._geodesy.datum import datum_of
from frischauf_grid._points import archives, copies, ogr
from frischauf_grid._points.read_observers import as_observers
from frischauf_grid._points.vector_files import is_vector_file, read_features

TABLE = {"name": ["Säntis", "Łysica"], "lat": [47.2494, 50.8915], "lon": [9.3433, 20.8967]}
TABLE["height"] = [10.0, 2.502]
EXPECTED = [fg.Observer(y, x, h, name=name) for name, y, x, h in zip(*TABLE.values(), strict=True)]
PLACEMARK = "<Placemark><name>{}</name><Point>{}<coordinates>{}</coordinates></Point></Placemark>"
GEONAMES = "".join(
    f'{i}\t{name}\t\ta,"b\t47.{i}\t8.5\t{kind}\tCH\t\tZH\t\t\t\t0\t676\t677\tEurope/Zurich\t2012-01-17\n'
    for i, name, kind in [(1, "Züriberg", "T\tMT"), (2, "Zürich", "P\tPPLA"), (3, "Horn", "T\tPK")]
)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def points():
    geometry = gpd.points_from_xy(TABLE["lon"], TABLE["lat"], crs=4326)
    return gpd.GeoDataFrame({key: TABLE[key] for key in ("name", "height")}, geometry=geometry)


def pack(name, folder="", **members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in members.items():
            archive.writestr(folder + member, data)
    return name


def workbook(**sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("a.xlsx")
    return "a.xlsx"


def kml(tmp_path, body):
    (tmp_path / "a.kml").write_text(f"<kml><Document>{body}</Document></kml>", "utf-8")
    return "a.kml"


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.shp.zip", "a.kml", "a.kmz", "a.geojson"])
def test_points_come_back_from_each_format(tmp_path, name):
    points().to_file(name, driver="LIBKML" if ".km" in name else None)
    folder = tmp_path / "Größe! a?b;c"  # pyogrio takes these signs for parts of an address
    folder.mkdir()
    for each in tmp_path.glob("a.*"):
        shutil.move(each, folder)
    before = sorted(folder.iterdir())
    assert fg.read_observers(folder / name) == EXPECTED
    assert sorted(folder.iterdir()) == before
    assert is_vector_file(folder / name)


@pytest.mark.parametrize("name", ["a.xlsx", "a.ods", "a.gpkg"])
def test_a_table_comes_back_from_each_format(name):
    pyogrio.write_dataframe(pd.DataFrame(TABLE), name)
    assert fg.read_observers(name) == EXPECTED


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE).set_index("name").convert_dtypes(),
        gpd.GeoDataFrame(TABLE),
        points(),
        points().rename_geometry("place").assign(lat=0, lon=0),
    ],
)
def test_a_table_in_memory_serves_as_a_list(table):
    assert as_observers(table, "observers") == fg.read_observers(table) == EXPECTED


def test_gaps_in_a_data_frame_are_missing_values():
    table = pd.DataFrame({"id": [7, None], "lat": [1, 2], "lon": [3, 4], "height": [np.nan, 5]})
    assert fg.read_observers(table) == [fg.Observer(1, 3, name="7"), fg.Observer(2, 4, 5)]
    with pytest.raises(fg.FrischaufGridError, match="peaks has no columns of a position"):
        as_observers(table[["id", "lat"]], "peaks")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
@pytest.mark.parametrize("has_crs", [True, False])
def test_a_projected_layer(name, has_crs):
    layer = gpd.GeoDataFrame(
        geometry=[shapely.Point(2744176, 1234919)], crs=2056 if has_crs else None
    )
    with warnings.catch_warnings(action="ignore"):
        layer.to_file(name)
    if not has_crs:
        with pytest.raises(fg.FrischaufGridError, match="names no CRS"):
            fg.read_observers(name)
    (observer,) = fg.read_observers(name, crs=None if has_crs else 2056)
    expected = pyproj.Transformer.from_crs(2056, 4326).transform(2744176, 1234919)
    assert (observer.lat, observer.lon) == pytest.approx(expected, abs=1e-7)


def test_a_shapefile_zipped_on_a_mac_without_its_index_and_code_page(tmp_path):
    points().to_file("a.shp")
    parts = {f"A.{end.upper()}": (tmp_path / f"a.{end}").read_bytes() for end in ("shp", "dbf")}
    assert fg.read_observers(pack("b.zip", "sites\\", **parts, **{"._A.SHP": "x"})) == EXPECTED


def test_a_shapefile_without_its_fields_says_so(tmp_path):
    points().to_file("a.shp")
    (tmp_path / "a.dbf").unlink()
    with pytest.warns(fg.FrischaufGridWarning, match="no .dbf file"):
        assert len(fg.read_observers("a.shp")) == 2


def test_several_layers_are_listed_and_one_is_chosen():
    points().to_file("a.gpkg", layer="masts")
    pyogrio.write_dataframe(pd.DataFrame({"style": ["red"]}), "a.gpkg", layer="layer_styles")
    assert fg.read_observers("a.gpkg") == EXPECTED
    points()[1:].to_file("a.gpkg", layer="peaks")
    with pytest.raises(fg.FrischaufGridError, match=r"2 layers: 'masts', 'peaks'.*option layer"):
        fg.read_observers("a.gpkg")
    assert fg.read_observers("a.gpkg", layer="Peaks") == EXPECTED[1:]
    assert as_observers("a.gpkg|layername=peaks", "peaks") == EXPECTED[1:]
    with pytest.raises(fg.FrischaufGridError, match=r"no layer 'x'. Choose from: 'masts', 'peaks'"):
        fg.read_observers("a.gpkg", layer="x")


def test_a_sheet_gets_the_care_of_a_csv_file():
    rows = [
        ["Masts with lat and lon"],
        [],
        [None, "Name", "Breite", "Länge", "Antenna\nheight"],
        [None, None, "°", "°", "ft"],
        [None, "007", 47.5, "9°30′E", 100, None, "a note"],
        [None, "# One", "46.25", 8, 2.502],
        [None, "Total", None, None, "=SUM(E5:E6)"],
    ]
    with pytest.warns(fg.FrischaufGridWarning, match="xlsx:7: the row 'Total'"):
        observers = fg.read_observers(workbook(masts=rows))
    assert observers == [
        fg.Observer(47.5, 9.5, 30.48, name="007"),
        fg.Observer(46.25, 8, 2.502 * 0.3048, name="# One"),
    ]


def test_several_sheets_are_listed_and_one_is_chosen():
    name = workbook(notes=[["by us"]], masts=[["lat", "lon"], [1, 2], [95, 2]])
    with pytest.raises(fg.FrischaufGridError, match="2 sheets: 'notes', 'masts'"):
        fg.read_observers(name)
    with pytest.raises(fg.FrischaufGridError, match="masts:3: latitude '95'"):
        fg.read_observers(name, layer="masts")


def test_a_sheet_is_not_misread_in_silence():
    with pytest.raises(fg.FrischaufGridError, match=r"'2.502' is ambiguous"):
        fg.read_observers(workbook(a=[["lat", "lon", "alt"], ["47,5", 9, "2.502"]]))
    with pytest.warns(fg.FrischaufGridWarning, match="the height is empty"):
        fg.read_observers(workbook(a=[["lat", "lon", "height"], [47, 9, "=95+55"]]))


def test_kml_folders_and_heights_above_the_ground(tmp_path):
    mast = PLACEMARK.format("A", "<altitudeMode>relativeToGround</altitudeMode>", "8, 47, 30")
    folder = f"<Folder><name>masts</name>{mast}</Folder>"
    assert fg.read_observers(kml(tmp_path, folder)) == [fg.Observer(47, 8, 30, name="A")]
    name = kml(tmp_path, folder + folder.replace("masts", "more"))
    with pytest.raises(fg.FrischaufGridError, match="2 layers: 'masts', 'more'"):
        fg.read_observers(name)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (PLACEMARK.format("A", "", "8,5,47,2"), "kml:1: coordinates '8,5,47,2'"),
        (PLACEMARK.format("A", "", "8.5 47.2"), "kml:1: coordinates '8.5 47.2'"),
        (PLACEMARK.format("A", "", "8,5 47,2"), "kml:1: coordinates '8,5 47,2'"),
        ("<Folder>" * 200 + "</Folder>" * 200, "limit of 100 levels"),
        ("\n<Folder>", "kml:2: this is not valid XML"),
        ("<NetworkLink><Link><href>b.kml</href></Link></NetworkLink>", "holds no points"),
    ],
    ids=lambda value: value[:20],
)
def test_kml_that_gdal_would_misread_is_refused(tmp_path, body, message):
    (tmp_path / "b.kml").write_text(f"<kml>{PLACEMARK.format('B', '', '1,2')}</kml>")
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.read_observers(kml(tmp_path, body))


@pytest.mark.parametrize("name", ["b.vrt", "b.kml", "b.gpkg", "b.shp", "b.xlsx", "b.kmz", "b.zip"])
def test_a_virtual_layer_is_not_followed_under_any_name(tmp_path, name):
    points().to_file("a.gpkg")
    source = f"<SrcDataSource>{tmp_path / 'a.gpkg'}</SrcDataSource>"
    text = f'<OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource>'
    (tmp_path / name).write_text(text)
    assert pyogrio.read_info(text)["features"] == 2  # as GDAL itself would
    if name.endswith(("kmz", "zip")):
        pack(name, **{"doc.kml" if name.endswith("kmz") else "a.gpkg": text})
    for read in (fg.read_observers, lambda path: read_features(path, "zones")):
        with pytest.raises(fg.FrischaufGridError):
            read(name)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_geonames_dump(tmp_path, zipped):
    (tmp_path / "CH.txt").write_text(GEONAMES, "utf-8")
    name = pack("CH.zip", **{"CH.txt": GEONAMES, "readme.txt": "x"}) if zipped else "CH.txt"
    assert fg.read_observers(name)[1] == fg.Observer(47.2, 8.5, name="Zürich")
    peaks = fg.read_observers(name, layer="pk, MT", columns={"altitude": "elevation"})
    assert [(each.name, each.altitude) for each in peaks] == [("Züriberg", 676), ("Horn", 676)]


def test_the_real_geonames_dump(real_data):
    observers = fg.read_observers(real_data / "geonames_CH.txt")
    assert len(observers) == 6616
    assert observers[0] == fg.Observer(47.38575, 8.56795, name="Zürichberg")


@pytest.mark.parametrize(
    ("module", "limit", "name", "message"),
    [
        (copies, "LARGEST_BINARY", "a.gpkg", "larger than the limit"),
        (copies, "LARGEST_BINARY", "a.shp.zip", "unpacks to more than the limit"),
        (copies, "LARGEST_TEXT", "a.xlsx", "unpacks to more than the limit"),
        (archives, "MOST_MEMBERS", "a.shp.zip", "more files than the limit"),
        (ogr, "MOST_FEATURES", "a.gpkg", "more features than the limit"),
    ],
)
def test_limits_hold(monkeypatch, module, limit, name, message):
    pyogrio.write_dataframe(pd.DataFrame(TABLE) if name == "a.xlsx" else points(), name)
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.read_observers(name)


@pytest.mark.parametrize("cut", ["a.shp", "a.dbf", "a.gpkg", "a.shp.zip"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, cut):
    name = cut.replace("dbf", "shp")
    points().to_file(name)
    data = (tmp_path / cut).read_bytes()
    (tmp_path / cut).write_bytes(data[: len(data) * 5 // 6])
    with pytest.raises(fg.FrischaufGridError, match="cut short or damaged"):
        fg.read_observers(name)


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    path = tmp_path_factory.mktemp("packed") / "a.shp.zip"
    points().to_file(path)
    return path, path.read_bytes()


@settings(max_examples=40)
@given(st.floats(0, 1, exclude_max=True), st.integers(0, 7))
def test_a_flipped_bit_in_an_archive_never_moves_a_point(packed, share, bit):
    path, data = packed[0], bytearray(packed[1])
    data[int(share * len(data))] ^= 1 << bit
    path.write_bytes(data)
    with contextlib.suppress(fg.FrischaufGridError):
        assert fg.read_observers(path) == EXPECTED


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xls", {}, "old Excel workbook"),
        ("a.dbf", {}, "Name its .shp file"),
        ("a.csv", {"layer": "x"}, "has no layers"),
        ("https://localhost/a.gpkg", {}, "not a local file"),
    ],
)
def test_what_is_not_read_gets_its_remedy(tmp_path, name, options, message):
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(99))
    for each in ("a.dbf", "a.csv"):
        (tmp_path / each).write_text("lat,lon\n1,2")
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.read_observers(name, **options)


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", None])
def test_polygons_with_their_fields_in_another_crs(name):
    bow_tie = shapely.Polygon([(8, 47), (9, 48), (9, 47), (8, 48)])
    shapes = [shapely.box(7, 46, 9, 47), shapely.Point(1, 2), bow_tie]
    source = gpd.GeoDataFrame({"Tall": [20, 1, None]}, geometry=shapes, crs=4326)
    if name:
        source.to_file(name)
    with pytest.warns(fg.FrischaufGridWarning, match="1 features are not polygons"):
        areas = read_features(name or source, "zones").polygons()
    assert areas.field("tall") == [20, None]
    assert shapely.area(areas.geometries).tolist() == [2, 0.5]
    box = areas.on(datum_of(32632))[0]
    # The middle of a parallel lies 480 m from the straight line between its ends.
    middle = pyproj.Transformer.from_crs(4326, 32632).transform(46, 8)
    assert box.exterior.distance(shapely.Point(middle)) < 0.1
    with pytest.raises(fg.FrischaufGridError, match=r"no field 'tal'. Did you mean 'Tall'"):
        areas.field("tal")


def test_pyogrio_is_imported_only_for_its_formats(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon\n1,2")
    code = "import sys, frischauf_grid as fg; fg.read_observers('a.csv'); print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"pyogrio", "geopandas"} & set(ran.stdout.split())
