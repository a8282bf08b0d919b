"""The profile says and draws what the result holds, and claims no ground that is missing."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import frischauf_grid as fg
from tests.reference.terrains import observer_at, projected
from tests.sights.brute_force import with_messages


def words_of(figure):
    (ax,) = figure.axes
    texts = (*figure.texts, *ax.texts, *ax.get_legend().get_texts())
    return " ".join(" ".join(text.get_text() for text in texts).split())


def extent_of(figure, label):
    """Least and greatest x and y of the filled area with a label."""
    (area,) = (each for each in figure.axes[0].collections if each.get_label().startswith(label))
    corners = np.vstack([path.vertices for path in area.get_paths()])
    return *corners.min(axis=0), *corners.max(axis=0)


@pytest.fixture
def plain():
    dem = projected(np.full((9, 41), 100.0), left=499_000, step=(50, 50))
    return dem, observer_at(dem, 4.3, 0, above=20), observer_at(dem, 4.3, 40, above=20)


def test_missing_ground_is_drawn_as_unknown(plain):
    dem = plain[0]
    dem[:, 10:20], dem[0, 0] = np.nan, 400
    line, _ = with_messages(fg.sightline, *plain)
    figure = fg.plot.profile(line)
    assert "Doubtful: missing ground" in words_of(figure)
    assert "Visible" not in words_of(figure)
    assert extent_of(figure, "No ground")[::2] == pytest.approx((450, 1000), abs=1)
    older = fg.plot.profile(line.drop_vars(["doubtful", "critical_distance", "observer_rise"]))
    assert "Clear of the known ground" in words_of(older)


def test_obstacles_the_zone_and_the_margins_are_drawn(plain):
    obstacles = xr.zeros_like(plain[0])
    obstacles[:, 20] = 18
    line = fg.sightline(*plain, obstacles=obstacles, frequency="2.4 GHz")
    figure = fg.plot.profile(line)
    assert extent_of(figure, "Obstacles")[3] == pytest.approx(118, abs=0.1)
    radius = np.sqrt(0.299792458 / 2.4 * 500)
    assert extent_of(figure, "First Fresnel")[1] == pytest.approx(120 - radius, abs=0.1)
    words = words_of(figure)
    assert "but the Fresnel zone is obstructed" in words
    assert "Tightest: 1.92 m clear, at 1 km" in words
    assert "Target (+5.64 m clears the zone)" in words


@pytest.mark.parametrize("width", [85, 180])
def test_the_fullest_legend_stays_between_the_axes_and_the_notes(plain, width):
    dem = plain[0]
    dem[:, 30], dem[:, 10] = np.nan, 125
    line = fg.sightline(*plain, obstacles=dem * 0, frequency="2.4 GHz")
    figure = fg.plot.profile(line, size=width)
    figure.canvas.draw()
    legend = figure.axes[0].get_legend().get_window_extent()
    assert legend.x1 < figure.bbox.x1
    assert not any(legend.overlaps(text.get_window_extent()) for text in figure.texts)
    own = Figure().add_subplot()
    assert "Hidden" in words_of(fg.plot.profile(line, ax=own))
