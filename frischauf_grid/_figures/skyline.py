"""The horizon as the observer sees it, shaded by distance, with named peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from frischauf_grid._figures import captions, notation, style
from frischauf_grid._figures.colour_scales import scale_for
from frischauf_grid._figures.legends import Key, Swatch, key_beside
from frischauf_grid._figures.page import MARGIN, AxesCaption, Options, Page, size_of
from frischauf_grid._figures.skyline_peaks import Peak, judge_peaks
from frischauf_grid._figures.style import FAINT, INK, SMALL
from frischauf_grid._figures.sun_paths import SunPaths
from frischauf_grid._geodesy.arrays import Floats

_WIDTH = 180.0
_STRIPS = ((315, 495), (135, 315))  # the north is not cut in two
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_LEFT, _BELOW = 10.0, 7.5
_LONGEST_NAME, _NAME_PITCH = 24.0, 2.7
_MOST_LISTED = 12
_UNKNOWN = Swatch("Unknown: missing ground may rise higher", hatch=style.UNKNOWN["hatch"])
_LEFT_OUT = {"hidden": "Hidden", "out of reach": "Beyond the DEM or the reach"}
_UNSURE_NAMES = {
    "ridge": "Names with a dashed line are on the skyline's ridge, but may lie behind its crest.",
    "open": "Grey names give only the direction: it takes the DEM to tell whether they are seen.",
}


class _Name(NamedTuple):
    """A peak on a strip: its azimuth there, and that of its name, which may be moved aside."""

    peak: Peak
    text: str
    azimuth: float
    name_azimuth: float


class _Skyline:
    """A horizon with its colours, the listed peaks and the sun."""

    def __init__(self, result: xr.Dataset, options: Options) -> None:
        self.azimuth = result["azimuth"].to_numpy()
        self.angle = result["horizon_angle"].to_numpy()
        self.metres = result["horizon_distance"].to_numpy().astype(float)
        self.is_doubtful = np.zeros(self.azimuth.size, bool)
        if "doubtful" in result:
            self.is_doubtful = result["doubtful"].to_numpy() == 1
        self.swatches = [_UNKNOWN] if self.is_doubtful.any() else []
        is_short = self.is_doubtful.any() or options["foot"].tells_of_doubt
        self.subtitle = captions.subtitle(result.attrs, False if is_short else None)
        self.scale = scale_for("horizon_distance", [self.metres], options, result.attrs)
        self.sun = SunPaths(result, options, self._angle_at)
        self.peaks = judge_peaks(result, options["peaks"] or ())
        self._shown = [peak for peak in self.peaks if peak.verdict in ("visible", "ridge", "open")]
        tops = [peak.angle for peak in self._shown if peak.verdict == "visible"]
        known = self.angle[np.isfinite(self.angle)]
        low, high = (known.min(), max([known.max(), *tops])) if known.size else (-1, 1)
        span = max(high - low, 0.05)
        self.limits = low - 0.3 * span, max(high + 0.08 * span, self.sun.highest() + 6)

    def _angle_at(self, azimuths: Floats) -> Floats:
        return np.interp(azimuths, self.azimuth, self.angle, period=360)

    def names_between(self, first: float, last: float, width: float) -> list[_Name]:
        """The peaks on a strip of so many mm, as far as it has room for their names."""
        found = [(first + (peak.azimuth - first) % 360, peak) for peak in self._shown]
        found = [each for each in found if each[0] < last][: int(width / _NAME_PITCH) - 1]
        found.sort(key=lambda each: each[0])
        pitch = _NAME_PITCH * (last - first) / width
        steps = pitch * np.arange(len(found))
        wanted = np.array([azimuth for azimuth, _ in found]) - steps
        # The mean of pushing all to the right and all to the left spreads a cluster evenly.
        spread = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
        spread = np.clip(spread, first + pitch / 2, last - pitch * (len(found) - 0.5)) + steps
        return [
            _Name(peak, _short(peak.name) + " ?" * peak.is_doubtful, azimuth, moved)
            for (azimuth, peak), moved in zip(found, spread, strict=True)
        ]

    def room_for_names(self, first: float, last: float, width: float) -> float:
        """The mm above a strip."""
        names = self.names_between(first, last, width)
        return max((style.width_of(name.text, SMALL) + 4 for name in names), default=0.0)

    def notes(self, width: float, height: float, strips: Sequence[tuple[int, int]]) -> str:
        """How to read the strips."""
        times = height / (self.limits[1] - self.limits[0]) / (width * len(strips) / 360)
        stretch = notation.number(times, 2)
        notes = [f"Elevations are drawn at {stretch} times the scale of azimuths."]
        notes = [*(notes if stretch != "1" else ()), self.sun.note]
        drawn = [name.peak for strip in strips for name in self.names_between(*strip, width)]
        verdicts = {peak.verdict for peak in drawn}
        notes += [words for verdict, words in _UNSURE_NAMES.items() if verdict in verdicts]
        if any(peak.is_doubtful for peak in drawn):
            notes.append("Missing ground could hide those with a question mark.")
        for verdict, heading in _LEFT_OUT.items():
            left_out = [peak for peak in self.peaks if peak.verdict == verdict]
            notes.append(_listed(heading, left_out))
        crowded = [peak for peak in self._shown if not any(peak is each for each in drawn)]
        return " ".join(filter(None, [*notes, _listed("No room for", crowded)]))

    def draw(self, ax: Axes, first: float, last: float) -> None:
        """One strip."""
        turned = np.concatenate([self.azimuth + turn for turn in (-360, 0, 360, 720)])
        kept = np.abs(turned - (first + last) / 2) <= (last - first) / 2 + 360 / self.azimuth.size
        index = np.flatnonzero(kept) % self.azimuth.size
        self._draw_terrain(ax, turned[kept], index, first, last)
        self._draw_axes(ax, first, last)
        self._draw_names(ax, first, last)
        self.sun.draw(ax)

    def _draw_terrain(
        self, ax: Axes, azimuth: Floats, index: np.ndarray, first: float, last: float
    ) -> None:
        (low, high), angle, is_doubtful = self.limits, self.angle[index], self.is_doubtful[index]
        columns = np.linspace(first, last, 3600, endpoint=False) + (last - first) / 7200
        nearest = np.rint(np.interp(columns, azimuth, np.arange(azimuth.size))).astype(int)
        colours = self.scale.rgba(self.metres[None, index[nearest]])
        colours[:, is_doubtful[nearest], :3] = 200  # the distance there is not the skyline's
        pixels = np.repeat(colours, 200, axis=0)
        # The colour is that of the skyline alone, so it fades toward the foreground.
        depth = np.interp(columns, azimuth, angle) - np.linspace(low, high, 200)[:, None]
        fading = 0.12 + 0.88 * np.exp(-((depth.clip(0) / (high - low) / 0.3) ** 2))
        pixels[..., 3] = pixels[..., 3] * np.nan_to_num(fading)
        image = ax.imshow(
            pixels,
            extent=(first, last, low, high),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            zorder=2,
        )
        ground = np.nan_to_num(angle, nan=low)
        outline = [azimuth[0], *azimuth, azimuth[-1]], [low, *ground, low]
        image.set_clip_path(ax.fill(*outline, fc="white", linewidth=0, zorder=1.8)[0])
        ax.plot(azimuth, np.where(is_doubtful, np.nan, angle), color=INK, linewidth=0.45, zorder=3)
        if is_doubtful.any():
            # Each azimuth stands for half a step on either side, so that a single one shows.
            half = 180 / self.azimuth.size
            edges = np.column_stack([azimuth - half, azimuth + half]).ravel()
            where = is_doubtful.repeat(2)
            ax.fill_between(edges, ground.repeat(2), high, where, zorder=1.7, **style.UNKNOWN)
        if low < 0 < high:
            ax.axhline(0, color=FAINT, linewidth=0.4, dashes=(5, 3), zorder=2.5)

    def _draw_axes(self, ax: Axes, first: float, last: float) -> None:
        step = 15 if size_of(ax)[0] / (last - first) > 0.7 else 45
        ticks = np.arange(first, last + 1, step).astype(int)
        labels = [f"{t % 360}°" if t % 45 else _COMPASS[t // 45 % 8] for t in ticks]
        ax.set_xticks(ticks, labels)
        for tick, label in zip(ticks, ax.get_xticklabels(), strict=True):
            label.set(**{"color": FAINT} if tick % 45 else {"weight": "bold", "size": SMALL + 1.5})
        ax.yaxis.set_major_locator(MaxNLocator(8 if self.sun.tracks else 4, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: notation.quantity(round(value, 9), "degree"))
        )
        ax.set(xlim=(first, last), ylim=self.limits, axisbelow=True)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(True, axis="y")

    def _draw_names(self, ax: Axes, first: float, last: float) -> None:
        (low, high), (width, height) = self.limits, size_of(ax)
        per_mm = (high - low) / height
        for peak, text, azimuth, moved in self.names_between(first, last, width):
            skyline = np.nan_to_num(self._angle_at(np.array([azimuth]))[0], nan=low)
            foot = max(peak.angle, low) if peak.verdict == "visible" else skyline
            colour = FAINT if peak.verdict == "open" else INK
            if peak.verdict == "visible":
                if foot > skyline:  # a mast that stands out above the ridge
                    ax.plot([azimuth] * 2, [skyline, foot], color=INK, linewidth=0.9, zorder=3)
                ax.plot(azimuth, foot, "o", ms=2.2, mfc=INK, mec="white", mew=0.4, zorder=4)
            ax.plot(
                [azimuth, azimuth, moved],
                [foot + 0.6 * per_mm, high, high + 2.2 * per_mm],
                color=colour,
                linestyle={"visible": "-", "ridge": "--"}.get(peak.verdict, ":"),
                linewidth=0.35,
                clip_on=False,
                zorder=3,
            )
            ax.text(
                moved,
                high + 2.8 * per_mm,
                text,
                rotation=90,
                ha="center",
                va="bottom",
                size=SMALL,
                color=colour,
                family=style.fonts_for(text),
            )


def _short(name: str) -> str:
    return style.shorten(name, _LONGEST_NAME, SMALL)


def _listed(heading: str, peaks: Sequence[Peak]) -> str:
    names = ", ".join(_short(peak.name) for peak in peaks[:_MOST_LISTED])
    more = f" and {len(peaks) - _MOST_LISTED} more" if len(peaks) > _MOST_LISTED else ""
    return f"{heading}: {names}{more}." if peaks else ""


def _whole_turn(result: xr.Dataset, skyline: _Skyline) -> tuple[int, int]:
    """One strip, with the sun of noon in its middle."""
    return (-180, 180) if skyline.sun.tracks and result.attrs["observer_lat"] < 0 else (0, 360)


def draw(result: xr.Dataset, options: Options) -> Figure:
    """The whole horizon in two strips, or in one under the sun's paths."""
    attrs, skyline = result.attrs, _Skyline(result, options)
    title = captions.title(options["title"], "Horizon", attrs)
    page = Page(options, _WIDTH, title, skyline.subtitle)
    width = page.inner - _LEFT - 2
    key = Key(skyline.scale, skyline.swatches, width)
    strips = (_whole_turn(result, skyline),) if skyline.sun.tracks else _STRIPS
    above = [skyline.room_for_names(*strip, width) + 1 for strip in strips]

    def lay_out(height: float) -> tuple[float, list[str], float]:
        notes = [captions.earth_line(attrs), skyline.notes(width, height, strips)]
        return sum(above) + len(strips) * (height + _BELOW) + key.height + 1, notes, height

    natural = max(0.38 * width / len(strips), 20)
    height, top = page.open(lay_out, natural, len(strips), 12), page.top
    for strip, room in zip(strips, above, strict=True):
        skyline.draw(page.axes(MARGIN + _LEFT, top + room, width, height), *strip)
        top += room + height + _BELOW
    key.draw(page, MARGIN + _LEFT, top)
    return page.figure


def draw_on(ax: Axes, result: xr.Dataset, options: Options) -> AxesCaption:
    """The whole horizon in one strip, on the user's axes."""
    (width, height), skyline = size_of(ax), _Skyline(result, options)
    strip = _whole_turn(result, skyline)
    skyline.draw(ax, *strip)
    key_beside(ax, skyline.scale, [], height)
    title = captions.title(options["title"], "Horizon", result.attrs)
    lines = [
        f"{skyline.subtitle} · {captions.earth_line(result.attrs)}.",
        skyline.notes(width, height, [strip]),
        *(f"Hatched: {swatch.words.lower()}." for swatch in skyline.swatches),
    ]
    rise = skyline.room_for_names(*strip, width)
    return AxesCaption(width, title, "\n".join(lines), _BELOW, rise)
