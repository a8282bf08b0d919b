"""Drawing a large grid on few pixels invents no value and hides no error."""

import tracemalloc

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._figures.cartography.reduction import Blocks, reduce
from tests.maps.pictures import BARE, coloured, grid, place, result_with, words

SMALL = BARE | {"size": 80, "dpi": 70}


@pytest.fixture(scope="module")
def dem():
    return grid(np.linspace(48, 46, 900), np.linspace(9, 12, 1100))


def drawn_colours(figure):
    image = np.asarray(figure.axes[0].images[0].get_array())
    return {tuple(each) for each in np.unique(image[image[..., 3] > 0][:, :3], axis=0)}


@pytest.mark.parametrize("chunks", [None, {"y": 7, "x": 11}, {"y": 2, "x": 100}])
@pytest.mark.parametrize("cols", [range(3, 38), range(29, 52)])
def test_blocks_match_a_plain_loop_for_any_chunks(chunks, cols):
    values = np.random.default_rng(1).normal(size=(30, 40)).astype(np.float32)
    values[values > 1] = np.nan
    names = ["elevation", "correction_a", "azimuth"]
    result = xr.Dataset(dict.fromkeys(names, (("y", "x"), values)))
    blocks = Blocks(range(2, 28), cols, (4, 3))
    got = reduce(result.chunk(chunks) if chunks else result, names, ("y", "x"), blocks)
    window = values[2:28].take(cols, axis=1, mode="wrap")
    for i, j in np.ndindex(7, -(-len(cols) // 3)):
        block = window[4 * i : 4 * i + 4, 3 * j : 3 * j + 3]
        known = block[np.isfinite(block)]
        middle = block[min(2, len(block) - 1), min(1, block.shape[1] - 1)]
        expected = [known.mean(), max(known, key=abs), middle]
        np.testing.assert_allclose([got[n].values[i, j] for n in names], expected, atol=1e-6)


def test_classes_are_never_averaged(dem):
    classes = 2.0 * np.random.default_rng(2).integers(0, 2, dem.shape)
    classes[:450] = 0
    result = result_with(dem, 47, 10, matters_a=classes)
    figure = fg.plot.map(result, "matters_a", colours=["blue", "lime", "red"], **SMALL)
    assert drawn_colours(figure) == {(0, 0, 255), (255, 0, 0)}


def test_azimuths_either_side_of_north_do_not_become_south(dem):
    azimuth = np.random.default_rng(3).choice([1.0, 359.0], dem.shape)
    result = result_with(dem, 47, 10, azimuth=azimuth)
    figure = fg.plot.map(result, "azimuth", colours=["black", "white"], **SMALL)
    assert drawn_colours(figure) == {(0, 0, 0), (255, 255, 255)}


def test_a_scattered_viewshed_keeps_its_share_of_the_area(dem):
    visible = (np.random.default_rng(4).random(dem.shape) < 0.1).astype(float)
    result = result_with(dem, 47, 10, visible=visible)
    figure = fg.plot.map(result, "visible", colours=["blue", "red"], **SMALL)
    seen, hidden = (len(coloured(figure, colour)) for colour in ("red", "blue"))
    assert seen / (seen + hidden) == pytest.approx(0.1, abs=0.01)


def test_a_peak_of_one_cell_survives_even_beside_a_pole():
    # There dozens of blocks share a pixel.
    dem = grid(np.linspace(89.99, 80, 500), np.arange(0, 360, 0.25))
    for cell in [(0, 100), (3, 777), (20, 1439), (499, 0)]:
        correction = np.full(dem.shape, 0.5)
        correction[cell] = -123
        result = result_with(dem, 85, 10, correction_a=correction)
        assert "up to 120″" in words(fg.plot.map(result, "correction_a", **SMALL))


def test_single_wrong_cells_are_counted_and_can_be_seen(dem):
    change = np.zeros(dem.shape)
    change[100, 901], change[701, 200] = 1, -1
    result = result_with(dem, 47, 10, visible=np.ones(dem.shape), visibility_change_a=change)
    figure = fg.plot.map(result.chunk(256), "visible", **BARE)
    assert words(figure).count("ρ = a (1 cell)") == 2
    below, _, above = VARIABLES["visibility_change_a"].colours
    for colour, (row, col) in ((above, (100, 901)), (below, (701, 200))):
        found = coloured(figure, colour)
        true = place(figure.axes[0], float(dem.y[row]), float(dem.x[col]))
        assert len(found) >= 4
        assert np.hypot(*(found.mean(axis=0) - true)) < 2


def test_a_lazy_grid_is_never_whole_in_memory(dem):
    attrs = result_with(dem, 47, 10).attrs
    values = dask.array.ones((6000, 6000), chunks=500) * 2
    coords = {"y": np.linspace(48, 46, 6000), "x": np.linspace(9, 12, 6000)}
    variables = dict.fromkeys(["correction_a", "elevation"], (("y", "x"), values))
    result = xr.Dataset(variables, coords, attrs).rio.write_crs(4326)
    fg.plot.map(result.isel(x=slice(9), y=slice(9)), size=80, dpi=50)  # imports
    tracemalloc.start()
    with dask.config.set(num_workers=2):
        figure = fg.plot.map(result, size=80, dpi=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "up to 2″" in words(figure)
    assert peak < values.nbytes / 5


def test_variables_of_one_task_are_computed_once(dem):
    calls = []
    shared = dem.chunk(500).data.map_blocks(lambda b: calls.append(1) or b, meta=dem.data[:0, :0])
    result = result_with(dem, 47, 10, correction_a=shared + 1, correction_rho=shared + 2)
    with dask.config.set(scheduler="synchronous"):
        fg.plot.map(result, "correction", **BARE)
    assert len(calls) == shared.npartitions
