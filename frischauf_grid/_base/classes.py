"""The user's classes of a variable's values, the same for maps, statistics and layers."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import TYPE_CHECKING, NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_number

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

MOST_CLASSES = 250  # a byte holds their numbers
NO_CLASS = -1
_NUMBER = r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)"
_RANGE = re.compile(rf"{_NUMBER} ?(?:[-–—]|\.\.|to) ?{_NUMBER}")
_AND_ABOVE = re.compile(rf"{_NUMBER} ?\+|(?:≥|>=) ?{_NUMBER}")
_AND_BELOW = re.compile(rf"(?:≤|<=) ?{_NUMBER}")
_REMEDY = 'Give ranges such as "1-3, 4-6, 7+", or the lower limits, such as "1, 4, 7".'


class ValueClass(NamedTuple):
    """The values from `low` to `high`, both included. Either limit may be infinite.

    A limit that two classes share belongs to the upper one.
    """

    low: float
    high: float


def parse_classes(value: object, what: str = "classes") -> tuple[ValueClass, ...]:
    """Rising classes from ranges ("0, 1-3, 4-6, 7+" or pairs), or from their lower limits.

    Numbers alone are lower limits, and the last class has no upper one. Among ranges, a number is
    a class of that one value.
    """
    if isinstance(value, str):
        # With semicolons between the classes, a comma marks decimals.
        parts = value.replace(",", ".").split(";") if ";" in value else value.split(",")
        items: list[object] = [part for part in parts if part.strip()]
    elif isinstance(value, Iterable) and not isinstance(value, bytes | dict):
        items = list(islice(value, MOST_CLASSES + 1))
    else:
        raise FrischaufGridError(f"{what} {quote(value)} must be a list. {_REMEDY}")
    if not 0 < len(items) <= MOST_CLASSES:
        raise FrischaufGridError(f"{what} must have from 1 to {MOST_CLASSES} entries. {_REMEDY}")
    entries = [_entry(item, what) for item in items]
    limits = [entry for entry in entries if isinstance(entry, float)]
    if len(limits) == len(entries):
        classes = [ValueClass(low, high) for low, high in pairwise([*limits, math.inf])]
    else:
        classes = [ValueClass(e, e) if isinstance(e, float) else e for e in entries]
    is_reversed = any(each.low > each.high for each in classes)
    if is_reversed or any(a.high > b.low or a.low >= b.low for a, b in pairwise(classes)):
        raise FrischaufGridError(f"{what} {quote(value)} must rise and not overlap. {_REMEDY}")
    return tuple(classes)


def class_labels(classes: Sequence[ValueClass], *, whole: bool = False) -> list[str]:
    """Such as "0", "1–3" and "≥ 7". If the values are `whole` numbers, 1 up to 4 is "1–3"."""
    labels = []
    for (low, high), upper in zip(classes, [*classes[1:], None], strict=True):
        is_shared = upper is not None and upper.low == high
        if whole and is_shared and math.ceil(high) - 1 >= low:
            high, is_shared = math.ceil(high) - 1, False
        if low == high:
            labels.append(_number(low))
        elif high == math.inf:
            labels.append(f"≥ {_number(low)}")
        elif low == -math.inf:
            labels.append(f"{'<' if is_shared else '≤'} {_number(high)}")
        else:
            labels.append(f"{_number(low)}{' to ' if low < 0 else '–'}{_number(high)}")
    return labels


def classify(values: "ArrayLike", classes: Sequence[ValueClass]) -> "NDArray[np.int16]":
    """The index of each value's class; `NO_CLASS` for NaN and for a value that is in none."""
    import numpy as np  # configs are checked without it

    values = np.asarray(values)
    # In float32, a stored 0.7 lies below the limit 0.7 unless that is rounded alike.
    precision = values.dtype if values.dtype.kind == "f" else np.dtype(float)
    with np.errstate(over="ignore"):
        lows, highs = np.array(classes, precision).T
    index = np.searchsorted(lows, values, side="right") - 1
    return np.where((index >= 0) & (values <= highs[index]), index, NO_CLASS).astype(np.int16)


def _entry(item: object, what: str) -> float | ValueClass:
    """A number or a range."""
    if isinstance(item, str):
        text = " ".join(item.replace("−", "-").casefold().split())
        if len(text) <= 100:
            if match := _RANGE.fullmatch(text):
                return ValueClass(parse_number(match[1], what), parse_number(match[2], what))
            if match := _AND_ABOVE.fullmatch(text):
                return ValueClass(parse_number(match[1] or match[2], what), math.inf)
            if match := _AND_BELOW.fullmatch(text):
                return ValueClass(-math.inf, parse_number(match[1], what))
    try:
        if isinstance(item, str) or not isinstance(item, Iterable):
            return parse_number(item, what)
        low, high = islice(item, 3)
        return ValueClass(
            -math.inf if low in (None, -math.inf) else parse_number(low, what),
            math.inf if high in (None, math.inf) else parse_number(high, what),
        )
    except ValueError:
        raise FrischaufGridError(
            f"{what}: {quote(item)} is neither a number nor a range. {_REMEDY}"
        ) from None


def _number(value: float) -> str:
    return f"{value + 0.0:.10g}".replace("-", "−")
