"""The error budget against distance."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from frischauf_grid._analyses.error_budget import error_budget
from frischauf_grid._dem.dem import georeference_of
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._figures import captions, notation, style
from frischauf_grid._figures.page import (
    AXIS_BOTTOM,
    AXIS_LEFT,
    MARGIN,
    AxesCaption,
    Options,
    Page,
    height_of,
    size_of,
)
from frischauf_grid._figures.style import FAINT, INK, MODE_COLOURS, NORMAL, SMALL

_BANDS = 24
_FEWEST_CELLS = 16
_MOST_DECADES = 7
_ROUNDING = 1e-7  # arcsec or m
_WIDTH = 180.0
# For each unit: the axis's label, the columns' common ending, and the geoid's column.
_QUANTITIES = {
    "arcsec": ("Correction", "correction", "geoid_effect"),
    "m": ("Height error", "height_error", "geoid_height_effect"),
}
_TYPICAL: dict[str, Any] = {"linewidth": 0.7, "dashes": (3.5, 1.8)}
_GEOID: dict[str, Any] = {"color": "#3f7d4e", "linewidth": 0.9, "linestyle": ":"}
_REFRACTION: dict[str, Any] = {"facecolor": "#f0c566", "alpha": 0.35, "linewidth": 0}
_TOLERANCE: dict[str, Any] = {"color": INK, "linewidth": 0.6}
_LEGEND_ROW = 3.45


class Budget:
    """A flattening result's budget in narrow bands, ready to draw."""

    def __init__(self, result: xr.Dataset) -> None:
        table = error_budget(result, bands=_BANDS)
        self.verdict: str = table.attrs["verdict"]
        self._attrs = result.attrs
        grid = Grid(
            georeference_of(next(each for each in result.data_vars.values() if each.ndim == 2))
        )
        least = _FEWEST_CELLS * float(np.prod(grid.cell_metres)) / 1e6
        self._modes = {
            mode: _merged(rows, least) for mode, rows in table.groupby("mode", sort=False)
        }
        self._legend: dict[str, Any] = {
            captions.mode_name(mode): Line2D([], [], color=MODE_COLOURS[mode], linewidth=1.3)
            for mode in self._modes
        }
        self._legend["Largest"] = Line2D([], [], color=FAINT, linewidth=1.3)
        self._legend["Typical (RMS)"] = Line2D([], [], color=FAINT, **_TYPICAL)
        if (table["refraction_uncertainty"] > 0).any():
            self._legend["Refraction's uncertainty"] = Patch(**_REFRACTION)
        if (table["geoid_effect"] > 0).any():
            self._legend["Ignoring the geoid"] = Line2D([], [], **_GEOID)
        self._legend[f"Tolerance, {captions.tolerance(self._attrs)}"] = Line2D([], [], **_TOLERANCE)

    def draw(self, ax: Axes, units: str) -> None:
        """Corrections ("arcsec") or height errors ("m"), each band at its middle."""
        label, ending, geoid = _QUANTITIES[units]
        unit = captions.error_unit(units, self._attrs)
        in_km = any(rows["far"].max() > 3000 for rows in self._modes.values())
        ax.set(xlabel=f"Distance ({'km' if in_km else 'm'})", ylabel=f"{label} ({unit.name})")
        ax.spines[["top", "right"]].set_visible(False)
        errors = np.array(
            [rows[[f"max_{ending}", f"typical_{ending}"]] for rows in self._modes.values()], float
        )
        if not (errors > _ROUNDING).any():
            ax.set(xticks=[], yticks=[])
            words = "No error beyond rounding" if errors.size else "No cell has a value"
            ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", color=FAINT)
            return
        errors /= unit.size
        bands = next(iter(self._modes.values()))
        far = bands["far"].to_numpy(float)
        near = np.where(bands["near"] > 0, bands["near"], far / 2)
        metres_per_unit = 1000 if in_km else 1
        middle = np.sqrt(near * far) / metres_per_unit
        ax.set(
            xscale="log", yscale="log", xlim=(near[0] / metres_per_unit, far[-1] / metres_per_unit)
        )
        for mode, error in zip(self._modes, np.where(errors > 0, errors, np.nan), strict=True):
            dots: Any = {"marker": "o", "markersize": 2.2, "markeredgewidth": 0}
            ax.plot(middle, error[:, 0], color=MODE_COLOURS[mode], linewidth=1.3, **dots)
            ax.plot(middle, error[:, 1], color=MODE_COLOURS[mode], **_TYPICAL)
        effect = bands[geoid].to_numpy(float) / unit.size
        ax.plot(middle, np.where(effect > 0, effect, np.nan), **_GEOID)

        # Refraction's uncertainty grows with the distance, and as a height with its square.
        slope = np.nan_to_num(bands["refraction_uncertainty"].to_numpy(float) / far).max()
        ends = np.array([near[0], far[-1]])
        doubt = slope * ends * (np.radians(ends / 3600) if units == "m" else 1) / unit.size
        is_held = self._attrs.get("tolerance_units") == units
        tolerance = [self._attrs["tolerance"] / unit.size] if is_held else []
        high = np.nanmax([np.nanmax(errors), *effect, doubt[1], *tolerance]) * 2
        low = min([errors[errors > 0].min(), *tolerance]) / 2
        low = max(low, min(high / 10**_MOST_DECADES, np.nanmax(errors) / 100, *tolerance, high) / 2)
        ax.set_ylim(low, high)
        if slope:
            ax.fill_between(
                ends / metres_per_unit, min(low, doubt[0]), doubt, zorder=0, **_REFRACTION
            )
        for value in tolerance:
            ax.axhline(value, **_TOLERANCE)
        for axis in (ax.xaxis, ax.yaxis):
            decades = np.ptp(np.log10(axis.get_view_interval()))
            subs = (1,) if decades > 2.2 else (1, 2, 5) if decades > 0.6 else range(1, 10)
            axis.set_major_locator(LogLocator(subs=subs, numticks=9))
            axis.set_minor_locator(NullLocator())
            axis.set_major_formatter(
                FuncFormatter(lambda value, _: notation.number(value, smallest=1e-3))
            )
        ax.grid(True)
        ax.set_axisbelow(True)

    def legend_height(self, width: float) -> float:
        """The mm that the legend needs at that width."""
        return -(-len(self._legend) // self._legend_columns(width)) * _LEGEND_ROW + 1

    def draw_legend(self, page: Page, left: float, top: float, width: float) -> None:
        """The legend of both charts."""
        anchor = left / page.width, 1 - top / page.height
        self.legend_on(page.figure, width, anchor)

    def legend_on(self, holder: Axes | Figure, width: float, anchor: tuple[float, float]) -> None:
        """The legend on a figure or on axes, with its upper left corner at the anchor."""
        holder.legend(
            self._legend.values(), self._legend, loc="upper left", bbox_to_anchor=anchor,
            ncols=self._legend_columns(width), borderaxespad=0, borderpad=0, columnspacing=1.5,
        )  # fmt: skip

    def _legend_columns(self, width: float) -> int:
        widest = max(style.width_of(words, SMALL + 0.5) for words in self._legend) + 7
        rows = -(-len(self._legend) // max(int(width // widest), 1))
        return -(-len(self._legend) // rows)


def _merged(bands: pd.DataFrame, least: float) -> pd.DataFrame:
    """Bands joined outward to so many km². A few cells meet few azimuths, and draw false dips."""
    groups, group, area = [], 0, 0.0
    for each in bands["area"]:
        groups.append(group)
        area += each
        if area >= least:
            group, area = group + 1, 0.0
    by = np.minimum(groups, max(group - 1, 0))  # a last sliver joins the band before it
    merged = bands.drop(columns="mode").groupby(by).max()
    merged["near"] = bands["near"].groupby(by).min()
    for typical in ("typical_correction", "typical_height_error"):
        squares = (bands[typical] ** 2 * bands["area"]).groupby(by).sum()
        merged[typical] = np.sqrt(squares / bands["area"].groupby(by).sum())
    return merged


def draw(result: xr.Dataset, options: Options) -> Figure:
    """Both charts, their legend and the verdict."""
    attrs, budget = result.attrs, Budget(result)
    title = captions.title(options["title"], "Error budget", attrs)
    page = Page(options, _WIDTH, title, captions.subtitle(attrs))
    verdict = style.wrap(budget.verdict, page.inner, NORMAL + 0.5)
    columns = 2 if page.width > 130 else 1
    rows, width = 2 // columns, page.inner / columns - AXIS_LEFT - 2.5
    legend = budget.legend_height(page.inner - AXIS_LEFT) + 2

    def lay_out(height: float) -> tuple[float, list[str], float]:
        body = rows * (height + AXIS_BOTTOM + 3) + legend + height_of(verdict, NORMAL + 0.5) + 1
        return body, [captions.earth_line(attrs)], height

    height = page.open(lay_out, 0.8 * width, rows, 20)
    pitch = height + AXIS_BOTTOM + 3
    for i, units in enumerate(_QUANTITIES):
        row, column = divmod(i, columns)
        left = MARGIN + AXIS_LEFT + column * (page.inner / columns + 1)
        budget.draw(page.axes(left, page.top + 1 + row * pitch, width, height), units)
    top = page.top + rows * pitch
    budget.draw_legend(page, MARGIN + AXIS_LEFT, top, page.inner - AXIS_LEFT)
    page.write(MARGIN, top + legend, verdict, NORMAL + 0.5)
    return page.figure


def draw_on(ax: Axes, result: xr.Dataset, options: Options) -> AxesCaption:
    """On the user's axes: the chart of whatever the tolerance is held against."""
    (width, height), attrs, budget = size_of(ax), result.attrs, Budget(result)
    budget.draw(ax, attrs.get("tolerance_units", "arcsec"))
    budget.legend_on(ax, width, (0, -(AXIS_BOTTOM + 1) / height))
    title = captions.title(options["title"], "Error budget", attrs)
    note = f"{captions.subtitle(attrs)} · {captions.earth_line(attrs)}"
    return AxesCaption(width, title, note, AXIS_BOTTOM + 2 + budget.legend_height(width))
