"""Terrains whose viewshed can be worked out by hand."""

import numpy as np
import pyproj
import pytest

import frischauf_grid as fg
from frischauf_grid._engine import sweep, sweep_plan
from tests.reference.terrains import centres, geographic, observer_at, projected, rough

# These terrains have voids, borders, spikes and pits on purpose. The warnings are tested apart.
pytestmark = pytest.mark.filterwarnings("ignore:.*(doubtful|sea floor|a height of|by a summit)")

R, N = 6367381.816, 6388838.290  # WGS 84 at 45°


def distances(dem, observer):
    lat, lon = centres(dem)
    return pyproj.Geod(ellps="WGS84").inv(
        *np.broadcast_arrays(observer.lon, observer.lat, lon, lat)
    )[::2]


@pytest.mark.parametrize("k", [0, 0.13])
def test_the_horizon_of_a_bare_ellipsoid(k):
    dem = geographic(
        np.zeros((900, 1300)), north=45 + 880 / 2400, west=0, step=(1 / 2400, 1 / 2400)
    )
    observer = fg.Observer(45, 20 / 2400, 100)
    seen = fg.viewshed(dem, observer, earth=fg.Earth(refraction=k)).visible.values == 1
    distance = distances(dem, observer)[1]
    for line, radius, cell in ((np.s_[:, 20], R, 46.3), (np.s_[880], N, 32.9)):
        assert distance[line][seen[line]].max() == pytest.approx(
            np.sqrt(2 * radius * 100 / (1 - k)), abs=cell
        )
    horizon = fg.horizon(dem, observer, earth=fg.Earth(refraction=k)).sel(azimuth=[0, 90])
    dip = np.degrees(np.sqrt(2 * 100 * (1 - k) / np.array([R, N])))
    np.testing.assert_allclose(horizon.horizon_angle, -dip, rtol=2e-5)


@pytest.mark.parametrize("lat", [10, 75])
def test_from_750_km_the_cap_ends_at_the_limb(lat):
    dem = geographic(np.zeros((181, 361)), north=90, west=-180, step=(1, 1))
    result = fg.viewshed(dem, fg.Observer(lat, 170.3, 750e3), earth=fg.Earth((R, 0)))
    lats, lons = centres(dem)
    arc = pyproj.Geod(a=np.degrees(1), f=0).inv(*np.broadcast_arrays(170.3, lat, lons, lats))[2]
    limb = np.degrees(np.arccos(R / (R + 750e3)))
    assert (result.visible.values[arc < limb] == 1).all()
    assert (result.visible.values[arc > limb + 1.5] == 0).all()
    # To be seen over the limb, a target must reach the tangent.
    behind = (arc > limb + 10) & (arc < 80)
    needed = R / np.cos(np.radians(arc[behind] - limb)) - R
    np.testing.assert_allclose(result.hidden_height.values[behind], needed, rtol=0.01)
    assert np.isinf(result.hidden_height.values[arc > 90]).all()


@pytest.mark.parametrize("spike", [(0, 10), (10, 10), (-10, 0), (-7, 3), (4, -9)])
def test_a_spikes_shadow_is_a_wedge(spike):
    dem = projected(np.zeros((121, 121)), left=499_940, step=(1, 1))
    dem[60 + spike[0], 60 + spike[1]] = 1e4
    hidden = fg.viewshed(dem, observer_at(dem, 60, 60, above=0.01)).visible.values == 0
    rows, cols = np.mgrid[-60:61, -60:61]
    turn = np.angle((rows + 1j * cols) / complex(*spike))
    feet = np.angle((complex(*spike) + np.array([1, -1, 1j, -1j])) / complex(*spike))
    behind = np.hypot(rows, cols) > np.hypot(*spike) + 1.5
    assert hidden[behind & (turn > feet.min() + 1e-4) & (turn < feet.max() - 1e-4)].all()
    assert not hidden[(turn < feet.min() - 1e-4) | (turn > feet.max() + 1e-4)].any()


def test_target_height_does_not_raise_the_ridge():
    dem = projected(np.zeros((5, 60)), left=499_000, step=(10, 10))
    dem[:, 10] = 50
    result = fg.viewshed(dem, observer_at(dem, 2, 0, above=2), target_height=100).isel(y=2)
    # The ray over the ridge climbs 4.8 m a cell, and passes 100 m in cell 20.4.
    np.testing.assert_array_equal(result.visible, np.arange(60) <= 20)
    ray, distance = 2 + 4.8 * np.arange(21, 60), 10 * np.arange(21, 60)
    # The ground falls away, and both the ridge and the target lean outward with their normals.
    curvature = distance * ((distance - 100) / 2 + 0.48 * (ray - 50)) / N
    np.testing.assert_allclose(result.hidden_height[21:], ray - 100 + curvature, atol=1e-3)


def test_a_single_column_blocks_along_itself():
    dem = geographic(np.array([[0.0], [0], [50], [0], [0], [200]]))
    seen = fg.viewshed(dem, fg.Observer(47, 12, 2)).visible
    assert seen.values.ravel().tolist() == [1, 1, 1, 0, 0, 1]


def test_where_nothing_lies_before_a_cell_its_clearance_is_from_the_nadir():
    dem = geographic(rough((9, 9)))
    observer = observer_at(dem, 4.5, 4.5, above=60)
    found, angles = (
        fg.viewshed(dem, observer).clearance,
        fg.angles(dem, observer).elevation_angle_exact,
    )
    np.testing.assert_allclose(found[4:6, 4:6], 90 + angles[4:6, 4:6], rtol=0, atol=1e-9)


def test_terrain_outside_the_limits_still_blocks():
    dem = geographic(rough((60, 70), relief=20))
    observer = observer_at(dem, 30.3, 30.6, above=60)
    limits = {
        "min_distance": 500,
        "max_distance": 1e5,
        "azimuth_range": (300, 40),
        "elevation_range": (-3, 0),
    }
    angle, (azimuth, distance) = (
        fg.angles(dem, observer).elevation_angle_exact,
        distances(dem, observer),
    )
    asked = (distance >= 500) & (azimuth >= -60) & (azimuth <= 40) & (angle >= -3) & (angle <= 0)
    whole, limited = fg.viewshed(dem, observer), fg.viewshed(dem, observer, **limits)
    assert 0 < limited.visible.mean() < 1
    for name in ("visible", "clearance", "hidden_height"):
        np.testing.assert_array_equal(limited[name], whole[name].where(asked))
    with pytest.raises(fg.FrischaufGridError, match="leaves nothing"):
        fg.viewshed(dem, observer, min_distance=900, max_distance=800)


def test_a_skyline_that_outgrows_its_room_is_made_again(monkeypatch):
    dem = projected(rough((500, 500), relief=1, smooth=0))
    observer, rooms = observer_at(dem, 3.3, 250.6, above=3000), []
    expected = fg.viewshed(dem, observer).clearance
    copy = sweep.UpperEnvelope.copy_with_room

    def tight(envelope, factor):
        rooms.append(factor)
        roomy = copy(envelope, factor)
        return (
            roomy._replace(pieces=roomy.pieces[: envelope.used[0] + 20])
            if factor == rooms[0]
            else roomy
        )

    monkeypatch.setattr(sweep.UpperEnvelope, "copy_with_room", tight)
    np.testing.assert_array_equal(fg.viewshed(dem, observer).clearance, expected)
    assert len(set(rooms)) > 1


def test_too_many_cells_round_a_pole_are_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr(sweep_plan, "MOST_UNORDERED_CELLS", 1000)
    dem = geographic(np.zeros((20, 360)), north=89.9, west=0, step=(0.1, 1))
    with pytest.raises(fg.FrischaufGridError, match=r"round a pole.*max_distance, or reproject"):
        fg.viewshed(dem, fg.Observer(89, 0))


@pytest.mark.parametrize("least", [0.05, 0.5])
def test_a_tiny_min_distance_leaves_out_just_the_cell_under_the_observer(least):
    dem = projected(np.zeros((400, 400)), step=(200, 200))
    lat, lon = centres(dem)
    for at in ((200, 200), (187, 215), (170, 141)):
        observer = fg.Observer(lat[at], lon[at])
        visible = fg.viewshed(dem, observer, min_distance=least, variables=["visible"]).visible
        assert np.argwhere(visible.isnull().values).tolist() == [list(at)]
