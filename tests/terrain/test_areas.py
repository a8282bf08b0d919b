"""The squares that reaches and sight lines touch, against PROJ's geodesics."""

import numpy as np
import pyproj
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._base.terrain_services import SERVICES, Square, parse_download
from frischauf_grid._dem.fetching.area import Reach, Sights, area_around, area_within
from frischauf_grid._dem.grid.bounds import Bounds

GEOD = pyproj.Geod(ellps="WGS84")
LATS, LONS = st.floats(-90, 90), st.floats(-180, 180)


def squares_of(lat, lon):
    souths, wests = np.maximum(np.ceil(lat) - 1, -90), (np.floor(lon) + 180) % 360 - 180
    return set(zip(souths.astype(int).tolist(), wests.astype(int).tolist(), strict=True))


def assert_covers(area, lat, lon):
    assert squares_of(lat, lon) <= set(area.squares)
    assert area.bounds.holds_y(lat).all() and area.bounds.holds_x(lon, 360).all()


def distance_to(square, lat, lon):
    side = np.linspace(0, 1, 101)
    north, east = (
        np.r_[side, side, 0 * side, 0 * side + 1],
        np.r_[0 * side, 0 * side + 1, side, side],
    )
    ends = np.broadcast_arrays(lon, lat, square.west + east, square.south + north)
    return GEOD.inv(*ends)[2].min()


@settings(max_examples=40)
@given(LATS, LONS, st.floats(1, 300e3))
@example(0, 180, 50e3)
@example(-90, 0, 10e3)
@example(89.5, -179.9, 80e3)
def test_a_reach_has_all_squares_that_it_touches_and_hardly_more(lat, lon, reach):
    area = area_around([Reach(fg.Observer(lat, lon), reach)])
    azimuth, distance = np.meshgrid(np.arange(0, 360, 0.5), np.linspace(0, reach, 12))
    lons, lats, _ = GEOD.fwd(*np.broadcast_arrays(lon, lat, azimuth.ravel(), distance.ravel()))
    assert_covers(area, lats, lons)
    for square in list(set(area.squares) - squares_of(lats, lons))[:20]:
        assert distance_to(square, lat, lon) < 1.011 * reach + 1000


@settings(max_examples=40)
@given(LATS, LONS, st.floats(0, 360), st.floats(0, 600e3))
@example(89, 10, 0, 300e3)
@example(46.999, 179, 90, 200e3)
def test_a_sight_line_has_the_squares_along_it(lat, lon, azimuth, length):
    lons, lats, _ = GEOD.fwd(*np.broadcast_arrays(lon, lat, azimuth, np.linspace(0, length, 2000)))
    area = area_around([], [Sights((fg.Observer(lat, lon),), (fg.Observer(lats[-1], lons[-1]),))])
    assert_covers(area, lats, lons)
    for square in list(set(area.squares) - squares_of(lats, lons))[:3]:
        east = (lons - square.west - 0.5 + 180) % 360 - 180
        nearest = (
            square.west + 0.5 + east.clip(-0.5, 0.5),
            lats.clip(square.south, square.south + 1),
        )
        assert GEOD.inv(lons, lats, *nearest)[2].min() < 2000


def test_the_sight_lines_among_many_points():
    lat, lon = np.random.default_rng(0).uniform((45.1, 6.1), (47.9, 9.9), (600, 2)).T
    points = tuple(map(fg.Observer, [*lat, 10], [*lon, 10]))
    area = area_around([], [Sights(points, points, 20e3)])
    assert_covers(area, lat, lon)
    assert len(area.squares) <= 5 * 6 + 4 and not area.touched[90 + 15 : 90 + 40].any()


def test_a_snap_widens_the_reach_and_the_box_is_the_narrowest():
    assert len(area_around([Reach(fg.Observer(46.5, 7.9), 5e3)]).squares) == 1
    assert len(area_around([Reach(fg.Observer(46.5, 7.9, snap=3e3), 5e3)]).squares) == 2
    apart = area_around([Reach(fg.Observer(0.5, lon), 1e3) for lon in (170.5, -170.5)])
    assert apart.squares == [(0, -171), (0, 170)]
    assert apart.bounds.width(360) == pytest.approx(19, abs=0.03)


def test_a_whole_parallel_belongs_to_the_square_below():
    assert area_within(Bounds(7, 46.2, 7.9, 47)).squares == [(46, 7)]
    assert area_within(Bounds(179.5, 46, -180, 46.5)).squares == [
        (45, -180), (45, 179), (46, -180), (46, 179),
    ]  # fmt: skip


def test_the_facts_of_the_service(monkeypatch):
    monkeypatch.delenv("FRISCHAUF_COPERNICUS_URL", raising=False)  # only addresses are formed
    fine, coarse = SERVICES["copernicus:30"], SERVICES["copernicus:90"]
    name = "Copernicus_DSM_COG_10_S34_00_W071_00_DEM"
    assert (
        fine.url_of(Square(-34, -71))
        == f"https://copernicus-dem-30m.s3.amazonaws.com/{name}/{name}.tif"
    )
    assert coarse.url_of(None) == "https://copernicus-dem-90m.s3.amazonaws.com/tileList.txt"
    souths = (49, 50, -50, -51, 60, 70, 80, 84, 85, -90)
    columns = [3600, 2400, 3600, 2400, 1800, 1200, 720, 720, 360, 360]
    assert [fine.shape_of(Square(south, 0)) for south in souths] == [(3600, n) for n in columns]
    assert coarse.shape_of(Square(-90, -164)) == (1200, 120)


def test_sizes_as_people_type_them():
    assert [parse_download(each) for each in (20, "20", "20GB", "500 mb", "1,5 TB")] == [
        20,
        20,
        20,
        0.5,
        1500,
    ]
    for wrong in ("much", "-1 GB", "5 km", True):
        with pytest.raises(fg.FrischaufGridError, match="must be a size"):
            parse_download(wrong)
