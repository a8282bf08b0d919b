"""A map on a standard paper at a true scale, with its title block beside or below it."""

import math
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.paper import paper_millimetres
from frischauf_grid._base.variables import Variable
from frischauf_grid._figures import captions, notation, style
from frischauf_grid._figures.cartography.view import View
from frischauf_grid._figures.colour_scales import Scale
from frischauf_grid._figures.legends import Key
from frischauf_grid._figures.page import Options, Paper, height_of
from frischauf_grid._figures.panels import Panels
from frischauf_grid._figures.style import CAUTION, FAINT, INK, RULE

_MARGIN = 8.0  # mm that a printer may not reach
_EDGE = 4.0  # for the labels of the grid
_GUTTER = 6.0
_ROUND_RATIOS = (1, 1.1, 1.25, 1.4, 1.5, 1.6, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 6, 7,
                 7.5, 8, 9, 10)  # fmt: skip
# Points of the title block's text, the smaller ones for when it has much to say.
_TYPE_SIZES = (9.0, 8.0, 7.0, 6.0)
_TITLE_ZOOM = 1.7
_LEAST_FRAME = 60.0
_LONGEST_BAR = 80.0


class _Box(NamedTuple):
    """A part of the paper, in mm from its top left."""

    left: float
    top: float
    width: float
    height: float


class _Paragraph(NamedTuple):
    """Lines of the foot, with a heading on their left if they have one."""

    heading: str
    lines: list[str]
    colour: str


class _TitleBlock:
    """The title, the key, the scale and the foot, in type of one size.

    Beside the map they form one column. Below it, the foot stands right of the others.
    """

    def __init__(
        self, panels: Panels, scale: Scale, options: Options, box: _Box, size: float
    ) -> None:
        self._view, self._size, self._paper_name = panels.view, size, options["paper"].split()[0]
        (variable,), self._is_column = panels.rows.values(), "landscape" in options["paper"]
        self._head = self._foot = box
        if not self._is_column:
            self._head = box._replace(width=0.44 * box.width)
            self._foot = box._replace(left=box.left + 0.48 * box.width, width=0.52 * box.width)
        topic = captions.topic_of(variable, with_mode=True)
        title = captions.title(options["title"], topic, self._view.ground.result.attrs)
        self._title = style.wrap(title, self._head.width, _TITLE_ZOOM * size, bold=True)
        swatches = [*panels.swatches(variable.name, scale), *panels.overlay.symbols]
        self._key = Key(scale, swatches, self._head.width, size=size, is_column=True)
        self._paragraphs = _paragraphs(panels, options, self._foot.width, size - 1)
        self._foot_height = sum(height_of(each.lines, size - 1) + 1.2 for each in self._paragraphs)
        head = height_of(self._title, _TITLE_ZOOM * size) + self._key.height + 2.6 * size
        heights = head, self._foot_height + 2
        self.fits = (sum(heights) if self._is_column else max(heights)) <= box.height

    def draw(self, paper: Paper) -> None:
        """Put it on the paper."""
        head, foot, size = self._head, self._foot, self._size
        top = paper.write(head.left, head.top - 1.2, self._title, _TITLE_ZOOM * size, weight="bold")
        self._key.draw(paper, head.left, top + 0.5 * size)
        if ratio := self._view.scale_ratio:
            words = f"Scale {notation.ratio(ratio)} on {self._paper_name}"
            top = paper.write(head.left, top + 0.9 * size + self._key.height, [words], size + 0.5)
            _draw_scale_bar(paper, head._replace(top=top + 1.5), ratio / 1000, size - 1)
        if self._is_column:
            foot = foot._replace(top=foot.top + foot.height - self._foot_height)
        _write_foot(paper, foot, self._paragraphs, size - 1)


def draw_on_paper(view: View, variable: Variable, options: Options) -> Figure:
    """The sheet of one variable. A full title block gets smaller type, then more room."""
    width, height = paper_millimetres(options["paper"])
    paper = Paper(width, options["dpi"])
    paper.check_pixels(height)
    paper.cut(height)
    sizes = [size for size in _TYPE_SIZES if size <= max(min(width, height) / 33, 7)]
    for growth in (1, 1.6):
        frame, box = _lay_out(view, paper, options, growth)
        panels = Panels(view, [variable.name], options, paper.dpi)
        scale = panels.scale([variable.name])
        blocks = (_TitleBlock(panels, scale, options, box, size) for size in sizes)
        if block := next((block for block in blocks if block.fits), None):
            panels.draw(panels.axes(paper, frame.left, frame.top), variable.name, scale)
            block.draw(paper)
            return paper.figure
    raise FrischaufGridError(
        f"paper {options['paper']} has no room for this map's title, legend and notes. Give a "
        "larger one, a shorter title or fewer classes."
    )


def _lay_out(view: View, paper: Paper, options: Options, growth: float) -> tuple[_Box, _Box]:
    """The map's frame, to which the view is fitted, and the title block beside or below it."""
    is_beside = paper.width > paper.height
    inset = 2 * _MARGIN + _EDGE
    room = _Box(_MARGIN + _EDGE, _MARGIN, paper.width - inset, paper.height - inset)
    if is_beside:
        block = growth * min(max(0.22 * room.width, 66), 110)
        frame = room._replace(width=room.width - _GUTTER - block)
    else:
        block = growth * min(max(0.19 * room.height, 62), 90)
        frame = room._replace(height=room.height - _GUTTER - block)
    ratio = options["scale_ratio"] or _round_ratio(view, frame)
    width, height = frame.width, frame.height
    if ratio is not None and options["base_map"] is None and options["extent"] is None:
        # Nothing could be drawn beyond the result, so the frame closes in on it.
        wide, high = view.size_at(ratio)
        width, height = min(max(wide, _LEAST_FRAME), width), min(max(high, _LEAST_FRAME), height)
    view.fit(width, height, ratio)
    if not is_beside:
        frame = _Box(room.left + (room.width - width) / 2, room.top, width, height)
        top = room.top + height + _GUTTER + 2
        return frame, room._replace(top=top, height=paper.height - _MARGIN - top)
    block = min(room.width - _GUTTER - width, 1.4 * block)
    left = room.left + (room.width - width - _GUTTER - block) / 2
    frame = _Box(left, room.top + (room.height - height) / 2, width, height)
    # It is as high as the frame where that leaves it room enough.
    high = height if growth == 1 and height > 0.7 * room.height else room.height
    return frame, _Box(left + width + _GUTTER, room.top + (room.height - high) / 2, block, high)


def _round_ratio(view: View, frame: _Box) -> float | None:
    """The largest round scale that shows the whole region; None if no one scale holds there."""
    view.fit(frame.width, frame.height)
    if not view.has_one_scale or view.scale_error > 0.05:
        return None
    wide, high = view.size_at(1)
    least = max(wide / frame.width, high / frame.height, 1)
    power = 10 ** math.floor(math.log10(least))
    return next(round(step * power, 6) for step in _ROUND_RATIOS if step * power >= least)


def _heading_width(size: float) -> float:
    return style.width_of("Refraction", size, bold=True) + 2.5


def _paragraphs(panels: Panels, options: Options, width: float, size: float) -> list[_Paragraph]:
    attrs, foot = panels.view.ground.result.attrs, options["foot"]
    facts = {
        "Heights": "; ".join(captions.heights(attrs)),
        "Reach": "; ".join(captions.limits(attrs, panels.covers_reach())) or "the whole DEM",
        "Obstacles": captions.obstacles(attrs) or "none beside the terrain",
        "Refraction": captions.refraction(attrs),
        "Terrain": captions.terrain(attrs) or "not named",
        "Earth": "; ".join(captions.earth_model(attrs)),
        "Map": panels.notes(),
    }
    narrow = width - _heading_width(size)
    paragraphs = [
        _Paragraph(heading, style.wrap(text, narrow, size), INK) for heading, text in facts.items()
    ]
    closing = [(foot.credit, FAINT), *((warning, CAUTION) for warning in foot.warnings)]
    return paragraphs + [
        _Paragraph("", style.wrap(text, width, size), colour) for text, colour in closing if text
    ]


def _write_foot(paper: Paper, box: _Box, paragraphs: list[_Paragraph], size: float) -> None:
    rule = Rectangle((box.left, box.top), box.width, 0.25, fc=RULE, transform=paper.transform)
    paper.figure.add_artist(rule)
    top = box.top + 2
    for heading, lines, colour in paragraphs:
        paper.write(box.left, top, [heading] if heading else [], size, weight="bold")
        left = box.left + (_heading_width(size) if heading else 0)
        top = paper.write(left, top, lines, size, color=colour) + 1.2


def _draw_scale_bar(paper: Paper, box: _Box, metres_per_mm: float, size: float) -> None:
    """Black and white in turn, with a number at each division."""
    most = min(box.width - 12, _LONGEST_BAR) * metres_per_mm
    step = max(n * 10.0 ** math.floor(math.log10(most / 3 / n)) for n in (1, 2, 5))
    count, length = int(most / step), step / metres_per_mm
    unit, symbol = (1000, "km") if step >= 1000 else (1, "m")
    for i in range(count + 1):
        left, number = box.left + 1 + i * length, notation.number(i * step / unit)
        if i < count:
            look: Any = {"fc": "white" if i % 2 else INK, "ec": INK, "linewidth": 0.4}
            part = Rectangle((left, box.top), length, 1.4, transform=paper.transform, **look)
            paper.figure.add_artist(part)
        words = f"{number}\u00a0{symbol}" if i == count else number
        paper.write(left - style.width_of(number, size) / 2, box.top + 1.8, [words], size)
