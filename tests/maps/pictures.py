"""Results with chosen values, and ways to look at what was drawn."""

import io

import cartopy.crs as ccrs
import numpy as np
import rioxarray  # noqa: F401
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from PIL import Image

import frischauf_grid as fg

BARE = {"relief": False, "rings": False, "coasts": False, "dpi": 100}


def grid(y, x, crs="EPSG:4326", heights=100.0):
    values = np.broadcast_to(np.float32(heights), (len(y), len(x))).copy()
    return xr.DataArray(values, {"y": y, "x": x}, ("y", "x")).rio.write_crs(crs)


def result_with(dem, lat, lon, name=None, **variables):
    """A result over `dem` that holds these values, as far as a map can tell."""
    observer = fg.Observer(lat, lon, altitude=2500, name=name)
    result = fg.angles(dem, observer, variables=["elevation"])
    return result.assign({n: result["elevation"].copy(data=v) for n, v in variables.items()})


def pixels(figure):
    """The saved picture's RGB, with row 0 at the bottom as in display coordinates."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return np.asarray(Image.open(buffer).convert("RGB"))[::-1].astype(int)


def coloured(figure, colour, ax=None):
    """x and y of the pixels of that colour on the map."""
    rows, cols = np.nonzero((np.abs(pixels(figure) - np.multiply(to_rgb(colour), 255)) < 9).all(2))
    points = np.column_stack([cols, rows]) + 0.5
    box = (ax or figure.axes[0]).bbox
    return points[((points > box.p0) & (points < box.p1)).all(axis=1)]


def place(ax, lat, lon):
    """Where cartopy itself puts a place."""
    return ax.transData.transform(ax.projection.transform_point(lon, lat, ccrs.Geodetic()))


def texts(figure):
    """Every text that is drawn."""
    figure.draw_without_rendering()
    found = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    for ax in figure.axes:
        found += [each for each in ax.get_children() if isinstance(each, Text)]
        found += ax.get_legend().texts if ax.get_legend() else []
        for index, axis in enumerate((ax.xaxis, ax.yaxis)):
            low, high = sorted(axis.get_view_interval())
            labels = axis.get_ticklabels() if axis.get_visible() else []
            found += [axis.label, *(t for t in labels if low <= t.get_position()[index] <= high)]
    return [text for text in found if text.get_visible() and text.get_text()]


def words(figure):
    return " ".join(text.get_text() for text in texts(figure)).replace("\u00a0", " ")


def assert_tidy(figure):
    """No text is cut off by the page's edge, or touches another."""
    boxes = [(text.get_text(), text.get_window_extent().padded(-0.7)) for text in texts(figure)]
    assert len(boxes) > 3
    for i, (text, box) in enumerate(boxes):
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), text
        assert not [(text, other) for other, its in boxes[:i] if box.overlaps(its)]
