"""Figures of results: `map`, `sheet`, `budget`, `panorama` and `profile`.

Each takes a result or the path of its file, and returns a matplotlib figure. pyplot does not know
that figure, so nothing piles up in a loop: save it with `savefig`. To show a figure in a window, or
to set it beside others, pass your own axes as `ax`. The options are those of a config's `maps`.
"""

from __future__ import annotations as _annotations

from os import PathLike as _PathLike
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

import xarray as _xr

from frischauf_grid._base import errors as _errors
from frischauf_grid._figures import draw as _figures
from frischauf_grid._figures import selection as _selection

if _TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from frischauf_grid._geodesy.observer import Observer

    Result = _xr.Dataset | str | _PathLike[str]
    Size = float | str | Sequence[float] | None
    Distances = float | str | Sequence[float | str] | None

__all__ = ["budget", "map", "panorama", "profile", "sheet"]


def map(
    result: Result,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    size: Size = None,
    dpi: float | None = None,
    extent: Distances = None,
    projection: _Any = None,
    rings: Distances | bool = "auto",
    relief: bool = True,
    coasts: bool | None = None,
    layers: _Any = None,
    peaks: Sequence[Observer] | None = None,
    colours: _Any = None,
    limits: Sequence[float] | None = None,
    scale: str = "auto",
) -> Figure:
    """The map of a gridded variable over shaded relief.

    variable: by default the result's main one. Without its mode, as in "correction", all modes
        side by side on one scale.
    ax: your own axes. Cartopy's keep their projection.
    title: the heading, in which {observer} is the observer's name; "" for none.
    size: the width, or width and height, in mm.
    dpi: pixels an inch, 200 by default; also of the relief in a PDF or SVG.
    extent: a distance round the observer, or (west, south, east, north) in degrees.
    projection: a cartopy projection, its name, or an EPSG code. By default the azimuthal
        equidistant one round the observer.
    rings: their distances, "auto" or False.
    relief: whether to shade the terrain.
    coasts: whether to draw coasts, lakes and borders; by default at small scales only.
    layers: GeoJSON files, shapefiles, or objects with a `__geo_interface__`, to draw on top.
    peaks: named points to label.
    colours: a colour map or its name, or a list of colours.
    limits: the ends of the colour scale. Give the same ones to the maps of a series.
    scale: "auto", "linear" or "log".
    """
    return _draw("map", **locals())


def sheet(
    result: Result,
    *,
    title: str | None = None,
    size: Size = None,
    dpi: float | None = None,
    extent: Distances = None,
    projection: _Any = None,
    rings: Distances | bool = "auto",
    relief: bool = True,
    coasts: bool | None = None,
    layers: _Any = None,
    peaks: Sequence[Observer] | None = None,
) -> Figure:
    """Where the flattening matters, from a result of `flattening`.

    Each mode's correction, height error and classes, the error budget and the verdict. The options
    are those of `map`.
    """
    return _draw("sheet", **locals())


def budget(
    result: Result,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    size: Size = None,
    dpi: float | None = None,
) -> Figure:
    """Corrections and height errors against distance, from a result of `flattening`.

    Your own `ax` gets the chart that has the tolerance's unit. The options are those of `map`.
    """
    return _draw("budget", **locals())


def panorama(
    result: Result,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    size: Size = None,
    dpi: float | None = None,
    peaks: Sequence[Observer] | None = None,
    colours: _Any = None,
    limits: Sequence[float] | None = None,
) -> Figure:
    """The skyline of a `horizon`, shaded by distance, with the names of `peaks`.

    The options are those of `map`; `limits` are distances in metres.
    """
    return _draw("panorama", **locals())


def profile(
    result: Result,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    size: Size = None,
    dpi: float | None = None,
) -> Figure:
    """The terrain under a `sightline`, on the Earth's bulge. The options are those of `map`."""
    return _draw("profile", **locals())


def _draw(figure: str, result: Result, ax: Axes | None = None, **options: _Any) -> Figure:
    if isinstance(result, str | _PathLike):
        from frischauf_grid._output.open_result import open_result

        with open_result(result) as opened:
            return _draw(figure, opened, ax, **options)
    if not isinstance(result, _xr.Dataset):
        raise _errors.FrischaufGridError(
            f"result must be what an analysis returned or the path of its file, not a "
            f"{type(result).__name__}. Give the whole Dataset, and the variable by its name."
        )
    entry = _selection.check_entry({"figure": figure, **options}, _selection.Outline.of(result))
    return _figures.draw(result, entry, ax)
