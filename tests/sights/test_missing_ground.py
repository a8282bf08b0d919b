"""`doubtful` is what changes when brute force is run again with the missing ground raised."""

import dask.array as da
import numpy as np
import pyproj
import pytest

import frischauf_grid as fg
from frischauf_grid._engine import fan_of_sights
from tests.reference.terrains import KINDS, centres, geographic, observer_at, projected, rough
from tests.sights.brute_force import clearances, with_messages

EARTH = fg.Earth(refraction=0.13)
RIM = 14


@pytest.mark.parametrize(
    ("kind", "max_distance"),
    [("geographic", None), ("date line", 1500), ("south up, east left", None), ("UTM", 1500)],
)
def test_against_brute_force_run_twice(kind, max_distance, monkeypatch):
    monkeypatch.setattr(fan_of_sights, "_BLOCK_CELLS", 16)
    heights = rough((30, 36), relief=20, voids=0.02)
    heights[1, 2] = 640
    whole = KINDS[kind](np.pad(heights, RIM, constant_values=np.nan))
    dem, rng = whole[RIM:-RIM, RIM:-RIM], np.random.default_rng(1)
    spots = rng.uniform(RIM - 9, np.add(dem.shape, RIM + 8), (22, 2))
    points = [observer_at(whole, *at, above=rng.uniform(25, 170)) for at in spots]
    found, messages = with_messages(
        fg.intervisibility, dem, points, earth=EARTH, max_distance=max_distance
    )

    lat, lon = centres(whole)
    for index, point in enumerate(points):
        apart = pyproj.Geod(ellps="WGS84").inv(*np.broadcast_arrays(point.lon, point.lat, lon, lat))
        highest = np.nanmax(whole.values[apart[2] <= (max_distance or np.inf)])
        clear = clearances(whole, whole.values, point, points, 0.13) >= 0
        raised = clearances(whole, whole.fillna(highest).values, point, points, 0.13) >= 0
        judged = found.visible[index].notnull().values
        np.testing.assert_array_equal(found.visible[index, judged], clear[judged])
        np.testing.assert_array_equal(found.doubtful[index, judged], (clear != raised)[judged])
    doubtful, visible = int(found.doubtful.sum()), int(found.visible.sum())
    assert 0 < doubtful < visible
    (message,) = messages
    assert message.startswith(f"{doubtful} of {visible} clear sights are doubtful")


@pytest.mark.filterwarnings("ignore:.*doubtful", "ignore:.*summits")
@pytest.mark.parametrize("at", [(12.3, 17.6), (-2.4, 8.2)])
def test_sights_to_cells_are_as_doubtful_as_the_viewshed(at):
    dem = projected(rough((24, 30), relief=20, voids=0.03))
    observer, known = observer_at(dem, *at, above=110), dem.notnull().values
    targets = [
        fg.Observer(*place, 0) for place in zip(*(c[known] for c in centres(dem)), strict=True)
    ]
    settings = {"earth": EARTH, "target_height": 2, "variables": ["visible", "doubtful"]}
    table = fg.visible_points(dem, observer, targets, **settings)
    for name, grid in fg.viewshed(dem, observer, **settings).items():
        np.testing.assert_array_equal(table[name], grid.values[known], name)
    assert 0 < table.doubtful.sum() < table.visible.sum()


@pytest.mark.parametrize(("peak", "doubtful"), [(109, 0), (111, 1)])
def test_missing_ground_is_as_high_as_a_cell_far_from_the_sight(peak, doubtful, monkeypatch):
    monkeypatch.setattr(fan_of_sights, "_BLOCK_CELLS", 8)
    dem = projected(np.full((60, 21), 100.0))
    dem[:6, 10], dem[59, 0] = np.nan, peak
    ends = observer_at(dem, 2, 1, above=10), observer_at(dem, 2, 19, above=10)
    line, messages = with_messages(fg.sightline, dem, *ends)
    assert (line.visible, line.doubtful, len(messages)) == (1, doubtful, doubtful)
    assert all("no ground 540 m to the east" in each and "fill_voids" in each for each in messages)


def test_the_whole_dem_is_not_read_when_near_ground_settles_the_doubt():
    dem, read = geographic(rough((1200, 40), relief=20)), set()
    dem[:9, 20], dem[20, 20] = np.nan, 900

    def spy(block, block_id=None):
        read.add(block_id[0])
        return block

    lazy = dem.copy(data=da.from_array(dem.values, 300).map_blocks(spy, meta=np.empty((0, 0))))
    ends = observer_at(dem, 4, 5, above=150), observer_at(dem, 4, 35, above=150)
    assert with_messages(fg.sightline, lazy, *ends)[0].doubtful == 1
    assert read == {0}


def test_a_sight_that_bows_out_of_the_dem_and_back():
    dem = geographic(np.zeros((20, 400)), north=70, step=(0.01, 0.01))
    dem[19, 0] = 3000
    ends = (fg.Observer(69.999, lon, 1000) for lon in (12.01, 15.98))
    line, (message,) = with_messages(fg.sightline, dem, *ends)
    assert (line.visible, line.doubtful) == (1, 1)
    assert "Add more tiles." in message
    (gap,) = np.flatnonzero(line.elevation.isnull())
    assert line.lat[gap] > 70.005
    assert (np.diff(line.distance) > 0).all()


@pytest.mark.parametrize(("altitude", "doubtful"), [(1500, 1), (9000, 0)])
def test_an_eye_far_beyond_the_dem(altitude, doubtful):
    dem = geographic(np.zeros((20, 20)))
    dem[0, 19] = 800
    ends = fg.Observer(47, 9, altitude=altitude), observer_at(dem, 15, 3, above=1500)
    line, messages = with_messages(fg.sightline, dem, *ends)
    # Over 228 km the sight sinks by 1,020 m.
    assert (line.visible, line.doubtful, len(messages)) == (1, doubtful, doubtful)


def test_a_collar_of_voids_and_a_hidden_sight_are_quiet():
    dem = projected(np.pad(rough((20, 20), relief=5), 4, constant_values=np.nan))
    dem[10:18, 14], dem[14, 10] = 700, np.nan
    here = observer_at(dem, 14, 6, above=40)
    found = fg.visible_points(dem, here, [observer_at(dem, *at, 40) for at in ((5, 9), (14, 20))])
    assert found.visible.values.tolist() == [1, 0]
    assert found.doubtful.values.tolist() == [0, 0]
