"""Figures of results: `map`, `sheet`, `budget`, `panorama` and `profile`.

Each takes a result or the path of its file, and returns a matplotlib figure. pyplot does not know
that figure, so nothing piles up in a loop: save it with ``savefig``. To show a figure in a window,
or to set it beside others, pass your own axes as ``ax``. The options are those of a config's
``maps``. A length is a number of metres, or text with a unit such as ``"20 km"``.
"""

from collections.abc import Iterable as _Iterable
from collections.abc import Iterator as _Iterator
from collections.abc import Sequence as _Sequence
from contextlib import contextmanager as _contextmanager
from datetime import date as _date
from os import PathLike as _PathLike
from pathlib import Path as _FilePath
from typing import Any as _Any
from typing import Protocol as _Protocol
from typing import TypeAlias as _TypeAlias

import pandas as _pd
import pyproj as _pyproj
import xarray as _xr
from matplotlib.axes import Axes as _Axes
from matplotlib.colors import Colormap as _Colormap
from matplotlib.figure import Figure as _Figure

from frischauf_grid._base import errors as _errors
from frischauf_grid._figures import draw as _drawing
from frischauf_grid._figures import selection as _selection
from frischauf_grid._geodesy.observer import Observer as _Observer
from frischauf_grid._points.read_observers import as_observers as _as_observers

__all__ = ["budget", "map", "panorama", "panorama_page", "profile", "sheet"]


class _HasGeoInterface(_Protocol):
    @property
    def __geo_interface__(self) -> dict[str, _Any]: ...


_Path = str | _PathLike[str]
_Result = _xr.Dataset | _Path
_Size = float | str | _Sequence[float] | None
_Distances = float | str | _Sequence[float | str] | None
_Projection = str | int | _pyproj.CRS | None
_Layer = _Path | _HasGeoInterface
_Points: _TypeAlias = _Iterable[_Observer] | _pd.DataFrame | _Path | None
_Colours = str | _Colormap | _Sequence[str | tuple[float, ...]] | None


def map(
    result: _Result,
    variable: str | None = None,
    *,
    ax: _Axes | None = None,
    title: str | None = None,
    size: _Size = None,
    dpi: float | None = None,
    extent: _Distances = None,
    projection: _Projection = None,
    rings: _Distances | bool = "auto",
    relief: bool = True,
    coasts: bool | None = None,
    layers: _Layer | _Sequence[_Layer] | None = None,
    peaks: _Points = None,
    colours: _Colours = None,
    limits: _Sequence[float] | None = None,
    scale: str = "auto",
    classes: str | _Sequence[float | str | tuple[float, float]] | None = None,
    paper: str | None = None,
    scale_ratio: float | str | None = None,
    ticks: str = "auto",
    north_arrow: bool | None = None,
    base_map: _Path | _xr.DataArray | None = None,
    opacity: float | None = None,
) -> _Figure:
    """Draw the map of a gridded variable over shaded relief.

    Cells that the result holds as ``doubtful`` are hatched. The foot names the heights, the Earth
    model and the terrain, and repeats the result's warnings.

    Parameters
    ----------
    result : xarray.Dataset or path
        What a gridded analysis returned, or its file.
    variable : str, optional
        By default the result's main one. A name without its mode, such as ``"correction"``, shows
        all modes side by side. One that you have added is labelled by its ``long_name`` and
        ``units``.
    ax : matplotlib.axes.Axes, optional
        Your own axes. Cartopy's keep their projection.
    title : str, optional
        The heading, in which ``{observer}`` is the observer's name; ``""`` for none.
    size : float or (float, float), default 180
        The width, or the width and the height, in mm.
    dpi : float, default 200
        Pixels an inch, also of any raster in a PDF or SVG.
    extent : float, str or (float, float, float, float), optional
        Metres round the observers, or west, south, east and north in degrees.
    projection : str, int or pyproj.CRS, optional
        A cartopy projection or its name, or an EPSG code. By default the azimuthal equidistant
        one round the observers.
    rings : list of float or str, "auto" or False, default "auto"
        Distances in metres from the observer, or from the nearest of several.
    relief : bool, default True
        Whether to shade the result's ``elevation``.
    coasts : bool, optional
        Whether to draw coasts, lakes and borders. By default at small scales only.
    layers : path, GeoDataFrame or a list of them, optional
        Lines, outlines and points to draw on top: vector files, or anything with a
        ``__geo_interface__``.
    peaks : list of Observer, DataFrame or path, optional
        Named points to label.
    colours : str, Colormap or list of colours, optional
        A colour map of cmcrameri or matplotlib, one colour for each class, or the stops of a ramp.
    limits : (float, float), optional
        The ends of the colour scale, in the variable's unit.
    scale : {"auto", "linear", "log"}, default "auto"
        How values become colours.
    classes : str or list, optional
        Ranges that get one colour each, in the variable's unit: ``"1-3, 4-6, 7+"``, or their lower
        limits.
    paper : str, optional
        Draw a sheet with a title block, in place of `size`: ``"A0"`` to ``"A4"``, ``"Letter"``,
        ``"Legal"`` or ``"Tabloid"``. It is landscape, unless as in ``"A4 portrait"``.
    scale_ratio : float or str, optional
        A true scale, such as ``"1:250,000"`` or 250000. On paper, by default a round one that
        shows the whole result.
    ticks : {"auto", "degrees", "grid"}, default "auto"
        What the frame is labelled in. ``"grid"`` takes the coordinates of `projection`, of the
        result's projected CRS, or else of the UTM zone. ``"auto"`` does so if `projection` is a
        projected CRS's code, and on paper if the result has such a CRS.
    north_arrow : bool, optional
        Whether to draw an arrow to true north. By default on paper only.
    base_map : path or xarray.DataArray, optional
        A georeferenced picture to draw on, or a DEM whose relief fills the frame.
    opacity : float, optional
        Of the colours, up to 1. By default 0.6 over a picture, and otherwise 1.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, or the one that holds `ax`.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> result = fg.viewshed(dem, fg.Observer(36.59, -84.25, height=30), max_distance="8 km")
    >>> fg.plot.map(result, size=120, dpi=100).savefig("viewshed.png")
    >>> sheet = fg.plot.map(result, paper="A4", scale_ratio="1:100,000", ticks="grid", dpi=100)
    >>> sheet.savefig("viewshed.pdf")
    """
    return _draw("map", **locals())


def sheet(
    result: _Result,
    *,
    title: str | None = None,
    size: _Size = None,
    dpi: float | None = None,
    extent: _Distances = None,
    projection: _Projection = None,
    rings: _Distances | bool = "auto",
    relief: bool = True,
    coasts: bool | None = None,
    layers: _Layer | _Sequence[_Layer] | None = None,
    peaks: _Points = None,
) -> _Figure:
    """Draw where the flattening matters.

    The sheet has each mode's correction, height error and classes, the error budget and the
    verdict. For one map on a standard paper, see the ``paper`` of `map`.

    Parameters
    ----------
    result : xarray.Dataset or path
        What ``flattening`` returned, or its file.
    title : str, optional
        The heading, in which ``{observer}`` is the observer's name; ``""`` for none.
    size : float or (float, float), default 250
        The width, or the width and the height, in mm.
    dpi : float, default 200
        Pixels an inch, also of any raster in a PDF or SVG.
    extent : float, str or (float, float, float, float), optional
        Metres round the observers, or west, south, east and north in degrees.
    projection : str, int or pyproj.CRS, optional
        A cartopy projection or its name, or an EPSG code. By default the azimuthal equidistant
        one round the observers.
    rings : list of float or str, "auto" or False, default "auto"
        Distances in metres from the observer, or from the nearest of several.
    relief : bool, default True
        Whether to shade the result's ``elevation``.
    coasts : bool, optional
        Whether to draw coasts, lakes and borders. By default at small scales only.
    layers : path, GeoDataFrame or a list of them, optional
        Lines, outlines and points to draw on top: vector files, or anything with a
        ``__geo_interface__``.
    peaks : list of Observer, DataFrame or path, optional
        Named points to label.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    Examples
    --------
    >>> glockner = fg.Observer(47.0745, 12.6939, altitude=3798)
    >>> result = fg.flattening(fg.open_dem("sample:alps"), glockner, max_distance="200 km")
    >>> fg.plot.sheet(result, dpi=60).savefig("sheet.png")
    """
    return _draw("sheet", **locals())


def budget(
    result: _Result,
    *,
    ax: _Axes | None = None,
    title: str | None = None,
    size: _Size = None,
    dpi: float | None = None,
) -> _Figure:
    """Draw corrections and height errors against distance.

    Parameters
    ----------
    result : xarray.Dataset or path
        What ``flattening`` returned, or its file.
    ax : matplotlib.axes.Axes, optional
        Your own axes. They get the chart that has the tolerance's unit.
    title : str, optional
        The heading, in which ``{observer}`` is the observer's name; ``""`` for none.
    size : float or (float, float), default 180
        The width, or the width and the height, in mm.
    dpi : float, default 200
        Pixels an inch, also of any raster in a PDF or SVG.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, or the one that holds `ax`.

    Examples
    --------
    >>> glockner = fg.Observer(47.0745, 12.6939, altitude=3798)
    >>> result = fg.flattening(fg.open_dem("sample:alps"), glockner, max_distance="200 km")
    >>> fg.plot.budget(result).savefig("budget.pdf")
    """
    return _draw("budget", **locals())


def panorama(
    result: _Result,
    *,
    ax: _Axes | None = None,
    title: str | None = None,
    size: _Size = None,
    dpi: float | None = None,
    peaks: _Points = None,
    colours: _Colours = None,
    limits: _Sequence[float] | None = None,
    sun: bool | str | _date | _Sequence[str | _date] = False,
    timezone: str | None = None,
    objects: _Points = None,
    wireline: bool = False,
    exaggeration: float = 1,
    strips: int | _Sequence[float] | None = None,
) -> _Figure:
    """Draw the view with its ridges, or a horizon's skyline, with the names of peaks.

    The last four options are for a result of ``panorama`` alone.

    Parameters
    ----------
    result : xarray.Dataset or path
        What ``panorama`` or ``horizon`` returned, or its file.
    ax : matplotlib.axes.Axes, optional
        Your own axes.
    title : str, optional
        The heading, in which ``{observer}`` is the observer's name; ``""`` for none.
    size : float or (float, float), optional
        The width, or the width and the height, in mm. By default 270, and for a horizon 180.
    dpi : float, default 200
        Pixels an inch, also of any raster in a PDF or SVG.
    peaks : list of Observer, DataFrame or path, optional
        Named points to label, each with its height or its altitude. A panorama names those
        whose ground it shows, the most prominent first. On a horizon they are judged as by
        ``sightline``. A horizon from a file has no DEM, and leaves open what its skyline cannot
        prove.
    colours : str, Colormap or list of colours, optional
        A colour map of cmcrameri or matplotlib for the distances, or the stops of a ramp.
    limits : (float, float), optional
        The ends of the colour scale, in metres.
    sun : bool, date or list of dates, default False
        Draw the sun's paths: on the solstices and an equinox, or on up to 12 dates.
    timezone : str, optional
        The clock of the hours on those paths, such as ``"Europe/Zurich"``. By default solar time.
    objects : list of Observer, DataFrame or path, optional
        Masts, and turbines with a ``hub_height``, to draw at true size less their hidden parts.
    wireline : bool, default False
        Draw lines alone.
    exaggeration : float, default 1
        How many times heights are stretched.
    strips : int or list of float, optional
        The number of strips, or the azimuths in degrees at which to cut.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, or the one that holds `ax`.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> horizon = fg.horizon(dem, fg.Observer(36.6, -84.2, height=30), max_distance="8 km")
    >>> fg.plot.panorama(horizon, dpi=100).savefig("skyline.png")
    """
    return _draw("panorama", **locals())


def panorama_page(
    result: _Result,
    path: _Path,
    *,
    title: str | None = None,
    peaks: _Points = None,
    colours: _Colours = None,
    limits: _Sequence[float] | None = None,
    sun: bool | str | _date | _Sequence[str | _date] = False,
    timezone: str | None = None,
    objects: _Points = None,
    wireline: bool = False,
    exaggeration: float = 1,
) -> _FilePath:
    """Write the view as one HTML file that pans and zooms, and needs no network.

    The pointer gives the distance, height and position of the ground under it.

    Parameters
    ----------
    result : xarray.Dataset or path
        What ``panorama`` returned, or its file.
    path : str or path-like
        The file to write.
    title : str, optional
        The heading, in which ``{observer}`` is the observer's name.
    peaks : list of Observer, DataFrame or path, optional
        Named points. More of those in sight are labelled as one zooms in.
    colours : str, Colormap or list of colours, optional
        Colour the terrain by its distance.
    limits : (float, float), optional
        The ends of that scale, in metres.
    sun : bool, date or list of dates, default False
        Draw the sun's paths: on the solstices and an equinox, or on up to 12 dates.
    timezone : str, optional
        The clock of the hours on those paths. By default solar time.
    objects : list of Observer, DataFrame or path, optional
        Masts and turbines, to draw at true size less their hidden parts.
    wireline : bool, default False
        Draw lines alone.
    exaggeration : float, default 1
        How many times heights are stretched.

    Returns
    -------
    pathlib.Path
        The file's path.

    Examples
    --------
    >>> dem, tower = fg.open_dem("sample:jacksboro"), fg.Observer(36.6, -84.2, height=30)
    >>> view = fg.panorama(dem, tower, max_distance="8 km", step=0.2)
    >>> fg.plot.panorama_page(view, "view.html").name
    'view.html'
    """
    options = {name: value for name, value in locals().items() if name not in ("result", "path")}
    with _prepared(result, figure="panorama", format="html", **options) as (opened, entry):
        _drawing.draw_to_file(opened, entry, path)
    return _FilePath(path)


def profile(
    result: _Result,
    *,
    ax: _Axes | None = None,
    title: str | None = None,
    size: _Size = None,
    dpi: float | None = None,
) -> _Figure:
    """Draw the terrain under a line of sight, on the Earth's bulge.

    Parameters
    ----------
    result : xarray.Dataset or path
        What ``sightline`` returned, or its file.
    ax : matplotlib.axes.Axes, optional
        Your own axes.
    title : str, optional
        The heading, in which ``{observer}`` is the observer's name; ``""`` for none.
    size : float or (float, float), default 180
        The width, or the width and the height, in mm.
    dpi : float, default 200
        Pixels an inch, also of any raster in a PDF or SVG.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, or the one that holds `ax`.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> ends = fg.Observer(36.59, -84.25, height=30), fg.Observer(36.62, -84.2, height=60)
    >>> fg.plot.profile(fg.sightline(dem, *ends)).savefig("profile.pdf")
    """
    return _draw("profile", **locals())


def _draw(figure: str, result: _Result, ax: _Axes | None = None, **options: _Any) -> _Figure:
    with _prepared(result, figure=figure, **options) as (opened, entry):
        return _drawing.draw(opened, entry, ax)


@_contextmanager
def _prepared(result: _Result, **options: _Any) -> _Iterator[tuple[_xr.Dataset, _selection.Entry]]:
    """A result, opened if it is a file, and its checked options."""
    if isinstance(result, str | _PathLike):
        from frischauf_grid._output.open_result import open_result

        with open_result(result) as opened, _prepared(opened, **options) as prepared:
            yield prepared
        return
    if not isinstance(result, _xr.Dataset):
        raise _errors.FrischaufGridError(
            f"result must be what an analysis returned or the path of its file, not a "
            f"{type(result).__name__}. Give the whole Dataset, and the variable by its name."
        )
    for name in ("peaks", "objects"):
        if options.get(name) is not None:
            options[name] = _as_observers(options[name], name, height=0)
    yield result, _selection.check_entry(options, _selection.Outline.of(result))
