import contextlib
import csv
import io
import unicodedata
import warnings

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frischauf_grid as fg

CLEAN = "name,lat,lon,height\nSäntis,47.2494,9.3433,10\nEl Plomo,-33.2328,-70.2139,1.75\n"
EXPECTED = [
    fg.Observer(47.2494, 9.3433, 10, name="Säntis"),
    fg.Observer(-33.2328, -70.2139, 1.75, name="El Plomo"),
]
HEADER, _, BODY = CLEAN.partition("\n")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

pytestmark = pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "points.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fg.read_observers(path, **options)

    return read


SAVED_OTHERWISE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "decimal comma": GERMAN,
    "quoted decimal comma": '"' + GERMAN.replace(";", '","').strip().replace("\n", '"\n"') + '"',
    "bars": CLEAN.replace(",", " | "),
    "spaces": 'name lat  lon height\nSäntis 47.2494\t9.3433 10\n"El Plomo" -33.2328 -70.2139 1.75',
    "title": "Points with lat and lon,,\n\n" + CLEAN,
    "separator line": "sep=;\n" + GERMAN,
    "comments": f"# made today\n# {HEADER}\n# Old, 1, 2, 3\n{BODY}#end",
    "empty rows": CLEAN.replace("\n", ",,\n \n,,,\n"),
    "row of units": f"{HEADER}\n,°,deg,[m]\n{BODY}",
    "repeated header": CLEAN.replace("El Plomo", f"{HEADER}\nEl Plomo"),
    "capitals": f" NAME , Latitude ,LONGITUDE,Height \n{BODY}",
    "qualified": f"Site name,Lat (WGS84),lon_dd,Antenna height [m]\n{BODY}",
    "German": f"Gipfel,Geogr. Breite,Länge,Augenhöhe in m\n{BODY}",
    "other order": 'id,lon,note,name,lat,height\n1,9.3433,"a,\nb",Säntis,47.2494,10\n'
    "2,70.2139 W,,El Plomo,33.2328 S,175 cm",
    "wide digits": CLEAN.replace("47.2494", "４７．２４９４"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("content", SAVED_OTHERWISE.values(), ids=SAVED_OTHERWISE)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Säntis", "L’Étale – Sud", "São João", "Galdhøpiggen"]),
        ("cp1252", ["Hvannadalshnúkur", "Herðubreið"]),
        ("cp1250", ["Sněžka", "Říp"]),
        ("cp1250", ["Śnieżka", "Łysica"]),
        ("cp1250", ["Kékes", "Kőris-hegy"]),
        ("mac_roman", ["Großglockner", "Mönch"]),
        ("cp850", ["Säntis", "Großglockner", "Mönch"]),
        ("cp1251", ["Эльбрус"]),
        ("cp1253", ["Όλυμπος", "Παρνασσός"]),
        ("gb18030", ["珠穆朗玛峰", "泰山"]),
        ("cp932", ["富士山", "槍ヶ岳"]),
        ("cp949", ["한라산", "지리산"]),
        ("big5", ["玉山", "阿里山"]),
    ],
)
def test_a_code_page_is_guessed_and_named(read, encoding, names):
    text = "name,lat,lon\n" + "".join(f"{name},47,9\n" for name in names)
    with pytest.warns(fg.FrischaufGridWarning, match=f"csv:2: .* read as {encoding}"):
        assert [each.name for each in read(text.encode(encoding))] == names


def test_a_named_code_page_is_not_guessed(read):
    assert read("name,lat,lon\nAğrı,39,44".encode("cp1254"), encoding="cp1254")[0].name == "Ağrı"


def test_one_stray_byte_does_not_spoil_the_rest(read):
    with pytest.warns(fg.FrischaufGridWarning, match="csv:4"):
        observers = read(CLEAN.encode() + "Mönch,46,8".encode("cp1252"))
    assert [each.name for each in observers] == ["Säntis", "El Plomo", "Mönch"]


@pytest.mark.parametrize(
    ("table", "altitude"),
    [
        ('lat,lon,altitude\n47.5,9,"2,502"', 2502),
        ('lat,lon,altitude\n47.5,9,"2,502.5"', 2502.5),
        ("lat,lon,altitude\n47.5,9,2.502", 2.502),
        ("lat;lon;altitude\n47,5;9;2.502", 2502),
        ("lat;lon;altitude\n47,5;9;2,502", 2.502),
        ("lat;lon;altitude\n47.5;9;2'502", 2502),
        ("lat;lon;altitude\n47,5;9;2\u202f502,5", 2502.5),
        ("lat,lon,altitude (ft)\n47.5,9,1000", 304.8),
        ("lat,lon,altitude\n,,km\n47.5,9,2.5", 2500),
        ("lat,lon,altitude_ft\n47.5,9,100 m", 100),
        ("lat,lon,altitude\n47.5,9,n/a", None),
    ],
)
def test_thousands_and_units(read, table, altitude):
    assert read(table)[0].altitude == pytest.approx(altitude)


@pytest.mark.parametrize(
    "table",
    [
        "Lat,N/S,Lon,E/W,Height,Unit\n33.51,S,70.01,W,10,ft",
        "lat_d,lat_m,lat_s,lon_d,lon_m,lon_s,height\n-33,30,36,-70,,36,3.048",
        "Lat deg;min;sec;hem;Lon deg;min;sec;hem;Height (m AGL)\n33;30;36,0;S;70;0;36;W;304,8 cm",
        'Lat/Lon,obs_height_ft\n"-33.51, -70.01",10',
    ],
)
def test_a_value_split_among_columns_or_two_in_one(read, table):
    (observer,) = read(table)
    assert (observer.lat, observer.lon, observer.height) == pytest.approx((-33.51, -70.01, 3.048))


def test_an_unrelated_column_is_no_part_of_a_coordinate(read):
    assert read("lat,lon,ref\n47,9,30") == [fg.Observer(47, 9)]


def test_a_heading_may_give_the_hemisphere(read):
    observers = read("Lat (°S),Longitude W\n33.9,70.6\n33.9 N,-70.6")
    assert [(each.lat, each.lon) for each in observers] == [(-33.9, -70.6), (33.9, -70.6)]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("x,y\n2744176,1234919", {"crs": "EPSG:2056"}),
        ("Rechtswert;Hochwert;EPSG\n2'744'176;1.234.919;2056.0", {}),
        ('WKT,note\n"POINT (2744176 1234919)",a', {"crs": 2056}),
        ("lat,lon,E,N\n1,1,2744176,1234919", {"crs": 2056}),
        ("a,b\n2744176,1234919", {"crs": 2056, "columns": {"x": "A", "y": "b"}}),
    ],
)
def test_grid_coordinates(read, table, options):
    lat, lon = pyproj.Transformer.from_crs(2056, 4326).transform(2744176, 1234919)
    (observer,) = read(table, **options)
    assert (observer.lat, observer.lon) == pytest.approx((lat, lon), abs=1e-7)


def test_defaults_fill_only_the_gaps(read):
    observers = read("lat,lon,height\n1,2,5\n3,4,", height="20 m", snap=100)
    assert [(each.height, each.snap) for each in observers] == [(5, 100), (20, 100)]


@pytest.mark.parametrize(
    ("table", "warning", "last"),
    [
        ("X,Y\n9.3,47.2", "taken as WGS 84", fg.Observer(47.2, 9.3)),
        ("lat,lon,Elevation\n47,9,2502", "'Elevation' is not used", fg.Observer(47, 9)),
        ("lat,lon,heigth\n47,9,10", "'heigth' is not used", fg.Observer(47, 9)),
        ("lat,lon,height\n47,9,2502", "2502 m above the ground", fg.Observer(47, 9, 2502)),
        ("lat,lon,alt,height\n47,9,800,30", "is not added", fg.Observer(47, 9, 30, 800)),
        ("id,lat,lon\na,7,9\nTotal,7,9", "taken for a total", fg.Observer(7, 9, name="a")),
    ],
)
def test_what_is_assumed_is_said(read, table, warning, last):
    with pytest.warns(fg.FrischaufGridWarning, match=warning):
        assert read(table)[-1] == last


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "holds no points"),
        ("47.2,9.3\n46,8", "csv:1: no row names the columns"),
        ("name,lat,lon\nA,47,2,9,3", "csv:2: the row has 5 cells under 3 headings"),
        ("name,lat,lon\nA,47,\nB,95,9", r"csv:2: lon is missing.*\n.*csv:3: latitude '95'"),
        ('lat,lon,note\n47,9,"open\n46,8,x', "csv:2: a cell opens with"),
        ("lat,lon,lat\n1,2,3", "both 'lat' and 'lat\\*'"),
        ("N/S,lat,lon\nS,1,2", "'N/S' looks like a part of another column"),
        ("x,y\n2744176,1234919", "csv:2: x 2744176, y 1234919 need their CRS"),
        ("x,y,crs\n10,20,", "need their crs"),
        ("lat;lon;altitude\n47;9;2.502", "'2.502' is ambiguous"),
        (b"PK\x03\x04" + bytes(50), "workbook"),
        (b"II*\0\x08\0\0\0" + bytes(range(256)), "not a text file"),
        ("lat,lon\n" + "1,2\n" * 100_001, "limit of 100,000"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_table_that_cannot_be_read_says_where_and_why(read, content, message):
    with pytest.raises(fg.FrischaufGridError, match=message):
        read(content)


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "peaks.csv").touch()
    with pytest.raises(fg.FrischaufGridError, match=r"does not exist. Did you mean 'peaks.csv'"):
        fg.read_observers(tmp_path / "peak.csv")


NAMES = st.text("aZä山 ,;|\"'=#<1", min_size=1).map(lambda text: " ".join(f"{text}x".split()))


@given(
    st.lists(st.tuples(NAMES, st.floats(-90, 90), st.floats(-180, 180)), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_the_csv_module_writes_comes_back(read, points, separator, mark, encoding):
    text = io.StringIO()
    rows = [(str(y).replace(".", mark), name, str(x).replace(".", mark)) for name, y, x in points]
    csv.writer(text, delimiter=separator).writerows([("lat", "name", "lon"), *rows])
    observers = read(text.getvalue().encode(encoding))
    assert [(each.name, each.lat, each.lon) for each in observers] == points


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=6) | st.sampled_from(
    [b'"', b";", b"\n", b"\0", b"{", b"<", b"#", b"x,y,crs\n", b"\xff\xfe"]
))  # fmt: skip
def test_a_damaged_table_gives_observers_or_our_error(read, at, cut, junk):
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(fg.FrischaufGridError):
        observers = read(CLEAN.encode()[:at] + junk + CLEAN.encode()[at + cut :])
        assert observers
        assert all(abs(each.lat) <= 90 for each in observers)
