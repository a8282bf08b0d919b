"""What an error budget needs, rebuilt from a flattening result that may come from a file."""

import warnings
from dataclasses import dataclass, replace
from math import ceil, floor, log10
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, FrischaufGridWarning
from frischauf_grid._base.quantities import Tolerance
from frischauf_grid._dem.dem import DECODED, Dem
from frischauf_grid._dem.height_system import ELLIPSOIDAL
from frischauf_grid._engine.cell_variables import CellVariables
from frischauf_grid._engine.flattening_variables import flattening_variables
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.on_geoid import on_geoid
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer

_CHUNK = 1024


@dataclass(frozen=True)
class BudgetSource:
    """`arrays`: heights, refraction's uncertainty, then each mode's correction and height error.

    `geoid_pair` is the frame without and with a geoid, or None where none applies.
    """

    viewpoint: Viewpoint
    frame: LocalFrame
    geoid_pair: tuple[LocalFrame, LocalFrame] | None
    modes: tuple[str, ...]
    tolerance: Tolerance
    arrays: list[da.Array]

    def span(self) -> tuple[float, float]:
        """Metres: about the nearest cells, and a round distance that no cell is beyond."""
        viewpoint = self.viewpoint
        rows, cols = (np.linspace(part.start, part.stop - 1, 129) for part in viewpoint.window)
        distance = self.frame.distance_lat_lon(rows[:, None], cols)[0]
        inside = viewpoint.grid.contains(viewpoint.position.row, viewpoint.position.col)
        cell = max(viewpoint.grid.cell_metres)
        farthest = 1.005 * np.nanmax(distance) + cell / 100
        step = 10.0 ** (floor(log10(farthest)) - 1)
        farthest = min(ceil(farthest / step) * step, viewpoint.max_distance or np.inf)
        return cell if inside else max(cell, np.nanmin(distance)), farthest


def source_of(result: xr.Dataset) -> BudgetSource:
    """Variables that the result holds are used, and the others are made from its `elevation`."""
    attrs = result.attrs if isinstance(result, xr.Dataset) else {}
    if "flattening" not in str(attrs.get("product")).split() or "elevation" not in result:
        raise FrischaufGridError(
            "an error budget needs a result of flattening, with its attributes and the variable "
            "elevation. Try fg.error_budget(fg.flattening(dem, observer))."
        )
    modes = tuple(attrs["modes"].split())
    tolerance = Tolerance(
        float(attrs["tolerance"]), attrs["tolerance_units"], attrs.get("tolerance_user_units", "")
    )
    names = [f"{kind}_{mode}" for mode in modes for kind in ("correction", "height_error")]
    names.insert(0, "refraction_uncertainty")
    geoid = attrs.get("geoid")
    if geoid and all(name in result for name in names) and not Path(geoid).is_file():
        geoid = "egm96"  # the result has left the machine that held its geoid

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FrischaufGridWarning)  # the analysis gave them already
        viewpoint = rebuilt_viewpoint(result, geoid)
        cells = CellVariables(viewpoint)
        dims = viewpoint.dem.georeference.dims

        def array(name: str) -> da.Array:
            if name not in result:
                return da.asarray(flattening_variables(cells, [name], tolerance)[name])
            stored = result[name].variable.transpose(*dims)
            return stored.chunk(dict(zip(dims, whole.chunks, strict=True))).data[viewpoint.window]

        whole = viewpoint.dem.heights(*(slice(0, n) for n in viewpoint.grid.shape))
        arrays = [whole[viewpoint.window], *map(array, names)]
        return BudgetSource(
            viewpoint, viewpoint.frame, _geoid_pair(viewpoint), modes, tolerance, arrays
        )


def rebuilt_viewpoint(
    result: xr.Dataset, geoid: str | None, obstacles: xr.DataArray | None = None
) -> Viewpoint:
    """The lazy viewpoint of a result, over its own `elevation` and with its eye at an altitude."""
    attrs, elevation = result.attrs, result["elevation"]
    elevation = elevation.copy(deep=False) if elevation.chunks else elevation.chunk(_CHUNK)
    elevation.encoding[DECODED] = True
    elevation.attrs = elevation.attrs | {"height_system": attrs.get("dem_height_system")}
    dem = Dem(elevation)
    altitude = float(attrs["observer_altitude"])
    observer = (
        Observer.from_xy(
            attrs["observer_x"], attrs["observer_y"], dem.georeference.crs, altitude=altitude
        )
        if "observer_x" in attrs
        else Observer(attrs["observer_lat"], attrs["observer_lon"], altitude=altitude)
    )
    earth = Earth(
        (float(attrs["semi_major_axis"]), float(attrs["inverse_flattening"])),
        attrs["refraction"], attrs["refraction_uncertainty"], attrs["arc"], geoid,
    )  # fmt: skip
    reach = attrs.get("max_distance", np.inf)
    return Viewpoint(
        dem, observer, earth, attrs["target_height"], reach if reach < np.inf else None, obstacles
    )


def _geoid_pair(viewpoint: Viewpoint) -> tuple[LocalFrame, LocalFrame] | None:
    frame = viewpoint.frame
    if frame.geoid is not None:
        station = frame.station._replace(height=viewpoint.position.altitude)
        return replace(frame, station=station, geoid=None), frame
    if not viewpoint.grid.datum.is_earth or viewpoint.dem.height_system == ELLIPSOIDAL:
        return None
    return frame, on_geoid(frame, viewpoint.window, "egm96")
