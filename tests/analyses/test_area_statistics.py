"""`area_statistics`, against the areas of GeographicLib."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from geographiclib.geodesic import Geodesic

import frischauf_grid as fg
from tests.reference.terrains import KINDS, centres, geographic, rough

pytestmark = pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")
STEP = 0.01


def km2(lat, lon):
    polygon = Geodesic.WGS84.Polygon()
    for corner in zip(lat, lon, strict=True):
        polygon.AddPoint(*corner)
    return abs(polygon.Compute()[2]) / 1e6


def box_km2(box):
    lon, lat = shapely.get_coordinates(box.segmentize(STEP)).T
    return km2(lat, lon)


@pytest.fixture
def counts():
    """12° to 12.6° E and 46.6° to 47° N, with 0, 1, 2, 3 and 4 in stripes of 0.1°, then NaN."""
    values = np.repeat([0, 1, 2, 3, 4, np.nan], 10) * np.ones((40, 1))
    result = geographic(values, 47 - STEP / 2, 12 + STEP / 2, (STEP, STEP)).to_dataset(name="count")
    return result.assign_attrs(observer_lat=[46.8, 46.75], observer_lon=[12.2, 12.3])


def test_the_whole_has_a_row_for_each_value(counts):
    table = fg.area_statistics(counts)
    assert list(table) == ["zone", "value", "area", "share"] and set(table.zone) == {"all"}
    assert table.value.tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(table.area, box_km2(shapely.box(12, 46.6, 12.1, 47)), rtol=1e-6)
    np.testing.assert_allclose(table.share, 0.2)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"uneven"}))
def test_areas_lie_on_the_ellipsoid_for_any_grid(kind):
    grid = KINDS[kind](np.zeros((21, 21)))
    lat, lon = centres(grid)
    # The ring through the outermost centres holds half of each of those cells, and a quarter of 4.
    grid[1:-1], grid[:, 1:-1] = 1, grid[:, 1:-1] + 1
    grid[1:-1, 1:-1] = 2
    ring = [np.r_[each[0], each[:, -1], each[-1, ::-1], each[::-1, 0]] for each in (lat, lon)]
    area = fg.area_statistics(grid).area @ [0.25, 0.5, 1]
    assert area == pytest.approx(km2(*ring), rel=2e-4)


def test_polygons_by_name_with_what_lies_out_of_reach(counts, tmp_path):
    boxes = [shapely.box(12.05, 46.7, 12.2, 46.9), shapely.box(12.4, 46.9, 12.8, 47.1)]
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(box), "properties": fields}
        for box, fields in zip(boxes, [{"id": "A", "Name": "Park"}, {"id": "B"}], strict=True)
    ]
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    table = fg.area_statistics(counts, path)
    park, other = (table[table.zone == name] for name in ("Park", "2"))
    np.testing.assert_allclose(park.share, [1 / 3, 2 / 3, 0, 0, 0])
    np.testing.assert_array_equal(other.value, [0, 1, 2, 3, 4, np.nan])
    for rows, box in zip((park, other), boxes, strict=True):
        assert rows.area.sum() == pytest.approx(box_km2(box), rel=5e-4)
    assert other.share.iloc[-1] == pytest.approx(7 / 8, abs=1e-3)
    assert set(fg.area_statistics(counts, path, name_field="ID").zone) == {"A", "B"}


def test_classes_share_the_zone_with_the_values_in_none(counts):
    table = fg.area_statistics(counts, classes="1-3, 4, 5+")
    assert table.value.tolist() == ["1–3", "4", "≥ 5"]
    np.testing.assert_allclose(table.share, [0.6, 0.2, 0])
    assert fg.area_statistics(counts, classes=[0, 1, 4]).value.tolist() == ["0", "1–3", "≥ 4"]
    assert fg.area_statistics(counts / 4, classes=[0, 0.5]).value.tolist() == ["0–0.5", "≥ 0.5"]


def test_bands_go_by_the_nearest_observer(counts):
    lat, lon = centres(counts["count"])
    measure = np.vectorize(lambda *ends: Geodesic.WGS84.Inverse(*ends)["s12"])
    distance = np.minimum(measure(46.8, 12.2, lat, lon), measure(46.75, 12.3, lat, lon))
    table = fg.area_statistics(counts, bands=["5 km", 17_000])
    for name, near, far in (("0–5 km", 0, 5000), ("5–17 km", 5000, 17_000)):
        ring = fg.area_statistics(counts.where((distance > near) & (distance <= far)))
        rows = table[(table.zone == name) & (table.area > 0)]
        np.testing.assert_allclose(rows.iloc[:, 1:], ring.iloc[:, 1:])


def test_any_chunks_give_the_same_table(counts):
    zones = [shapely.Point(12.3, 46.8).buffer(0.17), shapely.box(12, 46, 13, 46.8)]
    whole, chunked = (
        fg.area_statistics(each, zones, bands="3 km, 30 km")
        for each in (counts, counts.chunk(lat=7, lon=25).transpose())
    )
    pd.testing.assert_frame_equal(chunked, whole)
    assert list(whole.zone.unique()) == ["1", "2", "0–3 km", "3–30 km"]


def test_a_viewsheds_reach_is_a_disc():
    dem = geographic(rough((80, 110), relief=1))
    seen = fg.viewshed(dem, fg.Observer(46.967, 12.045, height=2000), max_distance=3000)
    table = fg.area_statistics(seen)
    assert table.value.tolist() == [0, 1] and table.share.tolist() == [0, 1]
    assert table.area.sum() == pytest.approx(np.pi * 3**2, rel=5e-3)


def test_mistakes_get_one_clear_message(counts):
    for result, options, words in [
        (counts / 3, {}, "need classes"),
        (counts, {"variable": "cont"}, "Did you mean 'count'"),
        (counts.rename(count="a").assign(b=counts["count"]), {}, "one of: a, b"),
        (counts.isel(lat=0), {}, "gridded result"),
        (counts, {"zones": shapely.box(46, 12, 47, 13)}, "miss the DEM"),
        (counts, {"bands": [5, 2]}, "rising distances"),
        (counts["count"], {"bands": [5]}, "whole result"),
    ]:
        with pytest.raises(fg.FrischaufGridError, match=words):
            fg.area_statistics(result, **options)
    with pytest.warns(fg.FrischaufGridWarning, match="too small"):
        tiny = fg.area_statistics(counts, shapely.Point(12.1, 46.8).buffer(1e-4))
    assert tiny.share.isna().all()
