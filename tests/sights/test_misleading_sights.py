"""Sights that once got a plausible, wrong answer, and ordinary ones that must stay quiet."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest

import frischauf_grid as fg
from tests.reference.terrains import centres, geographic, observer_at, projected, rough
from tests.sights.brute_force import with_messages

CASES = Path(__file__).parents[1] / "terrain/cases"
SAENTIS = fg.Observer(47.2494, 9.3433, altitude=2505, name="Säntis")
MONT_BLANC = fg.Observer(45.8326, 6.8652, altitude=4808, name="Mont Blanc")
EARTH = fg.Earth(refraction=0.13)


def standing(dem, row, col, **keywords):
    """A point by its height above the ground."""
    at = observer_at(dem, row, col)
    return fg.Observer(at.lat, at.lon, **keywords)


def cones(*tops):
    rows, cols = np.indices((41, 90))
    heights = [2000 - 25 * np.hypot(rows - row, cols - col) for row, col in tops]
    return projected(np.max(heights, axis=0))


@pytest.mark.parametrize("name", ["shores_void.tif", "shores_floor.tif"])
def test_two_shores_of_a_sea(name):
    dem = fg.open_dem(CASES / name)
    shores = [fg.Observer.from_xy(x, 0, dem.rio.crs) for x in (0, 60_000)]
    for analysis, points in ((fg.sightline, shores), (fg.intervisibility, [shores])):
        _, (message,) = with_messages(analysis, dem, *points)
        assert "sea_level" in message
    line = fg.sightline(fg.open_dem(CASES / name, sea_level=0), *shores).compute()
    assert (line.visible, line.doubtful) == (0, 0)
    assert line.hidden_height == pytest.approx(195.0, abs=0.05)


@pytest.mark.parametrize(("height", "north", "west"), [(-4, 52.5, 5.4), (-420, 31.5, 35.45)])
def test_land_below_the_sea_is_quiet(height, north, west):
    dem = geographic(np.full((20, 20), float(height)), north, west)
    assert fg.sightline(dem, standing(dem, 2, 2), standing(dem, 17, 15)).visible == 1


def test_mont_blanc_across_missing_tiles(real_data):
    tiles = [real_data / f"srtm3/{name}.SRTMGL3.hgt.zip" for name in ("N47E009", "N45E006")]
    line, (message,) = with_messages(fg.sightline, fg.open_dem(tiles), SAENTIS, MONT_BLANC)
    assert (line.visible, line.doubtful) == (1, 1)
    assert re.search(r"no ground \d+\.\d km to the south-west \(47\.\d+ N, 8\.99\d+ E\)", message)
    line = fg.sightline(fg.open_dem(real_data / "srtm3"), SAENTIS, MONT_BLANC, earth=EARTH)
    line = line.compute()
    assert (line.visible, line.doubtful) == (0, 0)
    assert line.hidden_height > 2000


def test_the_pyramid_beside_the_saentis(real_data):
    dem, published = fg.open_dem(real_data / "srtm3"), fg.Observer(47.2494, 9.3433)
    _, messages = with_messages(fg.horizon, dem, published, max_distance=5000)
    (message,) = (each for each in messages if "summit" in each)
    assert re.search("26 m from it.*snap: 30.*altitude", message)


def test_summits_at_their_published_positions(real_data):
    text = (real_data / "geonames_CH.txt").read_text("utf-8")
    rows = [line.split("\t") for line in text.splitlines()]
    names = {"Tödi", "Vorab", "Piz Sardona", "Ringelspitz", "Pizol", "Titlis", "Glärnisch"}
    peaks = [fg.Observer(row[4], row[5], name=row[1]) for row in rows if row[1] in names]
    dem = fg.open_dem(real_data / "srtm3")
    plain, (message,) = with_messages(fg.visible_points, dem, SAENTIS, peaks, earth=EARTH)
    assert re.search("targets are hidden by summits.*'Tödi'.*snap.*altitude", message)
    snapped = [replace(each, snap=re.search(r"snap: (\d+)", message)[1]) for each in peaks]
    mended = fg.visible_points(dem, SAENTIS, snapped, earth=EARTH).compute()
    assert mended.visible.sum() - plain.visible.sum() >= int(message.split()[0]) >= 2


@pytest.mark.parametrize("role", ["observer", "target"])
def test_a_point_behind_its_own_summit(role):
    dem = cones((20, 10), (20, 80))
    ends = [standing(dem, 20, 8.6, name="Horn"), standing(dem, 20, 80)]
    order = 1 if role == "observer" else -1
    line, (message,) = with_messages(fg.sightline, dem, *ends[::order])
    assert line.visible == 0
    assert re.match(f"{role} 'Horn' .* a summit 84 m from it and 33.3 m higher.*altitude", message)
    ends[0] = replace(ends[0], snap=re.search(r"snap: (\d+)", message)[1])
    assert fg.sightline(dem, *ends[::order]).visible == 1


def test_a_list_of_summits_gets_one_warning():
    tops = [(8, 10), (32, 10), (8, 80), (32, 80)]
    dem = cones(*tops)
    points = [standing(dem, row, col + np.sign(col - 45)) for row, col in tops]
    _, (message,) = with_messages(fg.intervisibility, dem.chunk(30), points)
    assert message.startswith("4 points are hidden by summits")
    _, (message,) = with_messages(fg.visible_points, dem, observer_at(dem, 20, 45, 900), points)
    assert message.startswith("4 targets are hidden by summits")


def test_a_summit_that_hides_nothing_or_a_point_that_is_placed_is_quiet():
    dem = cones((20, 10), (20, 80))
    top = standing(dem, 20, 80)
    assert fg.sightline(dem, standing(dem, 20, 11.4), top).visible == 1
    assert fg.sightline(dem, observer_at(dem, 20, 8.6), top).visible == 0


def test_a_tree_beside_a_summit_is_not_taken_for_it():
    dem = cones((20, 10), (20, 80))
    trees = dem * 0
    trees[19:22, 77] = 200
    line = fg.sightline(dem, standing(dem, 20, 10), standing(dem, 20, 79), obstacles=trees)
    assert line.visible == 0


def test_the_observer_is_named_among_hidden_targets():
    dem = cones((20, 10), (20, 80), (5, 10))
    targets = [standing(dem, 20, 80), standing(dem, 3.6, 9)]
    _, (message,) = with_messages(fg.visible_points, dem, standing(dem, 20, 9), targets)
    assert message.startswith("the observer and a target are hidden by summits")


@pytest.mark.parametrize("ground", ["slope", "wall", "plain"])
def test_ground_that_is_no_summit_is_quiet(ground):
    cols = np.tile(np.arange(40.0), (30, 1))
    heights = {
        "slope": 20 * np.minimum(cols, 30) + rough(cols.shape, relief=1),
        "wall": 50.0 * (cols == 12),
        "plain": rough(cols.shape, relief=2),
    }
    dem = projected(heights[ground])
    points = [standing(dem, row, col) for row in (8.3, 15, 21.6) for col in (10, 14.5, 38)]
    assert (fg.intervisibility(dem, points).visible == 0).any()


def test_an_observer_far_from_where_the_datum_is_used():
    dem = projected(np.zeros((9, 9)), 31287, 350_000, 400_000)
    ends = fg.Observer(38, 24, altitude=1e6), fg.Observer.from_xy(400_200, 349_800, 31287)
    _, messages = with_messages(fg.sightline, dem, *ends)
    assert sum("far outside the area of use of 'MGI'" in each for each in messages) == 1


def test_the_extent_in_a_message_is_wgs84():
    dem = projected(np.zeros((9, 9)), 8353, -1_250_000, -500_000, (10, 10))
    with pytest.raises(fg.FrischaufGridError, match="outside the DEM") as refusal:
        fg.sightline(dem, fg.Observer(48, 17), fg.Observer(48, 17))
    extent = re.search(r"\((\S+) N to (\S+) N, (\S+) E to (\S+) E\)", str(refusal.value))
    middle = np.array(extent.groups(), float).reshape(2, 2).mean(axis=1)
    expected = pyproj.Transformer.from_crs(8353, 4326).transform(-499_960, -1_250_040)
    assert middle == pytest.approx(expected, abs=2e-5)
    assert abs(list(centres(dem))[1][4, 4] - middle[1]) > 1e-3
