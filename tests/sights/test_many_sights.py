"""`visible_points` gives the verdicts of brute force and of `sightline`, for any list."""

import csv
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest

import frischauf_grid as fg
from frischauf_grid._engine import fan_of_sights, scattered_cells
from tests.reference.line_of_sight import clearance_of, east_north_up
from tests.reference.terrains import (
    KINDS,
    centres,
    geographic,
    observer_at,
    projected,
    rough,
    station,
)
from tests.sights.brute_force import clearances, with_messages

EARTH = fg.Earth(refraction=0.13)
# Between cells, on a corner of four blocks, and outside.
EYES = [(20.3, 12.6), (16, 24), (-3.5, 44.2)]
USUAL = ["visible", "hidden_height", "doubtful", "azimuth", "elevation_angle", "distance"]
ALL = [*USUAL, "clearance", "obstacle_distance", "obstacle_lat", "obstacle_elevation"]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(fan_of_sights, "_BLOCK_CELLS", 8)
    monkeypatch.setattr(fan_of_sights, "READ_CELLS", 24)
    monkeypatch.setattr(scattered_cells, "READ_CELLS", 24)


def scattered(dem, count, seed=0):
    """Points anywhere, and as many on the centres of cells."""
    rng = np.random.default_rng(seed)
    spots = rng.uniform(0, np.subtract(dem.shape, 1), (count, 2))
    return [observer_at(dem, *at, above=rng.uniform(1, 60)) for at in (*spots, *spots.round())]


@pytest.mark.filterwarnings("ignore:.*doubtful")
@pytest.mark.parametrize(
    ("kind", "at"), [*zip(KINDS, cycle(EYES)), *(("UTM", at) for at in EYES[::2])]
)
def test_against_brute_force(kind, at, small_blocks):
    dem = KINDS[kind](rough((34, 41), relief=20, voids=0.02))
    observer, targets = observer_at(dem, *at, above=40), scattered(dem, 25)
    found = fg.visible_points(dem, observer, targets, earth=EARTH, variables=ALL)
    expected = clearances(dem, dem.values, observer, targets, 0.13)
    apart = found.distance.values > 1
    np.testing.assert_allclose(found.clearance[apart], expected[apart], rtol=0, atol=1e-6)
    np.testing.assert_array_equal(found.visible[apart], expected[apart] >= 0)
    assert 0 < found.visible.mean() < 1


@pytest.mark.parametrize("mode", ["exact", "a"])
def test_each_row_is_a_sight_line(mode):
    dem = projected(rough((40, 50), relief=20))
    observer, targets = observer_at(dem, 20.3, 12.6, above=30), scattered(dem, 5)
    settings = {"earth": EARTH, "mode": mode, "target_height": 2}
    table = fg.visible_points(dem, observer, targets, variables=ALL, **settings)
    assert 0 < table.visible.mean() < 1
    for index, target in enumerate(targets):
        line = fg.sightline(dem, observer, target, **settings)
        for name in ALL:
            np.testing.assert_equal(table[name].values[index], line[name].values.flat[-1], name)


@pytest.mark.filterwarnings("ignore:.*doubtful")
def test_chunks_do_not_change_a_bit(small_blocks):
    dem = projected(rough((40, 50), relief=20, voids=0.02))
    points = observer_at(dem, 20.3, 12.6, above=30), scattered(dem, 20)
    lazy = fg.visible_points(dem.chunk(17), *points)
    assert lazy.chunks
    eager = fg.visible_points(dem, *points)
    for name in USUAL:
        np.testing.assert_array_equal(lazy[name], eager[name])


def test_round_the_globe_over_the_seam_and_the_pole():
    heights = 3000 + rough((90, 180), 4, relief=400)
    dem = geographic(heights, north=89, west=-179, step=(2, 2))
    observer, rng = fg.Observer(80.03, 178.3, altitude=4e5), np.random.default_rng(1)
    places = rng.uniform((55, -180, 4500), (90, 180, 9e4), (60, 3))
    targets = [fg.Observer(lat, lon, altitude=h) for lat, lon, h in places]
    far_side = fg.Observer(-40, 0, altitude=1e7)
    found = fg.visible_points(dem, observer, [*targets, far_side], variables=ALL)
    north = (np.hstack([each, each[:, :1]])[:35] for each in (*centres(dem), heights))
    terrain = east_north_up(*north, station(observer))
    expected = clearance_of(terrain, east_north_up(*places.T, station(observer)))
    np.testing.assert_allclose(found.clearance[:-1], expected, rtol=0, atol=1e-7)
    assert (found.visible[-1], found.hidden_height[-1]) == (0, np.inf)
    assert found.doubtful.sum() == 0


def test_order_names_and_what_is_not_judged():
    dem = geographic(np.full((30, 30), 100.0))
    dem[20, 20] = np.nan
    lat, lon = dem.lat.values, dem.lon.values
    observer = fg.Observer(lat[5], lon[5], 10, azimuth_range=(80, 200))
    targets = [
        fg.Observer(lat[5], lon[15], name="b"),
        fg.Observer(40, 12, altitude=500, name="outside"),
        fg.Observer(lat[20], lon[20], name="void"),
        fg.Observer(lat[29], lon[29], name="far"),
        fg.Observer(lat[1], lon[5], name="behind"),
        fg.Observer(lat[9], lon[5], name="b"),
        fg.Observer(lat[9], lon[6]),
    ]
    found = fg.visible_points(dem, observer, targets, max_distance="2 km")
    assert list(found.data_vars) == USUAL
    names = ["b", "outside", "void", "far", "behind", "b (6)", "target 7"]
    assert found.target.values.tolist() == names
    np.testing.assert_array_equal(found.visible, [1, np.nan, np.nan, np.nan, np.nan, 1, 1])
    assert np.isnan(found.distance).values.tolist() == [name == "outside" for name in names]
    assert found.target_altitude[0] == 101.7


def test_points_snap_as_they_do_alone():
    dem = KINDS["sheared"](rough((40, 50), relief=20))
    spots = [observer_at(dem, *at) for at in np.random.default_rng(2).uniform(0, 39, (12, 2))]
    targets = [fg.Observer(p.lat, p.lon, snap=20 * 1.6**k) for k, p in enumerate(spots)]
    found, _ = with_messages(fg.visible_points, dem, observer_at(dem, 9, 9, 500), targets)
    lat, lon = centres(dem)
    geod = pyproj.Geod(ellps="WGS84")
    for target, altitude in zip(targets[2:], found.target_altitude.values[2:], strict=True):
        apart = geod.inv(*np.broadcast_arrays(target.lon, target.lat, lon, lat))[2]
        assert altitude == pytest.approx(dem.values[apart <= target.snap].max() + 1.7, abs=1e-4)


def test_targets_under_the_ground_are_named_once():
    dem = geographic(np.full((30, 30), 100.0))
    passes = [fg.Observer(46.99, 12.01 + k / 1e3, altitude=90 + k, name=f"p{k}") for k in range(5)]
    found, messages = with_messages(fg.visible_points, dem, fg.Observer(46.98, 12.01), passes)
    (message,) = messages
    assert "5 of 5 targets are below the ground, by up to 10.0 m" in message
    assert found.encoding["warnings"] == (message,)


@pytest.mark.parametrize(
    ("targets", "message"), [([], "no entries"), (7, "must be a list"), ([(1, 2)], "an Observer")]
)
def test_bad_targets(targets, message):
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.visible_points(geographic(np.zeros((9, 9))), fg.Observer(46.999, 12.001), targets)


def test_a_file_of_peaks_becomes_one_table_and_part_of_the_report(cli):
    rows = "name,lat,lon,height\n<b>,36.62,-84.2,60\nC,36.55,-84.28,60\nfar,40,-84,60\n"
    Path("peaks.csv").write_text(rows, "utf-8")
    flags = "sample:jacksboro --observer 36.59,-84.25 --height 60"
    for _ in range(2):  # its own table is no foreign file
        ran = cli(f"visible-points {flags} --targets peaks.csv -o seen.csv")
        assert ran.status == 0
        assert "Warning" not in ran.err
    assert "points in sight: 1" in ran.out
    with Path("seen.csv").open(encoding="utf-8-sig") as file:
        verdicts = [(row["target"], row["visible"]) for row in csv.DictReader(file)]
    assert verdicts == [("<b>", "1"), ("C", "0"), ("far", "")]
    assert "Give either --targets FILE" in cli(f"visible-points {flags} -o none.csv").err

    keys = "observers: [{lat: 36.59, lon: -84.25, height: 60}]\ntargets: peaks.csv\n"
    Path("a.yaml").write_text(f"dem: sample:jacksboro\n{keys}products: [visible_points]\n", "utf-8")
    assert cli("run a.yaml").status == 0
    (table,) = Path("out").glob("*_visible_points.csv")
    pd.testing.assert_frame_equal(pd.read_csv(table), pd.read_csv("seen.csv"))
    report = Path("out/report.html").read_text("utf-8")
    assert "&lt;b&gt;</td><td>in sight" in report
    assert "far</td><td>not judged" in report
