"""`open_obstacles`: which cells an obstacle lies on is checked with shapely and PROJ."""

import json
import pickle

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.mosaic import Mosaic
from tests.reference.terrains import KINDS, centres, geographic, projected, rough
from tests.terrain.made import raster

pytestmark = pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")
LEFT, TOP = 640_000.0, 5_230_000.0


def squares(array, crs=None):
    """The outline of each cell of a rectilinear array, in its own CRS or another."""
    y, x = (array[dim].values for dim in array.dims)
    half_x, half_y = abs(x[1] - x[0]) / 2, abs(y[1] - y[0]) / 2
    cells = shapely.box(x - half_x, y[:, None] - half_y, x + half_x, y[:, None] + half_y)
    return cells if crs is None else moved(cells, array.rio.crs, crs)


def moved(shapes, source, target):
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return shapely.transform(shapes, lambda xy: np.column_stack(transformer.transform(*xy.T)))


def highest(cells, shapes, heights, rim=0.0):
    """By brute force. `rim` widens the cells, or narrows them."""
    meets = shapely.intersects(shapely.buffer(cells, rim)[..., None], shapes)
    return np.where(meets, heights, 0).max(axis=-1)


def geojson(path, shapes, properties):
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": each}
        for shape, each in zip(shapes, properties, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize("kind", ["height", "surface"])
def test_a_raster_on_the_dems_own_cells(kind, tmp_path):
    dem = projected(rough((12, 14)))
    heights = np.zeros((12, 14))
    heights[3, 2:7] = 20, 0.9, 1.25, -5, np.nan
    values = (heights + (dem.values if kind == "surface" else 0))[2:, 1:9]
    grid = Affine(60, 0, LEFT + 30, 0, -60, TOP - 90)
    found = fg.open_obstacles(raster(tmp_path / "a.tif", values, grid, 32632), dem, kind=kind)
    heights[3, 2:7] = 20, 0, 1.25, 0, 0
    np.testing.assert_allclose(found, heights, atol=1e-9)
    assert found.chunks and found.rio.crs == dem.rio.crs and (found.x == dem.x).all()
    assert found.attrs["source"].startswith("a.tif") and Mosaic.behind(found.data)
    assert fg.open_obstacles(tmp_path / "a.tif", dem, kind=kind, min_height="5 ft").sum() == 20


def test_a_file_takes_the_options_of_a_dem(tmp_path):
    dem, grid = projected(rough((1, 3))), Affine(60, 0, LEFT - 30, 0, -60, TOP + 30)
    path = raster(tmp_path / "a.tif", [[50, 101, 0], [0, 0, 0]], grid, None, dtype="uint8")
    found = fg.open_obstacles(path, dem, crs=32632, units="ft", nodata=101)
    np.testing.assert_allclose(found, [[15.24, 0, 0]])


def test_a_finer_raster_whose_cells_nest_gives_each_blocks_maximum():
    dem = projected(rough((20, 22)))
    fine = np.random.default_rng(0).uniform(1, 30, (80, 88))
    canopy = projected(fine, top=TOP + 22.5, left=LEFT - 22.5, step=(15, 15))
    expected = fine.reshape(20, 4, 22, 4).max(axis=(1, 3))
    np.testing.assert_array_equal(fg.open_obstacles(canopy, dem), expected)
    np.testing.assert_array_equal(fg.open_obstacles(canopy[::-1].T, dem.T), expected.T)


@settings(max_examples=8)
@given(st.integers(0, 2**16), st.sampled_from([32632, 3035, 31287, 32636]), st.floats(9, 300))
def test_a_cell_takes_the_highest_obstacle_on_it_in_any_crs(seed, crs, step):
    random = np.random.default_rng(seed)
    dem = geographic(rough((18, 19)))
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(12.004, 46.996)
    values = np.where(
        random.random((60, 60)) < 0.02 + step / 500, random.uniform(1, 40, (60, 60)), 0
    )
    canopy = projected(values, crs, y + 10 * step, x - 10 * step, (step, step))
    cells, trees = squares(dem, crs), squares(canopy)[values > 0]
    found, rim = fg.open_obstacles(canopy, dem).values, 0.03 * min(step, 93)
    assert (found >= highest(cells, trees, values[values > 0], -rim)).all()
    assert (found <= highest(cells, trees, values[values > 0], rim)).all() and found.any()


@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_one_tree_lands_on_its_cell_of_any_grid(make):
    dem = make(rough((24, 26)))
    lat, lon = (each[7, 15] for each in centres(dem))
    crs = f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84"
    tree = projected(np.pad([[17.0]], 30), crs, 60, -60, (2, 2))
    for found in (
        fg.open_obstacles(tree, dem),
        fg.open_obstacles(moved(shapely.Point(0, 0).buffer(1), crs, 4326), dem, height=17),
    ):
        assert np.argwhere(found.values).tolist() == [[7, 15]] and found.max() == 17


def test_a_global_raster_is_read_across_its_seam():
    world = np.zeros((180, 360))
    world[106, [0, -1]] = 10, 20
    dem = geographic(np.zeros((4, 8)), north=-16.125, west=179.125, step=(0.25, 0.25))
    found = fg.open_obstacles(geographic(world, 89.5, -179.5, (1, 1)), dem)
    np.testing.assert_array_equal(found, [[20] * 4 + [10] * 4] * 4)


def test_a_polygon_across_the_seam_of_a_global_dem():
    dem = geographic(np.zeros((18, 36)), 85, 5, (10, 10))
    found = fg.open_obstacles(shapely.box(-8, 42, 8, 48), dem, height=5)
    assert np.argwhere(found.values).tolist() == [[4, 0], [4, 35]]


def test_a_bare_slope_in_a_finer_surface_model_is_no_obstacle():
    dem = projected(np.zeros((10, 10)))
    fine = projected(np.zeros((120, 120)), top=TOP + 27.5, left=LEFT - 27.5, step=(5, 5))
    dem, surface = (each + 0.6 * (each.x - LEFT) - 0.3 * (each.y - TOP) for each in (dem, fine))
    surface[30, 50] += 12
    found = fg.open_obstacles(surface, dem, kind="surface").values
    assert np.argwhere(found).tolist() == [[2, 4]] and found[2, 4] == pytest.approx(12)


def test_any_chunks_give_the_same_bits_also_on_a_worker():
    dem = geographic(rough((40, 300)))
    surface = projected(rough((150, 200), seed=1), 32633, 5_210_000, 272_000, (25, 100))
    whole = fg.open_obstacles(surface, dem, kind="surface").values
    assert 0.1 < (whole > 0).mean() < 0.9
    found = fg.open_obstacles(surface.chunk(70), dem.chunk({"lat": 13, "lon": 77}), kind="surface")
    assert found.chunks[1][0] == 77
    np.testing.assert_array_equal(found, whole)
    travelled = pickle.loads(pickle.dumps(Dem(found)))
    np.testing.assert_array_equal(travelled.read(*np.s_[5:9, 250:260]), whole[5:9, 250:260])


@settings(max_examples=10)
@given(st.integers(0, 2**16))
def test_polygons_with_a_field_of_heights(tmp_path_factory, seed):
    random, dem = np.random.default_rng(seed), geographic(rough((20, 20)))
    corners = np.array([12, 47]) + random.uniform(-3, 22, (6, 3, 2)) * [1, -1] / 1200
    shapes, heights = shapely.polygons(corners), random.uniform(1, 40, 6)
    properties = [{"Höhe": each} for each in heights]
    path = geojson(tmp_path_factory.mktemp("woods") / "woods.geojson", shapes, properties)
    found, rim = fg.open_obstacles(path, dem, height="höhe").values, 0.03 / 1200
    solid = shapely.buffer(shapes, -0.002 / 1200)  # a needle's tip is on no cell
    assert (found >= highest(squares(dem), solid, heights, -rim)).all()
    assert (found <= highest(squares(dem), shapes, heights, rim)).all()


def test_a_polygon_along_the_borders_of_cells_spills_into_no_other():
    dem = geographic(rough((8, 8)))
    wood = shapely.union_all(squares(dem)[2:5, 3:5]).envelope
    expected = np.zeros((8, 8))
    expected[2:5, 3:5] = 15.24
    np.testing.assert_allclose(fg.open_obstacles(wood, dem, height="50 ft"), expected)
    roofs = fg.open_obstacles(wood, dem, height=900, kind="surface")
    np.testing.assert_allclose(roofs, (900 - dem.values) * (expected > 0))


def test_mistakes_get_one_clear_message(tmp_path):
    dem, wood = geographic(rough((8, 8))), shapely.box(12, 46.99, 12.01, 47)
    fields = [{"height": 5, "sort": "oak", "empty": None}, {"height": None, "sort": "ash"}]
    path = geojson(tmp_path / "woods.geojson", [wood, wood], fields)
    elsewhere = geographic(np.ones((5, 5)), north=12, west=47)
    for source, options, words in [
        (elsewhere, {}, r"latitude 11.99.* miss the DEM \(latitude 46.99"),
        (shapely.box(46, 11, 47, 12), {"height": 5}, "miss the DEM"),
        (path, {"height": "hight"}, "'hight'.*Did you mean 'height'"),
        (path, {}, "need a height.*height, sort"),
        (path, {"height": "sort"}, "polygon 1: sort 'oak' is not a number"),
        (path, {"height": "empty"}, "is empty"),
        (path, {"height": -5}, "above zero"),
        (dem, {"height": 5}, "is for polygons"),
        (dem, {"nodata": 0}, "is for a raster's file"),
        (path, {"height": 5, "units": "ft"}, "is for a raster"),
        (dem, {"kind": "canopy"}, "Choose from: height, surface"),
        (dem, {"min_height": -1}, "0 or more"),
        (tmp_path / "none.tif", {}, "obstacles cannot be opened"),
    ]:
        with pytest.raises(fg.FrischaufGridError, match=words):
            fg.open_obstacles(source, dem, **options)
    with pytest.warns(fg.FrischaufGridWarning, match="1 of the 2 polygons"):
        assert "no 'height'" in fg.open_obstacles(path, dem, height="height").attrs["warnings"]


@pytest.mark.parametrize(
    ("share", "lift", "kind", "words"),
    [
        (1, 5, "height", 'kind "surface"'),
        (0, 5, "surface", 'kind "height"'),
        (1, 48, "surface", "height system"),
    ],
)
def test_a_raster_of_the_wrong_kind_gets_a_warning(share, lift, kind, words):
    dem = geographic(rough((8, 8)))
    with pytest.warns(fg.FrischaufGridWarning, match=words):
        fg.open_obstacles(share * dem + lift, dem, kind=kind)


def test_a_surface_of_low_land_is_not_taken_for_a_wood():
    dem = geographic(rough((20, 20), relief=2) - 470)
    wood = 0 * dem + 28 * (rough((20, 20), seed=1) > 450)
    assert fg.open_obstacles(wood, dem).max() == 28
    with pytest.warns(fg.FrischaufGridWarning, match='kind "surface"'):
        fg.open_obstacles(dem + wood, dem)


def test_delfts_surface_model(real_data):
    dem, surface = (fg.open_dem(real_data / f"lidar/delft_{k}_5m.tif") for k in ("dtm", "dsm"))
    heights = (surface - dem).values
    found = fg.open_obstacles(real_data / "lidar/delft_dsm_5m.tif", dem, kind="surface")
    np.testing.assert_array_equal(found, np.where(heights >= 1, heights, 0))
