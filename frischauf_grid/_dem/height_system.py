"""What a DEM's heights stand above: the ellipsoid, or a named vertical datum."""

from collections.abc import Iterable

import pyproj
import xarray as xr

from frischauf_grid._base.errors import quote, warn
from frischauf_grid._dem.grid.crs import stated_crs
from frischauf_grid._dem.units import vertical_axis

ELLIPSOIDAL = "ellipsoidal"


def height_system_of(array: xr.DataArray, given: pyproj.CRS | None = None) -> str | None:
    """ELLIPSOIDAL, the name of a vertical CRS, or None where nothing says.

    A `given` CRS goes before the array's own. `open_dem` keeps the answer as an attribute, since
    the CRS that it writes is a horizontal one.
    """
    for crs in (given, stated_crs(array)):
        if crs is not None and vertical_axis(crs):
            name = crs.sub_crs_list[-1].name if crs.is_compound else ELLIPSOIDAL
            if name.casefold() not in ("unknown", "unnamed", "undefined"):
                return ELLIPSOIDAL if "ellipsoid" in name.casefold() else name
    remembered = array.attrs.get("height_system")
    return remembered if isinstance(remembered, str) else None


def common_height_system(systems: Iterable[str | None]) -> str | None:
    """The one that the tiles of a DEM name; None, with a warning, if they name several."""
    named = list(dict.fromkeys(system for system in systems if system))
    if len(named) > 1:
        warn(
            f"The tiles have different height systems, {quote(named[0])} and {quote(named[1])}, "
            "so there may be steps between them. Convert them to one, or give a crs with the "
            'right one, such as "EPSG:4326+5773".'
        )
    return named[0] if len(named) == 1 else None
