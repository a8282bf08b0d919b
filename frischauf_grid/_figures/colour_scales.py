"""How a variable's values become colours."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colors
from matplotlib.ticker import MaxNLocator

from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._figures import captions, notation
from frischauf_grid._figures.captions import Attrs, family_of

_MOST_DECADES, _FIXED_DECADES = 6, 4
# The ends of a diverging colour map would drown the relief.
_SIGNED_RANGE = (0.06, 0.94)
_LEAST_LIMIT = 1e-5  # so that rounding errors, all there is on a sphere, get no colour
_MOST_STEPS = 12
_SEQUENTIAL = "batlow"


@dataclass
class Scale:
    """Colours for values: a bar with ticks, or named classes, or a bar beside one class."""

    cmap: colors.Colormap
    norm: colors.Normalize
    label: str = ""
    ticks: dict[float, str] = field(default_factory=dict)
    extend: str = "neither"
    marks: tuple[float, ...] = ()
    classes: dict[int, tuple[str, Any]] = field(default_factory=dict)

    def rgba(self, values: np.ndarray) -> np.ndarray:
        """The colours as bytes; transparent for NaN."""
        pixels = np.zeros(values.shape, np.uint32)
        if self.ticks:
            known = np.isfinite(values)
            shares = np.ma.getdata(
                self.norm(np.clip(values[known], self.norm.vmin, self.norm.vmax))
            )
            if not isinstance(self.norm, colors.BoundaryNorm):
                shares = (shares * self.cmap.N).astype(np.int32)
            table = self.cmap(np.arange(self.cmap.N), bytes=True).view(np.uint32).ravel()
            pixels[known] = table.take(shares, mode="clip")
        for flag, (_, colour) in self.classes.items():
            pixels[values == flag] = as_pixel(colour)
        return pixels.view(np.uint8).reshape(*values.shape, 4)


def as_pixel(colour: Any) -> np.uint32:
    """A colour's four bytes as one number."""
    return np.rint(np.multiply(colors.to_rgba(colour), 255)).astype(np.uint8).view(np.uint32)[0]


def colour_map(given: Any) -> colors.Colormap:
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


def check_colours(given: Any, names: list[str]) -> None:
    """Refuse colours that do not exist, or that do not match the classes of these variables."""
    colour_map(given)
    flags = VARIABLES[names[0]].flags if names else ()
    if flags and isinstance(given, tuple) and len(given) != len(flags):
        raise FrischaufGridError(
            f"colours has {len(given)} colours, and {names[0]} has {len(flags)} classes. "
            f"Give one for each of: {', '.join(meaning for _, meaning in flags)}."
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


def limits_for(name: str, fields: Sequence[np.ndarray], scale: str) -> tuple[float, float] | None:
    """The ends of the automatic scale; None if there is no value."""
    if not (fields := [values for values in fields if np.isfinite(values).any()]):
        return None
    low, high = min(map(np.nanmin, fields)), max(map(np.nanmax, fields))
    kind = VARIABLES[name].scale
    if kind == "cyclic":
        return 0, 360
    if family_of(name) == "elevation_angle" and not _is_logarithmic(name, scale):
        # The few steep sights at the observer's feet would leave no colour for the rest.
        low, high = np.percentile(_sample(fields), [1, 99])
        # A distant region lies in a narrow range of one sign, and zero is of no interest there.
        if low * high > 0 and 1 / 3 < low / high < 3:
            kind = "sequential"
    if kind == "diverging":
        high = max(-low, high, _LEAST_LIMIT)
        if _is_logarithmic(name, scale):
            # A field that is near its largest everywhere would be dark everywhere.
            high = max(high, *(5 * np.median(np.abs(_sample([values]))) for values in fields))
        low = -high
    elif VARIABLES[name].zero:
        low, high = 0, max(high, 1)
    return (float(low), float(high)) if low < high else (float(low) - 1, float(low) + 1)


def scale_for(
    name: str, fields: Sequence[np.ndarray], options: Mapping[str, Any], attrs: Attrs
) -> Scale:
    """One scale for a variable's pictures, one for each mode."""
    variable, family = VARIABLES[name], family_of(name)
    if variable.flags:
        return _classes(name, options["colours"], attrs)
    given = None if options["limits"] == "shared" else options["limits"]
    limits = given or limits_for(name, fields, options["scale"])
    if limits is None:
        return Scale(colour_map(variable.colours), colors.NoNorm())
    low, high = limits
    is_signed = variable.scale == "diverging" and low <= 0 <= high
    own = _SEQUENTIAL if variable.scale == "diverging" and not is_signed else variable.colours
    cmap = colour_map(options["colours"] or own)
    if options["colours"] is None and (
        part := _SIGNED_RANGE if is_signed else variable.colour_range
    ):
        cmap = colors.ListedColormap(cmap(np.linspace(*part, 256)))
    scale = Scale(cmap, colors.Normalize(low, high), captions.key_label(name))
    if variable.zero:
        scale.classes = {0: variable.zero}
    if _is_logarithmic(name, options["scale"]):
        # The scale must resolve the tolerance, and the height of a house or a tree.
        finest = 10 if family == "hidden_height" else math.inf
        finest = attrs["tolerance"] if has_tolerance(name, attrs) else finest
        _make_logarithmic(scale, None if given else fields, variable.units, finest)
    elif variable.is_count and 1 <= high - (first := max(math.ceil(low), 1)) + 1 <= _MOST_STEPS:
        steps = range(first, int(high) + 1)
        # Two or three counts need not reach the dark end, which hides the relief.
        top = 1 if options["colours"] else min(0.3 * (len(steps) - 1), 1)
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
    if has_tolerance(name, attrs):
        scale.marks = tuple(v for v in (-attrs["tolerance"], attrs["tolerance"]) if low < v < high)
    return scale


def has_tolerance(name: str, attrs: Attrs) -> bool:
    """Whether the result's tolerance is held against this variable."""
    held = {"arcsec": "correction", "m": "height_error"}.get(attrs.get("tolerance_units", ""))
    return family_of(name) == held


def _is_logarithmic(name: str, scale: str) -> bool:
    return scale == "log" or (scale == "auto" and VARIABLES[name].is_logarithmic)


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


def _classes(name: str, given: Any, attrs: Attrs) -> Scale:
    flags = VARIABLES[name].flags
    chosen: Any = VARIABLES[name].colours
    if isinstance(given, tuple):
        chosen = given
    elif given is not None:
        chosen = tuple(map(tuple, colour_map(given)(np.linspace(0.1, 0.9, len(flags)))))
    classes = {
        flag: (captions.class_name(name, meaning, attrs), colour)
        for (flag, meaning), colour in zip(flags, chosen, strict=True)
    }
    return Scale(colors.ListedColormap(list(chosen)), colors.NoNorm(), classes=classes)
