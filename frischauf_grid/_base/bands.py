"""Bands of distance as users give them."""

from itertools import pairwise

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_length
from frischauf_grid._base.settings import split_list

MOST_BANDS = 100


def parse_band_limits(value: object, what: str = "bands") -> tuple[float, ...]:
    """The outer limits of the bands in rising metres. The first band starts at 0."""
    items = [value] if isinstance(value, int | float) else split_list(value, what)
    limits = [parse_length(item, what) for item in items]
    limits = limits[1:] if limits[:1] == [0] else limits
    if not 0 < len(limits) <= MOST_BANDS or any(a >= b for a, b in pairwise([0, *limits])):
        raise FrischaufGridError(
            f"{what} {quote(value)} must be from 1 to {MOST_BANDS} rising distances. "
            'Try "5 km, 10 km, 20 km".'
        )
    return tuple(limits)
