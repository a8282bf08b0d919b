"""A figure laid out in millimetres from its top left: heading, body, and notes at the foot."""

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._figures import style
from frischauf_grid._figures.style import FAINT, INK, LARGE, NORMAL, RULE, SMALL

_Body = TypeVar("_Body")
MARGIN = 4.0
AXIS_LEFT, AXIS_BOTTOM = 12.5, 8.0  # mm for the labels of a chart's axes
_MOST_PIXELS = 100e6
_SLACK = 3.5  # mm that a page of a fixed height may leave empty
_LEADING = 1.4 * style.MM_PER_POINT  # from line to line, in mm for each point of size


class PrintFigure(Figure):
    """A figure that pyplot does not hold on to, and that saves with fonts fit for print."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with style.LOCK, matplotlib.rc_context(style.SAVING):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure although pyplot never set it up."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def height_of(lines: Sequence[str], size: float) -> float:
    """The height of lines of text, in mm."""
    return len(lines) * size * _LEADING


class Page:
    """Measures its heading first; `open` then makes the figure round a body."""

    figure: Figure

    def __init__(self, options: Mapping[str, Any], width: float, title: str, subtitle: str) -> None:
        self._size: Sequence[float] = options["size"] or (width,)
        self.width = self._size[0]
        self.inner = self.width - 2 * MARGIN
        self.dpi = options["dpi"]
        self._title = style.wrap(title, self.inner, LARGE, bold=True)
        self._subtitle = style.wrap(subtitle, self.inner, NORMAL) if title else []
        heading = height_of(self._title, LARGE) + height_of(self._subtitle, NORMAL)
        self.top = MARGIN + heading + (2.0 if title else 0.0)

    def open(
        self,
        lay_out: Callable[[float], tuple[float, list[str], _Body]],
        natural: float,
        rows: int,
        least: float,
        around: float = 0.0,
    ) -> _Body:
        """Make the figure, and return what `lay_out` made.

        `lay_out` takes the height of each of the body's rows, and returns the height of the whole
        body, the notes, and anything else. Rows are `natural` high unless the size says otherwise.
        Then `around`, a guess at the rest of the body, can save a second call.
        """
        row, fixed = natural, self._size[1] if len(self._size) == 2 else None
        self._check_pixels(fixed or rows * natural)
        if fixed:
            spare = fixed - self.top - around - 2 * SMALL * _LEADING - MARGIN
            row = max(spare / rows, least)
        for _ in range(4):
            body, notes, made = lay_out(row)
            lines = [line for note in notes for line in style.wrap(note, self.inner, SMALL)]
            needed = self.top + body + height_of(lines, SMALL) + MARGIN
            # What surrounds the rows is only known once they are made, and may change with them.
            if fixed is None or -0.5 < fixed - needed < _SLACK:
                break
            if (row := row + (fixed - needed) / rows) < least:
                raise FrischaufGridError(
                    f"size [{self.width:g}, {fixed:g}] is too low for this figure. Give a height "
                    f"of at least {fixed + rows * (least - row) + 3:.0f} mm, or the width alone."
                )
        self.height = fixed or needed
        self.figure = PrintFigure((self.width / 25.4, self.height / 25.4), self.dpi)
        FigureCanvasAgg(self.figure)
        below = self.write(MARGIN, MARGIN - 0.8, self._title, LARGE, weight="bold")
        self.write(MARGIN, below, self._subtitle, NORMAL, color=FAINT)
        self.write(MARGIN, self.top + body + 1, lines, SMALL, color=FAINT)
        return made

    def _check_pixels(self, height: float) -> None:
        if self.width * height * (self.dpi / 25.4) ** 2 > _MOST_PIXELS:
            raise FrischaufGridError(
                f"{self.width:g} × {height:.0f} mm at dpi {self.dpi:g} is over "
                f"{_MOST_PIXELS / 1e6:g} million pixels. Lower dpi or size."
            )

    def axes(self, left: float, top: float, width: float, height: float, **kwargs: Any) -> Axes:
        """New axes at that place."""
        x, y = self._fraction(left, top + height)
        return self.figure.add_axes((x, y, width / self.width, height / self.height), **kwargs)

    def write(
        self, left: float, top: float, lines: Sequence[str], size: float, **kwargs: Any
    ) -> float:
        """Write lines downward from a place, and return where they end."""
        for line in lines:
            top += size * _LEADING
            x, y = self._fraction(left, top - 0.3 * size * _LEADING)
            look: Any = {"color": INK, "size": size, "family": style.fonts_for(line)} | kwargs
            self.figure.text(x, y, line, **look)
        return top

    def _fraction(self, left: float, top: float) -> tuple[float, float]:
        return left / self.width, 1 - top / self.height


def size_of(ax: Any) -> tuple[float, float]:
    """The width and height in mm of the room that axes have."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width / ax.figure.dpi * 25.4, box.height / ax.figure.dpi * 25.4


def adopt(ax: Any) -> None:
    """Give the user's axes our type sizes, on which the places of legend and note rely."""
    if not isinstance(ax, Axes):
        raise FrischaufGridError(
            f"ax must be matplotlib axes, not {type(ax).__name__}. Try ax=fig.add_subplot()."
        )
    ax.tick_params(labelsize=SMALL + 0.5, length=2.5, pad=2, grid_color=RULE, grid_linewidth=0.4)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(NORMAL)


def label_own_axes(
    ax: Axes, width: float, title: str, note: str, drop: float, rise: float = 0.0
) -> None:
    """Put the title above the user's axes, and the note so many mm below them."""
    lines = style.wrap(title, width, NORMAL + 1, bold=True)
    family = style.fonts_for(title)
    # Our own text and not the axes' title, which cartopy moves about.
    at: Any = {"xycoords": "axes fraction", "textcoords": "offset points", "annotation_clip": False}
    ax.annotate(
        "\n".join(lines),
        (0, 1),
        (0, 5 + rise / style.MM_PER_POINT),
        size=NORMAL + 1,
        weight="bold",
        family=family,
        **at,
    )
    text = "\n".join(style.wrap(note, width, SMALL))
    ax.annotate(
        text, (0, 0), (0, -drop / style.MM_PER_POINT), size=SMALL, color=FAINT, va="top", **at
    )
