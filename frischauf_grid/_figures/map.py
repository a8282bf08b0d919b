"""The map of a variable, or of its modes side by side."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._figures import captions, style
from frischauf_grid._figures.cartography.footprint import Footprint
from frischauf_grid._figures.cartography.view import View
from frischauf_grid._figures.colour_scales import scale_for
from frischauf_grid._figures.legends import Key, key_beside
from frischauf_grid._figures.page import MARGIN, Page, label_own_axes, size_of
from frischauf_grid._figures.panels import Panels
from frischauf_grid._figures.style import FAINT, NORMAL

EDGE = 3.5  # mm for the graticule's labels
GUTTER = 2.5
HEAD = 4.2  # mm for the line above a panel
LEAST_PANEL = 15.0
_WIDTH = 180.0


def draw_map(result: xr.Dataset, names: list[str], options: Mapping[str, Any]) -> Figure:
    """A page with one panel for each variable, and one key."""
    view = View(Footprint(result, names[0]), options["projection"], options["extent"])
    attrs, has_heads = result.attrs, VARIABLES[names[0]].mode is not None
    title = captions.title(options["title"], captions.topic_of(names[0]), attrs)
    page = Page(options, _WIDTH, title, captions.subtitle(attrs))
    columns = 3 if len(names) in (3, 5, 6) and view.aspect > 0.6 else min(len(names), 2)
    rows = -(-len(names) // columns)
    width = (page.inner - EDGE - GUTTER * (columns - 1)) / columns
    head = HEAD if has_heads else 0.0
    around = rows * (head + GUTTER) - GUTTER + EDGE + 2

    def lay_out(height: float) -> tuple[float, list[str], Any]:
        view.fit(width, height)
        panels = Panels(view, names, options, page.dpi)
        scale = scale_for(names[0], [panels.pictures.values[n] for n in names], options, attrs)
        key = Key(scale, panels.classes(names, scale), page.inner - EDGE)
        notes = [captions.earth_line(attrs), panels.notes(names)]
        return around + rows * height + key.height + 1, notes, (panels, scale, key)

    guess = around + (6 if VARIABLES[names[0]].flags else 12)
    panels, scale, key = page.open(lay_out, width * view.aspect, rows, LEAST_PANEL, guess)
    for i, name in enumerate(names):
        row, column = divmod(i, columns)
        left = MARGIN + EDGE + column * (width + GUTTER)
        top = page.top + row * (head + view.height + GUTTER)
        if has_heads:
            write_head(page, left, top, name, panels)
        edges = ("left",) * (column == 0) + ("bottom",) * (row == rows - 1)
        panels.draw(panels.axes(page, left, top + head), name, scale, edges=edges, scale_bar=i == 0)
    key.draw(page, MARGIN + EDGE, page.top + around + rows * view.height)
    return page.figure


def write_head(page: Page, left: float, top: float, name: str, panels: Panels) -> None:
    """The line above a panel: its mode, and its extreme if there is room."""
    width, finding = panels.view.width, panels.finding(name)
    mode = style.shorten(captions.mode_name(str(VARIABLES[name].mode)), width, NORMAL, bold=True)
    page.write(left, top, [mode], NORMAL, weight="bold")
    indent = style.width_of(mode, NORMAL, bold=True) + 2
    if finding and indent + style.width_of(finding, NORMAL) < width:
        page.write(left + indent, top, [finding], NORMAL, color=FAINT)


def draw_map_on(ax: Axes, result: xr.Dataset, names: list[str], options: Mapping[str, Any]) -> None:
    """One variable on the user's axes, in their projection if they have one."""
    width, height = size_of(ax)
    if len(names) > 1:
        raise FrischaufGridError(f"ax holds one map. Name one of: {', '.join(names)}.")
    own = getattr(ax, "projection", None)
    if own is not None and options["projection"] is not None:
        raise FrischaufGridError("ax has a projection of its own. Leave projection out.")
    name, attrs = names[0], result.attrs
    view = View(
        Footprint(result, name), options["projection"] if own is None else own, options["extent"]
    )
    fitted = min(width, height / view.aspect)
    view.fit(fitted, fitted * view.aspect)
    panels = Panels(view, names, options, max(options["dpi"], ax.figure.dpi))
    scale = scale_for(name, [panels.pictures.values[name]], options, attrs)
    panels.draw(ax, name, scale)
    classes = panels.classes(names, scale)
    key_beside(ax, scale, classes, view.height)
    mode = VARIABLES[name].mode
    topic = captions.topic_of(name) + (f", {captions.mode_name(mode)}" if mode else "")
    title = captions.title(options["title"], topic, attrs)
    label_own_axes(ax, fitted, title, captions.earth_line(attrs), 5 + 3.6 * len(classes))
