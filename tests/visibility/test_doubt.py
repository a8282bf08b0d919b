"""`doubtful` is the brute force run twice, and the warnings come when they should and only then."""

import warnings

import dask
import numpy as np
import pytest

import frischauf_grid as fg
from frischauf_grid._engine import doubt, horizon_variables, sweep_checks
from tests.reference import line_of_sight
from tests.reference.terrains import (
    KINDS,
    assert_same_values,
    centres,
    geographic,
    observer_at,
    projected,
    rough,
    station,
)

BOTH = ["visible", "doubtful"]
unwarned = pytest.mark.filterwarnings("ignore:.*doubtful")


def surrounded(kind, heights, cells):
    """A DEM, and the same with a frame of voids in which it has its place."""
    wide = KINDS[kind](np.pad(heights, cells, constant_values=np.nan))
    return wide[cells:-cells, cells:-cells], wide


def twice(wide, observer, k=0.0, target_height=0.0, highest=None):
    """The doubtful cells by brute force, and those where rounding does not decide."""
    plain, raised = (
        line_of_sight.clearance(*centres(wide), heights, station(observer), k, target_height)
        for heights in (wide.values, wide.fillna(highest or wide.max()).values)
    )
    expected = np.where(np.isnan(plain), np.nan, (plain >= 0) & (raised < 0))
    return expected, ~(np.minimum(np.abs(plain), np.abs(raised)) < 1e-6)


def counted(analysis, *arguments, **settings):
    with doubt.exact_counts() as reports:
        analysis(*arguments, **settings)
    (report,) = dask.compute(*reports)
    return report


def walled(void=np.s_[:, 30]):
    """A plain, and a ridge across it that is void at first."""
    dem = projected(np.zeros((61, 61)))
    dem[0, 0] = 80
    dem[void] = np.nan
    return dem, observer_at(dem, 30.3, 10.4, above=30)


@unwarned
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("sheared", "uneven")])
def test_doubtful_cells_are_those_that_missing_ground_would_hide(kind):
    rng, total = np.random.default_rng(len(kind)), 0
    for at, voids in (
        ((30.3, 42.6), 0.004),
        ((9.4, 70.2), 0.02),
        ((3.3, 33.7), 0),
        ((57.6, 2.2), 0),
    ):
        dem, wide = surrounded(kind, rough((45, 70), int(at[0]), 25, 2, voids), 8)
        observer = observer_at(wide, *at, above=rng.choice([40, 120]))
        k, target_height = rng.choice([0, 0.13]), rng.choice([0, 30])
        expected, decided = (part[8:-8, 8:-8] for part in twice(wide, observer, k, target_height))
        settings = {"earth": fg.Earth(refraction=k), "target_height": target_height}
        found = fg.viewshed(dem, observer, variables=BOTH, **settings)
        np.testing.assert_array_equal(found.doubtful.values[decided], expected[decided])
        lazy = fg.viewshed(dem.chunk(33), observer, variables=BOTH, **settings).compute()
        plain = counted(fg.viewshed, dem, observer, variables=["visible"], **settings)
        assert_same_values(lazy, found)
        assert plain["doubtful_cells"] == found.doubtful.sum()
        total += np.nansum(expected)
    assert total > 50


@unwarned
@pytest.mark.parametrize("seed", range(12))
def test_no_doubtful_cell_escapes_the_first_sweep(seed):
    """One void anywhere, also beside the observer or in a hidden tile."""
    rng, heights = np.random.default_rng(seed), rough((150, 170), seed, relief=30, smooth=6)
    heights[0, 0] = 900
    at = rng.uniform(20, 130, 2)
    heights[tuple((at + rng.uniform(-1, 1, 2) * rng.choice([2, 19])).astype(int))] = np.nan
    dem = projected(heights)
    observer = observer_at(dem, *at, above=60)
    expected = fg.viewshed(dem, observer, variables=BOTH).doubtful.sum()
    for variables in (["visible"], ["clearance"]):
        report = counted(fg.viewshed, dem, observer, variables=variables)
        assert report["doubtful_cells"] == expected


@unwarned
def test_sights_that_bow_out_of_the_dem():
    heights = np.zeros((12, 300))
    heights[-1, 0] = 3000
    wide = geographic(np.pad(heights, 8, constant_values=np.nan), 70, step=(1 / 600, 1 / 100))
    observer, dem = observer_at(wide, 9.3, 10.4, above=2000), wide[8:-8, 8:-8]
    expected, decided = (part[8:-8, 8:-8] for part in twice(wide, observer))
    found = fg.viewshed(dem, observer, variables=BOTH).doubtful.values
    np.testing.assert_array_equal(found[decided], expected[decided])
    assert counted(fg.viewshed, dem, observer)["doubtful_cells"] == expected.sum() > 100


@unwarned
@pytest.mark.parametrize("mode", ["exact", "a"])
def test_doubt_with_obstacles_on_the_geoid(mode):
    dem = geographic(rough((60, 70), 4, relief=15, smooth=3, voids=0.003))
    woods = dem.copy(data=np.where(rough(dem.shape, 5, smooth=2) > 620, 20.0, 0))
    observer = observer_at(dem, 30.3, 33.6, above=70)
    earth = fg.Earth(geoid="egm96", refraction=0.13)
    settings = {"earth": earth, "obstacles": woods, "target_height": 2, "mode": mode}
    seen, still_seen = (
        fg.viewshed(each, observer, **settings).visible for each in (dem, dem.fillna(dem.max()))
    )
    for source in (dem, dem.chunk(20)):
        found = fg.viewshed(source, observer, variables=BOTH, **settings).doubtful
        np.testing.assert_array_equal(found, seen - still_seen)
        assert (
            counted(fg.viewshed, source, observer, **settings)["doubtful_cells"] == found.sum() > 0
        )


@pytest.mark.parametrize("north", [90, 89.95])
def test_no_ground_is_missing_beyond_a_pole(north):
    dem = geographic(np.zeros((60, 360)), north=north, west=-180, step=(0.1, 1))
    observer = fg.Observer(89.5, 20.3, altitude=3000)
    assert not fg.horizon(dem, observer, step=5).doubtful.any()
    assert not fg.viewshed(dem, observer, variables=BOTH).doubtful.any()


def test_missing_ground_stands_as_high_as_the_highest_cell_in_reach():
    dem, observer = walled()
    assert fg.viewshed(dem, observer, max_distance=1900, variables=BOTH).doubtful.sum() == 0
    with pytest.warns(fg.FrischaufGridWarning, match="doubtful"):
        assert fg.viewshed(dem, observer, max_distance=1950, variables=BOTH).doubtful.sum() > 100


@pytest.mark.parametrize("analysis", ["viewshed", "cumulative_viewshed", "horizon", "flattening"])
def test_the_warning_comes_once_and_a_lazy_one_when_computed(analysis):
    dem, observer = walled(np.s_[28:33, 30])
    points = [observer] if analysis == "cumulative_viewshed" else observer
    name = {"cumulative_viewshed": "count", "horizon": "horizon_angle"}.get(analysis, "visible")
    settings = {"visibility": True} if analysis == "flattening" else {}
    run = getattr(fg, analysis)
    words = (
        "does not cover"
        if analysis == "horizon"
        else r"1\.2 km to the east .*fill_voids.*sea_level"
    )
    with pytest.warns(fg.FrischaufGridWarning, match=f"doubtful: .*{words}") as caught:
        result = run(dem, points, **settings)
    assert [str(each.message) for each in caught] == [*result.encoding["warnings"]]
    for compute in (lambda lazy: lazy[name].values, lambda lazy: lazy.compute()):
        lazy = run(dem.chunk(25), points, **settings)
        with pytest.warns(fg.FrischaufGridWarning) as caught:
            compute(lazy)
        assert [str(each.message) for each in caught] == [*result.encoding["warnings"]]
    report = counted(run, dem.chunk(25), points, **settings)
    assert report["warnings"] == [*result.encoding["warnings"]]


def test_the_share_is_that_of_the_cells_asked_about():
    dem = projected(np.zeros((301, 301)), step=(10, 10))
    dem[0, 0], dem[150, 280] = 80, np.nan
    observer = observer_at(dem, 150.2, 150.3, above=30)
    assert 0 < counted(fg.viewshed, dem, observer)["doubtful_cells"] < 100
    fg.viewshed(dem, observer, azimuth_range=(180, 360))
    with pytest.warns(fg.FrischaufGridWarning, match="visible cells are doubtful"):
        fg.viewshed(dem, observer, azimuth_range=(85, 95))


def test_a_collar_of_voids_is_quiet_and_costs_no_second_sweep(monkeypatch):
    dem = geographic(rough((700, 1000), relief=20, smooth=9), west=11.8).rio.write_nodata(np.nan)
    dem = dem.rename(lat="y", lon="x").rio.reproject(32632)
    assert dem.isnull().mean() > 0.05
    monkeypatch.delattr(sweep_checks, "sweep_region")
    result = fg.viewshed(dem, fg.Observer(46.7, 12.2, 3000), variables=["visible"])
    assert result.visible.mean() > 0.5


@unwarned
@pytest.mark.parametrize("kind", ["geographic", "UTM", "1:10 cells", "curvilinear"])
@pytest.mark.parametrize(
    ("at", "above"), [((40.3, 50.6), 30), ((28.2, 33.3), 85), ((21.4, 60.1), 50)]
)
def test_doubtful_azimuths_are_those_that_missing_ground_would_raise(kind, at, above):
    heights = rough((50, 60), 3, relief=25, smooth=2, voids=0.002)
    dem, wide = surrounded(kind, heights, 25)
    observer = observer_at(wide, *at, above=above)
    found = fg.horizon(dem, observer, step=0.7)
    azimuth = np.angle(np.exp(1j * np.radians(found.azimuth.values)))
    plain, raised = (
        line_of_sight.blocking_angle(
            line_of_sight.east_north_up(*centres(wide), values, station(observer)),
            azimuth,
            np.full(azimuth.size, np.inf),
        )
        for values in (wide.values, wide.fillna(wide.max()).values)
    )
    # From above the highest cell, the missing plain has its horizon far beyond this frame.
    dip = np.degrees(np.sqrt(2 * max(observer.altitude - np.nanmax(heights), 0) / 6.38e6))
    raised = np.maximum(raised, -dip) if dip else raised
    np.testing.assert_array_equal(found.doubtful, raised > plain + 1e-8)
    assert found.doubtful.any()


@unwarned
@pytest.mark.parametrize("kind", ["geographic", "UTM", "sheared"])
def test_the_sides_of_a_margin_raise_a_horizon_as_the_whole_does(kind, monkeypatch):
    dem = KINDS[kind](rough((70, 90), 3, relief=25, smooth=2))
    for at, max_distance in (((30.3, 40.6), None), ((8.2, 77.7), 1500), ((-4.4, 20.1), None)):
        settings = {"observer": observer_at(dem, *at, above=30), "max_distance": max_distance}
        expected = fg.horizon(dem, **settings)
        with monkeypatch.context() as patch:
            patch.setattr(horizon_variables, "MOST_SWEPT_TWICE", 0)
            found = fg.horizon(dem, **settings)
        np.testing.assert_array_equal(found.doubtful, expected.doubtful)
        assert found.encoding["warnings"] == expected.encoding["warnings"]


def test_a_horizon_is_certain_if_the_dem_covers_its_reach_or_its_dip():
    sea = projected(np.zeros((101, 101)), step=(200, 200))
    low, high = (observer_at(sea, 50.2, 50.3, above) for above in (5, 50))
    assert not fg.horizon(sea, low).doubtful.any()
    assert not fg.horizon(sea, high, max_distance="9 km").doubtful.any()
    with pytest.warns(fg.FrischaufGridWarning, match="100 % .* more tiles, or .* max_distance"):
        assert fg.horizon(sea, high).doubtful.all()


@unwarned
def test_a_count_is_doubtful_where_any_observers_verdict_is():
    dem, wide = surrounded("UTM", rough((60, 70), 1, 25, 2, voids=0.003), 6)
    observers = [
        observer_at(wide, *at, above=70) for at in ((20.2, 30.7), (50.4, 60.1), (2.3, 9.6))
    ]
    expected = np.max([twice(wide, each)[0] for each in observers], axis=0)[6:-6, 6:-6]
    for source in (dem, dem.chunk(25)):
        found = fg.cumulative_viewshed(source, observers, variables=["count", "doubtful"])
        np.testing.assert_array_equal(found.doubtful, expected)
        report = counted(fg.cumulative_viewshed, source, observers)
        assert report["doubtful_cells"] == np.nansum(expected) > 50


@pytest.mark.parametrize(
    ("north", "west", "height", "settings", "is_floor"),
    [
        (52.4, 4.0, -25, {}, True),
        (52.4, 4.0, -25, {"max_distance": 1500}, False),  # out of reach
        (52.0, 4.6, -4, {}, False),  # a polder
        (36.3, -116.9, -86, {}, False),  # Death Valley
        (42.8, 54.0, -70, {}, False),  # Karynzharyk
        (31.5, 35.4, -430, {}, False),  # the Dead Sea
        (31.5, 35.4, -700, {}, True),  # its floor
        (31.9, 34.5, -60, {}, True),  # the Mediterranean beside it
    ],
)
@pytest.mark.parametrize("analysis", ["viewshed", "cumulative_viewshed", "horizon"])
def test_sea_floor(analysis, north, west, height, settings, is_floor):
    heights = np.zeros((60, 140))
    heights[:, 110:] = height
    heights[[0, -1]] = heights[:, [0, -1]] = 50
    dem = geographic(heights, north, west)
    observer = observer_at(dem, 30.3, 60.6)
    points = [observer] if analysis == "cumulative_viewshed" else observer
    for source in (dem, dem.chunk(50)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            getattr(fg, analysis)(source, points, **settings).compute()
        assert ["sea_level" in str(each.message) for each in caught] == [True] * is_floor


def test_low_ground_is_no_sea_floor_on_the_moon_or_once_the_sea_has_its_level(tmp_path):
    dem = geographic(np.full((40, 40), -200.0))
    observer = observer_at(dem, 20.3, 20.6)
    dem.rename(lat="y", lon="x").rio.to_raster(tmp_path / "low.tif")
    for quiet in (
        dem.rio.write_crs("IAU_2015:30100"),
        fg.open_dem(tmp_path / "low.tif", sea_level=-300),
    ):
        assert not fg.viewshed(quiet.load(), observer).encoding.get("warnings")
