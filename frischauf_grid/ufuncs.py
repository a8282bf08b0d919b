"""Angles between any two points, broadcast over scalars and numpy, dask and xarray arrays.

Latitudes, longitudes and angles are in degrees, heights and ranges in metres. The ellipsoid is
WGS 84 unless `earth` names another. NaN in gives NaN out.
"""

from typing import Any as _Any

from frischauf_grid._engine.pointwise import broadcast_measure as _broadcast
from frischauf_grid._geodesy.earth import Earth as _Earth
from frischauf_grid._kernels import measures as _measures

__all__ = ["azimuth", "elevation_angle", "height_from_angle", "slant_range"]


def elevation_angle(
    lat1: _Any, lon1: _Any, h1: _Any, lat2: _Any, lon2: _Any, h2: _Any,
    *, mode: str = "exact", earth: _Earth | None = None,
) -> _Any:  # fmt: skip
    """The angle of point 2 above the horizontal plane of point 1, refraction included."""
    return _broadcast(_measures.elevation_angle, mode, earth, lat1, lon1, h1, lat2, lon2, h2)


def azimuth(
    lat1: _Any, lon1: _Any, h1: _Any, lat2: _Any, lon2: _Any, h2: _Any,
    *, mode: str = "exact", earth: _Earth | None = None,
) -> _Any:  # fmt: skip
    """The direction of point 2, clockwise from north: ϑ, or α on a sphere. NaN straight up."""
    return _broadcast(_measures.azimuth, mode, earth, lat1, lon1, h1, lat2, lon2, h2)


def slant_range(
    lat1: _Any, lon1: _Any, h1: _Any, lat2: _Any, lon2: _Any, h2: _Any,
    *, mode: str = "exact", earth: _Earth | None = None,
) -> _Any:  # fmt: skip
    """The straight distance between the two points."""
    return _broadcast(_measures.slant_range, mode, earth, lat1, lon1, h1, lat2, lon2, h2)


def height_from_angle(
    lat1: _Any, lon1: _Any, h1: _Any, lat2: _Any, lon2: _Any, angle: _Any,
    *, mode: str = "exact", earth: _Earth | None = None,
) -> _Any:  # fmt: skip
    """The height at which point 2 has this elevation angle, or NaN if no height gives it."""
    return _broadcast(_measures.height_from_angle, mode, earth, lat1, lon1, h1, lat2, lon2, angle)
