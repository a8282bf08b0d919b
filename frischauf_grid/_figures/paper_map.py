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
_TYPE_SIZES = (9.0, 8.0, 7.0, 6.0, 5.0)
_SCALE_HEIGHT = 9.0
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


def draw_on_paper(view: View, variable: Variable, options: Options) -> Figure:
    """The sheet of one variable."""
    width, height = paper_millimetres(options["paper"])
    paper = Paper(width, options["dpi"])
    paper.check_pixels(height)
    room = _Box(_MARGIN + _EDGE, _MARGIN, width - 2 * _MARGIN - _EDGE, height - 2 * _MARGIN - _EDGE)
    is_beside = width > height
    # The title block takes what the map does not need, within these limits.
    least, most = (0.24 * room.width, 0.33 * room.width) if is_beside else (60, 0.3 * room.height)
    least, most = min(max(least, 60), 110), min(max(most, 70), 150)
    if is_beside:
        frame = room._replace(width=room.width - _GUTTER - least)
    else:
        frame = room._replace(height=room.height - _GUTTER - max(least, min(most, 85)))
    ratio = options["scale_ratio"] or _round_ratio(view, frame)
    if ratio is not None:
        wide, high = view.size_at(ratio)
        if options["base_map"] is None and options["extent"] is None:
            # Nothing could be drawn beyond the result, so the frame closes in on it.
            frame = _shrunk(frame, max(wide, 60), max(high, 60), is_beside, most - least)
    view.fit(frame.width, frame.height, ratio)
    if is_beside:
        left = max(frame.left + frame.width + _GUTTER, room.left + room.width - most)
        block = room._replace(left=left, width=room.left + room.width - left)
    else:
        top = frame.top + frame.height + _EDGE + _GUTTER / 2
        block = room._replace(top=top, height=height - _MARGIN - top)

    panels = Panels(view, [variable.name], options, paper.dpi)
    scale = panels.scale([variable.name])
    paper.cut(height)
    panels.draw(panels.axes(paper, frame.left, frame.top), variable.name, scale)
    # Below the map, the key and the foot stand side by side.
    head = foot = block
    if not is_beside:
        head = block._replace(width=0.44 * block.width)
        foot = block._replace(left=block.left + 0.48 * block.width, width=0.52 * block.width)
    swatches = [*panels.swatches(variable.name, scale), *panels.overlay.symbols]
    topic = captions.topic_of(variable)
    topic += f", {captions.mode_name(variable.mode)}" if variable.mode else ""
    title = captions.title(options["title"], topic, view.ground.result.attrs)
    for size in (size for size in _TYPE_SIZES if size <= max(min(width, height) / 33, 7)):
        heading = style.wrap(title, head.width, 1.7 * size, bold=True)
        key = Key(scale, swatches, head.width, size=size, is_column=True)
        paragraphs = _paragraphs(panels, options, foot.width, size - 1)
        head_height = height_of(heading, 1.7 * size) + key.height + _SCALE_HEIGHT + 2.2 * size
        foot_height = sum(height_of(each.lines, size - 1) + 1.2 for each in paragraphs) + 2
        needed = head_height + foot_height if is_beside else max(head_height, foot_height)
        if needed <= block.height:
            break
    else:
        raise FrischaufGridError(
            f"paper {options['paper']} has no room for this map's title, legend and notes. Give "
            "a larger one, a shorter title or fewer classes."
        )
    below = paper.write(head.left, head.top - 1.2, heading, 1.7 * size, weight="bold")
    key.draw(paper, head.left, below + 0.6 * size)
    if ratio is not None:
        words = f"Scale {notation.ratio(ratio)} on {options['paper'].split()[0]}"
        below = paper.write(head.left, below + 1.2 * size + key.height, [words], size + 0.5)
        _draw_scale_bar(paper, head._replace(top=below + 1.5), view.metres_per_mm, size - 1)
    top = block.top + block.height - foot_height if is_beside else block.top
    _write_foot(paper, foot._replace(top=top), paragraphs, size - 1)
    return paper.figure


def _round_ratio(view: View, frame: _Box) -> float | None:
    """The largest round scale that shows the whole region; None if no one scale holds there."""
    view.fit(frame.width, frame.height)
    if not view.has_one_scale or view.scale_error > 0.05:
        return None
    wide, high = view.size_at(1)
    least = max(wide / frame.width, high / frame.height, 1)
    power = 10 ** math.floor(math.log10(least))
    return next(round(step * power, 6) for step in _ROUND_RATIOS if step * power >= least)


def _shrunk(frame: _Box, width: float, height: float, is_beside: bool, spare: float) -> _Box:
    """A frame of at most that size, in the middle of what the title block leaves."""
    width, height = min(width, frame.width), min(height, frame.height)
    if is_beside:
        aside, above = max(frame.width - spare - width, 0) / 2, (frame.height - height) / 2
    else:
        aside, above = (frame.width - width) / 2, 0
    return _Box(frame.left + aside, frame.top + above, width, height)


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
    step = max(n * 10.0 ** math.floor(math.log10(most / 2 / n)) for n in (1, 2, 5))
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
