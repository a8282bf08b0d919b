"""Lazy in, lazy out; and the same values for any chunks and any number of workers."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._engine.local_frame import LocalFrame
from tests.reference.terrains import KINDS, geographic, observer_at, projected, rough

pytestmark = pytest.mark.filterwarnings("ignore:.*(are|is) doubtful")
EARTH = fg.Earth(refraction=0.13)
ANALYSES = {
    "angles": lambda dem, points: fg.angles(dem, points[0], earth=EARTH, max_distance=6000),
    "flattening": lambda dem, points: fg.flattening(dem, points[0], visibility=True),
    "viewshed": lambda dem, points: fg.viewshed(dem, points[0], earth=EARTH, target_height=3),
    "limited": lambda dem, points: fg.viewshed(
        dem, points[1], max_distance=3000, azimuth_range=(300, 100)
    ),
    "horizon": lambda dem, points: fg.horizon(dem, points[0], step=1),
    "sightline": lambda dem, points: fg.sightline(dem, *points[:2]),
    "intervisibility": lambda dem, points: fg.intervisibility(dem, points),
    "cumulative": lambda dem, points: fg.cumulative_viewshed(dem, points, max_distance=2500),
}


def points_on(dem):
    return [observer_at(dem, *at, above=80) for at in ((40.3, 60.7), (64, 33), (90.2, 120.1))]


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("kind", ["geographic", "UTM", "curvilinear"])
def test_any_chunks_and_workers_give_the_same_bits(kind, analysis):
    dem = KINDS[kind](rough((100, 140), relief=30, voids=0.02))
    points = points_on(dem)
    expected = ANALYSES[analysis](dem, points)
    assert not expected.chunks
    for chunks, workers in (((33, 64), 1), (((1, 39, 1, 59), 47), 3)):
        with dask.config.set(num_workers=workers):
            lazy = ANALYSES[analysis](dem.chunk(dict(zip(dem.dims, chunks, strict=True))), points)
            assert lazy.chunks
            xr.testing.assert_identical(lazy.compute(), expected)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_only_the_ground_under_the_points_is_read_at_once(analysis):
    dem, read = geographic(rough((100, 140), relief=30)), set()

    def spy(block, block_id=None):
        read.add(block_id)
        return block

    lazy = dem.copy(data=da.from_array(dem.values, 10).map_blocks(spy, meta=np.empty((0, 0))))
    ANALYSES[analysis](lazy, points_on(dem))
    assert (4, 6) in read or (6, 3) in read
    assert read <= {(4, 6), (6, 3), (9, 12)}


def test_one_variable_costs_only_itself(monkeypatch):
    dem, measured, measure = projected(rough((40, 40))), set(), LocalFrame.measure

    def spy(self, what, mode, *rest):
        measured.add((what.__name__, mode))
        return measure(self, what, mode, *rest)

    monkeypatch.setattr(LocalFrame, "measure", spy)
    observer = observer_at(dem, 9, 9)
    fg.flattening(dem.chunk(20), observer, visibility=True).correction_a.compute()
    fg.flattening(dem, observer, variables="correction_a")
    assert measured == {("correction", "a")}


def test_a_dem_that_is_persisted_on_a_cluster():
    from distributed import Client

    dem = geographic(rough((100, 140), relief=30))
    points, names = points_on(dem), ("viewshed", "horizon", "cumulative")
    expected = [ANALYSES[name](dem, points) for name in names]
    with Client(
        processes=False,
        protocol="tcp",
        n_workers=1,
        dashboard_address="127.0.0.1:0",
        host="127.0.0.1",
    ):
        persisted = dem.chunk(70).persist()
        for name, values in zip(names, expected, strict=True):
            xr.testing.assert_identical(ANALYSES[name](persisted, points).compute(), values)
