"""The panorama on paper."""

from datetime import date
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

import frischauf_grid as fg
from tests.view.landscape import CONES, EYE, PEAKS, WALL, point_at

RADIUS = 6.39e6


def texts(figure):
    return [text.get_text() for ax in figure.axes for text in ax.texts]


def foot(figure):
    return " ".join(text.get_text() for text in figure.texts)


def drawn(figure, label):
    groups = [each for ax in figure.axes for each in ax.collections if each.get_label() == label]
    return [path.vertices for each in groups for path in each.get_paths()]


def angle_of(distance, altitude):
    return np.degrees(np.arctan((altitude - 120) / distance - distance / (2 * RADIUS)))


def stretch(ax):
    ax.apply_aspect()
    across, up = np.diff(ax.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    return up / across


@pytest.mark.parametrize(
    "options", [{}, {"exaggeration": 3}, {"size": (120, 90)}, {"strips": [10, 100, 250]}]
)
def test_the_scale_is_true_unless_asked_otherwise(view, options):
    figure = fg.plot.panorama(view, dpi=50, **options)
    for ax in figure.axes:
        assert stretch(ax) == pytest.approx(options.get("exaggeration", 1))
    ends = [ax.get_xlim() for ax in figure.axes]
    assert sum(last - first for first, last in ends) == pytest.approx(360)
    if "strips" in options:
        assert ends == [(10, 100), (100, 250), (250, 370)]
    compass = {label.get_text() for ax in figure.axes for label in ax.get_xticklabels()}
    assert {"N", "E", "S", "W"} <= compass


def test_own_axes_keep_the_scale(view):
    ax = Figure().add_subplot()
    fg.plot.panorama(view.sel(azimuth=slice(150, 240)), ax=ax, peaks=PEAKS)
    assert stretch(ax) == pytest.approx(1)
    assert "Great" in texts(ax.figure)


def test_the_peaks_in_sight_are_named_the_most_prominent_first(view):
    names = set(texts(fg.plot.panorama(view, peaks=PEAKS[::-1], strips=[170.5], dpi=50)))
    assert names & set(CONES) == {"Great", "North", "<b>"}
    close = fg.plot.panorama(view.sel(azimuth=slice(176, 184)), peaks=PEAKS, dpi=50)
    assert set(texts(close)) & set(CONES) == {"Great", "Lesser"}


def test_a_peak_is_not_lost_a_cell_behind_its_summit_but_its_far_side_is(view):
    peaks = [point_at(180, 4060, name="Top"), point_at(225, 4600, name="Far side")]
    assert set(texts(fg.plot.panorama(view, peaks=peaks, dpi=50))) & {"Top", "Far side"} == {"Top"}


def test_no_names_overlap(view):
    rng = np.random.default_rng(0)
    places = zip(rng.uniform(230, 350, 400), rng.uniform(1000, 4000, 400), strict=True)
    peaks = [point_at(*place, name=f"Village {number}") for number, place in enumerate(places)]
    figure = fg.plot.panorama(view, peaks=peaks, strips=2, dpi=100)
    boxes = [text.get_window_extent() for ax in figure.axes for text in ax.texts]
    assert len(boxes) > 60
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_ridge_below_the_horizon_is_outlined_and_the_plain_is_not(view):
    points = np.concatenate(drawn(fg.plot.panorama(view, strips=1, dpi=50), "ridges"))
    azimuth, angle = points.T
    assert angle[abs(azimuth - 181) < 0.5].max() == pytest.approx(angle_of(2500, 200), abs=0.15)
    assert not ((azimuth > 250) & (azimuth < 340)).any()


@pytest.mark.parametrize("from_file", [False, True])
def test_turbines_have_their_true_size_less_what_is_hidden(view, from_file, tmp_path):
    size = {"height": 200, "hub_height": 140, "altitude": 300 if from_file else None}
    objects = [
        point_at(270, 3000, name="Open", **size),
        point_at(90, 4000, name="Behind the wall", **size),
        point_at(180, 5000, name="Hidden", height=30, altitude=340 if from_file else None),
    ]
    source = fg.write_netcdf(view, tmp_path / "view.nc") if from_file else view
    figure = fg.plot.panorama(source, objects=objects, wireline=True, strips=1, dpi=50)
    assert not figure.axes[0].images
    assert "2 of 3" in foot(figure)
    assert "Hidden" not in texts(figure)
    points = np.concatenate(drawn(figure, "masts"))
    west, east = points[points[:, 0] > 200], points[points[:, 0] < 200]
    assert west[:, 1].max() == pytest.approx(angle_of(3000, 300), abs=0.002)
    assert west[:, 1].min() == pytest.approx(angle_of(3000, 100), abs=0.06)
    assert np.ptp(west[:, 0]) == pytest.approx(np.degrees(60 * 3**0.5 / 3000), abs=0.002)
    assert east[:, 1].max() == pytest.approx(angle_of(4000, 300), abs=0.002)
    assert east[:, 1].min() == pytest.approx(angle_of(*WALL), abs=0.002)


def test_a_mast_on_unknown_ground_is_left_out_with_a_warning(view, tmp_path):
    masts = [
        point_at(90, 4000, name="Behind", height=200),
        point_at(270, 900, name="Open", height=50),
    ]
    assert {"Behind", "Open"} <= set(texts(fg.plot.panorama(view, peaks=masts, dpi=50)))
    path = fg.write_netcdf(view, tmp_path / "view.nc")
    with pytest.warns(fg.FrischaufGridWarning, match="'Behind'. .* altitude"):
        assert "Open" in texts(fg.plot.panorama(path, peaks=masts, dpi=50))


def test_doubtful_azimuths_are_drawn_as_unknown(landscape, view):
    assert not drawn(fg.plot.panorama(view, dpi=50), "doubtful")
    with pytest.warns(fg.FrischaufGridWarning, match="doubtful"):
        cut = fg.panorama(landscape.sel(x=slice(-3000, None)), EYE, max_distance=5800, step=0.5)
    figure = fg.plot.panorama(cut, strips=1, dpi=50)
    azimuths = np.concatenate(drawn(figure, "doubtful"))[:, 0]
    half = np.degrees(np.arccos(3050 / 5800))
    assert [azimuths.min(), azimuths.max()] == pytest.approx([270 - half, 270 + half], abs=1.5)
    assert "within 5.8" not in foot(figure)


def test_the_suns_path_has_the_hours_of_the_clock(view):
    figure = fg.plot.panorama(view, sun=[date(2026, 6, 21)], timezone="Europe/Zurich", dpi=50)
    (ax,) = figure.axes
    at = {text.get_text(): text.get_position() for text in ax.texts}
    # At 9° E in summer time the sun is in the south at 13:26, and 66.4° high.
    assert at["13"][0] < 180 < at["14"][0]
    assert "21 Jun" in at
    assert ax.get_ylim()[1] > 66.4


def test_colours_of_distance_come_with_their_bar(view):
    assert "Distance (km)" in foot(fg.plot.panorama(view, colours="batlow", dpi=50))


def test_what_cannot_be_drawn_is_refused(view):
    with pytest.raises(fg.FrischaufGridError, match="outside the panorama"):
        fg.plot.panorama(view.sel(azimuth=slice(100, 200)), strips=[150, 300])
    with pytest.raises(fg.FrischaufGridError, match="one even step"):
        fg.plot.panorama(view.isel(azimuth=slice(None, None, 2)))


@pytest.mark.filterwarnings("ignore:.* doubtful")
def test_the_churfirsten_and_the_toedi_from_the_saentis(real_data):
    dem = fg.open_dem(str(real_data / "srtm3/N4[67]E00[89]*.zip"))
    saentis, earth = fg.Observer(47.2494, 9.3433, altitude=2505), fg.Earth(refraction=0.13)
    view = fg.panorama(dem, saentis, earth=earth, azimuth_range=(190, 225))
    figure = fg.plot.panorama(view, peaks=fg.read_observers(real_data / "geonames_CH.txt"), dpi=50)
    at = {text.get_text(): text.get_position()[0] for text in figure.axes[0].texts}
    assert 195 < at["Hinterrugg"] < at["Brisi"] < at["Selun"] < 220
    assert at["Tödi"] == pytest.approx(213.7, abs=0.7)
