"""The sheet "where the flattening matters": maps for each mode, the budget and the verdict."""

from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from frischauf_grid._base.variables import members
from frischauf_grid._figures import captions, style
from frischauf_grid._figures.budget_chart import Budget
from frischauf_grid._figures.colour_scales import Scale
from frischauf_grid._figures.legends import Key
from frischauf_grid._figures.map import EDGE, GUTTER, HEAD, LEAST_PANEL, view_of, write_head
from frischauf_grid._figures.page import AXIS_BOTTOM, AXIS_LEFT, MARGIN, Options, Page, height_of
from frischauf_grid._figures.panels import Panels
from frischauf_grid._figures.style import NORMAL

_WIDTH = 250.0
_COLUMNS = {
    "correction": "Correction",
    "height_error": "Height error",
    "matters": "Does it matter?",
}
_TITLE_SIZE, _TITLE_HEIGHT = NORMAL + 1.5, 5.0
_VERDICT_SIZE = NORMAL + 1
_CHART = 40.0


class _Maps(NamedTuple):
    """The panels, each column's scale and key, and the mm down to the keys and to the charts."""

    panels: Panels
    keys: list[tuple[Scale, Key]]
    to_keys: float
    to_charts: float


def draw(result: xr.Dataset, options: Options) -> Figure:
    """Every column shares one scale, so that the modes can be compared by eye."""
    attrs = result.attrs
    columns = {family: found for family in _COLUMNS if (found := members(family, result.data_vars))}
    names = [name for column in columns.values() for name in column]
    rows = max(map(len, columns.values()))
    view = view_of(result, names[0], options)
    budget = Budget(result)
    title = captions.title(options["title"], "Where the flattening matters", attrs)
    page = Page(options, _WIDTH, title, captions.subtitle(attrs))
    inner = page.inner - EDGE
    width = (inner - GUTTER * (len(columns) - 1)) / len(columns)
    # On a narrow page the verdict goes below the charts, not beside them.
    beside = inner > 190
    third = (inner + GUTTER) / 3
    text_width = third - GUTTER if beside else inner
    verdict = style.wrap(budget.verdict, text_width, _VERDICT_SIZE)
    legend = budget.legend_height(text_width)
    text = _TITLE_HEIGHT + height_of(verdict, _VERDICT_SIZE) + 3 + legend
    charts = _TITLE_HEIGHT + _CHART + AXIS_BOTTOM
    foot = max(charts, text) if beside else charts + text + 2

    def lay_out(height: float) -> tuple[float, list[str], _Maps]:
        view.fit(width, height)
        panels = Panels(view, names, options, page.dpi)
        page.subtitle = captions.subtitle(attrs, panels.covers_reach())
        keys = []
        for column in columns.values():
            scale = panels.scale(column)
            keys.append((scale, Key(scale, panels.swatches(column[0], scale), width - 2)))
        maps = _TITLE_HEIGHT + rows * (HEAD + height + 1) + EDGE
        upper = maps + max(key.height for _, key in keys) + 4
        notes = [captions.earth_line(attrs), panels.notes()]
        return upper + foot + 1, notes, _Maps(panels, keys, maps, upper)

    natural = width * min(view.aspect, 0.9)
    guess = _TITLE_HEIGHT + rows * (HEAD + 1) + EDGE + 18 + foot
    panels, keys, maps, upper = page.open(lay_out, natural, rows, LEAST_PANEL, guess)
    for i, ((family, column), (scale, key)) in enumerate(zip(columns.items(), keys, strict=True)):
        left = MARGIN + EDGE + i * (width + GUTTER)
        _write_title(page, left, page.top, _COLUMNS[family], width)
        for row, name in enumerate(column):
            top = page.top + _TITLE_HEIGHT + row * (HEAD + view.height + 1)
            write_head(page, left, top, name, panels)
            edges = ("left",) * (i == 0) + ("bottom",) * (row == len(column) - 1)
            ax = panels.axes(page, left, top + HEAD)
            panels.draw(ax, name, scale, edges=edges, scale_bar=i == 0)
        key.draw(page, left, page.top + maps)

    top, pitch = page.top + upper, third if beside else (inner + GUTTER) / 2
    for i, (units, heading) in enumerate((("arcsec", "Correction"), ("m", "Height error"))):
        left = MARGIN + EDGE + i * pitch
        _write_title(page, left, top, f"{heading} by distance", pitch - GUTTER)
        ax = page.axes(
            left + AXIS_LEFT, top + _TITLE_HEIGHT + 1, pitch - GUTTER - AXIS_LEFT - 2, _CHART - 1
        )
        budget.draw(ax, units)
    if beside:
        left = MARGIN + EDGE + 2 * third
        budget.draw_legend(page, left, top + text - legend, text_width)
    else:
        left = MARGIN + EDGE
        budget.draw_legend(page, left, top + charts + 1, text_width)
        top += charts + legend + 3
    _write_title(page, left, top, "Verdict", text_width)
    page.write(left, top + _TITLE_HEIGHT, verdict, _VERDICT_SIZE)
    return page.figure


def _write_title(page: Page, left: float, top: float, title: str, width: float) -> None:
    size = _TITLE_SIZE * min(width / style.width_of(title, _TITLE_SIZE, bold=True), 1)
    page.write(left, top, [title], size, weight="bold")
