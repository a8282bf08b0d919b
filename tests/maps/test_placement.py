"""Cells, rings, labels and the scale bar are where they truly belong."""

import json

import cartopy.crs as ccrs
import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
import xarray as xr
from affine import Affine
from geographiclib.geodesic import Geodesic
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import frischauf_grid as fg
from tests.maps.pictures import BARE, coloured, grid, pixels, place, result_with, texts, words

MARK = "#ff0000"
MARKED = {"colours": ["#ffffff", MARK], **BARE}
ALPS = np.linspace(48, 46, 41), np.linspace(9, 12, 61)
METRES = np.arange(-20, 21) * 1000.0
WORLD = np.arange(87.5, -90, -5), np.arange(2.5, 360, 5)


def marked(dem, observer, cell):
    visible = np.zeros(dem.shape, np.float32)
    visible[cell] = 1
    return result_with(dem, *observer, visible=visible)


def assert_marks(figure, lat, lon, ax=None):
    ax = ax or figure.axes[0]
    found = coloured(figure, MARK, ax)
    assert len(found)
    assert np.hypot(*(found.mean(axis=0) - place(ax, lat, lon))) < 1.2


@pytest.mark.parametrize(
    ("y", "x", "crs", "observer", "cell", "projection"),
    [
        (*ALPS, 4326, (47, 10), (7, 50), None),
        (ALPS[0][::-1], ALPS[1][::-1], 4326, (47, 10), (7, 50), None),
        (*ALPS, 4326, (47, 10), (7, 50), "EPSG:2056"),
        (*ALPS, 4326, (47, 10), (7, 50), 4326),
        (*ALPS, 4326, (47, 10), (7, 50), ccrs.Mercator()),
        (*ALPS, 4326, (49, 13), (7, 50), "lambert conformal"),
        (ALPS[0] - 64, ALPS[1] + 169.52, 4326, (-17, 179), (7, 50), None),
        (ALPS[0] - 64, ALPS[1] + 169.52, 4326, (-17, 179), (7, 50), "PlateCarree"),
        (METRES * 50, METRES * 50, 3031, (-85, 100), (30, 8), None),
        (METRES / 1000 + 5.2e6, METRES / 1000 + 4e5, 32632, (46.94601, 7.68598), (30, 8), None),
        (METRES / 10 + 3.6e5, METRES / 10 + 2e5, 31287, (47.11, 10.70), (30, 8), None),
        (*WORLD, 4326, (10, -20), (11, 3), None),
        (*WORLD, 4326, (10, -20), (11, 3), "Robinson"),
        (*WORLD, 4326, (10, -20), (11, 3), "Orthographic"),
    ],
)
def test_a_marked_cell_lands_on_its_place(y, x, crs, observer, cell, projection):
    result = marked(grid(y, x, crs), observer, cell)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        x[cell[1]], y[cell[0]]
    )
    assert_marks(fg.plot.map(result, "visible", projection=projection, **MARKED), lat, lon)


def test_a_rotated_grid():
    transform = Affine(80, 60, 4e5, 60, -80, 5.2e6)
    dem = xr.DataArray(np.zeros((40, 50)), dims=("y", "x")).rio.write_crs(32632)
    result = marked(dem.rio.write_transform(transform), (46.94, 7.72), (5, 44))
    to_degrees = pyproj.Transformer.from_crs(32632, 4326)
    lat, lon = to_degrees.transform(4e5 + 80 * 44.5 + 60 * 5.5, 5.2e6 + 60 * 44.5 - 80 * 5.5)
    assert_marks(fg.plot.map(result, "visible", **MARKED), lat, lon)


def test_dimensions_in_the_other_order_and_lazy():
    result = marked(grid(*ALPS), (47, 10), (7, 50)).transpose("x", "y").chunk(13)
    assert_marks(fg.plot.map(result, "visible", **MARKED), 47.65, 11.5)


@pytest.mark.parametrize(("column", "lon"), [(1, 7.5), (70, -7.5)])
@pytest.mark.parametrize("extent", ["2000 km", (-20, -10, 20, 25)])
def test_both_sides_of_a_global_grids_seam(column, lon, extent):
    result = marked(grid(*WORLD), (10, 1), (15, column))
    assert_marks(fg.plot.map(result, "visible", extent=extent, **MARKED), 12.5, lon)


def test_the_users_own_cartopy_axes():
    figure = Figure((7, 5))
    ax = figure.add_subplot(projection=ccrs.UTM(32))
    result = marked(grid(*ALPS), (47, 10), (7, 50))
    assert fg.plot.map(result, "visible", ax=ax, **MARKED) is figure
    assert_marks(figure, 47.65, 11.5, ax)


def test_rings_are_at_their_true_distance_in_any_projection():
    result = marked(grid(*ALPS), (47, 10.5), (7, 50))
    ax = fg.plot.map(result, projection="PlateCarree", **BARE | {"rings": ["60 km"]}).axes[0]
    (ring,) = (line for line in ax.lines if line.is_dashed())
    xy = (ring.get_transform() - ax.transData).transform(ring.get_xydata())
    places = ccrs.Geodetic().transform_points(ax.projection, *xy[np.isfinite(xy[:, 0])].T)
    metres = [Geodesic.WGS84.Inverse(47, 10.5, lat, lon)["s12"] for lon, lat, _ in places[::40]]
    np.testing.assert_allclose(metres, 60e3, rtol=1e-6)
    assert "60 km" in words(ax.figure)


def test_the_scale_bar_is_true_in_web_mercator():
    result = marked(grid(ALPS[0] + 13, ALPS[1]), (60, 10.5), (7, 50))
    ax = fg.plot.map(result, projection="EPSG:3857", **BARE).axes[0]
    (label,) = (text for text in texts(ax.figure) if text.get_text().endswith("km"))
    bar = [each for each in ax.patches if isinstance(each, Rectangle)][1].get_window_extent()
    on_ground = np.ptp(ax.transData.inverted().transform(bar)[:, 0]) * np.cos(np.radians(60))
    assert on_ground == pytest.approx(1000 * float(label.get_text()[:-2]), rel=0.01)


def test_a_map_of_the_world_has_no_scale_bar():
    assert "km" not in words(fg.plot.map(marked(grid(*WORLD), (10, 1), (1, 1)), **BARE))


def test_a_meridians_label_stands_where_it_meets_the_frame():
    result = marked(grid(ALPS[0] - 64, ALPS[1] + 169.5), (-17, 179), (7, 50))
    ax = fg.plot.map(result, **BARE).axes[0]
    found = {text.get_text().replace("\u2009", ""): text for text in texts(ax.figure)}
    for label, lon in {"179°00′E": 179, "180°00′": 180, "179°00′W": -179}.items():
        x = found[label].get_transform().transform(found[label].get_position())[0]
        at = ax.transData.inverted().transform((x, ax.bbox.y0))
        shown = ccrs.Geodetic().transform_point(*at, ax.projection)[0]
        assert (shown - lon + 180) % 360 == pytest.approx(180, abs=1e-3)


def test_relief_is_lit_from_the_north_west():
    y, x = np.meshgrid(METRES, METRES, indexing="ij")
    dem = grid(METRES + 5.2e6, METRES + 5e5, 32632, 2000 - np.hypot(x, y) / 20)
    result = result_with(dem, 46.9535, 9, visible=np.zeros(dem.shape))
    figure = fg.plot.map(result, "visible", **BARE | {"relief": True, "colours": ["gray", "red"]})
    picture = pixels(figure)
    lit, dark = (place(figure.axes[0], 46.9535 + d, 9 - 1.5 * d).astype(int) for d in (0.09, -0.09))
    assert picture[lit[1], lit[0], 0] > 128 > picture[dark[1], dark[0], 0]


def distance_to_lines(ax, lat, lon):
    lines = [line for line in ax.lines if line.get_alpha() != 0.35]  # all but the graticule
    points = np.concatenate([line.get_transform().transform(line.get_xydata()) for line in lines])
    return np.nanmin(np.hypot(*(points - place(ax, lat, lon)).T))


def test_coasts_appear_at_small_scales_only_and_in_their_place(flattening):
    figure = fg.plot.map(flattening, "elevation", rings=False, dpi=100)
    assert "Natural Earth" in words(figure)
    assert distance_to_lines(figure.axes[0], 45.65, 13.76) < 4  # the harbour of Trieste
    assert distance_to_lines(figure.axes[0], 45.1, 12.95) > 15  # the open Adriatic
    assert "Natural Earth" not in words(fg.plot.map(flattening, extent="40 km", dpi=50))


def test_the_moon_has_no_coasts_and_its_own_distances():
    result = marked(grid(*WORLD, "+proj=longlat +R=1737400"), (0, 2.5), (17, 6))
    with pytest.warns(fg.FrischaufGridWarning, match="coasts has no effect"):
        figure = fg.plot.map(result, "visible", **MARKED | {"coasts": True})
    assert "Natural Earth" not in words(figure)
    xy = figure.axes[0].transData.inverted().transform(coloured(figure, MARK).mean(axis=0))
    arc = np.arccos(np.cos(np.radians(2.5)) * np.cos(np.radians(30)))
    assert np.hypot(*xy) == pytest.approx(1737400 * arc, rel=0.02)
    with pytest.raises(fg.FrischaufGridError, match="one of the Earth"):
        fg.plot.map(result, projection="EPSG:3857")


@pytest.mark.parametrize("kind", ["utf-8", "utf-16", "cp1252", "shapefile"])
def test_a_users_layer_lands_on_its_place(kind, tmp_path):
    ends = [(11, 47.2), (11.5, 47.6)]
    if kind == "shapefile":
        path, crs = tmp_path / "road.shp", pyproj.CRS(31287)
        line = shapely.LineString(
            list(pyproj.Transformer.from_crs(4326, crs, always_xy=True).itransform(ends))
        )
        geometry = np.array([line.wkb], object)
        pyogrio.raw.write(path, geometry, [], [], geometry_type="LineString", crs=crs.to_wkt())
    else:
        path = tmp_path / "road.geojson"
        feature = {"type": "Feature", "properties": {"name": "Straße"}}
        feature["geometry"] = {"type": "LineString", "coordinates": ends}
        path.write_text(json.dumps(feature, ensure_ascii=False), kind)
    ax = fg.plot.map(marked(grid(*ALPS), (47, 10), (7, 50)), layers=path, **BARE).axes[0]
    assert distance_to_lines(ax, 47.4, 11.25) < 1.5
    assert distance_to_lines(ax, 47.6, 11) > 30
