"""Colour bars and legends."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.typing import ColorType

from frischauf_grid._figures import style
from frischauf_grid._figures.colour_scales import Scale
from frischauf_grid._figures.page import Paper, height_of
from frischauf_grid._figures.style import INK, NORMAL, SMALL

_BAR, _TICKS = 2.4, 4.0  # heights in mm
_SWATCH, _ROW = 4.2, 3.8
_SIZE = SMALL + 0.5
_LONGEST_BAR = 120.0
_OVERHANG = 4.2  # how far a label may reach past the end of its bar


class Swatch(NamedTuple):
    """An entry of a legend: a box of a colour, or a line or a marker with these properties."""

    words: str
    colour: ColorType = "white"
    hatch: str | None = None
    line: Mapping[str, Any] | None = None

    def artist(self, x: float, y: float, width: float, height: float) -> Rectangle | Line2D:
        """Its sample, within a box."""
        if self.line is None:
            look: Any = {"fc": self.colour, "ec": INK, "linewidth": 0.3, "hatch": self.hatch}
            return Rectangle((x, y), width, height, **look)
        along = [x + width / 2] if "marker" in self.line else [x, x + width]
        return Line2D(along, [y + height / 2] * len(along), **self.line)


DOUBT = Swatch("Doubtful: missing ground could change this", hatch=style.UNKNOWN["hatch"])


def colour_bar(figure: FigureBase, scale: Scale, length: float, **where: Any) -> Colorbar:
    """A bar so many mm long. Where the ticks crowd, only some are labelled."""
    ticks, labels = list(scale.ticks), list(scale.ticks.values())
    bar = figure.colorbar(
        ScalarMappable(scale.norm, scale.cmap), extend=scale.extend, ticks=ticks, **where
    )
    if bar.solids is not None and scale.opacity < 1:
        bar.solids.set_alpha(scale.opacity)
    level = bar.orientation == "horizontal"
    if len(ticks) > 1 and not hasattr(scale.norm, "boundaries"):
        taken: list[tuple[float, float]] = []
        # Zero has its label first, and then the largest, so that both sides get the same ones.
        for i in sorted(range(len(ticks)), key=lambda i: (ticks[i] != 0, -abs(ticks[i]))):
            at = float(scale.norm(ticks[i])) * length
            # As wide as if it had a sign, which again treats both sides alike.
            half = style.width_of("−" + labels[i].lstrip("−"), _SIZE) / 2 + 0.3 if level else 1.4
            overhangs = not half - _OVERHANG < at < length - half + _OVERHANG
            if overhangs or any(abs(at - other) < half + its_half for other, its_half in taken):
                labels[i] = ""
            else:
                taken.append((at, half))
    bar.set_ticks(ticks, labels=labels)
    bar.minorticks_off()
    for mark in scale.marks:
        (bar.ax.axvline if level else bar.ax.axhline)(mark, color=INK, linewidth=0.8)
    return bar


class Key:
    """A colour bar with its label, and a legend's entries, within a width.

    The entries run on in rows, or stand one below the other if `is_column`. `size` is that of
    their type, and their samples grow with it.
    """

    def __init__(
        self,
        scale: Scale,
        swatches: Sequence[Swatch],
        width: float,
        *,
        size: float = _SIZE,
        is_column: bool = False,
    ) -> None:
        self._scale, self._width, self._size, self._zoom = scale, width, size, size / _SIZE
        self._label = style.wrap(scale.label, width, size + 0.5)
        self.height = height_of(self._label, size + 0.5) + bool(scale.ticks) * (0.6 + _BAR + _TICKS)
        self._indent = (_SWATCH + 1.3) * self._zoom
        self._entries: list[tuple[float, float, list[str], Swatch]] = []
        left, top = 0.0, self.height + 0.6 + is_column
        for swatch in swatches:
            wide = self._indent + style.width_of(swatch.words, size)
            if left and (is_column or left + wide > width):
                left, top = 0.0, self.height
            lines = style.wrap(swatch.words, width - self._indent, size)
            self._entries.append((left, top, lines, swatch))
            self.height = top + _ROW * self._zoom + height_of(lines[1:], size)
            left += wide + 4.5

    def draw(self, page: Paper, left: float, top: float) -> None:
        """Put it on the page."""
        below = page.write(left, top, self._label, self._size + 0.5) + 0.6
        if self._scale.ticks:
            # The labels at the ends are centred on their ticks, and need room beyond them.
            length = min(self._width - 4, _LONGEST_BAR)
            cax = page.axes(left + 1, below, length, _BAR, label="<colorbar>")
            colour_bar(page.figure, self._scale, length, cax=cax, orientation="horizontal")
        for x, y, lines, swatch in self._entries:
            sample = swatch.artist(left + x, top + y + 0.2, _SWATCH * self._zoom, 2.6 * self._zoom)
            sample.set_transform(page.transform)
            page.figure.add_artist(sample)
            page.write(left + x + self._indent, top + y, lines, self._size)


def key_beside(ax: Axes, scale: Scale, swatches: Sequence[Swatch], length: float) -> float:
    """A key for the user's axes: the bar on their right, the entries below. Returns their mm."""
    if scale.ticks:
        bar = colour_bar(ax.figure, scale, length, cax=ax.inset_axes((1.02, 0, 0.03, 1)))
        bar.set_label("\n".join(style.wrap(scale.label, length, NORMAL)))
    if swatches:
        ax.legend(
            [swatch.artist(0, 0, 1, 1) for swatch in swatches],
            [swatch.words for swatch in swatches],
            title=scale.label if scale.breaks else None,
            alignment="left",
            loc="upper left",
            bbox_to_anchor=(0, -4 / length),
            borderaxespad=0,
            borderpad=0,
        )
    return 3.6 * (len(swatches) + bool(scale.breaks))
