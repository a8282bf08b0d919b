"""The columns of other programs, of turbine registers and of lists of hills."""

import pyproj
import pytest

import frischauf_grid as fg
from frischauf_grid._points.read_observers import as_observers

SUMMITS = "Name,Height (m),Height (ft),xcoord,ycoord\nHill,931,3054,277324,730857\n"
ARCGIS = "OFFSETA,OFFSETB,AZIMUTH1,AZIMUTH2,VERT1,VERT2,RADIUS1,RADIUS2"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return fg.read_observers(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ('"height\n(ft)"', "100", {"height": 30.48}),
        (
            "observ_hgt,target_hgt,radius,azim_1,azim_2",
            "30,2,5000,350,10",
            {"height": 30, "target_height": 2, "max_distance": 5000, "azimuth_range": (350, 10)},
        ),
        (
            ARCGIS,
            "30,2,90,180,90,-90,0,-5000",
            {"height": 30, "target_height": 2, "max_distance": 5000, "azimuth_range": (90, 180)},
        ),
        ("OFFSETA,AZIMUTH1,AZIMUTH2,RADIUS2", "30,0,0,0", {"height": 30}),
        ("OFFSETA,AZIMUTH1", "30,270", {"height": 30, "azimuth_range": (270, 360)}),
        ("SPOT,OFFSETA", "800,30", {"altitude": 830}),
        ("hub,tip", "95,150", {"height": 150, "hub_height": 95}),
        ("hub,tip,radius", "95,150,55", {"height": 150, "hub_height": 95}),
        ("Nabenhöhe (m),Rotordurchmesser", "95,110", {"height": 150, "hub_height": 95}),
        ("t_hh,t_rd,t_ttlh", "80,100,-9999", {"height": 130, "hub_height": 80}),
        ("AltM,AltFt", "931,3054", {"altitude": 931}),
        ("AltFt,AltM", "1000,", {"altitude": 304.8}),
        ("height_ft,height_m", "98,30", {"height": 30}),
        (
            "height,max_distance (km),azimuth_range",
            "9,35,90-180",
            {"height": 9, "max_distance": 35_000, "azimuth_range": (90, 180)},
        ),
        ("alt,xi (arcmin),eta", "900,0.5,-3", {"altitude": 900, "xi": 30, "eta": -3}),
        ("height,ETA,spot,tip,hub", "9,12:30,4,go early,Bern", {"height": 9}),
        ("OBJECTID,station_no,year", "1,2,2020", {}),
    ],
    ids=lambda value: str(value)[:30],
)
def test_headings_give_their_keys(read, headings, cells, expected):
    assert read(f"{headings},lat,lon\n{cells},47,8") == [fg.Observer(47, 8, **expected)]


def test_the_us_turbine_register(read):
    observers = read("case_id,t_hh,t_ttlh,xlong,ylat\n1,80,130,-84.25,36.59")
    assert observers == [fg.Observer(36.59, -84.25, 130, hub_height=80)]


@pytest.mark.parametrize(
    ("headings", "cells", "warning", "height"),
    [
        ("Nabenhöhe", "95", "has a hub but no height", 95),
        ("kW,size,note", "2000,150,new", "the numbers in 'kW', 'size' are not used", 1.7),
        ("Höhe,size", "900,150", r"'Höhe' is not used.*nor is 'size'", 1.7),
        ("height", "", "the height is empty", 1.7),
        ("height", "600", "600 m above the ground", 600),
        ("target_height", "30", "what each point looks at", 1.7),
        ("OFFSETA,RADIUS1,VERT1", "30,100,90", "'RADIUS1' are not used.* min_distance to", 30),
    ],
)
def test_a_doubt_gets_one_warning(read, headings, cells, warning, height):
    with pytest.warns(fg.FrischaufGridWarning, match=warning) as caught:
        (observer,) = read(f"lat,lon,{headings}\n47,8,{cells}")
    assert (len(caught), observer.height) == (1, height)


@pytest.mark.parametrize("headings", ["Nabenhöhe", "size", "Höhe", "target_height"])
def test_a_given_height_settles_the_doubt(read, headings):
    assert read(f"lat,lon,{headings}\n47,8,95", height=150)[0].height == 150


def test_a_target_height_is_a_targets_own(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon,target_height\n47,8,30")
    assert as_observers(tmp_path / "a.csv", "targets") == [fg.Observer(47, 8, 30)]


def test_fields_of_arcgis_on_a_map_in_feet_are_in_doubt(read):
    with pytest.warns(fg.FrischaufGridWarning, match="taken as metres.*OFFSETA_ft"):
        read("x,y,OFFSETA\n2500000,800000,100", crs=2274)
    assert read("x,y,OFFSETA_ft\n2500000,800000,100", crs=2274)[0].height == 30.48


def test_each_advice_for_a_list_of_hills_leads_to_a_right_answer(read):
    with pytest.raises(fg.FrischaufGridError, match=r"{height: null}.*{altitude: Height \(m\)}"):
        read(SUMMITS, crs=27700)
    (on_ground,) = read(SUMMITS, crs=27700, columns={"height": None})
    (at_level,) = read(SUMMITS, crs=27700, columns={"altitude": "Height (m)"})
    assert (on_ground.height, on_ground.altitude) == (1.7, None)
    assert (at_level.height, at_level.altitude) == (1.7, 931)
    expected = pyproj.Transformer.from_crs(27700, 4326).transform(277324, 730857)
    assert (on_ground.lat, on_ground.lon) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("footer", [",,,,\nTotal,,,,", "Source: a list\n© 2020", "Count,1\nSum,9"])
def test_a_footer_is_passed_over_with_a_warning(read, footer):
    with pytest.warns(fg.FrischaufGridWarning, match="taken for a total or a note"):
        observers = read(SUMMITS + footer, crs=27700, columns={"height": None})
    assert [each.name for each in observers] == ["Hill"]


def test_a_quoted_name_is_no_comment(read):
    observers = read('name,lat,lon\n"# One",47,8\n# Two,46,8\n')
    assert [each.name for each in observers] == ["# One"]


def test_a_row_of_units_holds_for_a_chosen_column_too(read):
    assert read("lat,lon,size\n,,ft\n47,8,100", columns={"height": "size"})[0].height == 30.48


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("AltM,AltFt", "931,100", "'AltM' gives 931 m and 'AltFt' gives 100 ft"),
        ("observ_hgt,radius", "2,0.05", "as if it were in degrees"),
        ("hub,tip", "150,95", "hub_height 150 m is above height 95 m"),
    ],
)
def test_columns_that_cannot_be_right_are_refused(read, headings, cells, message):
    with pytest.raises(fg.FrischaufGridError, match=f"csv:2: .*{message}"):
        read(f"lat,lon,{headings}\n47,8,{cells}")
