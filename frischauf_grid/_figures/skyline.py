"""The horizon as the observer sees it, shaded by distance, with named peaks."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from frischauf_grid._figures import captions, notation, style
from frischauf_grid._figures.cartography.footprint import ellipsoid_of_result
from frischauf_grid._figures.colour_scales import scale_for
from frischauf_grid._figures.legends import Key, key_beside
from frischauf_grid._figures.page import MARGIN, AxesCaption, Options, Page, size_of
from frischauf_grid._figures.style import FAINT, INK, SMALL

_WIDTH = 180.0
_STRIPS = ((315, 495), (135, 315))  # the north is not cut in two
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_LEFT, _BELOW = 10.0, 7.5
_LONGEST_NAME, _NAME_PITCH = 24.0, 2.7
# A listed peak forms the skyline if that is as far as it, give or take this share and 300 m.
_SAME_RIDGE = 0.02


@dataclass(frozen=True)
class _Peak:
    name: str
    azimuth: float
    is_on_skyline: bool


class _Horizon:
    """A horizon's skyline, its colours, and the listed peaks that are not beyond it."""

    def __init__(self, result: xr.Dataset, options: Options) -> None:
        self.azimuth = result["azimuth"].to_numpy()
        self.angle = result["horizon_angle"].to_numpy()
        self.metres = result["horizon_distance"].to_numpy().astype(float)
        self.scale = scale_for("horizon_distance", [self.metres], options, result.attrs)
        known = self.angle[np.isfinite(self.angle)]
        low, high = (known.min(), known.max()) if known.size else (-1, 1)
        span = max(high - low, 0.05)
        self.limits = low - 0.3 * span, high + 0.08 * span
        self.peaks: list[_Peak] = []
        self.left_out: list[str] = []
        geod, attrs = ellipsoid_of_result(result).geod, result.attrs
        for peak in options["peaks"] or ():
            azimuth, _, metres = geod.inv(
                attrs["observer_lon"], attrs["observer_lat"], peak.lon, peak.lat
            )
            name = style.shorten(style.plain(peak.name or "Unnamed"), _LONGEST_NAME, SMALL)
            off = np.abs((self.azimuth - azimuth + 180) % 360 - 180)
            skyline = self.metres[off <= max(off.min(), np.degrees(100 / max(metres, 100)))]
            slack = 300 + _SAME_RIDGE * metres
            if metres < 100:  # the observer's own summit
                continue
            if (skyline > metres - slack).any():
                self.peaks.append(
                    _Peak(name, azimuth, bool((np.abs(skyline - metres) < slack).any()))
                )
            else:
                self.left_out.append(name)

    def named_between(
        self, first: float, last: float, width: float
    ) -> list[tuple[_Peak, float, float]]:
        """Peaks with their azimuths on a strip, and those of their names, moved apart."""
        found = [(peak, first + (peak.azimuth - first) % 360) for peak in self.peaks]
        found = [each for each in found if each[1] < last][: int(width / _NAME_PITCH) - 1]
        found.sort(key=lambda each: each[1])
        pitch = _NAME_PITCH * (last - first) / width
        steps = pitch * np.arange(len(found))
        wanted = np.array([azimuth for _, azimuth in found]) - steps
        # The mean of pushing all to the right and all to the left spreads a cluster evenly.
        spread = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
        spread = np.clip(spread, first + pitch / 2, last - pitch * (len(found) - 0.5)) + steps
        return [(peak, azimuth, at) for (peak, azimuth), at in zip(found, spread, strict=True)]

    def room_for_names(self, first: float, last: float, width: float) -> float:
        """The mm above a strip."""
        named = self.named_between(first, last, width)
        return max((style.width_of(peak.name, SMALL) + 4 for peak, *_ in named), default=0.0)

    def notes(self, width: float, height: float, degrees: float) -> str:
        """How to read the strips."""
        times = height / (self.limits[1] - self.limits[0]) / (width / degrees)
        notes = [
            f"Elevations are drawn at {notation.number(times, 2)} times the scale of azimuths."
        ]
        if not all(peak.is_on_skyline for peak in self.peaks):
            notes.append("Grey names give the direction of peaks that are nearer than the skyline.")
        if self.left_out:
            more = f" and {len(self.left_out) - 12} more" if len(self.left_out) > 12 else ""
            notes.append(f"Beyond the skyline: {', '.join(self.left_out[:12])}{more}.")
        return " ".join(notes)

    def draw(self, ax: Axes, first: float, last: float) -> None:
        """One strip."""
        (low, high), (width, height) = self.limits, size_of(ax)
        azimuth = np.concatenate([self.azimuth + turn for turn in (-360, 0, 360, 720)])
        kept = np.abs(azimuth - (first + last) / 2) <= (last - first) / 2 + 360 / self.azimuth.size
        azimuth, angle, metres = (
            azimuth[kept],
            np.tile(self.angle, 4)[kept],
            np.tile(self.metres, 4)[kept],
        )
        columns = np.linspace(first, last, 3600, endpoint=False) + (last - first) / 7200
        nearest = np.rint(np.interp(columns, azimuth, np.arange(azimuth.size))).astype(int)
        pixels = np.repeat(self.scale.rgba(metres[None, nearest]), 200, axis=0)
        # The colour is that of the skyline alone, so it fades toward the foreground.
        depth = (np.interp(columns, azimuth, angle) - np.linspace(low, high, 200)[:, None]) / (
            high - low
        )
        pixels[..., 3] = pixels[..., 3] * np.nan_to_num(
            0.12 + 0.88 * np.exp(-((depth.clip(0) / 0.3) ** 2))
        )
        image = ax.imshow(
            pixels,
            extent=(first, last, low, high),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            zorder=2,
        )
        outline = np.column_stack(
            [[azimuth[0], *azimuth, azimuth[-1]], [low, *np.nan_to_num(angle, nan=low), low]]
        )
        image.set_clip_path(ax.fill(*outline.T, fc="white", linewidth=0, zorder=1.8)[0])
        ax.plot(azimuth, angle, color=INK, linewidth=0.45, zorder=3)
        if low < 0 < high:
            ax.axhline(0, color=FAINT, linewidth=0.4, dashes=(5, 3), zorder=2.5)

        step = 15 if width / (last - first) > 0.7 else 45
        ticks = np.arange(first, last + 1, step).astype(int)
        labels = [f"{t % 360}°" if t % 45 else _COMPASS[t // 45 % 8] for t in ticks]
        ax.set_xticks(ticks, labels)
        for tick, label in zip(ticks, ax.get_xticklabels(), strict=True):
            label.set(**{"color": FAINT} if tick % 45 else {"weight": "bold", "size": SMALL + 1.5})
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: notation.quantity(round(value, 9), "degree"))
        )
        ax.set(xlim=(first, last), ylim=self.limits, axisbelow=True)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(True, axis="y")
        per_mm = (high - low) / height
        for peak, at, moved in self.named_between(first, last, width):
            colour, line = (INK, "-") if peak.is_on_skyline else (FAINT, ":")
            foot = np.nan_to_num(np.interp(at, azimuth, angle), nan=low) + 0.5 * per_mm
            ax.plot(
                [at, at, moved],
                [foot, high, high + 2.2 * per_mm],
                color=colour,
                linestyle=line,
                linewidth=0.35,
                clip_on=False,
            )
            ax.text(
                moved,
                high + 2.8 * per_mm,
                peak.name,
                rotation=90,
                ha="center",
                va="bottom",
                size=SMALL,
                color=colour,
                family=style.fonts_for(peak.name),
            )


def draw(result: xr.Dataset, options: Options) -> Figure:
    """The whole horizon in two strips."""
    attrs, horizon = result.attrs, _Horizon(result, options)
    title = captions.title(options["title"], "Horizon", attrs)
    page = Page(options, _WIDTH, title, captions.subtitle(attrs))
    width = page.inner - _LEFT - 2
    key = Key(horizon.scale, [], width)
    above = [horizon.room_for_names(*strip, width) + 1 for strip in _STRIPS]

    def lay_out(height: float) -> tuple[float, list[str], float]:
        notes = [captions.earth_line(attrs), horizon.notes(width, height, 180)]
        return sum(above) + 2 * (height + _BELOW) + key.height + 1, notes, height

    height, top = page.open(lay_out, max(0.19 * width, 20), 2, 12), page.top
    for strip, room in zip(_STRIPS, above, strict=True):
        horizon.draw(page.axes(MARGIN + _LEFT, top + room, width, height), *strip)
        top += room + height + _BELOW
    key.draw(page, MARGIN + _LEFT, top)
    return page.figure


def draw_on(ax: Axes, result: xr.Dataset, options: Options) -> AxesCaption:
    """The whole horizon in one strip, on the user's axes."""
    (width, height), horizon = size_of(ax), _Horizon(result, options)
    horizon.draw(ax, 0, 360)
    key_beside(ax, horizon.scale, [], height)
    title = captions.title(options["title"], "Horizon", result.attrs)
    note = f"{captions.earth_line(result.attrs)}. {horizon.notes(width, height, 360)}"
    return AxesCaption(width, title, note, _BELOW, horizon.room_for_names(0, 360, width))
