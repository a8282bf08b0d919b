"""From a result and a checked entry to a figure, and from a figure to a file."""

import zlib
from collections.abc import Iterable
from importlib import import_module
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frischauf_grid._base.atomic import atomic
from frischauf_grid._base.errors import FrischaufGridError, recorded_warnings
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.variables import members
from frischauf_grid._base.version import __version__
from frischauf_grid._engine.provenance import with_own_attrs
from frischauf_grid._figures import style
from frischauf_grid._figures.captions import Foot
from frischauf_grid._figures.cartography.reduction import Blocks, reduce
from frischauf_grid._figures.colour_scales import limits_for
from frischauf_grid._figures.page import adopt, write_caption
from frischauf_grid._figures.selection import Entry, Outline, kind_of
from frischauf_grid._figures.variable_rows import row_of

_NEEDED_ATTRS = (
    "observer_lat",
    "observer_lon",
    "ellipsoid",
    "semi_major_axis",
    "inverse_flattening",
)
_MAKER = f"frischauf-grid {__version__}"
# No date, so that the same figure is the same file.
_METADATA = {
    "png": {"Software": _MAKER},
    "pdf": {"Creator": _MAKER, "CreationDate": None},
    "svg": {"Creator": _MAKER, "Date": None},
}
_BLOCKS_A_SIDE = 1000


def draw(result: xr.Dataset, entry: Entry, ax: Axes | None = None) -> Figure:
    """The entry's figure: a new one, or the one that holds `ax`."""
    result = _checked(result, entry)
    for name in ("size", "paper", "scale_ratio"):
        if ax is not None and entry[name] is not None:
            raise FrischaufGridError(
                f"{name} does not apply to your own axes. Leave out {name} or ax."
            )
    outline = Outline.of(result)
    # Each figure loads only what it needs: a profile no cartopy, a map no compiler.
    module = import_module(f"{__package__}.{kind_of(entry['figure'], outline).module}")
    with recorded_warnings() as raised:
        if PRODUCTS[outline.products[0]].shape in ("azimuths", "profile"):
            result = result.compute()  # it is small, and its variables share their work
        foot = Foot(result.attrs, raised)
        options = entry | {"foot": foot}
        with style.house_style():
            if ax is None:
                return module.draw(result, options)
            adopt(ax)
            write_caption(ax, module.draw_on(ax, result, options), foot)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure


def draw_to_file(result: xr.Dataset, entry: Entry, path: str | PathLike[str]) -> None:
    """Draw a checked entry in its `format`. The file appears whole or not at all."""
    if entry["format"] == "html":
        return _write_web_page(_checked(result, entry), entry, path)
    figure, file_format = draw(result, entry), entry["format"]
    # zlib's usual search takes longer than all the drawing, to save a fifth of the bytes.
    runs = {"pil_kwargs": {"compress_type": zlib.Z_RLE}}
    quick: dict[str, Any] = runs if file_format == "png" else {}
    with style.house_style(), atomic(path) as partial:
        figure.savefig(partial, format=file_format, metadata=_METADATA[file_format], **quick)


def common_limits(results: Iterable[xr.Dataset], entry: Entry) -> tuple[float, float] | None:
    """The ends of a scale that holds the automatic one of each result."""
    ends = []
    for result in map(with_own_attrs, results):
        names = _names(result, entry)
        first, row = result[names[0]], row_of(result, names[0])
        if row.flags or entry["classes"]:
            return None
        fields = [first.to_numpy()] if first.ndim != 2 else _coarse(result, names)
        ends.append(limits_for(row, fields, entry["scale"]))
    known = np.array([each for each in ends if each])
    return (float(known[:, 0].min()), float(known[:, 1].max())) if known.size else None


def _coarse(result: xr.Dataset, names: list[str]) -> list[np.ndarray]:
    (down, high), (across, wide) = result[names[0]].sizes.items()
    step = -(-high // _BLOCKS_A_SIDE), -(-wide // _BLOCKS_A_SIDE)
    reduced = reduce(
        result, names, (str(down), str(across)), Blocks(range(high), range(wide), step)
    )
    return [each.values for each in reduced.values()]


def _write_web_page(result: xr.Dataset, entry: Entry, path: str | PathLike[str]) -> None:
    from frischauf_grid._figures.scenery.web_page import page_of

    with recorded_warnings() as raised, atomic(path) as partial:
        partial.write_bytes(page_of(result, entry | {"foot": Foot(result.attrs, raised)}).encode())


def _checked(result: xr.Dataset, entry: Entry) -> xr.Dataset:
    """One result, with the attributes that belong to the entry's variable."""
    result = with_own_attrs(result)
    _refuse_stack(result)
    result = _with_settings_of(_names(result, entry)[0], result)
    missing = [name for name in _NEEDED_ATTRS if name not in result.attrs]
    if missing:
        raise FrischaufGridError(
            f"the result lacks {', '.join(missing)}. Give it as the analysis returned it, with its "
            "attributes."
        )
    return result


def _refuse_stack(result: xr.Dataset) -> None:
    if stacked := result["provenance"].dims if "provenance" in result.coords else ():
        raise FrischaufGridError(
            f"the result is a stack of several along {stacked[0]!r}, and a figure shows one. "
            f"Pick it, as in result.isel({stacked[0]}=0)."
        )


def _names(result: xr.Dataset, entry: Entry) -> list[str]:
    """The variables that give the figure its colours."""
    name = entry["variable"] or kind_of(entry["figure"], Outline.of(result)).needs[0]
    return members(name, result.data_vars)


def _with_settings_of(name: str, result: xr.Dataset) -> xr.Dataset:
    """In a file of several products, a variable's own settings go before the file's."""
    own = result[name].attrs
    attrs = result.attrs | (own if "product" in own else {})
    if not np.isfinite(attrs.get("max_distance", 0)):
        del attrs["max_distance"]
    result = result.copy()
    result.attrs = attrs
    return result
