"""Every kind of figure: what it says, that it is tidy, and how it is saved."""

import gc
import re
import subprocess
import sys
import weakref
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from cmcrameri import cm
from geographiclib.geodesic import Geodesic
from matplotlib.figure import Figure
from PIL import Image

import frischauf_grid as fg
from frischauf_grid._base.map_options import parse_map_options
from frischauf_grid._figures import selection
from frischauf_grid._figures.colour_scales import colour_map, scale_for
from frischauf_grid._figures.draw import draw_to_file
from tests.maps.pictures import assert_tidy, grid, pixels, place, result_with, texts, words

HOSTILE = "$x_1$ <b> \\frac{ & \x07 " + "long " * 60


@pytest.fixture(scope="module")
def horizon(alps, glockner):
    return fg.horizon(alps, glockner, step=1)


@pytest.fixture(scope="module")
def sightline(alps, glockner):
    return fg.sightline(alps, glockner, fg.Observer(46.5, 9.5, name="Target"))


@pytest.fixture
def result_for(request):
    sources = {"panorama": "horizon", "profile": "sightline"}
    return lambda figure: request.getfixturevalue(sources.get(figure, "flattening"))


@pytest.mark.parametrize("figure", ["map", "sheet", "budget", "panorama", "profile"])
@pytest.mark.parametrize("size", [None, 120, (200, 230)])
def test_nothing_overlaps_or_is_cut_off(figure, size, result_for):
    result = result_for(figure).assign_attrs(observer_name=HOSTILE, target_name=HOSTILE)
    drawn = getattr(fg.plot, figure)(result, size=size, dpi=100)
    assert_tidy(drawn)
    assert "$x_1$ <b> \\frac{ & long" in words(drawn)
    assert "Ellipsoid WGS 84 · arc: normals · refraction k = 0" in words(drawn)


@pytest.mark.parametrize(
    ("y", "x", "heights"),
    [
        (np.linspace(47, 47.01, 3), np.linspace(5, 15, 900), 100),
        (np.linspace(40, 50, 900), np.linspace(10, 10.01, 3), 100),
        (np.linspace(46, 48, 9), np.linspace(9, 11, 9), np.nan),
        (np.linspace(46, 48, 9), np.linspace(9, 11, 9), 0),
        (np.linspace(20, 20.1, 9), np.linspace(30, 30.1, 9), 5),
        (np.linspace(70, 90, 21), np.arange(0, 360, 3), 5),
        ([47.0], np.linspace(9, 11, 30), 5),
    ],
    ids=["wide", "tall", "void", "constant", "far away", "polar", "one row"],
)
def test_odd_grids_are_tidy(y, x, heights):
    figure = fg.plot.map(result_with(grid(y, x, heights=heights), 47, 10), size=85, dpi=100)
    assert_tidy(figure)
    assert ("No cell has a value" in words(figure)) == bool(np.isnan(heights))
    assert ("To the observer" in words(figure)) == (y[0] == 20)


def test_every_gridded_variable_has_a_map(alps, glockner):
    near = {"max_distance": "100 km"}
    results = [
        fg.angles(alps, glockner, modes=["exact"], **near),
        fg.flattening(alps, glockner, modes=["a"], visibility=True, **near),
        fg.viewshed(alps, glockner, **near),
        fg.cumulative_viewshed(alps, [glockner, fg.Observer(47, 12, 900)], **near),
    ]
    for name, result in {name: each for each in results for name in each.data_vars}.items():
        assert_tidy(fg.plot.map(result, name, size=90, dpi=100))


def test_a_cumulative_viewshed_of_one_and_a_sight_line_straight_down(alps, glockner):
    assert "eye at 3798 m" in words(fg.plot.map(fg.cumulative_viewshed(alps, [glockner]), dpi=50))
    below = fg.Observer(glockner.lat, glockner.lon)
    assert_tidy(fg.plot.profile(fg.sightline(alps, glockner, below), dpi=100))


def test_the_sheet_has_each_mode_and_the_verdict(flattening):
    figure = fg.plot.sheet(flattening, dpi=50)
    assert len([ax for ax in figure.axes if hasattr(ax, "projection")]) == 6
    verdict = fg.error_budget(flattening).attrs["verdict"]
    assert verdict.replace("\u00a0", " ") in words(figure)
    assert "logarithmic beyond" in words(figure)


def test_on_a_sphere_rounding_errors_get_no_colour(alps, glockner):
    result = fg.flattening(alps, glockner, earth=fg.Earth((6371e3, 0)), max_distance="200 km")
    figure = fg.plot.sheet(result, size=180, dpi=100)
    assert_tidy(figure)
    assert words(figure).count("No error beyond rounding") == 2
    image = np.asarray(figure.axes[0].images[0].get_array())
    assert image[image[..., 3] > 0].min() > 220


def test_a_cell_has_the_colour_that_the_bar_gives_its_value(flattening):
    figure = fg.plot.map(flattening, "correction", relief=False, rings=False, coasts=False)
    for line in [line for ax in figure.axes for line in ax.lines]:
        line.remove()
    picture, bar = pixels(figure), figure.axes[2]
    for ax, name in zip(figure.axes, ["correction_rho", "correction_a"], strict=False):
        for row, col in [(12, 45), (33, 15), (52, 50)]:
            cell = flattening[name][row, col]
            x, y = place(ax, *(float(cell[dim]) for dim in cell.coords if dim in flattening.dims))
            at = bar.transData.transform((float(cell), 0.5)).astype(int)
            assert np.abs(picture[int(y), int(x)] - picture[at[1], at[0]]).max() <= 5


def test_errors_are_shown_in_the_unit_of_the_tolerance(flattening):
    options = {"limits": (-32.4, 32.4), "scale": "linear", "dpi": 60}
    in_mgon = flattening.assign_attrs(tolerance=0.972, tolerance_user_units="mgon")
    ours, theirs = (fg.plot.map(each, "correction_a", **options) for each in (flattening, in_mgon))
    assert theirs.axes[1].get_xlim() == pytest.approx((-10, 10))  # 1 mgon is 3.24″
    colours = [np.asarray(each.axes[0].images[0].get_array(), int) for each in (ours, theirs)]
    assert np.abs(colours[0] - colours[1]).max() <= 5
    assert "(mgon)" in words(theirs) and "tolerance of 0.3 mgon" in words(theirs)
    tops = [
        np.nanmax(fg.plot.budget(each, dpi=50).axes[0].lines[0].get_ydata())
        for each in (flattening, in_mgon)
    ]
    assert tops[0] / tops[1] == pytest.approx(3.24)


def test_a_sea_level_gets_its_shore():
    dem = grid(np.linspace(47.1, 46.9, 81), np.linspace(9.85, 10.15, 81))
    result = result_with(dem.where(dem.y > 47.051, 0), 47, 10).assign_attrs(dem_sea_level=0.0)
    ax = fg.plot.map(result, dpi=100).axes[0]
    points = ax.lines[0].get_transform().transform(ax.lines[0].get_xydata())
    assert np.nanmin(np.hypot(*(points - place(ax, 47.05125, 10.05)).T)) < 2
    assert "shore" in words(ax.figure)
    assert "shore" not in words(fg.plot.map(result, coasts=False, dpi=50))


def test_zero_stays_neutral_within_lopsided_limits():
    dem = grid(np.linspace(46, 48, 9), np.linspace(9, 11, 9))
    result = result_with(dem, 47, 10, correction_a=np.zeros(dem.shape))
    image = fg.plot.map(result, limits=(-1, 10), scale="linear", dpi=50).axes[0].images[0]
    assert np.abs(image.get_array()[150, 150] - np.array(cm.vik(0.5, bytes=True), int)).max() < 5


def test_the_contour_follows_the_tolerance():
    dem = grid(np.linspace(46, 48, 200), np.linspace(9, 11, 200))
    result = result_with(dem, 46.5, 10, correction_a=-(dem.y - 46).broadcast_like(dem).values)
    result.attrs |= {"tolerance": 1.3, "tolerance_units": "arcsec"}
    ax = fg.plot.map(result, dpi=100).axes[0]
    points = ax.lines[0].get_transform().transform(ax.lines[0].get_xydata())
    for lon in (9.3, 10, 10.7):
        assert np.nanmin(np.hypot(*(points - place(ax, 47.3, lon)).T)) < 2.5


def test_the_budget_reaches_the_largest_correction(flattening):
    ax = fg.plot.budget(flattening, dpi=50).axes[0]
    largest = {np.nanmax(line.get_ydata()) for line in ax.lines if line.get_marker() == "o"}
    expected = [float(abs(flattening[f"correction_{mode}"]).max()) for mode in ("rho", "a")]
    np.testing.assert_allclose(sorted(largest), expected, rtol=1e-5)


def test_the_budget_draws_no_dip_where_a_band_holds_only_cells_due_east():
    dem = grid(np.linspace(15, 35, 241), np.linspace(170, 190, 241), heights=0)
    result = fg.flattening(dem, fg.Observer(25, 179.5, altitude=12000), max_distance="900 km")
    for line in fg.plot.budget(result, dpi=50).axes[0].lines:
        if line.get_marker() == "o":
            near = line.get_ydata()[line.get_xdata() < 100]
            assert near.size > 3 and near.min() > near.max() / 5


def test_the_sufficient_mode_names_its_tolerance(alps, glockner):
    result = fg.flattening(alps, glockner, max_distance="100 km", tolerance="10 cm")
    assert "errs by 10 cm at most" in words(fg.plot.map(result, "sufficient_mode", dpi=50))


def test_a_ring_is_not_labelled_beside_the_scale_bar(alps, glockner):
    figure = fg.plot.map(fg.angles(alps, glockner), "azimuth", dpi=100)
    labels = [text for text in texts(figure) if text.get_text().endswith("km")]
    (bar,) = (text for text in labels if text.get_bbox_patch() is None)
    room = bar.get_window_extent().padded(3.3 / 25.4 * 100)
    assert [text for text in labels if room.overlaps(text.get_window_extent())] == [bar]


def test_a_count_of_two_is_light_enough_to_show_the_relief():
    scale = scale_for("count", [np.arange(3.0)], parse_map_options({}), {})
    one, two = scale.rgba(np.array([1.0, 2.0]))[:, :3].mean(axis=1)
    assert one - 20 > two > 100


def test_a_profiles_ray_is_straight_over_the_bulge():
    dem = grid(np.linspace(0, 1, 101), np.linspace(0, 0.1, 11), heights=0)
    result = fg.sightline(dem, fg.Observer(0, 0.05, 600), fg.Observer(1, 0.05, 400))
    figure = fg.plot.profile(result, dpi=50)
    (ray,) = (line for line in figure.axes[0].lines if line.get_label() == "Line of sight")
    x, y = ray.get_data()
    np.testing.assert_allclose(y, np.interp(x, [0, 110.574], [600, 400]), atol=0.3)
    assert "bulges 241 m" in words(figure)  # s² / 8R, with 110 574 m and 6 335 439 m


def test_peaks_are_named_at_their_azimuth_unless_beyond_the_skyline(horizon, glockner):
    def peak(name, azimuth, share):
        metres = share * float(horizon["horizon_distance"].sel(azimuth=azimuth))
        end = Geodesic.WGS84.Direct(glockner.lat, glockner.lon, azimuth, metres)
        return fg.Observer(end["lat2"], end["lon2"], name=name)

    crowd = [peak(f"Crowd {i}", 250 + i, 1) for i in range(5)]
    peaks = [peak("Alone", 100, 1), peak("Front", 200, 0.5), peak("Behind", 40, 2), *crowd]
    figure = fg.plot.panorama(horizon.drop_encoding(), peaks=peaks, dpi=100)  # as from a file
    assert_tidy(figure)
    named = {text.get_text(): text for text in texts(figure)}
    assert named["Alone"].get_position()[0] % 360 == pytest.approx(100)
    assert named["Front"].get_color() != named["Alone"].get_color()
    assert "Behind" not in named and "Hidden: Behind." in words(figure)


@pytest.mark.parametrize("figure", ["map", "budget", "panorama", "profile"])
def test_the_users_own_plain_axes(figure, result_for):
    own = Figure((7, 5))
    ax = own.add_axes((0.12, 0.35, 0.7, 0.5))
    arguments = ["correction_a"] if figure == "map" else []
    assert getattr(fg.plot, figure)(result_for(figure), *arguments, ax=ax) is own
    assert ax.lines
    assert_tidy(own)


def test_a_file_gives_the_same_picture(flattening, tmp_path):
    fg.write_netcdf(flattening, tmp_path / "result.nc", dtype="float64")
    from_file = fg.plot.map(tmp_path / "result.nc", dpi=60)
    np.testing.assert_array_equal(pixels(from_file), pixels(fg.plot.map(flattening, dpi=60)))


def test_sizes_and_formats(flattening, tmp_path):
    result = flattening.assign_attrs(observer_name=HOSTILE)
    for kind in ("png", "pdf", "svg"):
        entry = {"format": kind, "size": "127 x 101.6", "dpi": 100, "variable": "correction_a"}
        draw_to_file(
            result, selection.check_entry(entry, selection.Outline.of(result)), tmp_path / kind
        )
    with Image.open(tmp_path / "png") as picture:
        assert picture.size == (500, 400)
        assert picture.info["Software"] == f"frischauf-grid {fg.__version__}"
    pdf = (tmp_path / "pdf").read_bytes()
    assert re.search(rb"MediaBox \[ 0 0 360 288 \]", pdf)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert ElementTree.parse(tmp_path / "svg").getroot().get("width") == "360pt"


def test_the_users_settings_neither_change_nor_show(flattening):
    expected = pixels(fg.plot.map(flattening, dpi=60))
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "axes.facecolor": "black"}):
        before = dict(matplotlib.rcParams.copy())
        got = pixels(fg.plot.map(flattening, dpi=60))
        assert dict(matplotlib.rcParams.copy()) == before
    np.testing.assert_array_equal(got, expected)


def test_a_figure_is_freed(flattening):
    figure = weakref.ref(fg.plot.map(flattening, dpi=50))
    gc.collect()
    assert figure() is None


def test_drawing_needs_no_network_and_no_pyplot(flattening, tmp_path):
    fg.write_netcdf(flattening, tmp_path / "result.nc")
    script = """
import sys
def refuse(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo", "urllib.Request"), event
sys.addaudithook(refuse)
import frischauf_grid as fg
fg.plot.map("result.nc", dpi=50, coasts=True).savefig("map.png")
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=200)


@pytest.mark.parametrize("name", ["vik", "lajolla_r", "romaO"])
def test_colour_maps_are_cmcrameris(name):
    np.testing.assert_allclose(colour_map(name).colors, getattr(cm, name).colors)
