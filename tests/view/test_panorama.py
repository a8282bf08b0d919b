"""The panorama's pixels, against the definition worked through by brute force."""

import dask
import numpy as np
import pyproj
import pytest
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._engine import panorama_pixels
from tests.reference import line_of_sight
from tests.reference.terrains import KINDS, centres, geographic, observer_at, rough, station

pytestmark = pytest.mark.filterwarnings("ignore:.* doubtful")
WGS84 = pyproj.Geod(ellps="WGS84")
ALL = ["distance", "elevation", "lat", "lon", "gradient_east", "horizon_angle"]
# No column runs along a line of the grid, where brute force would depend on rounding.
ROUND = {"azimuth_range": (0.37, 0.37 - 360), "elevation_range": (-60, 60), "step": 3}


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    """So that a small grid has several tiles, and several reads of them."""
    monkeypatch.setattr(panorama_pixels, "TILE", 11)
    monkeypatch.setattr(panorama_pixels, "_TILES_A_READ", 2)


def by_definition(dem, observer, result, k=0.0, ellipsoid="+ellps=WGS84"):
    """Horizontal distance and height of each pixel: every edge is cut, and the cuts are joined."""
    terrain = line_of_sight.east_north_up(
        *centres(dem), dem.values, station(observer), k, ellipsoid
    )
    net = np.array([*terrain, dem.values])
    starts = np.hstack([net[:, :, :-1].reshape(4, -1), net[:, :-1].reshape(4, -1)])
    ends = np.hstack([net[:, :, 1:].reshape(4, -1), net[:, 1:].reshape(4, -1)])
    pixels = np.full((2, *result["distance"].shape), np.nan)
    for col, azimuth in enumerate(np.radians(result["azimuth"].values)):
        off = [at[0] * np.cos(azimuth) - at[1] * np.sin(azimuth) for at in (starts, ends)]
        crosses = (off[0] * off[1] < 0) & ~np.isnan(starts[2] + ends[2])
        share = off[0][crosses] / (off[0] - off[1])[crosses]
        east, north, up, height = starts[:, crosses] + share * (ends - starts)[:, crosses]
        along = east * np.sin(azimuth) + north * np.cos(azimuth)
        profile = np.array([along, height, up])[:, np.argsort(along)][:, np.sort(along) > 1e-3]
        for row, slope in enumerate(np.tan(np.radians(result["elevation_angle"].values))):
            above = profile[2] - slope * profile[0]
            if (above >= 0).any():
                pair = [max((above >= 0).argmax() - 1, 0), (above >= 0).argmax()]
                pixels[:, row, col] = [
                    np.interp(0, above[pair], each[pair]) for each in profile[:2]
                ]
    return pixels


def assert_as_defined(dem, observer, k=0.0, surface=None, **settings):
    earth = fg.Earth(refraction=k)
    result = fg.panorama(dem, observer, earth=earth, variables=ALL, **ROUND | settings)
    along, height = by_definition(dem if surface is None else surface, observer, result, k)
    np.testing.assert_allclose(result["elevation"], height, atol=2e-3, rtol=2e-7)
    is_ground = result["elevation_angle"] <= result["horizon_angle"]
    np.testing.assert_array_equal(result["distance"].notnull(), is_ground)
    return result, along


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("voids", "row", "col"), [(0, 13.3, 16.8), (0.12, 0.2, 27.6)])
def test_every_kind_of_grid(kind, voids, row, col):
    dem = KINDS[kind](rough((30, 36), 3, relief=25, voids=voids))
    observer = observer_at(dem, row, col, above=60)
    result, along = assert_as_defined(dem, observer, k=0.13)
    assert result["distance"].count() > 500
    # At a height of 500 m, a distance is longer by 8 in 100,000 than on the ellipsoid.
    np.testing.assert_allclose(result["distance"], along * (1 - 500 / 6.38e6), rtol=2e-5)


@pytest.mark.parametrize(("row", "col"), [(12, 15), (12, 15.5), (0, 0), (-3.2, 8.1)])
def test_an_eye_on_a_line_of_the_grid_or_outside_it(row, col):
    dem = geographic(rough((25, 30), 1, relief=25))
    assert_as_defined(dem, observer_at(dem, row, col, above=30))


def test_over_the_pole():
    heights = 1000 + rough((20, 91), 4, relief=300)
    heights[:, -1] = heights[:, 0]
    dem = geographic(heights, north=89.95, west=-180, step=(0.05, 4))
    observer = fg.Observer(89.6, 33.3, altitude=3500)
    assert_as_defined(dem, observer, elevation_range=(-6, 0), step=0.5, azimuth_range=(310.1, 40))


def test_across_the_seam_of_a_global_grid():
    dem = geographic(4000 + rough((30, 360), 5, relief=1000), north=15, west=-179.5, step=(1, 1))
    near = xr.concat([dem[:, -30:].assign_coords(lon=dem.lon[-30:] - 360), dem[:, :30]], "lon")
    observer = fg.Observer(1.3, -178.3, altitude=60_000)
    assert_as_defined(dem, observer, surface=near, elevation_range=(-30, 0), step=2)


def test_a_few_rows_behind_many_voids():
    """Cuts beside voids are kept though hidden, and here they outgrow the room of a profile."""
    dem = geographic(rough((150, 12), 2, relief=5, voids=0.15) - 0.5 * np.arange(150)[:, None])
    observer = observer_at(dem, 0.4, 5.5, above=90)
    settings = {"azimuth_range": (179.03, 181), "elevation_range": (-0.9, -0.6), "step": 0.1}
    result, _ = assert_as_defined(dem, observer, **settings)
    assert result["distance"].max() > 8000
    assert (result["gradient_east"].isnull() & result["distance"].notnull()).any()


def test_each_pixel_is_the_first_ground_that_reaches_its_angle():
    dem = geographic(rough((40, 50), 7, relief=40))
    observer = observer_at(dem, 20.3, 22.8, above=150)
    result = fg.panorama(dem, observer, elevation_range=(-20, 5), step=1, variables=ALL)
    pixels = result.stack(pixel=["elevation_angle", "azimuth"]).dropna("pixel")
    places = pixels["lat"].values, pixels["lon"].values
    east, north, up = line_of_sight.east_north_up(*places, pixels["elevation"], station(observer))
    level, angle = np.hypot(east, north), pixels["elevation_angle"].values
    np.testing.assert_allclose(np.degrees(np.arctan2(up, level)), angle, atol=2e-4)
    turn = np.exp(1j * np.radians(pixels["azimuth"].values))
    np.testing.assert_allclose((north + 1j * east) / level, turn, atol=5e-6)
    eye = np.full(angle.size, observer.lon), np.full(angle.size, observer.lat)
    np.testing.assert_allclose(pixels["distance"], WGS84.inv(*eye, *places[::-1])[2], atol=0.003)

    terrain = line_of_sight.east_north_up(*centres(dem), dem.values, station(observer))
    assert (line_of_sight.blocking_angle(terrain, np.angle(turn), level - 0.01) < angle).all()
    assert (line_of_sight.blocking_angle(terrain, np.angle(turn), level + 115) >= angle).all()


def test_on_a_sphere_of_radius_a():
    dem = geographic(rough((30, 36), 6, relief=60), step=(1 / 120, 1 / 120))
    observer = observer_at(dem, 14.3, 20.8, above=900)
    result = fg.panorama(dem, observer, mode="a", **ROUND)
    _, height = by_definition(dem, observer, result, ellipsoid="+R=6378137")
    np.testing.assert_allclose(result["elevation"], height, atol=2e-3)


def test_obstacles_stand_on_the_ground_and_the_eye_does_not_stand_on_them():
    dem = geographic(rough((30, 36), 8, relief=10))
    trees = dem.copy(data=np.random.default_rng(0).choice([0.0, 0.0, 25.0], dem.shape))
    observer = observer_at(dem, 14.3, 20.8, above=40)
    assert_as_defined(dem, observer, surface=dem + trees.values, obstacles=trees)


def test_gradients_are_those_of_a_tilted_plane():
    dem = KINDS["UTM"](np.zeros((30, 30)))
    observer = observer_at(dem, 14.3, 15.8, above=700)
    east, north, _ = line_of_sight.east_north_up(*centres(dem), dem.values, station(observer))
    result = fg.panorama(dem.copy(data=300 + 0.2 * east - 0.1 * north), observer, **ROUND)
    for name, gradient in (("gradient_east", 0.2), ("gradient_north", -0.1)):
        known = result[name].values[result["distance"].notnull()]
        np.testing.assert_allclose(known, gradient, atol=1e-3)


@pytest.mark.parametrize("max_distance", [None, 900])
def test_the_top_of_every_column_is_the_horizon(max_distance):
    dem = geographic(rough((30, 36), 9, relief=8))
    observer = observer_at(dem, 14, 20, above=20)
    settings = {"step": 0.5, "max_distance": max_distance, "earth": fg.Earth(geoid="egm96")}
    result, horizon = fg.panorama(dem, observer, **settings), fg.horizon(dem, observer, **settings)
    top = result["elevation_angle"].where(result["distance"].notnull()).max("elevation_angle")
    np.testing.assert_array_equal(top, np.floor(horizon["horizon_angle"] * 2) / 2)
    np.testing.assert_array_equal(result["doubtful"], horizon["doubtful"])
    assert result["distance"][-1].isnull().all()


def test_it_is_lazy_and_the_same_for_any_chunks():
    dem = KINDS["UTM"](rough((30, 36), 3, relief=25, voids=0.05))
    observer = observer_at(dem, 13.3, 16.8, above=60)
    expected = fg.panorama(dem, observer, variables=ALL, **ROUND)
    for chunks in (7, 40):
        lazy = fg.panorama(dem.chunk(chunks), observer, variables=ALL, **ROUND)
        assert all(dask.is_dask_collection(each) for each in lazy.values())
        xr.testing.assert_equal(lazy.compute(), expected)


def test_a_sector_counts_on_past_north_and_the_observers_own_comes_first():
    dem = geographic(rough((20, 20), 1, relief=10))
    settings = {"elevation_range": (-10, 10), "step": 2}
    whole = fg.panorama(dem, fg.Observer(46.99, 12.01, 50), **settings)
    observer = fg.Observer(46.99, 12.01, 50, azimuth_range=(350, 10))
    part = fg.panorama(dem, observer, azimuth_range=(90, 180), **settings)
    assert part["azimuth"].values.tolist() == list(range(350, 370, 2))
    np.testing.assert_allclose(
        part["distance"], whole["distance"].sel(azimuth=part["azimuth"] % 360)
    )


def test_too_many_pixels_are_refused():
    dem = geographic(rough((5, 5)))
    with pytest.raises(fg.FrischaufGridError, match=r"360,000 × 6,501 pixels.* larger step"):
        fg.panorama(dem, observer_at(dem, 2, 2), step=0.001)
