"""Results of several observers in xarray's own operations."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._engine.provenance import with_own_attrs


@pytest.fixture(scope="module")
def three():
    dem = fg.open_dem("sample:jacksboro", bounds=(-84.3, 36.55, -84.2, 36.63))
    observers = [fg.Observer(36.59, -84.25 + n / 100, 300, name=f"M{n}") for n in range(3)]
    return [
        fg.angles(dem, each, earth=fg.Earth(refraction=n / 10), modes="exact").compute()
        for n, each in enumerate(observers)
    ]


@pytest.mark.parametrize("dim", ["observer", "mast", pd.Index(list("abc"), name="observer")])
def test_a_result_picked_from_a_stack_has_its_own_attributes(three, dim):
    stack = xr.concat(three, dim)
    (name,) = set(stack.dims) - set(three[0].dims)
    for number, result in enumerate(three):
        assert with_own_attrs(stack.isel({name: number})).attrs == result.attrs
        assert with_own_attrs(stack[["azimuth"]].isel({name: number})).attrs == result.attrs


def test_stacks_grow_and_are_renamed(three):
    two = xr.concat(three[:2], "observer")
    for stack in (
        xr.concat([two, two], "observer", data_vars="all").isel(observer=3),
        xr.concat([two, two.isel(observer=[1])], "observer", data_vars="all").isel(observer=2),
        xr.concat([two, three[1]], "observer", data_vars="all", coords="all").isel(observer=2),
        xr.concat([two, two], "year").isel(year=1, observer=1),
        two.rename(observer="mast").isel(mast=1),
        two.sortby(xr.DataArray([2, 1], dims="observer")).isel(observer=0),
        pickle.loads(pickle.dumps(two)).isel(observer=1),
    ):
        assert with_own_attrs(stack).attrs["observer_name"] == "M1"


def test_a_users_change_of_an_attribute_holds(three):
    assert with_own_attrs(three[0].assign_attrs(observer_name="B")).attrs["observer_name"] == "B"


def test_results_of_two_observers_still_combine(three, tmp_path):
    a, b, _ = three
    both = xr.Dataset({"a": a.azimuth, "b": b.azimuth})
    assert set(both.to_dataframe()) == {"a", "b", "spatial_ref"}
    merged = xr.merge([a[["azimuth"]], b.drop_vars("azimuth")], compat="no_conflicts")
    assert set(merged) == set(a)
    renamed = b.rename({name: f"{name}_b" for name in b})
    assert len(xr.merge([a, renamed], compat="no_conflicts")) == 2 * len(a)
    np.testing.assert_array_equal((a - b).azimuth, a.azimuth.values - b.azimuth.values)
    assert xr.concat(three, "observer").mean("observer").azimuth.shape == a.azimuth.shape
    assert a.coarsen(y=2, x=2, boundary="trim").max().sizes["y"] == a.sizes["y"] // 2
    assert a.interp(y=36.6, x=-84.22).azimuth.size == 1
    assert a.where(a.elevation > 400, drop=True).elevation.min() > 400
    assert a.stack(cell=["y", "x"]).dropna("cell").to_dataarray().ndim == 2
    assert a.groupby_bins("elevation", 3).mean().sizes == {"elevation_bins": 3}
    assert a.chunk().map_blocks(lambda block: block * 2).compute().sizes == a.sizes
    assert a.rio.reproject("EPSG:32616").rio.crs == "EPSG:32616"
    assert {"y", "x"} <= set(a.indexes)
    a.to_netcdf(tmp_path / "a.nc")
    assert "provenance" in repr(a)


def test_the_same_values_are_equal_whatever_their_attributes(three):
    dem = fg.open_dem("sample:jacksboro", bounds=(-84.3, 36.55, -84.2, 36.63))
    unnamed = fg.angles(
        dem.assign_attrs(source="x"), fg.Observer(36.59, -84.25, 300), modes="exact"
    )
    assert unnamed.attrs != three[0].attrs
    xr.testing.assert_equal(unnamed, three[0])
    xr.testing.assert_allclose(unnamed, three[0])


def test_a_result_picked_from_a_stored_stack_is_mapped_as_its_own(three, tmp_path):
    fg.write_netcdf(xr.concat(three, "observer"), tmp_path / "all.nc")
    with fg.open_result(tmp_path / "all.nc") as stored:
        for stack in (xr.concat(three, "observer"), stored):
            figure = fg.plot.map(stack.isel(observer=1), "azimuth", dpi=50)
            words = " ".join(text.get_text() for text in figure.texts)
            assert ("M1" in words, "84.2400°" in words, "M0" in words) == (True, True, False)
