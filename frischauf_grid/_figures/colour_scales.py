"""How a variable's values become colours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colors
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from frischauf_grid._base.classes import NO_CLASS, ValueClass, class_labels, classify
from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.variables import HIDDEN, VARIABLES, Variable
from frischauf_grid._figures import captions, notation
from frischauf_grid._figures.captions import Attrs
from frischauf_grid._figures.page import Options

_MOST_DECADES, _FIXED_DECADES = 6, 4
# The ends of a diverging colour map would drown the relief.
_SIGNED_RANGE = (0.06, 0.94)
_LEAST_LIMIT = 1e-5  # so that rounding errors, all there is on a sphere, get no colour
_MOST_STEPS = 12
_SEQUENTIAL = "batlow"
_UNCLASSED = "#8f979e"
_ZERO = -2  # among the numbers of the user's classes, that of a 0 that is in none


@dataclass
class Scale:
    """Colours for values: a bar with ticks, or named classes, or a bar beside one class.

    classes: the words and colour of each value that is a class, or of each number of `breaks`.
    breaks: the user's ranges of values.
    blank: the class that says "nothing here", and leaves a base map clear.
    unit_size: the unit of `norm` and `ticks`, in that of the values.
    """

    cmap: colors.Colormap
    norm: colors.Normalize
    label: str = ""
    ticks: dict[float, str] = field(default_factory=dict)
    extend: str = "neither"
    marks: tuple[float, ...] = ()
    classes: dict[int, tuple[str, ColorType]] = field(default_factory=dict)
    breaks: tuple[ValueClass, ...] = ()
    blank: int | None = None
    opacity: float = 1.0
    unit_size: float = 1.0

    def class_numbers(self, values: np.ndarray) -> np.ndarray:
        """The values as keys of `classes`."""
        if not self.breaks:
            return values
        numbers = classify(values, self.breaks).astype(np.float32)
        if _ZERO in self.classes:
            numbers[values == 0] = _ZERO
        return np.where(np.isnan(values), np.nan, numbers)

    def rgba(self, values: np.ndarray) -> np.ndarray:
        """The colours as bytes; transparent for NaN."""
        pixels = np.zeros(values.shape, np.uint32)
        if self.ticks:
            known = np.isfinite(values)
            shares = np.ma.getdata(
                self.norm(np.clip(values[known] / self.unit_size, self.norm.vmin, self.norm.vmax))
            )
            if not isinstance(self.norm, colors.BoundaryNorm):
                shares = (shares * self.cmap.N).astype(np.int32)
            table = self.cmap(np.arange(self.cmap.N), bytes=True).view(np.uint32).ravel()
            pixels[known] = table.take(shares, mode="clip")
        numbers = self.class_numbers(values)
        for flag, (_, colour) in self.classes.items():
            pixels[numbers == flag] = as_pixel(colour)
        rgba = pixels.view(np.uint8).reshape(*values.shape, 4)
        if self.opacity < 1:
            rgba[..., 3] = rgba[..., 3] * self.opacity
        return rgba


def as_pixel(colour: ColorType) -> np.uint32:
    """A colour's four bytes as one number."""
    return np.rint(np.multiply(colors.to_rgba(colour), 255)).astype(np.uint8).view(np.uint32)[0]


def colour_map(given: object) -> colors.Colormap:
    """The colour map of a name, with `_r` to reverse it, or through a list of colours."""
    if isinstance(given, colors.Colormap):
        return given
    if isinstance(given, str):
        return _named(given)
    if not isinstance(given, tuple) or not all(map(colors.is_color_like, given)):
        raise FrischaufGridError(
            f'colours {quote(given)} must be a colour map or colours. Try ["white", "#b5352a"].'
        )
    return colors.LinearSegmentedColormap.from_list("own", given)


def check_colours(given: object, name: str, classes: Sequence[str]) -> None:
    """Refuse colours that do not exist, or that are not one for each of a variable's classes."""
    colour_map(given)
    if classes and isinstance(given, tuple) and len(given) != len(classes):
        raise FrischaufGridError(
            f"colours has {len(given)} colours, and {name} has {len(classes)} classes. "
            f"Give one for each of: {', '.join(classes)}."
        )


@cache
def _named(given: str) -> colors.Colormap:
    # Importing cmcrameri would start pyplot and parse every one of its tables.
    package: Any = find_spec("cmcrameri")
    tables = {file.stem: file for file in Path(package.origin).parent.glob("cmaps/*.txt")}
    known = [*tables, *(f"{name}_r" for name in tables), *matplotlib.colormaps]
    name = given.removeprefix("cmc.")
    name = name if name in known else choose(name, known, "colour map")
    if name.removesuffix("_r") not in tables:
        return matplotlib.colormaps[name]
    table = np.loadtxt(tables[name.removesuffix("_r")])
    return colors.ListedColormap(table[::-1] if name.endswith("_r") else table, name)


def limits_for(
    variable: Variable, fields: Sequence[np.ndarray], scale: str
) -> tuple[float, float] | None:
    """The ends of the automatic scale; None if there is no value."""
    if not (fields := [values for values in fields if np.isfinite(values).any()]):
        return None
    low, high = min(map(np.nanmin, fields)), max(map(np.nanmax, fields))
    kind = variable.scale
    if kind == "cyclic":
        return 0, 360
    if variable.has_outliers and not _is_logarithmic(variable, scale):
        # The few steep sights at the observer's feet would leave no colour for the rest.
        sample = _sample(fields)
        sample = sample[sample != 0] if variable.zero and sample.any() else sample
        low, high = np.percentile(sample, [1, 99])
        # A distant region lies in a narrow range of one sign, and zero is of no interest there.
        if low * high > 0 and 1 / 3 < low / high < 3:
            kind = "sequential"
    if kind == "diverging":
        high = max(-low, high, _LEAST_LIMIT)
        if _is_logarithmic(variable, scale):
            # A field that is near its largest everywhere would be dark everywhere.
            high = max(high, *(5 * np.median(np.abs(_sample([values]))) for values in fields))
        low = -high
    elif variable.zero:
        low, high = 0, max(high, 1)
    return (float(low), float(high)) if low < high else (float(low) - 1, float(low) + 1)


def scale_for(
    shown: Variable | str, fields: Sequence[np.ndarray], options: Options, attrs: Attrs
) -> Scale:
    """One scale for the pictures of a variable, given by its row or its name."""
    variable = VARIABLES[shown] if isinstance(shown, str) else shown
    if variable.flags:
        return _flag_scale(variable, options["colours"], attrs)
    if options["classes"]:
        return _classed_scale(variable, fields, options["classes"], options["colours"])
    given = None if options["limits"] == "shared" else options["limits"]
    limits = given or limits_for(variable, fields, options["scale"])
    if limits is None:
        return Scale(colour_map(variable.colours), colors.NoNorm())
    is_error = variable.is_error or variable.units == "arcsec"
    name, unit_size = captions.error_unit(variable.units, attrs if is_error else {})
    fields = fields if unit_size == 1 else [values / unit_size for values in fields]
    tolerance = attrs["tolerance"] / unit_size if has_tolerance(variable, attrs) else None
    variable = replace(variable, units=name)
    low, high = limits[0] / unit_size, limits[1] / unit_size
    is_signed = variable.scale == "diverging" and low <= 0 <= high
    own = _SEQUENTIAL if variable.scale == "diverging" and not is_signed else variable.colours
    cmap = colour_map(options["colours"] or own)
    if options["colours"] is None and (
        part := _SIGNED_RANGE if is_signed else variable.colour_range
    ):
        cmap = colors.ListedColormap(cmap(np.linspace(*part, 256)))
    scale = Scale(cmap, colors.Normalize(low, high), captions.key_label(variable))
    scale.unit_size = unit_size
    if variable.zero:
        scale.classes = {0: variable.zero}
        scale.blank = 0 if _zero_is_unseen(variable) else None
    if _is_logarithmic(variable, options["scale"]):
        finest = tolerance or variable.finest
        _make_logarithmic(scale, None if given else fields, variable.units, finest)
    elif variable.is_count and 1 <= high - (first := max(math.ceil(low), 1)) + 1 <= _MOST_STEPS:
        steps = range(first, int(high) + 1)
        # A few counts need not reach the dark end, which hides the relief.
        top = 1 if options["colours"] else min(0.3 * (len(steps) - 1), 0.8)
        scale.cmap = colors.ListedColormap(cmap(np.linspace(0, top, len(steps))))
        scale.norm = colors.BoundaryNorm(np.arange(first - 0.5, steps[-1] + 1), len(steps))
        scale.ticks = {step: str(step) for step in steps}
    elif variable.scale == "cyclic" and (low, high) == (0, 360):
        scale.ticks = {90 * i: f"{90 * i} ({point})" for i, point in enumerate("NESW")} | {
            360: "360"
        }
    else:
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10], integer=variable.is_count).tick_values(
            low, high
        )
        unit = 1000 if variable.is_distance and high > 3000 else 1
        scale.label = scale.label.replace("(m)", "(km)") if unit > 1 else scale.label
        scale.ticks = {t: notation.number(t / unit, 9) for t in ticks if low <= t <= high}
    if is_signed and low != -high and options["colours"] is None:
        _centre_on_zero(scale)
    below = any(((values < low) & ((values != 0) | (not scale.classes))).any() for values in fields)
    above = any((values > high).any() for values in fields)
    scale.extend = ("neither", "min", "max", "both")[below + 2 * above]
    if tolerance:
        scale.marks = tuple(v for v in (-tolerance, tolerance) if low < v < high)
    return scale


def has_tolerance(variable: Variable, attrs: Attrs) -> bool:
    """Whether the result's tolerance is held against this variable."""
    return variable.is_error and variable.units == attrs.get("tolerance_units")


def _zero_is_unseen(variable: Variable) -> bool:
    return variable.zero is not None and variable.zero[1] == HIDDEN


def _is_logarithmic(variable: Variable, scale: str) -> bool:
    return scale == "log" or (scale == "auto" and variable.is_logarithmic)


def _sample(fields: Sequence[np.ndarray]) -> np.ndarray:
    values = np.concatenate([values[np.isfinite(values)] for values in fields])
    return values[:: values.size // 100_000 + 1]


def _make_logarithmic(
    scale: Scale, fields: Sequence[np.ndarray] | None, units: str, finest: float
) -> None:
    """Logarithmic in size, and linear through zero, down to where the smallest field shows."""
    low, high = scale.norm.vmin, scale.norm.vmax
    assert low is not None and high is not None
    top = math.ceil(math.log10(max(-low, high)))
    least = top - _FIXED_DECADES
    sizes = [size for values in fields or () if (size := np.abs(_sample([values]))).any()]
    if sizes:
        small = min(np.percentile(size[size > 0], 30) for size in sizes)
        small = min(small, 3 * finest)
        least = int(np.clip(round(math.log10(small) - 0.5), top - _MOST_DECADES, top - 2))
        least = max(least, min(top - 2, -7))
    if low > 0:
        scale.norm, least = colors.LogNorm(low, high), math.floor(math.log10(low))
        scale.label += " · logarithmic"
    else:
        scale.norm = colors.SymLogNorm(10.0**least, 0.6, low, high)
        threshold = "±" * (low < 0) + notation.quantity(10.0**least, units)
        scale.label += f" · logarithmic beyond {threshold}"
    ticks = [0, *(sign * 10.0**power for power in range(least, top + 1) for sign in (-1, 1))]
    ticks = sorted(tick for tick in ticks if low <= tick <= high)
    scale.ticks = {
        tick: notation.number(tick, smallest=1e-3)
        for tick in (ticks if len(ticks) > 1 else (low, high))
    }


def _centre_on_zero(scale: Scale) -> None:
    """Use only part of a diverging map, so that its neutral colour still means zero."""
    zero = float(scale.norm(0))
    shares = 0.5 + (np.linspace(0, 1, 256) - zero) / (2 * max(zero, 1 - zero))
    scale.cmap = colors.ListedColormap(scale.cmap(shares))


def _flag_scale(variable: Variable, given: object, attrs: Attrs) -> Scale:
    if given is not None:
        check_colours(given, variable.name, [meaning for _, meaning in variable.flags])
    chosen = _class_colours(given or variable.colours, len(variable.flags))
    classes = {
        flag: (captions.class_name(variable.name, meaning, attrs), colour)
        for (flag, meaning), colour in zip(variable.flags, chosen, strict=True)
    }
    blank = 0 if 0 in classes else None
    return Scale(colors.ListedColormap(chosen), colors.NoNorm(), classes=classes, blank=blank)


def _classed_scale(
    variable: Variable, fields: Sequence[np.ndarray], breaks: tuple[ValueClass, ...], given: object
) -> Scale:
    """The user's ranges. A 0 that means "none" keeps its own name and colour, unless in a range."""
    labels = class_labels(breaks, whole=variable.is_count)
    starts_with_zero = variable.zero is not None and breaks[0] == (0, 0)
    if given is None:
        # The darkest end would hide the relief and every line on it.
        low, high = variable.colour_range or (0.1, 0.9)
        shares = np.linspace(low, low + 0.68 * (high - low), len(breaks) - starts_with_zero)
        own = _SEQUENTIAL if variable.scale == "diverging" else variable.colours
        chosen: list[ColorType] = list(map(tuple, colour_map(own)(shares)))
        if variable.zero and starts_with_zero:
            labels[0], chosen = variable.zero[0], [variable.zero[1], *chosen]
    else:
        chosen = _class_colours(given, len(breaks))
    scale = Scale(colors.ListedColormap(chosen), colors.NoNorm(), captions.key_label(variable))
    scale.breaks = breaks
    if variable.zero and classify(0.0, breaks) == NO_CLASS:
        scale.classes[_ZERO] = variable.zero
    if _zero_is_unseen(variable):
        scale.blank = 0 if starts_with_zero else _ZERO
    scale.classes |= dict(enumerate(zip(labels, chosen, strict=True)))
    if any((scale.class_numbers(values) == NO_CLASS).any() for values in fields):
        scale.classes[NO_CLASS] = "Other values", _UNCLASSED
    return scale


def _class_colours(given: object, count: int) -> list[ColorType]:
    """A list of colours as it is, or so many from a colour map."""
    if isinstance(given, tuple):
        return list(given)
    return list(map(tuple, colour_map(given)(np.linspace(0.1, 0.9, count))))
