"""Zenith distances that pymap3d makes give back their heights and their refraction."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pymap3d
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._points.observations import read_observations

GEOD = pyproj.Geod(ellps="WGS84")
A = fg.Observer(47.2, 9.3, altitude=1500, name="A")
EARTH = fg.Earth(refraction=0.13)


def mark(azimuth, distance, altitude, name="B"):
    lon, lat, _ = GEOD.fwd(A.lon, A.lat, azimuth, distance)
    return fg.Observer(lat, lon, altitude=altitude, name=name)


def normal(point):
    return np.array(pymap3d.enu2uvw(0, 0, 1, point.lat, point.lon))


def observed(start, end, k, instrument=1.52, target=2.1, shape=None):
    """A row of observations. The zenith is that of the start's plumb line."""
    ends = [
        np.array(pymap3d.geodetic2ecef(point.lat, point.lon, point.altitude + above, shape))
        for point, above in ((start, instrument), (end, target))
    ]
    east = (start.eta or 0) / np.cos(np.radians(start.lat))
    plumb = normal(fg.Observer(start.lat + (start.xi or 0) / 3600, start.lon + east / 3600))

    def angle(first, second):
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second))

    zenith = angle(plumb, ends[1] - ends[0]) - k * angle(normal(start), normal(end)) / 2
    heights = {"instrument_height": instrument, "target_height": target}
    return {"from": start.name, "to": end.name, "zenith": zenith, **heights}


@pytest.mark.parametrize("distance", [1e3, 1e4, 1e5])
@pytest.mark.parametrize("azimuth", [0, 53, 90, 200])
def test_one_way_and_reciprocal_sights(azimuth, distance):
    b, c = mark(azimuth, distance, 1830.123), mark(azimuth + 70, distance, 1204.5, "C")
    rows = [observed(A, b, 0.21), observed(A, c, 0.13), observed(b, A, 0.21, 1.61, 0.3)]
    rough = [A, replace(b, altitude=1900), replace(c, altitude=None)]
    table = fg.reduce_zenith_distances(pd.DataFrame(rows), rough, earth=EARTH)
    assert list(table) == [
        "from", "to", "distance", "height_difference_exact", "height_difference_rho",
        "height_difference_a", "refraction", "refraction_uncertainty", "reciprocal",
    ]  # fmt: skip
    expected = [330.123, -295.5, -330.123]
    np.testing.assert_allclose(table.height_difference_exact, expected, rtol=0, atol=1e-5)
    np.testing.assert_allclose(table.refraction, [0.21, 0.13, 0.21], rtol=0, atol=1e-6)
    np.testing.assert_allclose(table.distance, distance, rtol=1e-9)
    assert table.reciprocal.tolist() == [True, False, True]
    steepness = 1 + (295.5 / distance) ** 2
    open_ = 0.04 * distance**2 / (2 * 6.38e6) * steepness
    assert table.refraction_uncertainty[1] == pytest.approx(open_, rel=0.005)


def test_a_sphere_gives_the_sphere_s_height():
    b = mark(20, 30e3, 3000)
    row = observed(A, b, 0, 0, 0)
    table = fg.reduce_zenith_distances(pd.DataFrame([row]), [A, b], modes=["a"])
    up, arc = np.radians(90 - row["zenith"]), np.arccos(normal(A) @ normal(b))
    radius = 6378137 + 1500
    expected = radius * np.cos(up) / np.cos(up + arc) - radius
    assert table.height_difference_a[0] == pytest.approx(expected, abs=1e-4)
    assert abs(expected - 1500) > 1


def test_deflections_turn_the_angles_to_the_normal():
    a, b = replace(A, xi=18, eta=-7), replace(mark(130, 20e3, 900), xi=-4, eta=11)
    rows = pd.DataFrame([observed(a, b, 0.1), observed(b, a, 0.1)])
    table = fg.reduce_zenith_distances(rows, [a, b])
    assert table.height_difference_exact.tolist() == pytest.approx([-600, 600], abs=1e-4)
    assert table.refraction[0] == pytest.approx(0.1, abs=1e-5)


def test_repeated_sights_share_one_k_and_keep_their_scatter():
    b = mark(90, 5e3, 1600)
    rows = pd.DataFrame([observed(A, b, 0.1), observed(A, b, 0.14), observed(b, A, 0.12)])
    table = fg.reduce_zenith_distances(rows, [A, b])
    np.testing.assert_allclose(table.refraction, 0.12, atol=1e-6)
    scatter = 0.02 * 5e3**2 / (2 * 6.39e6)
    expected = [100 - scatter, 100 + scatter, -100]
    np.testing.assert_allclose(table.height_difference_exact, expected, rtol=0, atol=1e-4)


def test_stations_in_a_grid_stay_on_their_datum_if_its_ellipsoid_is_named():
    to_degrees = pyproj.Transformer.from_crs(31287, 4312, always_xy=True)
    places = {"A": (400_000, 350_000, 800), "B": (412_000, 357_000, 1900)}
    stations = [
        fg.Observer.from_xy(x, y, 31287, altitude=h, name=name)
        for name, (x, y, h) in places.items()
    ]
    on_bessel = [
        fg.Observer(*to_degrees.transform(x, y)[::-1], altitude=h, name=name)
        for name, (x, y, h) in places.items()
    ]
    bessel = pymap3d.Ellipsoid(6377397.155, 6356078.962818)
    for truth, shape, name in ((stations, None, None), (on_bessel, bessel, "bessel")):
        rows = pd.DataFrame([observed(*truth, 0, shape=shape)])
        table = fg.reduce_zenith_distances(rows, stations, earth=fg.Earth(ellipsoid=name))
        assert table.height_difference_exact[0] == pytest.approx(1100, abs=1e-4)


def test_the_geoid_gives_differences_of_heights_above_it():
    a, b = replace(A, xi=0, eta=0), mark(180, 50e3, 2500)
    earth = fg.Earth(geoid="egm96")
    up = fg.ufuncs.elevation_angle(a.lat, a.lon, 1500, b.lat, b.lon, 2500, earth=earth)
    rows = pd.DataFrame({"from": ["A"], "to": ["B"], "zenith": [90 - up]})
    table = fg.reduce_zenith_distances(rows, [a, b], earth=earth)
    assert table.height_difference_exact[0] == pytest.approx(1000, abs=1e-6)
    with pytest.warns(fg.FrischaufGridWarning, match="no deflection.*xi and eta"):
        fg.reduce_zenith_distances(rows, [A, b], earth=earth)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "sights.csv").write_text(text, encoding)
    return read_observations(tmp_path / "sights.csv")


@pytest.mark.parametrize(
    "text",
    [
        "from,to,zenith,instrument_height,target_height\n1,B,89.505,1.523,2",
        "Job 7\n\nFrom;To;Zenith [gon];HI (m);HT (m)\n1;B;99,45;1,523;2,000\n;;;;",
        "Von\tNach\tZenitdistanz\tInstrumentenhöhe\tZielhöhe\n\t\tgon\tm\tmm\n1\tB\t99.45\t1.523\t2000",
        "from,to,zenith_gon,instrument_height,target_height\n1,B,300.55,152.3 cm,2",
        "from,to,zenith (gon),i,t\n1,B,9.945E+01,1.523E+00,2",
        "from,to,zenith (gon),i,t\n1,B,+0099.45,1.523,2",
        "from,to,zenith (gon),i,t\n1,B,９９．４５,1.523,2",
        "from,to,zenith (dd.mmss),i,t\n1,B,8.93018e1,1.523,2",
        "from,to,zenith,i,t\n1,B,99.45 gon,1.523,2",
        "from,to,zenith (gon),i,t\n1,B,89°30′18″,1.523,2",
        'from,to,zenith,hi,ht\n1,B,"89°30\'18""",1.523,2',
        "from,to,zenith (dms),hi,ht\n1,B,270 29 42,1.523,2",
        "from,to,zenith,hi,ht\n1,B,89-30-18.0,1.523,2",
        "from,to,zenith (dd.mmss),hi,ht\n1,B,89.3018,1.523,2",
        "from,to,zenith (deg),min,sec,hi,ht,remark\n1,B,89,30,18,1.523,2,haze",
    ],
)
def test_lists_as_surveyors_write_them(tmp_path, text):
    (row,) = read(tmp_path, text, "utf-8-sig")
    assert (row.station, row.target) == ("1", "B")
    assert (row.zenith, row.instrument_height, row.target_height) == pytest.approx(
        (89.505, 1.523, 2)
    )


@given(st.integers(1, 179), st.integers(0, 59), st.integers(0, 599))
def test_every_notation_of_an_angle_reads_the_same(degrees, minutes, tenths):
    exact = degrees + minutes / 60 + tenths / 36000
    notations = [
        {"zenith": f"{degrees}°{minutes}′{tenths / 10}″"},
        {"zenith (dd.mmss)": float(f"{degrees}.{minutes:02}{tenths:03}")},
        {"zenith": float(degrees), "min": float(minutes), "sec": tenths / 10},
        {"zenith (gon)": 400 - exact / 0.9},
    ]
    for cells in notations:
        (row,) = read_observations(pd.DataFrame([{"from": 101.0, "to": 7, **cells}]))
        assert (row.station, row.target, row.zenith) == (
            "101",
            "7",
            pytest.approx(exact, abs=1e-10),
        )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("from,to,zenith\nA,B,89\nA,Bee,89", r"csv:3: station 'Bee' is unknown. Choose from"),
        ("from,to,zenith\nA,B,89\nB,A,0.01", r"csv:3: the sight from 'B' to 'A' .* fits no height"),
        ("from,to,zenith\nA,A,90", "csv:2: .* two points at one place"),
        ("from,to,zenith\nC,D,90", "csv:2: neither 'C' nor 'D' has an altitude"),
        (
            "from,to,zenith\nA,B,-1.5\nA,B,89 61 00",
            "(?s)csv:2: .*out of range.*csv:3: .*not an angle",
        ),
        ("from,to,zenith\nA,B,89°30′W", "not an angle"),
        ("from,to,zenith,hi\nA,B,89,\nA,B,89,1", "csv:2: 'hi' is empty"),
        ("from,to,zenith,hi\nA,B,89,1523", r"out of range.*\(mm\)"),
        ("from,to,zenith (dms)\nA,B,89.3018", "dd.mmss"),
        ("from,to,zenith (gon)\nA,B,89 30 18", "not an angle in gon"),
        ("from,to,Zenit (Grad)\nA,B,89", "ambiguous"),
        ("from,to,zenith,z\nA,B,89,88", "both 'zenith' and 'z'"),
        ("from,to,angle\nA,B,89", "no row names the columns"),
        ("from,to,zenith\n", "has 0 rows"),
    ],
)
def test_mistakes_are_named_by_their_rows(tmp_path, rows, message):
    (tmp_path / "sights.csv").write_text(rows, "utf-8")
    stations = [A, mark(0, 5e3, 1600), mark(9, 900, None, "C"), mark(90, 900, None, "D")]
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.reduce_zenith_distances(tmp_path / "sights.csv", stations)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.assign(zenith=rows.zenith / 0.9), r"only as gon.*zenith \(gon\)"),
        (lambda rows: rows.assign(zenith=rows.zenith - [25, 0]), "contradicts the stations'"),
        (lambda rows: rows.assign(target_height=[2.1, 4.1]), "disagree by 2.0. m"),
        (lambda rows: rows[:1].rename(columns={"target_height": "pole height"}), "is not used"),
    ],
)
def test_plausible_blunders_get_one_warning(spoil, message):
    b = mark(90, 1500, 1600)
    rows = spoil(pd.DataFrame([observed(A, b, 0.13), observed(b, A, 0.13)]))
    with pytest.warns(fg.FrischaufGridWarning, match=message) as caught:
        table = fg.reduce_zenith_distances(rows, [A, b], earth=EARTH)
    assert [table.attrs["warnings"]] == [str(each.message) for each in caught]


def write_survey():
    b, c = mark(0, 20e3, 2600), mark(80, 3e3, 1400, "<C>")
    to_utm = pyproj.Transformer.from_crs(4326, 32632)
    marks = [(p.name, *to_utm.transform(p.lat, p.lon), p.altitude) for p in (A, b, c)]
    pd.DataFrame(marks, columns=["name", "x", "y", "altitude"]).to_csv("marks.csv", index=False)
    rows = pd.DataFrame([observed(A, b, 0.16), observed(b, A, 0.16), observed(A, c, 0.13)])
    rows["zenith (gon)"] = rows.pop("zenith") / 0.9
    rows.to_csv("sights.csv", index=False, sep=";", decimal=",")


def test_the_command(cli):
    write_survey()
    command = "reduce-zenith-distances sights.csv --stations marks.csv --station-crs EPSG:32632"
    assert "Refraction is off" in cli(f"{command} -o dh.csv").out
    ran = cli(f"{command} -o dh.csv --refraction 0.13")
    assert (ran.status, ran.err) == (0, "")
    table = pd.read_csv("dh.csv")
    assert table.height_difference_exact.tolist() == pytest.approx([1100, -1100, -100], abs=1e-5)
    cost = table.height_difference_a[0] - 1100
    (line,) = (each.split() for each in ran.out.splitlines() if "+1,100.0000" in each)
    assert (line[5], line[6], line[-1]) == (f"{cost:+.4f}", "0.160", "reciprocal")
    assert "Mode a would cost up to" in ran.out
    refused = cli(f"{command} -o sights.csv --force")
    assert refused.status == 2
    assert Path("sights.csv").read_text("utf-8").startswith("from;to")


def test_a_config_needs_no_dem(cli):
    write_survey()
    keys = "observers: {path: marks.csv, crs: EPSG:32632}\nzenith_distances: sights.csv\n"
    variants = "variants: {day: {earth: {refraction: 0.13}}, night: {earth: {refraction: 0.3}}}\n"
    Path("a.yaml").write_text(keys + variants, "utf-8")
    assert "height_differences_night" in cli("run a.yaml --dry-run").out
    assert not Path("out").exists()
    for _ in range(2):
        ran = cli("run a.yaml")
        assert (ran.status, ran.err) == (0, "")
    day = pd.read_csv("out/height_differences_day.csv")
    assert day.height_difference_exact[2] == pytest.approx(-100, abs=1e-5)
    with Path("out/summary.csv").open(encoding="utf-8-sig") as file:
        assert [row["variant"] for row in csv.DictReader(file)] == ["day", "night"]
    report = Path("out/report.html").read_text("utf-8")
    assert "&lt;C&gt;" in report
    assert "−100.0000" in report
    Path("b.yaml").write_text(keys + "products: [viewshed]\n", "utf-8")
    assert "dem is missing" in cli("run b.yaml").err
