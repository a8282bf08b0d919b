"""A sight line's profile, on the Earth's bulge."""

from math import ceil

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from frischauf_grid._base.critical_refraction import refraction_in_words
from frischauf_grid._figures import captions, notation, style
from frischauf_grid._figures.cartography.footprint import ellipsoid_of_result
from frischauf_grid._figures.page import (
    AXIS_BOTTOM,
    AXIS_LEFT,
    MARGIN,
    AxesCaption,
    Options,
    Page,
    size_of,
)
from frischauf_grid._figures.style import FAINT, INK, NORMAL, RULE, SMALL
from frischauf_grid._geodesy.arrays import Floats

_WIDTH = 180.0
_CLEAR, _BLOCKED, _ZONE = "#1668a8", "#c8361e", "#9cc7e8"
_GROUND, _BULGE, _OBSTACLES = "#cfc6b4", "#dde6ec", "#6f9a5c"
_LEGEND_ROW, _LEGEND_COLUMN = 3.6, 52.0  # mm


def draw(result: xr.Dataset, options: Options) -> Figure:
    """The profile on a page of its own."""
    page = Page(options, _WIDTH, _title(result, options), _finding(result))
    width, section = page.inner - AXIS_LEFT - 3, _Section(result)

    def lay_out(height: float) -> tuple[float, list[str], float]:
        notes = [_ends(result), captions.earth_line(result.attrs), section.note(width, height)]
        return height + AXIS_BOTTOM + section.legend_height(width), notes, height

    height = page.open(lay_out, max(0.36 * width, 40), 1, 25)
    section.draw(page.axes(MARGIN + AXIS_LEFT + 1, page.top, width, height))
    return page.figure


def draw_on(ax: Axes, result: xr.Dataset, options: Options) -> AxesCaption:
    """The profile on the user's axes."""
    width, section = size_of(ax)[0], _Section(result)
    section.draw(ax)
    note = f"{_finding(result)} · {_ends(result)} · {captions.earth_line(result.attrs)}"
    drop = AXIS_BOTTOM + section.legend_height(width)
    return AxesCaption(width, _title(result, options), note, drop)


def _title(result: xr.Dataset, options: Options) -> str:
    target = captions.name_of(result.attrs, "target")
    return captions.title(
        options["title"], f"Sight line to {target}" if target else "Sight line", result.attrs
    )


def _scalar(result: xr.Dataset, name: str) -> float:
    """NaN if the result lacks it, as an older one may."""
    return float(result[name]) if name in result else np.nan


def _finding(result: xr.Dataset) -> str:
    visible, doubtful = _scalar(result, "visible"), _scalar(result, "doubtful")
    at_k = refraction_in_words(_scalar(result, "critical_refraction"), result.attrs)
    verdict = "No verdict"
    if visible == 0:
        verdict, rise = "Hidden", _scalar(result, "hidden_height")
        if np.isfinite(rise):
            verdict += f": the target must rise {_metres(rise)}"
        verdict += f" · in sight from {at_k}" if at_k else ""
    elif visible == 1 and doubtful == 1:
        verdict = "Doubtful: missing ground could block the sight"
    elif visible == 1 and np.isnan(doubtful) and result["elevation"].isnull().any():
        verdict = "Clear of the known ground, but some is missing"
    elif visible == 1:
        verdict = "Visible" + (f" down to {at_k}" if at_k else "")
        if _scalar(result, "target_rise") > 0:
            verdict += ", but the Fresnel zone is obstructed"
    parts = [verdict, notation.distance(float(result["distance"][-1]), 4)]
    for name, digits in (("azimuth", 5), ("elevation_angle", 4)):
        if np.isfinite(angle := _scalar(result, name)):
            parts.append(f"{name.replace('_', ' ')} {notation.quantity(angle, 'degree', digits)}")
    return " · ".join(parts)


def _ends(result: xr.Dataset) -> str:
    """The heights that were used."""
    parts = []
    for role, words in (("observer", "Eye"), ("target", "target")):
        altitude, height = (result.attrs.get(f"{role}_{key}") for key in ("altitude", "height"))
        if altitude is not None:
            above = f", {_metres(height)} above the ground" if height and height > 0 else ""
            parts.append(f"{words} at {_metres(altitude)}{above}")
    return " · ".join(parts)


def _metres(length: float) -> str:
    return notation.quantity(round(length, 2), "m", 3 if abs(length) < 1000 else 4)


def _frequency(hertz: float) -> str:
    unit, size = ("GHz", 1e9) if hertz >= 1e9 else ("MHz", 1e6)
    return notation.quantity(hertz / size, unit, 6)


class _Section:
    """Heights over the chord between the two ends, so that a ray without refraction is straight."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result
        self.along = result["distance"].to_numpy().astype(float)
        self.length = max(self.along[-1], 1.0)  # a target may be straight above
        self._unit = 1000 if self.length > 3000 else 1  # metres in one of the axis
        self._x = self.along / self._unit
        shape, sine = ellipsoid_of_result(result), np.sin(np.radians(result.attrs["observer_lat"]))
        east = np.sin(np.radians(np.nan_to_num(float(result["azimuth"])))) ** 2
        self._radius = 1 / (
            (1 - east) / shape.meridian_radius(sine) + east / shape.prime_vertical_radius(sine)
        )
        self.ground, self.ray = self._over_chord("elevation"), self._over_chord("ray_height")
        has_obstacles, has_zone = "surface_elevation" in result, "fresnel_radius" in result
        self._surface = self._over_chord("surface_elevation") if has_obstacles else None
        self._zone = result["fresnel_radius"].to_numpy() if has_zone else None
        self.peak = float(self.bulge(self.length / 2))

        shown = [self.ground, self.ray, *([] if self._surface is None else [self._surface])]
        shown += [] if self._zone is None else [self.ray - self._zone, self.ray + self._zone]
        heights = np.concatenate(shown)
        known = heights[np.isfinite(heights)]
        low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
        # A raised end is drawn if that leaves the terrain at least half of the height.
        rises = {0: _scalar(result, "observer_rise"), -1: _scalar(result, "target_rise")}
        room = high + max(high - low, 1)
        self._rises = {end: rise for end, rise in rises.items() if 0 < rise < room - self.ray[end]}
        high = max([high, *(self.ray[end] + rise for end, rise in self._rises.items())])
        # Zero height is in view where that costs little, to show the bulge itself.
        self.shows_zero = bool(low - self.peak < 1.5 * (high - low) and low > -0.1 * (high - low))
        low = min(low, 0) if self.shows_zero else low - 0.12 * max(high - low, 1)
        self.limits = low, high + 0.2 * max(high - low, 1)
        self._shows_bulge = self.shows_zero and self.peak > 0.004 * (self.limits[1] - low)
        self._blocked_at = _scalar(result, "obstacle_distance")
        self._critical_at = _scalar(result, "critical_distance")

    def bulge(self, along: float | Floats) -> Floats:
        """The height of the ellipsoid over the chord."""
        half = self.length / 2 / self._radius
        return np.asarray(self._radius * (np.cos(along / self._radius - half) - np.cos(half)))

    def note(self, width: float, height: float) -> str:
        """The bulge and the exaggeration on axes of so many mm."""
        times = (height / (self.limits[1] - self.limits[0])) / (width / self.length / 1.03)
        return (
            f"The Earth bulges {notation.quantity(self.peak, 'm')} above the chord, and lines of "
            f"equal height bend with it. Heights are drawn at {notation.number(times, 2)} times "
            "the scale of distances."
        )

    def legend_height(self, width: float) -> float:
        """The mm that the legend takes under axes of a width."""
        optional = (
            self._shows_bulge,
            self._surface is not None,
            np.isnan(self.ground).any(),
            np.isfinite(self._blocked_at),
            np.isfinite(self._critical_at),
            bool(self._rises),
        )
        entries = 2 + sum(optional) + 2 * (self._zone is not None)
        return 2.5 + _LEGEND_ROW * ceil(entries / _legend_columns(width))

    def draw(self, ax: Axes) -> None:
        """Everything, with its legend."""
        width, height = size_of(ax)
        self._draw_frame(ax)
        self._draw_terrain(ax)
        self._draw_ray(ax)
        self._draw_margins(ax)
        self._draw_ends(ax, width)
        ax.legend(
            loc="upper left", bbox_to_anchor=(0, -(AXIS_BOTTOM + 1) / height), fontsize=SMALL + 0.5,
            ncols=_legend_columns(width), borderaxespad=0, borderpad=0, columnspacing=1.5,
        )  # fmt: skip

    def _over_chord(self, name: str) -> Floats:
        return np.asarray(self._result[name].to_numpy() + self.bulge(self.along))

    def _draw_frame(self, ax: Axes) -> None:
        (low, high), end = self.limits, self.length / self._unit
        ax.set(xlim=(-0.015 * end, 1.015 * end), ylim=self.limits, ylabel="Height (m)")
        ax.set_xlabel(f"Distance ({'km' if self._unit > 1 else 'm'})")
        ax.spines[["top", "right"]].set_visible(False)
        levels = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        ax.set_yticks([level for level in levels if low <= level <= high])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: notation.number(value, 7)))
        smooth = np.linspace(0, self.length, 200)
        for level in levels:
            ax.plot(smooth / self._unit, level + self.bulge(smooth), color=RULE, lw=0.4, zorder=0)

    def _draw_terrain(self, ax: Axes) -> None:
        x, (low, high) = self._x, self.limits
        if (is_void := np.isnan(self.ground)).any():
            # What is unknown reaches to the known points on both sides.
            unknown = np.convolve(is_void, [1, 1, 1])[1:-1] > 0
            top, words = high - 0.12 * (high - low), "No ground in the DEM"
            ax.fill_between(x, low, top, unknown.tolist(), alpha=0.45, label=words, **style.UNKNOWN)
        ax.fill_between(x, low, self.ground, color=_GROUND, linewidth=0, label="Terrain")
        if self._surface is not None:
            ax.fill_between(
                x, self.ground, self._surface, color=_OBSTACLES, lw=0, label="Obstacles"
            )
        if self._shows_bulge:
            smooth = np.linspace(0, self.length, 200)
            sea = ax.fill_between(smooth / self._unit, low, self.bulge(smooth), linewidth=0.5)
            sea.set(facecolor=_BULGE, edgecolor="#7d97a8", alpha=0.85, label="Earth's bulge")
        ax.plot(x, self.ground, color="#5f5644", linewidth=0.5)

    def _draw_ray(self, ax: Axes) -> None:
        """Solid up to the first obstacle, and broken behind it."""
        x, is_blocked = self._x, np.isfinite(self._blocked_at)
        cut = (self._blocked_at if is_blocked else self.length) / self._unit
        at_cut = np.interp(cut, x, self.ray)
        before = [*x[x < cut], cut], [*self.ray[x < cut], at_cut]
        ax.plot(*before, color=_CLEAR, linewidth=1, label="Line of sight")
        if is_blocked:
            behind = [cut, *x[x > cut]], [at_cut, *self.ray[x > cut]]
            ax.plot(*behind, color=_BLOCKED, linewidth=0.8, dashes=(3, 2))
            words = f"First obstacle, at {notation.distance(self._blocked_at)}"
            ax.plot(cut, at_cut, "X", mfc=_BLOCKED, mec="w", mew=0.4, ms=6, label=words, zorder=4)

    def _draw_margins(self, ax: Axes) -> None:
        """The Fresnel zone, the critical place, and the clear rays from raised ends."""
        x, attrs = self._x, self._result.attrs
        if self._zone is not None:
            words = f"First Fresnel zone, {_frequency(attrs['frequency'])}"
            bounds = self.ray - self._zone, self.ray + self._zone
            ax.fill_between(x, *bounds, color=_ZONE, alpha=0.45, linewidth=0, label=words)
            share = attrs["fresnel_share"]
            words = f"{notation.number(share)} of its radius"
            ax.plot(x, self.ray - share * self._zone, color=_CLEAR, lw=0.4, ls="--", label=words)
        if np.isfinite(self._critical_at):
            at, clearance = (
                self._critical_at / self._unit,
                _scalar(self._result, "critical_clearance"),
            )
            ray = np.interp(at, x, self.ray)
            words = f"{_metres(abs(clearance))} {'clear' if clearance >= 0 else 'short'}"
            words = f"Tightest: {words}, at {notation.distance(self._critical_at)}"
            ax.plot([at, at], [ray - clearance, ray], color=INK, linewidth=0.7, zorder=3)
            ax.plot(at, ray - clearance, "D", color=INK, ms=2.5, label=words, zorder=4)
        for number, (end, rise) in enumerate(self._rises.items()):
            lift = rise * np.abs(self.along - self.along[-1 - end]) / self.length
            words = "" if number else "Clear path from a raised end"
            ax.plot(
                x, self.ray + lift, color=FAINT, linewidth=0.5, dashes=(6, 2, 1, 2), label=words
            )

    def _draw_ends(self, ax: Axes, width: float) -> None:
        low, high = self.limits
        for end, role, marker, side in ((0, "observer", "^", "left"), (-1, "target", "o", "right")):
            x, ray = self._x[end], self.ray[end]
            rise = _scalar(self._result, f"{role}_rise")
            aim = "clears it" if self._zone is None else "clears the zone"
            needs = f" (+{_metres(rise)} {aim})" if 0 < rise < np.inf and width > 100 else ""
            name = captions.name_of(self._result.attrs, role) or role.capitalize()
            name = style.shorten(name, 0.45 * width - style.width_of(needs, NORMAL), NORMAL) + needs
            ax.plot([x, x], [self.ground[end], ray], color=INK, linewidth=0.8)
            ax.plot([x, x], [ray, high - 0.07 * (high - low)], color=INK, lw=0.3, linestyle=":")
            ax.plot(x, ray, marker, mfc="white", mec=INK, mew=0.8, ms=5, zorder=5)
            ax.text(x, high, name, ha=side, va="top", family=style.fonts_for(name))


def _legend_columns(width: float) -> int:
    return max(int(width // _LEGEND_COLUMN), 1)
