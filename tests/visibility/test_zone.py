"""A zone of visibility is what `sightline` and plain geometry say from the person's end."""

from dataclasses import replace

import numpy as np
import pymap3d
import pyproj
import pytest

import frischauf_grid as fg
from frischauf_grid._engine import many_views
from tests.reference import line_of_sight
from tests.reference.terrains import (
    KINDS,
    assert_same_values,
    centres,
    geographic,
    observer_at,
    projected,
    rough,
)

EARTH = fg.Earth(refraction=0.13)
SPOTS = (20.3, 25.6), (24.2, 41.1), (37.7, 30.4), (33.5, 44.8)


def farm_on(dem, **own):
    spots = (observer_at(dem, *at) for at in SPOTS)
    return [fg.Observer(each.lat, each.lon, height=60, hub_height=35, **own) for each in spots]


def sampled_cells(dem, count):
    lat, lon = centres(dem)
    for i, j in np.random.default_rng(0).integers(2, np.array(dem.shape) - 2, (count, 2)):
        yield (i, j), (lat[i, j], lon[i, j], dem.values[i, j] + 2)


@pytest.mark.parametrize("kind", ["geographic", "80 N", "UTM", "round the pole", "curvilinear"])
def test_every_variable_against_brute_force_from_the_persons_eye(kind):
    dem = KINDS[kind](rough((60, 70), 1, relief=18, smooth=3))
    farm, shares = farm_on(dem), np.linspace(0.002, 1, 201)
    zone = fg.zone_of_visibility(dem, farm, earth=EARTH)
    lat, lon = (np.array(zone.attrs[f"observer_{name}"])[:, None] for name in ("lat", "lon"))
    feet = np.array(zone.attrs["observer_altitude"])[:, None] - 60
    masts = np.broadcast_arrays(lat, lon, feet + 60 * np.append(35 / 60, shares))
    counts = set()
    for cell, eye in sampled_cells(dem, 30):
        terrain = line_of_sight.east_north_up(*centres(dem), dem.values, eye, 0.13)
        points = line_of_sight.east_north_up(*masts, eye, 0.13)
        seen = line_of_sight.clearance_of(terrain, points) >= 0
        found, tops = {name: zone[name].values[cell] for name in zone}, seen[:, -1]
        assert (found["count"], found["count_hub"]) == (tops.sum(), seen[:, 0].sum())
        counts.add(tops.sum())
        if not tops.any():
            assert np.isnan(found["nearest_distance"])
            assert found["horizontal_angle"] == found["vertical_angle"] == 0
            continue
        ends = np.broadcast_arrays(eye[1], eye[0], lon[tops, 0], lat[tops, 0])
        distances = pyproj.Geod(ellps="WGS84").inv(*ends)[2]
        assert found["nearest_distance"] == pytest.approx(distances.min(), abs=0.01)
        azimuths, angles, _ = pymap3d.geodetic2aer(*(part[tops] for part in masts), *eye)
        arcs = ((azimuths[:, -1, None] - azimuths[:, -1]) % 360).max(axis=0)
        assert found["horizontal_angle"] == pytest.approx(arcs.min(), abs=1e-3)
        # The lowest point in sight, moved up and down by 5 % of the height.
        lowest = 1 + seen[tops, 1:].argmax(axis=1)
        least, most = (
            (angles[:, -1] - angles[range(tops.sum()), np.clip(lowest + by, 1, 201)]).max()
            for by in (10, -10)
        )
        assert least <= found["vertical_angle"] <= most * 1.003
    assert len(counts) > 2


@pytest.mark.filterwarnings("ignore:.*by a summit")
def test_screened_counts_agree_with_sight_lines_from_the_cells():
    dem = projected(rough((60, 70), 1, relief=8, smooth=3))
    woods = dem.copy(data=np.where(rough(dem.shape, 5, smooth=2) > 620, 25.0, 0))
    farm, settings = farm_on(dem), {"earth": EARTH, "obstacles": woods}
    zone = fg.zone_of_visibility(dem, farm, variables=["count", "count_hub"], **settings)
    assert (zone["count"].values[woods.values > 0] == 0).all()
    for cell, (lat, lon, _) in sampled_cells(dem, 10):
        for name, height in (("count", 60), ("count_hub", 35)) if not woods[cell] else ():
            ends = (replace(each, height=height) for each in farm)
            lines = (fg.sightline(dem, fg.Observer(lat, lon, 2), end, **settings) for end in ends)
            assert zone[name].values[cell] == sum(float(line.visible) for line in lines)


def test_what_a_wood_covers_of_a_mast_is_not_in_sight():
    dem = projected(np.zeros((41, 41)), step=(10, 10))
    wood, at = dem * 0, observer_at(dem, 20, 20)
    wood[20, 20] = 30
    mast = fg.Observer(at.lat, at.lon, height=66, hub_height=20)
    found = fg.zone_of_visibility(dem, [mast], obstacles=wood).isel(y=20, x=0)
    assert (found["count"], found.count_hub) == (1, 0)
    expected = np.degrees(np.arctan(64 / 200) - np.arctan(28 / 200))
    assert found.vertical_angle == pytest.approx(expected, abs=0.01)


def test_each_point_has_its_own_limits():
    dem = geographic(rough((60, 70), 1, relief=10, smooth=3))
    own = [{"max_distance": 900}, {"target_height": 30}, {"azimuth_range": (300, 40)}, {}]
    points = [replace(each, **more) for each, more in zip(farm_on(dem), own, strict=True)]
    shared = {"max_distance": 1400, "target_height": 2}
    sheds = [
        fg.viewshed(dem, each, **(shared | more)).visible.reindex_like(dem)
        for each, more in zip(farm_on(dem), own, strict=True)
    ]
    for point, shed in zip(points, sheds, strict=True):
        found = fg.viewshed(dem, point, **shared).visible.reindex_like(dem)
        np.testing.assert_array_equal(found, shed)
    expected = np.where(np.isnan(sheds).all(axis=0), np.nan, np.nansum(sheds, axis=0))
    for result in (
        fg.cumulative_viewshed(dem, points, **shared),
        fg.zone_of_visibility(dem, points, max_distance=1400, variables=["count"]),
    ):
        np.testing.assert_array_equal(result["count"].reindex_like(dem), expected)


@pytest.mark.filterwarnings("ignore:.*doubtful")
@pytest.mark.parametrize(("kind", "max_distance"), [("geographic", None), ("UTM", 1500)])
def test_regions_and_chunks_change_no_bit(kind, max_distance, monkeypatch):
    dem = KINDS[kind](rough((60, 70), 2, relief=15, smooth=3, voids=0.002))
    names = ["count", "count_hub", "nearest_distance", "horizontal_angle", "doubtful"]
    settings = {"objects": farm_on(dem), "max_distance": max_distance, "variables": names}
    expected = fg.zone_of_visibility(dem, **settings)
    assert expected.doubtful.sum() > 0
    monkeypatch.setattr(many_views, "MOST_REGION_CELLS", 1500)
    for source in (dem, dem.chunk(17)):
        assert_same_values(fg.zone_of_visibility(source, **settings), expected)


@pytest.mark.parametrize("max_distance", [None, "900 km"])
def test_counts_across_the_seam_of_a_global_grid(max_distance):
    dem = geographic(500 + rough((30, 360), 5), north=15, west=-179.5, step=(1, 1))
    points = [fg.Observer(1.3, lon, altitude=30_000) for lon in (178.3, -177.6)]
    sheds = [fg.viewshed(dem, each, max_distance=max_distance).visible for each in points]
    count = fg.cumulative_viewshed(dem, points, max_distance=max_distance)["count"]
    expected = sum(shed.reindex_like(count).fillna(0).values for shed in sheds)
    np.testing.assert_array_equal(count.fillna(0), expected)
    assert count[:, 0].max() == count[:, -1].max() == 2


def test_hubs_and_heights_that_are_not_known():
    dem = projected(np.zeros((20, 20)))
    mast, outside = observer_at(dem, 9.3, 9.4, above=50), observer_at(dem, -3, 9.4, above=50)
    assert "count_hub" not in fg.zone_of_visibility(dem, [mast])
    with pytest.raises(fg.FrischaufGridError, match="count_hub needs objects with a hub_height"):
        fg.zone_of_visibility(dem, [mast], variables=["count_hub"])
    with pytest.raises(fg.FrischaufGridError, match=r"hub_height 80 m, but .* only 50\.0 m"):
        fg.zone_of_visibility(dem, [replace(mast, hub_height=80)])
    with pytest.raises(fg.FrischaufGridError, match="no ground under it"):
        fg.zone_of_visibility(dem, [outside])
    assert fg.zone_of_visibility(dem, [outside], variables=["count"])["count"].min() == 1
