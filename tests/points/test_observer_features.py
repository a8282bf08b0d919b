import contextlib
import json
import warnings

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frischauf_grid as fg

SAENTIS = fg.Observer(47.2494, 9.3433, name="Säntis")
GPX = """<?xml version="1.0" encoding="{}"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><metadata><name>Tour</name></metadata>
{}</gpx>"""
WAYPOINT = '<wpt lat="47.2494" lon="9.3433"><ele>2502</ele><name>Säntis</name></wpt>'
TRACK = '<trk><trkseg><trkpt lat="1" lon="2"/><trkpt lat="3" lon="4"/></trkseg></trk>'

pytestmark = pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("features")

    def read(name, content, saved_as="utf-8", **options):
        text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False)
        (folder / name).write_text(text, saved_as)
        return fg.read_observers(folder / name, **options)

    return read


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["a.geojson", "a.JSON", "a.txt"])
def test_geojson_gives_longitude_first(read, name, saved_as):
    points = collection(feature([9.3433, 47.2494, 0], Name="Säntis", lat=1, lon=1))
    assert read(name, points, saved_as) == [SAENTIS]


def test_geojson_properties_and_multipoints(read):
    observers = read("a.json", feature([[1, 2], [3, 4]], "MultiPoint", height_ft=10, name=7))
    assert observers == [fg.Observer(2, 1, 3.048, name="7"), fg.Observer(4, 3, 3.048, name="7")]


@pytest.mark.parametrize("in_file", [True, False])
def test_geojson_in_a_projected_crs(read, in_file):
    member = {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}}
    points = collection(feature([526000, 5233000]), **(member if in_file else {}))
    (observer,) = read("a.json", points, crs=None if in_file else 32632)
    expected = pyproj.Transformer.from_crs(32632, 4326).transform(526000, 5233000)
    assert (observer.lat, observer.lon) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "member",
    [
        {"type": "EPSG", "properties": {"code": 32632}},
        {"type": "link", "properties": {"href": "ref/epsg/32632/proj4/", "type": "proj4"}},
        "EPSG:32632",
    ],
)
@pytest.mark.parametrize("on_feature", [False, True])
def test_every_kind_of_crs_member_is_honoured(read, member, on_feature):
    point = feature([10, 20])
    points = collection(point | {"crs": member}) if on_feature else collection(point, crs=member)
    (observer,) = read("a.json", points)
    expected = pyproj.Transformer.from_crs(32632, 4326).transform(10, 20)
    assert (observer.lat, observer.lon) == pytest.approx(expected, abs=1e-9)


def test_a_crs_that_is_only_a_link_is_refused_unless_one_is_given(read):
    points = collection(feature([1, 2]), crs={"type": "link", "properties": {"href": "a.crs"}})
    with pytest.raises(fg.FrischaufGridError, match="links are not followed"):
        read("a.json", points)
    assert read("a.json", points, crs=4326) == [fg.Observer(2, 1)]


def test_a_name_among_the_extensions_is_not_the_waypoints(read):
    extensions = "<extensions><group><name>Summits</name><height>9</height></group></extensions>"
    waypoint = f'<wpt lat="47,5" lon="8"><name>Rigi</name>{extensions}</wpt>'
    assert read("a.gpx", GPX.format("UTF-8", waypoint)) == [fg.Observer(47.5, 8, 9, name="Rigi")]


def test_other_shapes_are_left_out_with_a_warning(read):
    points = collection(feature([[0, 0], [1, 1]], "LineString"), feature([1, 2]))
    with pytest.warns(fg.FrischaufGridWarning, match="not points"):
        assert read("a.json", points) == [fg.Observer(2, 1)]


@pytest.mark.parametrize(
    ("name", "content", "heading"),
    [
        ("a.gpx", GPX.format("UTF-8", WAYPOINT), "ele"),
        ("a.json", feature([9.3433, 47.2494, 2502], name="Säntis"), "z"),
    ],
)
def test_a_third_coordinate_is_used_only_on_request(read, name, content, heading):
    with pytest.warns(fg.FrischaufGridWarning, match=f"columns: {{altitude: {heading}}}"):
        assert read(name, content) == [SAENTIS]
    assert read(name, content, columns={"altitude": heading})[0].altitude == 2502


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "windows-1252"])
def test_gpx_waypoints_in_the_declared_encoding(read, encoding):
    assert read("a.GPX", GPX.format(encoding, WAYPOINT + TRACK), encoding, height=1.7) == [SAENTIS]


def test_a_gpx_track_serves_where_there_are_no_waypoints(read):
    assert read("a.gpx", GPX.format("UTF-8", TRACK)) == [fg.Observer(1, 2), fg.Observer(3, 4)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '{"type": "Point",\n "coordinates": [1, 2', "json:2: this is not valid JSON"),
        ("a.json", collection(feature([1, 2]), feature([1])), "feature 2: coordinates"),
        ("a.json", feature([526000, 5233000]), "give x, y and their crs"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.json", {"a": 1}, "holds no points"),
        ("a.gpx", "<gpx>\n<wpt></gpx>", "gpx:2: this is not valid XML"),
        ("a.gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "declares entities"),
        ("a.gpx", '<gpx><wpt lat="1"/></gpx>', "point 1: lon is missing"),
        ("a.kml", "<kml/>", "holds no placemarks"),
        ("a.kml", "<html/>", "not GPX or KML"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_cannot_be_read_says_where_and_why(read, name, content, message):
    with pytest.raises(fg.FrischaufGridError, match=message):
        read(name, content)


JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.sampled_from(["Point", "Feature", "MultiPoint"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["type", "coordinates", "name", "height"]), inner)
    ),
    max_leaves=6,
)


@given(JSON, JSON, JSON)
def test_any_json_gives_observers_or_our_error(read, coordinates, height, other):
    points = collection(feature(coordinates, height=height), feature([1, 2], name=other), other)
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(fg.FrischaufGridError):
        assert (2, 1) in [(each.lat, each.lon) for each in read("a.json", points)]
