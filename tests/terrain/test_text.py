"""ASCII grids and XYZ files, as editors and spreadsheets save them."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._dem.formats import ascii_grid, xyz
from tests.terrain.made import HEIGHTS, LAT, LON, assert_in_place, height_at, refusal

HEADER = "ncols 6\nnrows 4\nxllcorner 6.875\nyllcorner 46.125\ncellsize 0.25\nNODATA_value -1\n"
GRID = HEADER + "".join(" ".join(f"{h:.1f}" for h in row) + "\n" for row in HEIGHTS)
POINTS = [(x, y, height_at(x, y)) for y in LAT for x in LON]


def lines(form="{0} {1} {2}", points=POINTS):
    return "".join(form.format(*point) + "\n" for point in points)


def opened(folder, name, text, encoding="utf-8", **options):
    (folder / name).write_bytes(text.encode(encoding))
    return fg.open_dem(folder / name, **{"crs": 4326} | options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end, tmp_path):
    for name, text in (("A.ASC", GRID), ("A.XYZ", "x y Höhe\n" + lines())):
        assert_in_place(opened(tmp_path, name, text.replace("\n", line_end), encoding))


@pytest.mark.parametrize(
    "text",
    [
        GRID.upper(),
        GRID.replace(".", ","),
        GRID.replace(" ", "\t"),
        GRID.replace(" ", ","),
        GRID.replace(" ", ";").replace(".", ","),
        "Exported grid\n\n" + GRID.replace("\n", "  \n\n") + "\x1a",
        GRID.replace("xllcorner 6.875\nyllcorner 46.125", "xllcenter 7\nyllcenter 46.25"),
        GRID.replace("cellsize 0.25", "dx 0.25\ndy 0.25"),
        HEADER + " ".join(map(str, HEIGHTS.flat)),
    ],
)
def test_spellings_of_an_ascii_grid(text, tmp_path, monkeypatch):
    monkeypatch.setattr(ascii_grid, "_PIECE", 7)
    assert_in_place(opened(tmp_path, "a.txt", text))


@pytest.mark.parametrize("void", ["-1", "-1.0", "nan", "*"])
def test_voids_in_an_ascii_grid(void, tmp_path):
    assert_in_place(opened(tmp_path, "a.asc", GRID.replace("868.0", void)), voids=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GRID.replace("839.0", "8E9.O"), "'8E9.O' in row 2, column 2"),
        (GRID + "5\n", "25 values for 4 x 6"),
        (GRID.replace("cellsize 0.25\n", ""), "cellsize is missing"),
        (GRID.replace("ncols 6", "ncols 1e12"), "whole numbers from 1"),
    ],
)
def test_mistakes_in_an_ascii_grid(text, words, tmp_path):
    (tmp_path / "a.asc").write_text(text)
    assert words in refusal(tmp_path / "a.asc", crs=4326)


def test_an_arcinfo_projection_file(tmp_path):
    prj = (
        "Projection UTM\r\nZone 32\r\nDatum WGS84\r\nZunits FEET\r\nUnits METERS\r\nParameters\r\n"
    )
    (tmp_path / "a.PRJ").write_bytes(prj.encode())
    dem = opened(tmp_path, "a.asc", GRID, crs=None)
    assert dem.rio.crs.to_epsg() == 32632
    np.testing.assert_allclose(dem, HEIGHTS * 0.3048)


@pytest.mark.parametrize(
    "text",
    [
        lines("{0},{1},{2}"),
        lines("{0}, {1}, {2:.0f}"),
        lines("  {0}\t{1}\t{2}"),
        lines("{0};{1};{2};").replace(".", ","),
        lines().replace(".", ","),
        '"X","Y","Z"\n' + lines('"{0}","{1}","{2}"'),
        "Survey 1 2 3\n\nLatitude;Longitude;Height\n" + lines("{1};{0};{2}") + ";;\n\n",
        "id,name,y,x,elevation\n" + lines("1,a,{1},{0},{2}"),
        "# lat lon z\n" + lines("{1},{0},{2}"),
        "x y z (cm)\n" + lines("{0} {1} {2:.0f}00"),
        lines(points=sorted(POINTS)),
        lines(points=np.random.default_rng(0).permutation(POINTS + POINTS[:3])),
    ],
)
def test_spellings_of_xyz(text, tmp_path, monkeypatch):
    monkeypatch.setattr(xyz, "_LINES", 7)
    assert_in_place(opened(tmp_path, "a.csv", text))


def test_missing_points_are_voids_and_named_degrees_need_no_crs(tmp_path):
    points = [point for point in POINTS[1:] if point[0] != 7.5]
    text = "lat,lon,z\n47,7,\n" + lines("{1},{0},{2}", points)
    assert_in_place(opened(tmp_path, "a.xyz", text, crs=None), voids=5)


@pytest.mark.parametrize(
    ("form", "thousands", "decimal", "encoding"),
    [
        ("{};{};{}", "\xa0", ",", "utf-8"),
        ("{};{};{}", "\xa0", ",", "cp1252"),
        ("{};{};{}", " ", ",", "utf-8"),
        ("{};{};{}", ".", ",", "utf-8"),
        ("{}\t{}\t{}", "'", ".", "utf-8"),
        ("{}\t{}\t{}", ",", ".", "utf-8"),
        ("{} {} {}", "\u202f", ",", "utf-8"),
        ('{},{},"{}"', ",", ".", "utf-8"),
        ('"{}","{}","{}"', "", ",", "utf-8"),
    ],
)
def test_thousands_as_spreadsheets_write_them(form, thousands, decimal, encoding, tmp_path):
    marks = str.maketrans({",": thousands, ".": decimal})
    points = [[f"{n:,.2f}".translate(marks) for n in (x, y, h + 150)] for x, y, h in POINTS]
    text = form.format("lon", "lat", "z") + "\n" + lines(form, points)
    assert HEIGHTS.min() < 850 < HEIGHTS.max()
    assert_in_place(opened(tmp_path, "a.csv", text, encoding) - 150)


def test_rounded_positions_give_an_even_grid(tmp_path):
    lon = 7 + np.arange(400) / 3600
    dem = opened(tmp_path, "a.xyz", lines("{0:.5f} {1} 5", [(x, y) for y in LAT for x in lon]))
    assert np.abs(dem.x - lon).max() < 1e-7


def test_uneven_positions_are_kept(tmp_path):
    lat = [46.0, 46.1001, 46.2004, 46.3009]
    dem = opened(tmp_path, "a.xyz", lines("{0} {1} 5", [(x, y) for y in lat for x in LON]))
    assert dem.y.values.tolist() == lat[::-1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lines(points=np.random.default_rng(0).random((12, 3))), "do not lie on a grid"),
        (lines() + "7 47 1\n", "two heights at 7, 47"),
        (lines().replace("839.0", "8x9"), "'8x9' near line 8"),
        (lines("{0} {1} 3 {2}"), "Say with variable"),
        (lines().replace("868.0", "8x8"), "'8x8' near line 1"),
        (lines("{0};{1};{2}").replace(".", ",").replace("839,0", "1.839"), "'1.839' near"),
        (lines().replace("839.0", "1 839.0"), "'7.25 46.75 1 839.0' has more numbers"),
        (lines("{0},{1},{2}").replace("839.0", "1,839"), "has more numbers"),
        (lines() + "7.2", "lacks its x or y"),
    ],
)
def test_mistakes_in_xyz(text, words, tmp_path):
    (tmp_path / "a.xyz").write_text(text)
    assert words in refusal(tmp_path / "a.xyz", crs=4326)


@pytest.mark.filterwarnings("ignore::frischauf_grid.FrischaufGridWarning")
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([GRID, "x,y,z\n" + lines("{0},{1},{2}"), lines()]),
    st.integers(0, 200),
    st.integers(0, 300),
    st.text('0159.,;-e \t\n"#naif\0ü', max_size=6),
)
def test_any_edit_gives_a_grid_or_a_message(tmp_path, text, start, length, insert):
    try:
        dem = opened(tmp_path, "a.txt", text[:start] + insert + text[start + length :])
        assert dem.values.ndim == 2
    except fg.FrischaufGridError as error:
        assert "a.txt" in str(error)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?"])
def test_a_spreadsheets_error_is_no_comment(error, tmp_path):
    rows = ["x,y,z", "12,47,5", f"{error},47,6", "12,46,7", "13,46,8", "14,46,8", "14,47,9"]
    with pytest.raises(fg.FrischaufGridError, match="spreadsheet's error"):
        opened(tmp_path, "points.csv", "\n".join(rows))
