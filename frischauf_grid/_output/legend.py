"""The classes of a layer, each with its number, its name and its colour."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from frischauf_grid._base.classes import ValueClass, class_labels
from frischauf_grid._base.variables import VARIABLES, Variable

NO_DATA = 255
_MOST_SINGLE_COUNTS = 12
_AUTOMATIC_CLASSES = 8
_OTHER_VALUES = "#8f979e"

Colour = tuple[int, int, int]


class LegendEntry(NamedTuple):
    """One class.

    code: what a cell of the class holds.
    values: those of the variable that are in it; None for all that are in no other class.
    is_blank: whether it says "nothing here", and so leaves the map below it clear.
    """

    code: int
    label: str
    colour: Colour
    values: ValueClass | None
    is_blank: bool = False

    @property
    def hex(self) -> str:
        """Its colour, such as "#f5a31a"."""
        return "#" + bytes(self.colour).hex()


def flag_legend(variable: Variable) -> list[LegendEntry]:
    """A class for each flag. Codes are the flags, raised where one is negative."""
    lowest = min(0, *(flag for flag, _ in variable.flags))
    colours = _colours(variable, len(variable.flags))
    return [
        LegendEntry(flag - lowest, _in_words(meaning), colour, ValueClass(flag, flag), flag == 0)
        for (flag, meaning), colour in zip(variable.flags, colours, strict=True)
    ]


def flag_colours(name: str) -> dict[int, Colour] | None:
    """The colour table of one of the product's own flags."""
    if name not in VARIABLES or not VARIABLES[name].flags:
        return None
    return {entry.code: entry.colour for entry in flag_legend(VARIABLES[name])}


def range_legend(variable: Variable, classes: Sequence[ValueClass]) -> list[LegendEntry]:
    """Ranges numbered from 1, and a last class for all other values.

    A 0 that means "none" has the code 0 and its own name, unless a wider range holds it.
    """
    is_whole = variable.is_count or bool(variable.flags)
    labelled = list(zip(classes, class_labels(classes, whole=is_whole), strict=True))
    entries, zero = [], ValueClass(0, 0)
    if variable.zero and (zero in classes or not any(low <= 0 <= high for low, high in classes)):
        label, colour = variable.zero
        entries.append(LegendEntry(0, label, _rgb(colour), zero, variable.is_count))
        labelled = [each for each in labelled if each[0] != zero]
    colours = _ramp(variable, len(labelled))
    for code, ((values, label), rgb) in enumerate(zip(labelled, colours, strict=True), 1):
        entries.append(LegendEntry(code, label, rgb, values))
    return [*entries, LegendEntry(len(labelled) + 1, "Other values", _rgb(_OTHER_VALUES), None)]


def count_classes(highest: int) -> list[ValueClass]:
    """Each count from 1 up by itself, or a few equal ranges if there are many."""
    width = 1 if highest <= _MOST_SINGLE_COUNTS else math.ceil(highest / _AUTOMATIC_CLASSES)
    lows = range(1, max(highest, 1) + 1, width)
    return [ValueClass(low, max(low, min(low + width - 1, highest))) for low in lows]


def _colours(variable: Variable, count: int) -> list[Colour]:
    if isinstance(variable.colours, tuple):
        return [_rgb(each) for each in variable.colours]
    return _ramp(variable, count)


def _ramp(variable: Variable, count: int) -> list[Colour]:
    """As on a map of classes: from the variable's colour map, without its darkest end."""
    is_own = isinstance(variable.colours, str) and variable.scale != "diverging"
    name = str(variable.colours) if is_own else "batlow"
    # Importing cmcrameri would start pyplot and parse every one of its tables.
    package = find_spec("cmcrameri")
    assert package is not None and package.origin is not None
    table = np.loadtxt(Path(package.origin).parent / "cmaps" / f"{name.removesuffix('_r')}.txt")
    table = table[::-1] if name.endswith("_r") else table
    low, high = variable.colour_range or (0.1, 0.9)
    shares = np.linspace(low, low + 0.8 * (high - low), count)
    picked = np.round(table[(shares * len(table)).astype(int)] * 255).astype(int)
    return [(red, green, blue) for red, green, blue in picked.tolist()]


def _rgb(colour: str) -> Colour:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return red, green, blue


def _in_words(meaning: str) -> str:
    return meaning.replace("_", " ").capitalize()
