"""No figure looks surer than its result, or names what was not used."""

import pickle

import numpy as np
import pytest
import xarray as xr
from geographiclib.geodesic import Geodesic
from matplotlib.figure import Figure

import frischauf_grid as fg
from frischauf_grid._base.errors import warn
from frischauf_grid._figures.style import INK
from tests.maps.pictures import BARE, assert_tidy, coloured, grid, place, result_with, texts, words

SMALL = {"size": 120, "dpi": 50}
LAT, LON = np.linspace(47.1, 46.9, 81), np.linspace(9.85, 10.15, 81)
EYE = fg.Observer(47, 10, height=12, name="Eye")
CREDIT = "© Some Agency 2010–2014, under https://example.org/" + "long-path/" * 20 + "licence"


@pytest.fixture(scope="module")
def valley():
    """A plain at 100 m with a ridge of 200 m, 3.3 km to the north, and a hill to the south."""
    dem = grid(LAT, LON)
    dem[28], dem[60] = 200, 400
    return dem


@pytest.fixture(scope="module")
def horizon(valley):
    return fg.horizon(valley, EYE, max_distance="10 km", step=1)


def point(name, azimuth, metres, **keys):
    end = Geodesic.WGS84.Direct(EYE.lat, EYE.lon, azimuth, metres)
    return fg.Observer(end["lat2"], end["lon2"], name=name, **keys)


def test_doubtful_cells_are_hatched_and_no_others(valley):
    doubtful = np.zeros(valley.shape)
    doubtful[5:25, 50:70] = 1
    result = result_with(valley, 47, 10, visible=np.ones(valley.shape), doubtful=doubtful)
    figure = fg.plot.map(result, "visible", **BARE)
    ax = figure.axes[0]
    for artist in [*ax.lines, *ax.texts, *ax.patches, *ax.spines.values()]:
        artist.set_visible(False)
    stripes = coloured(figure, INK)
    np.testing.assert_allclose(stripes.min(axis=0), place(ax, 47.039, 10.036), atol=3)
    np.testing.assert_allclose(stripes.max(axis=0), place(ax, 47.089, 10.111), atol=3)
    assert "Doubtful: missing ground" in words(figure)
    assert "Doubtful" not in words(fg.plot.map(result.assign(doubtful=0 * result.visible), **SMALL))


def test_a_skyline_leaves_doubtful_azimuths_open(horizon):
    doubtful = ((horizon.azimuth >= 200) & (horizon.azimuth <= 250)).astype(float)
    figure = fg.plot.panorama(horizon.assign(doubtful=doubtful), dpi=60)
    ax = figure.axes[1]
    azimuth, angle = ax.lines[0].get_data()
    assert set(azimuth[np.isnan(angle)]) == set(range(200, 251))
    (hatched,) = (each for each in ax.collections if each.get_hatch())
    box = hatched.get_paths()[0].get_extents()
    assert (box.x0, box.x1, box.y1) == (199.5, 250.5, ax.get_ylim()[1])
    assert "Unknown: missing ground" in words(figure)
    assert "the DEM covers only part of the 10 km" in words(figure)
    assert "Unknown" not in words(fg.plot.panorama(horizon, dpi=50))


def test_what_the_analyses_doubt_reaches_their_figures(valley):
    holed = valley.copy()
    holed[35:37, 45:50] = np.nan
    with pytest.warns(fg.FrischaufGridWarning, match="visible cells are doubtful"):
        result = fg.viewshed(holed, EYE, max_distance=9000, variables=["visible", "doubtful"])
    marked, bare = (words(fg.plot.map(r, **SMALL)) for r in (result, result[["visible"]]))
    assert "Doubtful: missing" in marked and "not marked" not in marked
    assert "Doubtful cells are not marked" in bare and "visible cells are doubtful" in bare
    with pytest.warns(fg.FrischaufGridWarning, match="azimuths are doubtful"):
        text = words(fg.plot.panorama(fg.horizon(holed.chunk(), EYE, step=1), **SMALL))
    assert "Unknown: missing ground" in text and text.count("azimuths are doubtful") == 1


def test_a_caption_claims_only_the_reach_that_the_dem_covers(valley):
    def caption(dem, reach):
        return words(fg.plot.map(fg.angles(dem, EYE, max_distance=reach), **SMALL))

    assert "within 10 km" in caption(valley, "10 km")
    sector = fg.viewshed(valley, EYE, max_distance="12 km", azimuth_range=(30, 60))
    assert "up to 12 km, as far as the DEM has ground" in words(fg.plot.map(sector, **SMALL))
    without_a_corner = valley.where((valley.y < 47.03) | (valley.x < 10.03))
    for text in (caption(valley, "12 km"), caption(without_a_corner, "10 km")):
        assert "within" not in text and "the DEM covers only part" in text


@pytest.mark.parametrize(
    ("figure", "options"),
    [
        *((name, {}) for name in ("map", "sheet", "budget", "panorama", "profile")),
        *((name, {"ax": True}) for name in ("map", "budget", "panorama", "profile")),
        ("map", {"paper": "A4 portrait"}),
    ],
)
def test_warnings_and_credit_stand_whole_under_every_figure(figure, options, valley, horizon):
    result = {
        "panorama": lambda: horizon,
        "profile": lambda: fg.sightline(valley, EYE, point("Far", 90, 5000)),
    }.get(figure, lambda: fg.flattening(valley, EYE, modes=["a"], max_distance=5000))()
    result = result.assign_attrs(
        warnings="First trouble.\nSecond trouble.", dem_credit=CREDIT, dem_terrain="tree tops"
    )
    if "ax" in options:
        options = {"ax": Figure((7, 7)).add_axes((0.12, 0.45, 0.7, 0.4))}
    drawn = getattr(fg.plot, figure)(result, dpi=100, **options)
    assert_tidy(drawn)
    text = "".join(words(drawn).split())
    for part in ("Warning: First trouble. Warning: Second trouble.", CREDIT, "tree tops"):
        assert text.count("".join(part.split())) == 1


@pytest.mark.parametrize("figure", ["map", "panorama"])
def test_a_warning_of_the_lazy_computation_is_printed_once(figure, valley, horizon):
    def troubled(block):
        warn("9 % of the cells are doubtful: the DEM has ended.")
        return block

    result = horizon if figure == "panorama" else fg.viewshed(valley, EYE, max_distance=5000)
    name = "horizon_angle" if figure == "panorama" else "visible"
    lazy = result.chunk(20)
    lazy[name].data = lazy[name].data.map_blocks(troubled, meta=lazy[name].data._meta)
    with pytest.warns(fg.FrischaufGridWarning, match="has ended"):
        text = words(getattr(fg.plot, figure)(lazy, dpi=50))
    assert text.count("Warning: 9 % of the cells are doubtful") == 1
    assert "the DEM covers only part" in text
    assert ('name "doubtful" among the variables' in text) == (figure == "map")
    assert "warnings" not in lazy.attrs


@pytest.mark.parametrize("how", ["page", "no heading", "own axes", "paper"])
def test_every_map_names_the_heights(how, valley):
    options = {
        "page": {},
        "no heading": {"title": ""},
        "own axes": {"ax": Figure((9, 9)).add_subplot()},
        "paper": {"paper": "A4"},
    }[how]
    result = fg.viewshed(valley, EYE, target_height=30, max_distance=5000)
    text = " ".join(words(fg.plot.map(result, dpi=50, **options)).split())
    assert "eye at 112 m, 12 m above the ground" in text
    assert "targets 30 m above the ground" in text


def test_a_cumulative_map_names_each_height_and_what_is_out_of_reach(valley):
    masts = [point("A", 90, 900, height=95, target_height=2), point("B", 270, 900, height=150)]
    result = fg.cumulative_viewshed(valley, masts, max_distance=4000)
    text = words(fg.plot.map(result, dpi=50))
    assert "2 observers · eyes 95 to 150 m above the ground · targets 0 to 2 m above" in text
    assert "Out of reach" in text


def test_a_zone_names_its_objects_and_a_probability_its_errors(valley):
    farm = [point("A", 90, 900, height=150, hub_height=95), point("B", 270, 900, height=150)]
    zone = fg.zone_of_visibility(valley, farm, max_distance=4000, variables=["count", "elevation"])
    text = words(fg.plot.map(zone, dpi=50))
    assert "2 objects, 150 m high · hubs at 95 m · eyes 2 m above the ground" in text
    assert "within 4 km of each object" in text and "obstacles: none" in text
    screened = words(fg.plot.map(zone.assign_attrs(obstacles="woods.gpkg"), dpi=50))
    assert "Zone of visibility, with obstacles" in screened and "obstacles: woods.gpkg" in screened
    assert "Tops in sight" in text and "bserver" not in text
    sampled = result_with(valley, 47, 10).assign_attrs(
        dem_error=3.0, correlation_length=230.0, samples=100
    )
    assert "error 3 m over 230 m, 100 samples" in words(fg.plot.map(sampled, dpi=50))


def test_a_horizon_names_no_target_height(horizon):
    # As the files of earlier releases have it.
    assert "target" not in words(fg.plot.panorama(horizon.assign_attrs(target_height=30), dpi=50))


def test_one_of_a_stack_is_drawn_under_its_own_name(valley):
    other = point("Other", 90, 5000, height=40)
    grids = [fg.angles(valley, each, variables=["azimuth"]) for each in (EYE, other)]
    stack = xr.concat(grids, "observer")
    figure = fg.plot.map(stack.isel(observer=1), **BARE)
    assert "Other: azimuth" in words(figure) and "40 m above the ground" in words(figure)
    marker = next(line for line in figure.axes[0].lines if line.get_marker() == "^")
    at = np.nanmean(marker.get_transform().transform(marker.get_xydata()), axis=0)
    np.testing.assert_allclose(at, place(figure.axes[0], other.lat, other.lon), atol=0.1)
    with pytest.raises(fg.FrischaufGridError, match=r"isel\(observer=0\)"):
        fg.plot.map(stack)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"rings": [5e6]}, "rings"),
        ({"limits": (0, 9)}, "limits"),
        ({"scale": "log"}, "scale"),
        ({"ticks": "grid", "projection": "PlateCarree"}, "ticks"),
        ({"north_arrow": True, "projection": "Orthographic", "extent": "9000 km"}, "north_arrow"),
    ],
)
def test_an_option_with_no_effect_is_told(options, name):
    europe = grid(np.linspace(60, 35, 26), np.linspace(-5, 25, 31))
    result = result_with(europe, 47, 10, visible=np.ones(europe.shape))
    with pytest.warns(fg.FrischaufGridWarning, match=f"{name} has no effect"):
        fg.plot.map(result, **SMALL, **options)


MASTS = [point(f"M{height}", 3 * i, 6000, height=height) for i, height in enumerate((50, 150, 250))]


def test_masts_behind_a_ridge_are_judged_as_by_sightline(valley, horizon):
    points = [*MASTS, point("Barn", 100, 2000, height=8), point("Dip", 180, 8000, height=150)]
    figure = fg.plot.panorama(horizon, peaks=points, dpi=100)
    assert_tidy(figure)
    sights = {each.name: fg.sightline(valley, EYE, each) for each in points}
    seen = {name for name, sight in sights.items() if sight["visible"] == 1}
    assert seen == {"M250", "Barn"}
    assert {text.get_text() for text in texts(figure)} & set(sights) == seen
    assert "Hidden: M50, M150, Dip." in words(figure)
    dots = [line.get_xydata()[0] for line in figure.axes[0].lines if line.get_marker() == "o"]
    expected = [
        (sights[n]["azimuth"] + 360, sights[n]["elevation_angle"]) for n in ("M250", "Barn")
    ]
    np.testing.assert_allclose(dots, expected, atol=1e-3)


def test_without_its_dem_a_skyline_decides_only_what_it_can(horizon):
    by_altitude = [point(f"A{top}", 340 + top / 50, 6000, altitude=top) for top in (250, 350)]
    copy = pickle.loads(pickle.dumps(horizon))
    figure = fg.plot.panorama(copy, peaks=[*MASTS, *by_altitude, point("Far", 0, 30e3)], dpi=100)
    colours = {text.get_text(): text.get_color() for text in texts(figure)}
    assert colours["A350"] == INK != colours["M250"] == colours["M50"]
    assert "it takes the DEM" in words(figure)
    assert "Hidden: A250. Beyond the DEM or the reach: Far." in words(figure)


def test_the_sun_of_midwinter_stands_at_its_height_over_the_skyline(horizon):
    figure = fg.plot.panorama(horizon, sun="2030-12-21", dpi=100)
    assert_tidy(figure)
    highest = max(np.nanmax([*line.get_ydata(), -90]) for line in figure.axes[0].lines)
    assert highest == pytest.approx(90 - 47 - 23.44, abs=0.1)
    assert "21 Dec" in words(figure)
    with pytest.warns(fg.FrischaufGridWarning, match="timezone has no effect"):
        fg.plot.panorama(horizon, timezone="UTC", dpi=50)
