"""Colour bars and legends."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Rectangle

from frischauf_grid._figures import style
from frischauf_grid._figures.colour_scales import Scale
from frischauf_grid._figures.page import Page, height_of
from frischauf_grid._figures.style import INK, NORMAL, SMALL

_BAR, _TICKS = 2.4, 4.0  # heights in mm
_SWATCH, _ROW = 4.2, 3.8
_SIZE = SMALL + 0.5
_LONGEST_BAR = 120.0
_OVERHANG = 4.2  # how far a label may reach past the end of its bar


def colour_bar(figure: Any, scale: Scale, length: float, **where: Any) -> Any:
    """A bar so many mm long. Where the ticks crowd, only some are labelled."""
    ticks, labels = list(scale.ticks), list(scale.ticks.values())
    bar = figure.colorbar(
        ScalarMappable(scale.norm, scale.cmap), extend=scale.extend, ticks=ticks, **where
    )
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
    """A colour bar with its label and a legend's classes, within a width."""

    def __init__(self, scale: Scale, classes: Sequence[tuple[str, Any]], width: float) -> None:
        self._scale, self._width = scale, width
        self._label = style.wrap(scale.label, width, NORMAL) if scale.ticks else []
        self.height = height_of(self._label, NORMAL) + (0.6 + _BAR + _TICKS if scale.ticks else 0)
        self._swatches = []
        widths = [_SWATCH + 1.3 + style.width_of(words, _SIZE) + 4.5 for words, _ in classes]
        in_one_row = sum(widths) - 4.5 <= width
        top = self.height + 0.6
        for i, (words, colour) in enumerate(classes):
            lines = style.wrap(words, width - _SWATCH - 1.3, _SIZE)
            self._swatches.append((sum(widths[:i]) if in_one_row else 0, top, lines, colour))
            self.height = top + _ROW + height_of(lines[1:], _SIZE)
            top = top if in_one_row else self.height

    def draw(self, page: Page, left: float, top: float) -> None:
        """Put it on the page."""
        if self._scale.ticks:
            below = page.write(left, top, self._label, NORMAL) + 0.6
            # The labels at the ends are centred on their ticks, and need room beyond them.
            length = min(self._width - 4, _LONGEST_BAR)
            cax = page.axes(left + 1, below, length, _BAR, label="<colorbar>")
            colour_bar(page.figure, self._scale, length, cax=cax, orientation="horizontal")
        for x, y, lines, colour in self._swatches:
            corner = (left + x) / page.width, 1 - (top + y + 2.8) / page.height
            size = _SWATCH / page.width, 2.6 / page.height
            page.figure.add_artist(Rectangle(corner, *size, fc=colour, ec=INK, linewidth=0.3))
            page.write(left + x + _SWATCH + 1.3, top + y, lines, _SIZE)


def key_beside(ax: Axes, scale: Scale, classes: Sequence[tuple[str, Any]], length: float) -> None:
    """A key for the user's own axes: the bar on their right, the classes below them."""
    if scale.ticks:
        bar = colour_bar(ax.figure, scale, length, cax=ax.inset_axes((1.02, 0, 0.03, 1)))
        bar.set_label("\n".join(style.wrap(scale.label, length, NORMAL)))
    if classes:
        handles = [Rectangle((0, 0), 1, 1, fc=c, ec=INK, linewidth=0.3) for _, c in classes]
        words = [words for words, _ in classes]
        ax.legend(
            handles,
            words,
            loc="upper left",
            bbox_to_anchor=(0, -4 / length),
            borderaxespad=0,
            borderpad=0,
        )
