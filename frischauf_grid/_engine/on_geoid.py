"""Lifting an observer and the terrain from the geoid to the DEM's own ellipsoid."""

from dataclasses import replace
from math import isfinite

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.geoid_grids import GeoidBand, shift_for
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._dem.height_system import ELLIPSOIDAL
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._geodesy.earth import Earth

_SAMPLES = 65  # along each side of the window


def earth_for(dem: Dem, earth: Earth) -> Earth:
    """`earth`, without its geoid if the DEM's heights stand above the ellipsoid already."""
    if earth.geoid is None or dem.height_system != ELLIPSOIDAL:
        return earth
    warn(
        "The DEM's CRS says that its heights are ellipsoidal, so the geoid is not added. Leave "
        'geoid out; or, if they are above sea level, give a crs such as "EPSG:4326+5773".'
    )
    return replace(earth, geoid=None)


def on_geoid(frame: LocalFrame, window: Window, source: str) -> LocalFrame:
    """A frame without a geoid, put on one that is read for a window of its grid."""
    geometry = frame.geometry
    grid, observer = geometry.grid, (geometry.lat, geometry.lon)
    if source == "egm96" and not grid.datum.is_earth:
        raise FrischaufGridError(
            f"geoid egm96 is the Earth's, but the DEM lies on {quote(geometry.ellipsoid.name)}. "
            "Leave geoid out, or give that body's own grid."
        )
    rows, cols = (np.linspace(part.start, part.stop - 1, _SAMPLES) for part in window)
    lat, lon = grid.lat_lon(rows[:, None], cols)
    # Between the samples, and in the few cells round the window, latitudes go a little farther.
    slack = np.nan_to_num(np.abs(np.gradient(lat))).max() + max(grid.cell_metres) / 2e4
    span = np.append(lat, geometry.lat)
    south, north = float(np.nanmin(span) - slack), float(np.nanmax(span) + slack)
    band = GeoidBand(source, south, north, shift_for(source, grid.datum, *observer))
    geoid = band.load()
    below = float(geoid.undulation(*observer))
    if not isfinite(below):
        raise FrischaufGridError(
            f'geoid {quote(source)} does not cover the observer. Give a grid that does, or "egm96".'
        )
    if np.isnan(geoid.undulation(np.clip(lat, -90, 90), lon)[~np.isnan(lat)]).any():
        warn(f"geoid {quote(source)} covers only part of the DEM. The rest counts as void.")
    station = frame.station._replace(height=frame.station.height + below)
    return replace(frame, station=station, geoid=band)
