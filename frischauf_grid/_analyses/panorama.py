"""The view from an observer, as a picture along elevation angle and azimuth."""

from collections.abc import Iterable
from math import ceil, floor

import dask
import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.datasets import (
    analysis,
    make_variable,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.horizon_variables import trace_horizon
from frischauf_grid._engine.origin import with_viewpoint
from frischauf_grid._engine.panorama_pixels import Camera
from frischauf_grid._engine.statistics import Summary, largest
from frischauf_grid._engine.summits import warn_if_summit_hides
from frischauf_grid._engine.sweep_plan import plan_sweep
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer

MOST_PIXELS = 100_000_000
_STEP = 0.02
# Degrees of ground below the horizon's lowest point, and of sky above its highest.
_FOREGROUND, _SKY = 6.0, 0.5
_ALONG_AZIMUTH = ("horizon_angle", "horizon_distance", "doubtful")


@analysis
def panorama(
    dem: xr.DataArray,
    observer: Observer,
    *,
    azimuth_range: tuple[float, float] | None = (0, 360),
    elevation_range: tuple[float, float] | None = None,
    step: float | str = _STEP,
    earth: Earth | None = None,
    max_distance: float | str | None = None,
    mode: str = "exact",
    obstacles: xr.DataArray | None = None,
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """Compute the terrain that an observer sees in each direction.

    Along an azimuth, the cuts of the terrain's net are joined by straight lines. A pixel shows the
    first point of that profile that reaches its elevation angle.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from :func:`open_dem`.
    observer : Observer
        Position and eye height.
    azimuth_range : (float, float), default (0, 360)
        Degrees, from the first clockwise up to the second. Past north they count on from 360.
    elevation_range : (float, float), optional
        Degrees of the lowest and the highest row. By default from 6° below the horizon to just
        above it; the horizon is then computed at once, even on a lazy DEM.
    step : float or str, default 0.02
        Degrees from pixel to pixel. A picture has at most 100 million of them.
    earth : Earth, optional
        The ellipsoid, refraction and geoid.
    max_distance : float or str, optional
        Reach in metres, or text such as ``"200 km"``. By default the whole DEM.
    mode : str, default "exact"
        The Earth model.
    obstacles : xarray.DataArray, optional
        Metres of trees and buildings above the ground, as from :func:`open_obstacles`.
    variables : iterable of str, optional
        The variables to keep. ``lat`` and ``lon`` are given only if they are named.

    Returns
    -------
    xarray.Dataset
        Along ``elevation_angle`` and ``azimuth``, NaN in the sky: ``distance`` and ``elevation``
        (metres), and for shading ``gradient_east`` and ``gradient_north``. Along ``azimuth``:
        ``horizon_angle``, ``horizon_distance`` and ``doubtful``. Lazy if ``dem`` is.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> view = fg.panorama(
    ...     dem, fg.Observer(36.59, -84.25, height=30), max_distance="5 km",
    ...     azimuth_range=(200, 260), elevation_range=(-5, 10), step=0.1,
    ... )
    >>> dict(view["distance"].sizes)
    {'elevation_angle': 151, 'azimuth': 600}
    """
    viewpoint = Viewpoint(dem, observer, earth, None, max_distance, obstacles)
    settings = parse_settings(
        azimuth_range=observer.azimuth_range or azimuth_range,
        elevation_range=elevation_range,
        step=_STEP if step is None else step,
        mode=mode,
    )
    names, spacing = select_variables("panorama", variables), settings["step"]
    azimuths = _azimuths(settings["azimuth_range"] or (0, 360), spacing)
    _check_size(azimuths, settings["elevation_range"] or (-_FOREGROUND, _SKY), spacing)
    warn_if_summit_hides(viewpoint)

    plan = plan_sweep(viewpoint, settings["mode"], viewpoint.max_distance)
    horizon = trace_horizon(viewpoint, plan, azimuths, _ALONG_AZIMUTH)
    if settings["elevation_range"] is None:
        (horizon,) = dask.compute(horizon)
    low, high = settings["elevation_range"] or _around(
        np.asarray(horizon["horizon_angle"]), spacing
    )
    _check_size(azimuths, (low, high), spacing)
    angles = np.round(low + np.arange(floor((high - low) / spacing + 1e-9) + 1) * spacing, 12)

    position = viewpoint.position
    camera = Camera(plan, (position.row, position.col), azimuths, angles, spacing)
    pixels = camera.pixels([name for name in names if name not in horizon])
    dims = "elevation_angle", "azimuth"
    arrays = {name: make_variable(name, dims, values) for name, values in pixels.items()}
    arrays |= {
        name: make_variable(name, dims[1:], horizon[name]) for name in names if name in horizon
    }
    coords = {
        dim: make_variable(dim, (dim,), at)
        for dim, at in zip(dims, (angles, azimuths), strict=True)
    }
    coords["elevation_angle"].attrs["long_name"] = "elevation angle"
    attrs = viewpoint_attrs(
        viewpoint, "panorama", **settings, cell_size=max(viewpoint.grid.cell_metres)
    )
    del attrs["target_height"]
    return with_viewpoint(xr.Dataset(arrays, coords, attrs), viewpoint)


def summarise(result: xr.Dataset) -> Summary:
    """How far the view reaches."""
    return {"max_view_distance_m": largest(result["horizon_distance"].data)}


def _azimuths(azimuth_range: tuple[float, float], step: float) -> Floats:
    first, last = azimuth_range
    span = (last - first) % 360 or 360
    return (first + np.arange(max(ceil(span / step - 1e-9), 1), dtype=float) * step).round(12)


def _around(horizon_angles: Floats, step: float) -> tuple[float, float]:
    """Elevation angles on the lattice of the steps that hold a horizon and its foreground."""
    known = horizon_angles[~np.isnan(horizon_angles)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 0.0)
    most = floor(90 / step + 1e-9)
    below, above = floor(min(low - _FOREGROUND, 0) / step), ceil((high + _SKY) / step)
    return max(below, -most) * step, min(above, most) * step


def _check_size(azimuths: Floats, elevation_range: tuple[float, float], step: float) -> None:
    low, high = elevation_range
    rows = round((high - low) / step) + 1
    if rows * azimuths.size > MOST_PIXELS:
        raise FrischaufGridError(
            f"at step {step:g}°, elevation angles from {low:g}° to {high:g}° make a panorama of "
            f"{azimuths.size:,} × {rows:,} pixels. The limit is {MOST_PIXELS:,}. Give a larger "
            "step, or a narrower azimuth_range or elevation_range."
        )
