"""A panorama on paper: strips at true scale, with ridges, names, masts and a compass."""

from bisect import bisect
from itertools import chain, pairwise
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._figures import notation, style
from frischauf_grid._figures.legends import Key, key_beside
from frischauf_grid._figures.page import MARGIN, AxesCaption, Options, Page, size_of
from frischauf_grid._figures.scenery.landmarks import Landmark
from frischauf_grid._figures.scenery.picture import sky_colours
from frischauf_grid._figures.scenery.scene import COMPASS, MAST, OUTLINE, WIRE_MAST, Scene
from frischauf_grid._figures.style import FAINT, INK, SMALL
from frischauf_grid._geodesy.arrays import Floats

_WIDTH = 270.0
_MOST_PIXELS = 16_000_000
_LEFT, _BELOW = 8.0, 7.0  # mm for the labels of a strip's axes
_NARROWEST_STRIP, _FEWEST_COLUMNS = 45.0, 1200  # degrees and pixels, unless the user cuts them
_TALLEST_PAGE, _TALLEST_STRIP = 1.4, 0.7  # in widths
# In mm: a name's length, the room that it takes across, and the least length of its line.
_LONGEST_NAME, _NAME_PITCH, _LEADER = 24.0, 3.1, 3.0
_DOUBT_BAND, _LOWEST_STRIP = 3.5, 8.0  # mm
_TICK_STEPS = (0.1, 0.2, 0.5, 1, 2.5, 5, 15, 45, 90)
_SMALL_PRINT = SMALL - 1
# A number of equal strips, or the azimuths at which to cut.
_Strips = int | tuple[float, ...]


class _Label(NamedTuple):
    """A landmark, its azimuth on the strip, and where its name begins."""

    landmark: Landmark
    azimuth: float
    name_azimuth: float
    name_angle: float
    name: str
    detail: str

    @property
    def length(self) -> float:
        """In mm."""
        return style.width_of(self.name, SMALL) + 1 + style.width_of(self.detail, _SMALL_PRINT)


class _Layout:
    """Strips between some azimuths, all with the same scale and the same elevation angles."""

    height: float  # of a strip, in mm

    def __init__(self, scene: Scene, strips: _Strips, width: float, most_height: float) -> None:
        cuts = _cuts(scene, strips)
        self.scene, self.strips = scene, list(pairwise(map(float, cuts)))
        self.low = float(scene.picture.angles[0])
        self._set_scale(width / float(np.diff(cuts).max()))
        if self.height > most_height:  # it is drawn smaller, and so has other names
            upward = min(
                max(most_height - mm - _LEADER, most_height / 2) / (angle - self.low)
                for angle, mm in self._needs()
            )
            self._set_scale(min(upward / scene.exaggeration, self.mm_a_degree))
        self.height = min(max(self.height, _LOWEST_STRIP), most_height)

    def _set_scale(self, mm_a_degree: float) -> None:
        self.mm_a_degree, self.mm_upward = mm_a_degree, mm_a_degree * self.scene.exaggeration
        self.labels = [self._labels(*strip) for strip in self.strips]
        self.height = max((angle - self.low) * self.mm_upward + mm for angle, mm in self._needs())

    def _needs(self) -> list[tuple[float, float]]:
        """Elevation angles, and the mm that must be free above each."""
        scene = self.scene
        above = [scene.sun.highest(self.strips[0][0], self.strips[-1][1])]
        above += [mast.angle for mast in scene.masts]
        return [
            (float(scene.picture.angles[-1]), 0.0 if scene.picture.is_cropped else 4.0),
            *((angle, 4.0) for angle in above if angle > self.low and not scene.picture.is_cropped),
            *((label.name_angle, label.length + 1.5) for label in chain(*self.labels)),
        ]

    def _labels(self, first: float, last: float) -> list[_Label]:
        """The most prominent names that fit side by side. One may step aside a little."""
        picture, pitch = self.scene.picture, _NAME_PITCH / self.mm_a_degree
        taken, chosen = [first - pitch / 2, last + pitch / 2], []
        for landmark in self.scene.landmarks:
            azimuth = first + (landmark.azimuth - first) % 360
            if landmark.name and azimuth < last:
                index = bisect(taken, azimuth)
                left, right = taken[index - 1] + pitch, taken[index] - pitch
                moved = min(max(azimuth, left), right)
                if left <= right and abs(moved - azimuth) <= 0.6 * pitch:
                    taken.insert(index, moved)
                    chosen.append((landmark, azimuth, moved))

        def skyline(west: float, east: float) -> Floats:
            angles = picture.horizon_at(np.arange(west, east + picture.step, picture.step))
            return np.nan_to_num(angles, nan=self.low).clip(self.low, picture.angles[-1])

        # Names stand in one row over a level horizon, and follow one that is not.
        whole = skyline(first, last)
        row = whole.max() if np.ptp(whole) * self.mm_upward < 15 else self.low
        labels = []
        for landmark, azimuth, moved in chosen:
            below = max(row, skyline(moved - pitch, moved + pitch).max(), landmark.angle)
            name = style.shorten(landmark.name, _LONGEST_NAME, SMALL)
            detail = notation.distance(landmark.distance, 2 if landmark.distance < 1e5 else 3)
            at = below + _LEADER / self.mm_upward
            labels.append(_Label(landmark, azimuth, moved, at, name, detail))
        return labels

    def draw(self, ax: Axes, number: int, height: float) -> None:
        """One strip, so many mm high."""
        first, last = self.strips[number]
        scene, picture, high = self.scene, self.scene.picture, self.low + height / self.mm_upward
        ax.set(xlim=(first, last), ylim=(self.low, high), autoscale_on=False)
        azimuths = picture.first + picture.step * np.arange(
            floor((first - picture.first) / picture.step) - 1,
            ceil((last - picture.first) / picture.step) + 2,
        )
        if not picture.is_circle:
            azimuths = azimuths[picture.holds(azimuths)]
        cols = picture.column_at(azimuths)
        top = picture.angles[-1] if picture.is_cropped else high
        skyline = np.nan_to_num(picture.horizon_angle[cols], nan=self.low).clip(self.low, top)
        if not scene.is_wireline:
            self._draw_terrain(ax, azimuths, skyline, top)
        self._draw_ridges(ax, first, last)
        sure = np.where(picture.is_doubtful[cols] | (skyline >= top), np.nan, skyline)
        ax.plot(azimuths, sure, color=OUTLINE, linewidth=0.55 if scene.is_wireline else 0.35)
        self._draw_unknown(ax, azimuths, np.where(picture.is_doubtful[cols], skyline, np.nan))
        self._draw_masts(ax, (first + last) / 2)
        for label in self.labels[number]:
            if label.name_angle + label.length / self.mm_upward <= high:
                self._draw_label(ax, label)
        self._draw_axes(ax, first, last, height)
        scene.sun.draw(ax)

    def _draw_terrain(self, ax: Axes, azimuths: Floats, skyline: Floats, top: float) -> None:
        picture, half = self.scene.picture, self.scene.picture.step / 2
        west, east = azimuths[0] - half, azimuths[-1] + 2 * half
        look: Any = {"origin": "lower", "aspect": "auto"}
        sky = sky_colours(np.linspace(self.low, top, 256)[:, None])
        ax.imshow(sky, extent=(west, east, self.low, top), interpolation="bilinear", **look)
        image = ax.imshow(
            self.scene.colours[:, picture.column_at(np.append(azimuths, azimuths[-1]))],
            extent=(west, east + half, self.low - half, picture.angles[-1] + half),
            interpolation="hanning",
            **look,
        )
        across = [west, west, *azimuths, east, east]
        outline = across, [self.low, skyline[0], *skyline, skyline[-1], self.low]
        image.set_clip_path(ax.fill(*outline, facecolor="none", linewidth=0)[0])

    def _draw_unknown(self, ax: Axes, azimuths: Floats, skyline: Floats) -> None:
        """A hatched band over the parts of the horizon that are not NaN."""
        if np.isfinite(skyline).any():
            ax.plot(azimuths, skyline, color=style.UNKNOWN["ec"], linewidth=0.4, dashes=(4, 2))
            look: Any = style.UNKNOWN | {"fc": "none", "alpha": 0.6, "label": "doubtful"}
            ax.fill_between(azimuths, skyline, skyline + _DOUBT_BAND / self.mm_upward, **look)

    def _draw_ridges(self, ax: Axes, first: float, last: float) -> None:
        lines, pens = [], []
        for ridge in self.scene.ridges:
            for turn in (-360, 0, 360):
                if ridge.points[0, 0] + turn < last and ridge.points[-1, 0] + turn > first:
                    lines.append(ridge.points + np.array([turn, 0]))
                    pens.append(self.scene.pen_for(ridge))
        colours, widths = [pen.colour for pen in pens], [pen.width for pen in pens]
        ax.add_collection(
            LineCollection(
                lines, colors=colours, linewidths=widths, capstyle="round", label="ridges"
            )
        )

    def _draw_masts(self, ax: Axes, middle: float) -> None:
        outlines = [
            outline + np.array([360 * round((middle - each.azimuth) / 360), 0])
            for each in self.scene.masts[::-1]
            for outline in each.outlines
        ]
        face, edge = (WIRE_MAST, WIRE_MAST) if self.scene.is_wireline else (MAST, OUTLINE)
        ax.add_collection(
            PolyCollection(outlines, fc=face, ec=edge, linewidths=0.25, zorder=3, label="masts")
        )

    def _draw_label(self, ax: Axes, label: _Label) -> None:
        mm = 1 / self.mm_upward
        # A mast's line must not pass for a part of it.
        gap, dot = (1.0, 0.0) if label.landmark.outlines else (0.3, 1.1)
        foot, end = label.landmark.angle + gap * mm, label.name_angle - 0.6 * mm
        ax.plot(
            [label.azimuth, label.azimuth, label.name_azimuth], [foot, end - 1.4 * mm, end],
            color=INK, alpha=0.7, linewidth=0.3, zorder=4,
            marker="o", markevery=[0], markersize=dot, markeredgewidth=0,
        )  # fmt: skip
        upright: Any = {"rotation": 90, "rotation_mode": "anchor", "va": "baseline", "zorder": 7}
        baseline, fonts = label.name_azimuth + 0.7 / self.mm_a_degree, style.fonts_for(label.name)
        ax.text(
            baseline, label.name_angle, label.name, size=SMALL, color=INK, family=fonts, **upright
        )
        after = label.name_angle + (style.width_of(label.name, SMALL) + 1) * mm
        ax.text(baseline, after, label.detail, size=_SMALL_PRINT, color=FAINT, **upright)

    def _draw_axes(self, ax: Axes, first: float, last: float, height: float) -> None:
        """A compass below, and elevation angles on the left."""
        step = next((each for each in _TICK_STEPS if each * self.mm_a_degree >= 11), 90)
        ticks = np.arange(ceil(first / step - 1e-9), floor(last / step + 1e-9) + 1) * step
        point = 22.5 if step <= 2.5 else 45
        labels = [
            notation.quantity(tick % 360, "degree", 5)
            if tick % point
            else COMPASS[round(tick / 22.5) % 16]
            for tick in ticks.round(9)
        ]
        ax.set_xticks(ticks, labels)
        for tick, label in zip(ticks.round(9), ax.get_xticklabels(), strict=True):
            label.set(
                **{"color": FAINT} if tick % point else {"weight": "bold", "size": SMALL + 1.5}
            )
        ax.xaxis.set_minor_locator(MultipleLocator(step / (3 if step > 5 else 5)))
        ax.tick_params(which="minor", length=1.3, width=0.3, color=FAINT)
        ax.yaxis.set_major_locator(MaxNLocator(max(int(height / 8), 2), steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(
            FuncFormatter(
                lambda value, _: notation.quantity(round(value, 9), "degree") if value <= 90 else ""
            )
        )
        ax.tick_params(axis="y", labelcolor=FAINT)
        ax.spines[["top", "right"]].set_visible(False)


def _cuts(scene: Scene, strips: _Strips) -> Floats:
    """The azimuths at which the strips begin and end: of so many equal ones, or the user's own."""
    first, span = scene.picture.first, scene.picture.span
    if isinstance(strips, int):
        return np.linspace(first, first + span, strips + 1)
    cuts = np.unique((np.array(strips) - first) % 360)
    if scene.picture.is_circle:
        start = (strips[0] - first) % 360
        return strips[0] + np.append(np.sort((cuts - start) % 360), 360)
    if cuts[-1] > span + 1e-9:
        raise FrischaufGridError(
            f"strips cuts at {(first + cuts[-1]) % 360:g}°, outside the panorama. "
            f"Give azimuths from {first:g}° to {first + span:g}°."
        )
    return first + np.unique(np.round([0, *cuts, span], 9))


def _strips_for(scene: Scene, lat: float, width: float, room: float) -> _Strips:
    """As many strips as fit into so many mm of height, but one for the sun's paths."""
    if scene.sun.tracks:
        return (180.0,) if scene.picture.is_circle and lat < 0 else 1
    for count in (8, 6, 4, 3, 2):
        if scene.picture.span / count >= max(
            _NARROWEST_STRIP, _FEWEST_COLUMNS * scene.picture.step
        ):
            height = _Layout(scene, count, width, np.inf).height
            if count * (height + _BELOW) <= room:
                return count
    return 1


def draw(result: xr.Dataset, options: Options) -> Figure:
    """The view in as many strips as the page has room for."""
    scene = Scene(result, options, _MOST_PIXELS)
    page = Page(options, _WIDTH, scene.title, scene.subtitle)
    width, size = page.inner - _LEFT - 3, list(options["size"] or ())
    key = Key(scene.scale, [], width) if scene.scale else None
    room = size[1] - page.top - 12 if len(size) == 2 else _TALLEST_PAGE * width
    strips = options["strips"] or _strips_for(scene, result.attrs["observer_lat"], width, room)
    layout = _Layout(scene, strips, width, _TALLEST_STRIP * width)
    count = len(layout.strips)

    def lay_out(height: float) -> tuple[float, list[str], float]:
        return count * (height + _BELOW) + (key.height if key else 0), scene.notes, height

    height = page.open(lay_out, layout.height, count, _LOWEST_STRIP)
    if height != layout.height:
        layout = _Layout(scene, strips, width, height)
    for number, (first, last) in enumerate(layout.strips):
        top = page.top + number * (height + _BELOW)
        ax = page.axes(MARGIN + _LEFT, top, (last - first) * layout.mm_a_degree, height)
        layout.draw(ax, number, height)
    if key:
        key.draw(page, MARGIN + _LEFT, page.top + count * (height + _BELOW))
    return page.figure


def draw_on(ax: Axes, result: xr.Dataset, options: Options) -> AxesCaption:
    """The view in one strip, on the user's axes. They shrink to keep the scale."""
    if options["strips"] not in (None, 1):
        raise FrischaufGridError("strips does not apply to your own axes. Leave out strips or ax.")
    (width, height), scene = size_of(ax), Scene(result, options, _MOST_PIXELS)
    layout = _Layout(scene, 1, width, height)
    layout.draw(ax, 0, layout.height)
    ax.set_aspect(scene.exaggeration)
    if scene.scale:
        key_beside(ax, scene.scale, [], layout.height)
    return AxesCaption(width, scene.title, ". ".join([scene.subtitle, *scene.notes]), _BELOW)
