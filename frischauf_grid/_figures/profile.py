"""A sight line's profile, on the Earth's bulge."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from frischauf_grid._figures import captions, notation, style
from frischauf_grid._figures.cartography.footprint import ellipsoid_of_result
from frischauf_grid._figures.page import (
    AXIS_BOTTOM,
    AXIS_LEFT,
    MARGIN,
    Page,
    label_own_axes,
    size_of,
)
from frischauf_grid._figures.style import INK, NORMAL, RULE, SMALL

_WIDTH = 180.0
_CLEAR, _BLOCKED = "#1668a8", "#c8361e"
_GROUND, _BULGE = "#cfc6b4", "#dde6ec"
_LEGEND = 6.0


def draw_profile(result: xr.Dataset, options: Mapping[str, Any]) -> Figure:
    """The profile on a page of its own."""
    page = Page(options, _WIDTH, _title(result, options), _finding(result))
    width = page.inner - AXIS_LEFT - 3
    legend = _LEGEND * (1 if width > 120 else 1.6)

    def lay_out(height: float) -> tuple[float, list[str], float]:
        scale = _Section(result).note(width, height)
        return height + AXIS_BOTTOM + legend, [captions.earth_line(result.attrs), scale], height

    height = page.open(lay_out, max(0.36 * width, 40), 1, 25)
    _Section(result).draw(page.axes(MARGIN + AXIS_LEFT + 1, page.top, width, height))
    return page.figure


def draw_profile_on(ax: Axes, result: xr.Dataset, options: Mapping[str, Any]) -> None:
    """The profile on the user's axes."""
    width = size_of(ax)[0]
    _Section(result).draw(ax)
    note = f"{_finding(result)} · {captions.earth_line(result.attrs)}"
    label_own_axes(ax, width, _title(result, options), note, AXIS_BOTTOM + 1.6 * _LEGEND)


def _title(result: xr.Dataset, options: Mapping[str, Any]) -> str:
    target = captions.name_of(result.attrs, "target")
    return captions.title(
        options["title"], f"Sight line to {target}" if target else "Sight line", result.attrs
    )


def _finding(result: xr.Dataset) -> str:
    verdict = "No verdict"
    if result["visible"] == 1:
        verdict = "Visible"
    elif result["visible"] == 0:
        verdict, rise = "Hidden", float(result["hidden_height"])
        if np.isfinite(rise):
            verdict += f": the target must rise {notation.quantity(rise, 'm')}"
    parts = [verdict, notation.distance(float(result["distance"][-1]), 4)]
    for name, digits in (("azimuth", 5), ("elevation_angle", 4)):
        if np.isfinite(angle := float(result[name])):
            parts.append(f"{name.replace('_', ' ')} {notation.quantity(angle, 'degree', digits)}")
    return " · ".join(parts)


class _Section:
    """Heights over the chord between the two ends, so that a ray without refraction is straight."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result
        self.along = result["distance"].to_numpy().astype(float)
        self.length = max(self.along[-1], 1.0)  # a target may be straight above
        shape, sine = ellipsoid_of_result(result), np.sin(np.radians(result.attrs["observer_lat"]))
        east = np.sin(np.radians(np.nan_to_num(float(result["azimuth"])))) ** 2
        self._radius = 1 / (
            (1 - east) / shape.meridian_radius(sine) + east / shape.prime_vertical_radius(sine)
        )
        self.ground = result["elevation"].to_numpy() + self.bulge(self.along)
        self.ray = result["ray_height"].to_numpy() + self.bulge(self.along)
        self.peak = float(self.bulge(self.length / 2))
        both = np.append(self.ground, self.ray)
        low, high = (np.nanmin(both), np.nanmax(both)) if np.isfinite(both).any() else (0.0, 1.0)
        # Zero height is in view where that costs little, to show the bulge itself.
        self.shows_zero = bool(low - self.peak < 1.5 * (high - low) and low > -0.1 * (high - low))
        low = min(low, 0) if self.shows_zero else low - 0.12 * max(high - low, 1)
        self.limits = low, high + 0.16 * max(high - low, 1)

    def bulge(self, along: Any) -> Any:
        """The height of the ellipsoid over the chord."""
        half = self.length / 2 / self._radius
        return self._radius * (np.cos(along / self._radius - half) - np.cos(half))

    def note(self, width: float, height: float) -> str:
        """The bulge and the exaggeration on axes of so many mm."""
        times = (height / (self.limits[1] - self.limits[0])) / (width / self.length / 1.03)
        return (
            f"The Earth bulges {notation.quantity(self.peak, 'm')} above the chord, and lines of "
            f"equal height bend with it. Heights are drawn at {notation.number(times, 2)} times "
            "the scale of distances."
        )

    def draw(self, ax: Axes) -> None:
        """Terrain, ray, ends and first obstacle."""
        result, (low, high), (width, height) = self._result, self.limits, size_of(ax)
        unit = 1000 if self.length > 3000 else 1
        x, end = self.along / unit, self.length / unit
        ax.set(xlim=(-0.015 * end, 1.015 * end), ylim=self.limits, ylabel="Height (m)")
        ax.set_xlabel(f"Distance ({'km' if unit > 1 else 'm'})")
        ax.spines[["top", "right"]].set_visible(False)
        smooth = np.linspace(0, self.length, 200)
        levels = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        ax.set_yticks([level for level in levels if low <= level <= high])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: notation.number(value, 7)))
        for level in levels:
            ax.plot(smooth / unit, level + self.bulge(smooth), color=RULE, linewidth=0.4, zorder=0)
        ax.fill_between(x, low, self.ground, color=_GROUND, linewidth=0, label="Terrain")
        if self.shows_zero and self.peak > 0.004 * (high - low):
            sea = self.bulge(smooth)
            ax.fill_between(
                smooth / unit,
                low,
                sea,
                fc=_BULGE,
                ec="#7d97a8",
                alpha=0.85,
                linewidth=0.5,
                label="Earth's bulge",
            )
        ax.plot(x, self.ground, color="#5f5644", linewidth=0.5)

        blocked = float(result["obstacle_distance"]) / unit if result["visible"] == 0 else np.nan
        cut = blocked if np.isfinite(blocked) else end
        at_cut = np.interp(cut, x, self.ray)
        ax.plot(
            [*x[x < cut], cut],
            [*self.ray[x < cut], at_cut],
            color=_CLEAR,
            linewidth=1,
            label="Line of sight",
        )
        if np.isfinite(blocked):
            words = f"First obstacle, at {notation.distance(blocked * unit)}"
            ax.plot(
                [cut, *x[x > cut]],
                [at_cut, *self.ray[x > cut]],
                color=_BLOCKED,
                linewidth=0.8,
                dashes=(3, 2),
            )
            ax.plot(
                cut, at_cut, "X", mfc=_BLOCKED, mec="white", mew=0.4, ms=6, label=words, zorder=4
            )
        for i, who, marker, side in ((0, "observer", "^", "left"), (-1, "target", "o", "right")):
            name = style.shorten(
                captions.name_of(result.attrs, who) or who.capitalize(), 0.45 * width, NORMAL
            )
            ax.plot([x[i]] * 2, [self.ground[i], self.ray[i]], color=INK, linewidth=0.8)
            ax.plot(
                [x[i]] * 2,
                [self.ray[i], high - 0.07 * (high - low)],
                color=INK,
                linewidth=0.3,
                linestyle=":",
            )
            ax.plot(x[i], self.ray[i], marker, mfc="white", mec=INK, mew=0.8, ms=5, zorder=5)
            ax.text(x[i], high, name, ha=side, va="top", family=style.fonts_for(name))
        ax.legend(
            loc="upper left", bbox_to_anchor=(0, -(AXIS_BOTTOM + 1) / height), fontsize=SMALL + 0.5,
            ncols=4 if width > 120 else 2, borderaxespad=0, borderpad=0,
        )  # fmt: skip
