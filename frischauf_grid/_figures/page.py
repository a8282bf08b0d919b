"""A figure laid out in millimetres from its top left: heading, body, and notes at the foot."""

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Transform

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._figures import style
from frischauf_grid._figures.captions import Foot
from frischauf_grid._figures.style import CAUTION, FAINT, INK, LARGE, NORMAL, RULE, SMALL

# Every row of `MAP_SETTINGS`, parsed, and under "foot" the figure's `Foot`.
Options = Mapping[str, Any]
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


class Paper:
    """A figure of a known size, on which axes and text are placed."""

    figure: Figure
    height: float

    def __init__(self, width: float, dpi: float) -> None:
        self.width, self.dpi = width, dpi

    def check_pixels(self, height: float) -> None:
        """Refuse a picture that would not fit in memory."""
        if self.width * height * (self.dpi / 25.4) ** 2 > _MOST_PIXELS:
            raise FrischaufGridError(
                f"{self.width:g} × {height:.0f} mm at dpi {self.dpi:g} is over "
                f"{_MOST_PIXELS / 1e6:g} million pixels. Lower dpi or size."
            )

    def cut(self, height: float) -> None:
        """Make the figure, now that its height is known."""
        self.height = height
        self.figure = PrintFigure((self.width / 25.4, height / 25.4), self.dpi)
        FigureCanvasAgg(self.figure)

    @property
    def transform(self) -> Transform:
        """From mm right of and below the top left corner to the display."""
        to_shares = Affine2D().scale(1 / self.width, -1 / self.height).translate(0, 1)
        return to_shares + self.figure.transFigure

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


class Page(Paper):
    """A paper as high as its contents. `open` makes the figure round a body."""

    def __init__(self, options: Options, width: float, title: str, subtitle: str) -> None:
        self._size: Sequence[float] = options["size"] or (width,)
        super().__init__(self._size[0], options["dpi"])
        self.inner = self.width - 2 * MARGIN
        self._foot: Foot = options["foot"]
        self._title = style.wrap(title, self.inner, LARGE, bold=True)
        self.subtitle = subtitle

    @property
    def top(self) -> float:
        """Where the body begins."""
        if not self._title:
            return MARGIN
        subtitle = style.wrap(self.subtitle, self.inner, NORMAL)
        return MARGIN + height_of(self._title, LARGE) + height_of(subtitle, NORMAL) + 2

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
        self.check_pixels(fixed or rows * natural)
        if fixed:
            spare = fixed - self.top - around - 2 * SMALL * _LEADING - MARGIN
            row = max(spare / rows, least)
        for _ in range(4):
            body, notes, made = lay_out(row)
            # With no heading, the foot must say from where and how high one looked.
            notes = notes if self._title else [self.subtitle, *notes]
            lines = _wrapped([*notes, self._foot.credit], self.inner)
            warnings = _wrapped(self._foot.warnings, self.inner)
            needed = self.top + body + height_of([*lines, *warnings], SMALL) + MARGIN
            # What surrounds the rows is only known once they are made, and may change with them.
            if fixed is None or -0.5 < fixed - needed < _SLACK:
                break
            if (row := row + (fixed - needed) / rows) < least:
                raise FrischaufGridError(
                    f"size [{self.width:g}, {fixed:g}] is too low for this figure. Give a height "
                    f"of at least {fixed + rows * (least - row) + 3:.0f} mm, or the width alone."
                )
        self.cut(fixed or needed)
        if self._title:
            below = self.write(MARGIN, MARGIN - 0.8, self._title, LARGE, weight="bold")
            subtitle = style.wrap(self.subtitle, self.inner, NORMAL)
            self.write(MARGIN, below, subtitle, NORMAL, color=FAINT)
        below = self.write(MARGIN, self.top + body + 1, lines, SMALL, color=FAINT)
        self.write(MARGIN, below, warnings, SMALL, color=CAUTION)
        return made


def _wrapped(notes: Sequence[str], width: float) -> list[str]:
    return [line for note in notes for line in style.wrap(note, width, SMALL)]


def size_of(ax: Axes) -> tuple[float, float]:
    """The width and height in mm of the room that axes have."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width / ax.figure.dpi * 25.4, box.height / ax.figure.dpi * 25.4


def adopt(ax: object) -> None:
    """Give the user's axes our type sizes, on which the places of legend and note rely."""
    if not isinstance(ax, Axes):
        raise FrischaufGridError(
            f"ax must be matplotlib axes, not {type(ax).__name__}. Try ax=fig.add_subplot()."
        )
    ax.tick_params(labelsize=SMALL + 0.5, length=2.5, pad=2, grid_color=RULE, grid_linewidth=0.4)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(NORMAL)


class AxesCaption(NamedTuple):
    """The words round the user's own axes.

    width: of the text, in mm.
    drop, rise: the mm from the axes down to the note, and up to the title.
    """

    width: float
    title: str
    note: str
    drop: float
    rise: float = 0.0


def write_caption(ax: Axes, caption: AxesCaption, foot: Foot) -> None:
    """Put the title above the user's axes, and the note, the credit and the warnings below."""
    width = caption.width
    title = style.wrap(caption.title, width, NORMAL + 1, bold=True)
    # Our own text and not the axes' title, which cartopy moves about.
    _annotate(ax, title, 1, caption.rise + 1.8, size=NORMAL + 1, weight="bold")
    notes = _wrapped([caption.note, foot.credit], width)
    above = _annotate(ax, notes, 0, -caption.drop, size=SMALL, color=FAINT, va="top")
    warnings = _wrapped(foot.warnings, width)
    _annotate(ax, warnings, 0, -0.6, size=SMALL, color=CAUTION, va="top", xycoords=above)


def _annotate(ax: Axes, lines: Sequence[str], side: float, up: float, **look: Any) -> Text:
    text = "\n".join(lines)
    look = {"xycoords": "axes fraction", "family": style.fonts_for(text)} | look
    offset = 0, up / style.MM_PER_POINT
    return ax.annotate(
        text, (0, side), offset, textcoords="offset points", annotation_clip=False, **look
    )
