"""Angles between any two points, broadcast over scalars and numpy, dask and xarray arrays.

Latitudes, longitudes and angles are in degrees, heights and ranges in metres. The ellipsoid is
WGS 84 unless `earth` names another. NaN in gives NaN out.
"""

from frischauf_grid._engine.pointwise import Result as _Result
from frischauf_grid._engine.pointwise import Values as _Values
from frischauf_grid._engine.pointwise import broadcast_measure as _broadcast
from frischauf_grid._geodesy.earth import Earth as _Earth
from frischauf_grid._kernels import measures as _measures

__all__ = ["azimuth", "elevation_angle", "height_from_angle", "slant_range"]


def elevation_angle(
    lat1: _Values, lon1: _Values, h1: _Values, lat2: _Values, lon2: _Values, h2: _Values,
    *, mode: str = "exact", earth: _Earth | None = None,
) -> _Result:  # fmt: skip
    """Compute the angle of a target above an observer's horizontal plane.

    Parameters
    ----------
    lat1, lon1 : array_like
        Latitude and longitude of the observer, in degrees.
    h1 : array_like
        Its height in metres: above the ellipsoid, or above the geoid if ``earth`` has one.
    lat2, lon2 : array_like
        Latitude and longitude of the target, in degrees.
    h2 : array_like
        Its height in metres, in the same system as ``h1``.
    mode : str, default "exact"
        The Earth model: ``exact``, ``rho``, ``mean``, ``a``, ``series5`` or ``series6``.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default WGS 84, with no refraction.

    Returns
    -------
    float or array
        Degrees, refraction included, broadcast over all arguments.

    Examples
    --------
    >>> angle = fg.ufuncs.elevation_angle(46.017, 7.750, 1673, 45.977, 7.658, 4531)
    >>> round(float(angle), 3)
    18.744
    """
    return _broadcast(_measures.elevation_angle, mode, earth, lat1, lon1, h1, lat2, lon2, h2)


def azimuth(
    lat1: _Values, lon1: _Values, h1: _Values, lat2: _Values, lon2: _Values, h2: _Values,
    *, mode: str = "exact", earth: _Earth | None = None,
) -> _Result:  # fmt: skip
    """Compute the direction of a target: the paper's ϑ, or α on a sphere.

    Parameters
    ----------
    lat1, lon1 : array_like
        Latitude and longitude of the observer, in degrees.
    h1 : array_like
        Its height in metres: above the ellipsoid, or above the geoid if ``earth`` has one.
    lat2, lon2 : array_like
        Latitude and longitude of the target, in degrees.
    h2 : array_like
        Its height in metres, in the same system as ``h1``.
    mode : str, default "exact"
        The Earth model: ``exact``, ``rho``, ``mean``, ``a``, ``series5`` or ``series6``.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default WGS 84, with no refraction.

    Returns
    -------
    float or array
        Degrees clockwise from north, from 0 to under 360; NaN straight up or down.

    Examples
    --------
    >>> round(float(fg.ufuncs.azimuth(46.017, 7.750, 1673, 45.977, 7.658, 4531)), 2)
    238.08
    """
    return _broadcast(_measures.azimuth, mode, earth, lat1, lon1, h1, lat2, lon2, h2)


def slant_range(
    lat1: _Values, lon1: _Values, h1: _Values, lat2: _Values, lon2: _Values, h2: _Values,
    *, mode: str = "exact", earth: _Earth | None = None,
) -> _Result:  # fmt: skip
    """Compute the straight distance from an observer to a target.

    Parameters
    ----------
    lat1, lon1 : array_like
        Latitude and longitude of the observer, in degrees.
    h1 : array_like
        Its height in metres: above the ellipsoid, or above the geoid if ``earth`` has one.
    lat2, lon2 : array_like
        Latitude and longitude of the target, in degrees.
    h2 : array_like
        Its height in metres, in the same system as ``h1``.
    mode : str, default "exact"
        The Earth model: ``exact``, ``rho``, ``mean``, ``a``, ``series5`` or ``series6``.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default WGS 84, with no refraction.

    Returns
    -------
    float or array
        Metres, broadcast over all arguments.

    Examples
    --------
    >>> round(float(fg.ufuncs.slant_range(46.017, 7.750, 1673, 45.977, 7.658, 4531)), 1)
    8876.8
    """
    return _broadcast(_measures.slant_range, mode, earth, lat1, lon1, h1, lat2, lon2, h2)


def height_from_angle(
    lat1: _Values, lon1: _Values, h1: _Values, lat2: _Values, lon2: _Values, angle: _Values,
    *, mode: str = "exact", earth: _Earth | None = None,
) -> _Result:  # fmt: skip
    """Compute the height at which a target has an elevation angle.

    Parameters
    ----------
    lat1, lon1 : array_like
        Latitude and longitude of the observer, in degrees.
    h1 : array_like
        Its height in metres: above the ellipsoid, or above the geoid if ``earth`` has one.
    lat2, lon2 : array_like
        Latitude and longitude of the target, in degrees.
    angle : array_like
        Its apparent elevation angle, in degrees.
    mode : str, default "exact"
        The Earth model: ``exact``, ``rho``, ``mean``, ``a``, ``series5`` or ``series6``.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default WGS 84, with no refraction.

    Returns
    -------
    float or array
        Metres in the same system as ``h1``; NaN if no height gives the angle.

    Examples
    --------
    >>> round(float(fg.ufuncs.height_from_angle(46.017, 7.750, 1673, 45.977, 7.658, 18.744)))
    4531
    """
    return _broadcast(_measures.height_from_angle, mode, earth, lat1, lon1, h1, lat2, lon2, angle)
