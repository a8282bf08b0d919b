"""The checks of the settings by which viewsheds are sampled."""

import os
from pathlib import PurePath

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_length, parse_number

MOST_SAMPLES = 10_000
_LARGEST_SEED = 2**32 - 1
_LARGEST_ERROR = 10_000.0  # metres
_SHORTEST_CORRELATION, _LONGEST_CORRELATION = 0.001, 1e8  # metres


def parse_dem_error(value: object, what: str) -> float | str:
    """Metres, or the source of a raster of them."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    try:
        metres = parse_length(value, what)
    except FrischaufGridError:
        # "1.5 miles" has no ending of a file, and "30m_error.tif" has one.
        if isinstance(value, str) and ("/" in value or PurePath(value).suffix[1:2].isalpha()):
            return value.strip()
        raise
    if not 0 <= metres <= _LARGEST_ERROR:
        raise FrischaufGridError(
            f"{what} {quote(value)} is out of range. Give a standard deviation from 0 to "
            f"{_LARGEST_ERROR:,.0f} m, such as 3."
        )
    return metres


def parse_correlation_length(value: object, what: str) -> float:
    """Metres."""
    metres = parse_length(value, what)
    if not _SHORTEST_CORRELATION <= metres <= _LONGEST_CORRELATION:
        raise FrischaufGridError(
            f"{what} {quote(value)} is out of range. Give 1 mm to 100,000 km; a length well "
            "under a cell makes the errors independent."
        )
    return metres


def parse_samples(value: object, what: str) -> int:
    """A count."""
    return _whole(value, what, 1, MOST_SAMPLES)


def parse_seed(value: object, what: str) -> int:
    """A number that every format of result can hold."""
    return _whole(value, what, 0, _LARGEST_SEED)


def _whole(value: object, what: str, least: int, most: int) -> int:
    number = parse_number(value, what)
    if not (number.is_integer() and least <= number <= most):
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a whole number from {least} to {most}."
        )
    return int(number)
