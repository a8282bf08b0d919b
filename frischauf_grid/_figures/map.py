"""The map of a variable, or of its modes side by side."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.variables import members
from frischauf_grid._figures import captions, style
from frischauf_grid._figures.cartography.footprint import Footprint
from frischauf_grid._figures.cartography.projections import utm_zone
from frischauf_grid._figures.cartography.view import View, middle_of
from frischauf_grid._figures.colour_scales import Scale
from frischauf_grid._figures.legends import Key, key_beside
from frischauf_grid._figures.page import MARGIN, AxesCaption, Options, Page, size_of
from frischauf_grid._figures.panels import Panels
from frischauf_grid._figures.paper_map import draw_on_paper
from frischauf_grid._figures.style import FAINT, NORMAL
from frischauf_grid._figures.variable_rows import row_of

EDGE = 3.5  # mm for the graticule's labels
GUTTER = 2.5
HEAD = 4.2  # mm for the line above a panel
LEAST_PANEL = 15.0
_WIDTH = 180.0


def view_of(result: xr.Dataset, name: str, options: Options) -> View:
    """The view that the options ask for. Paper and grid ticks take the result's projected CRS."""
    ground, projection = Footprint(result, name), options["projection"]
    wants_grid = options["ticks"] == "grid"
    # Grids that count west and south would give a map upside down or mirrored.
    is_upright = "west" not in {axis.direction for axis in ground.crs.axis_info}
    suits_paper = options["paper"] and is_upright
    if projection is None and ground.crs.is_projected and (wants_grid or suits_paper):
        projection = ground.crs
    elif projection is None and wants_grid and ground.is_earth:
        projection = utm_zone(*middle_of(ground.observer_lat, ground.observer_lon))
    return View(ground, projection, options["extent"])


def draw(result: xr.Dataset, options: Options) -> Figure:
    """A page with one panel for each variable, and one key."""
    names, attrs = members(options["variable"], result.data_vars), result.attrs
    view, first = view_of(result, names[0], options), row_of(result, names[0])
    if options["paper"]:
        return draw_on_paper(view, first, options)
    has_heads = first.mode is not None
    title = captions.title(options["title"], captions.topic_of(first), attrs)
    page = Page(options, _WIDTH, title, captions.subtitle(attrs))
    columns = 3 if len(names) in (3, 5, 6) and view.aspect > 0.6 else min(len(names), 2)
    rows = -(-len(names) // columns)
    width = (page.inner - EDGE - GUTTER * (columns - 1)) / columns
    head = HEAD if has_heads else 0.0
    around = rows * (head + GUTTER) - GUTTER + EDGE + 2

    def lay_out(height: float) -> tuple[float, list[str], tuple[Panels, Scale, Key]]:
        view.fit(width, height, options["scale_ratio"])
        panels = Panels(view, names, options, page.dpi)
        page.subtitle = captions.subtitle(attrs, panels.covers_reach())
        scale = panels.scale(names)
        key = Key(scale, panels.swatches(names[0], scale), page.inner - EDGE)
        notes = [captions.earth_line(attrs), panels.notes()]
        return around + rows * height + key.height + 1, notes, (panels, scale, key)

    guess = around + (6 if first.flags else 12)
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
    mode = style.shorten(captions.mode_name(str(panels.rows[name].mode)), width, NORMAL, bold=True)
    page.write(left, top, [mode], NORMAL, weight="bold")
    indent = style.width_of(mode, NORMAL, bold=True) + 2
    if finding and indent + style.width_of(finding, NORMAL) < width:
        page.write(left + indent, top, [finding], NORMAL, color=FAINT)


def draw_on(ax: Axes, result: xr.Dataset, options: Options) -> AxesCaption:
    """One variable on the user's axes, in their projection if they have one."""
    (width, height), attrs = size_of(ax), result.attrs
    names = members(options["variable"], result.data_vars)
    if len(names) > 1:
        raise FrischaufGridError(f"ax holds one map. Name one of: {', '.join(names)}.")
    if (own := getattr(ax, "projection", None)) is not None:
        if options["projection"] is not None:
            raise FrischaufGridError("ax has a projection of its own. Leave projection out.")
        options = {**options, "projection": own}
    view = view_of(result, names[0], options)
    fitted = min(width, height / view.aspect)
    view.fit(fitted, fitted * view.aspect)
    panels = Panels(view, names, options, max(options["dpi"], ax.figure.dpi))
    scale, row = panels.scale(names), panels.rows[names[0]]
    panels.draw(ax, row.name, scale)
    legend = key_beside(ax, scale, panels.swatches(row.name, scale), view.height)
    topic = captions.topic_of(row, with_mode=True)
    lines = captions.subtitle(attrs, panels.covers_reach()), captions.earth_line(attrs)
    note = "\n".join([f"{lines[0]} · {lines[1]}.", panels.notes()])
    return AxesCaption(fitted, captions.title(options["title"], topic, attrs), note, 5 + legend)
