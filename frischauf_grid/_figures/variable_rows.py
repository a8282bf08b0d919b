"""The row that gives a variable its look: ours from the table, the user's from its attributes."""

from dataclasses import replace

import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.variables import HIDDEN, VARIABLES, VISIBLE, Variable
from frischauf_grid._figures import style
from frischauf_grid._figures.captions import has_objects

_LONG_NAMES = {variable.long_name for variable in VARIABLES.values()}
_TOPS = replace(
    VARIABLES["count"],
    topic="Zone of visibility",
    label="Tops in sight",
    zero=("None in sight", HIDDEN),
)
_LONGEST_LABEL = 200
_MOST_FLAGS = 24


def row_of(result: xr.Dataset, name: str) -> Variable:
    """A variable's row of the table, or one from its type and its CF attributes."""
    if name == "count" and has_objects(result.attrs):
        return _TOPS
    if name in VARIABLES:
        return VARIABLES[name]
    array = result[name]
    if array.dtype.kind not in "biuf":
        raise FrischaufGridError(
            f"variable {quote(name)} holds {array.dtype}, which has no colour. Give numbers."
        )
    # Arithmetic hands on the attributes of our variables, which then no longer describe it.
    attrs = {} if str(array.attrs.get("long_name")) in _LONG_NAMES else array.attrs
    words = style.plain(attrs.get("long_name") or name.replace("_", " "))[:_LONGEST_LABEL]
    label = words[:1].upper() + words[1:]
    flags = _flags(attrs.get("flag_values", ()), str(attrs.get("flag_meanings", "")).split())
    if not flags and array.dtype.kind == "b":
        flags = (0, "no"), (1, "yes")
    return Variable(
        name,
        style.plain(attrs.get("units", "1"))[:_LONGEST_LABEL],
        words,
        flags=flags,
        topic=label,
        label=label,
        colours=(HIDDEN, VISIBLE) if len(flags) == 2 else "batlow",
    )


def _flags(given: object, meanings: list[str]) -> tuple[tuple[int, str], ...]:
    values = np.ravel(np.asarray(given))
    if values.dtype.kind not in "biuf" or not len(values) == len(meanings) <= _MOST_FLAGS:
        return ()
    return tuple(zip(values.tolist(), map(style.plain, meanings), strict=True))
