"""Which of the user's named points a skyline shows, and where."""

import warnings
from collections.abc import Sequence
from contextvars import Context
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from frischauf_grid._analyses.visible_points import visible_points
from frischauf_grid._base.errors import FrischaufGridWarning
from frischauf_grid._engine.datasets import viewpoint_attrs
from frischauf_grid._engine.origin import viewpoint_of
from frischauf_grid._engine.pointwise import broadcast_measure
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._figures import style
from frischauf_grid._figures.cartography.footprint import ellipsoid_of_result
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import EYE_HEIGHT, Observer
from frischauf_grid._kernels import measures

# A point is on the skyline's ridge if that is as far as it, give or take this share and 300 m.
_SAME_RIDGE = 0.02
_OWN_SUMMIT = 100.0  # m

# "ridge": on the ridge that forms the skyline, though the point itself may be behind its crest.
# "open": the horizon alone cannot tell.
Verdict = Literal["visible", "ridge", "open", "hidden", "out of reach"]


class Peak(NamedTuple):
    """A named point: its azimuth and elevation angle in degrees, the latter NaN if unknown."""

    name: str
    azimuth: float
    angle: float
    verdict: Verdict
    is_doubtful: bool


class _Sights(NamedTuple):
    """For each point, what is known of the sight to it; NaN for what is not."""

    angle: Floats
    visible: Floats
    doubtful: Floats


def judge_peaks(result: xr.Dataset, points: Sequence[Observer]) -> list[Peak]:
    """The verdicts of `sightline` if the result knows its DEM, and else what its horizon proves."""
    if not points:
        return []
    attrs, viewpoint = result.attrs, viewpoint_of(result)
    # One that was picked from a stack may still have the viewpoint of the first.
    if viewpoint is not None and not _is_viewpoint_of(viewpoint, result):
        viewpoint = None
    if viewpoint is None:
        sights = _from_altitudes(result, points)
    else:
        sights = _from_dem(viewpoint, points, attrs.get("mode", "exact"))
    azimuths, angles, distances = (
        result[name].to_numpy() for name in ("azimuth", "horizon_angle", "horizon_distance")
    )
    doubts = result["doubtful"].to_numpy() == 1 if "doubtful" in result else azimuths < 0
    geod, peaks = ellipsoid_of_result(result).geod, []
    for point, angle, visible, doubtful in zip(points, *sights, strict=True):
        azimuth, _, metres = geod.inv(
            attrs["observer_lon"], attrs["observer_lat"], point.lon, point.lat
        )
        if metres < _OWN_SUMMIT:
            continue
        off = np.abs((azimuths - azimuth + 180) % 360 - 180)
        skyline = distances[off <= max(off.min(), np.degrees(100 / metres))]
        slack = 300 + _SAME_RIDGE * metres
        is_structure = point.altitude is None and point.height > EYE_HEIGHT
        is_ridge = (np.abs(skyline - metres) < slack).any() and not is_structure
        is_beyond = not (skyline > metres - slack).any()
        verdict: Verdict
        if not np.isnan(visible):
            verdict = "visible" if visible else "ridge" if is_ridge else "hidden"
        elif metres > attrs.get("max_distance", np.inf) or viewpoint is not None:
            verdict = "out of reach"
        elif angle >= np.interp(azimuth, azimuths, angles, period=360):
            verdict = "visible"
        elif is_ridge:
            verdict = "ridge"
        else:
            verdict = "hidden" if is_beyond and not is_structure else "open"
        is_doubtful = doubts[off.argmin()] if np.isnan(doubtful) else doubtful
        name = style.plain(point.name or "Unnamed")
        peaks.append(Peak(name, azimuth, float(angle), verdict, bool(is_doubtful)))
    return peaks


def _is_viewpoint_of(viewpoint: Viewpoint, result: xr.Dataset) -> bool:
    own = viewpoint_attrs(viewpoint, "horizon")
    names = "observer_lat", "observer_lon", "observer_altitude", "refraction", "obstacles"
    return all(own.get(name) == result.attrs.get(name) for name in names)


def _from_dem(viewpoint: Viewpoint, points: Sequence[Observer], mode: str) -> _Sights:
    def analyse() -> xr.Dataset:
        return visible_points(
            viewpoint.dem.array,
            viewpoint.observer,
            points,
            earth=viewpoint.earth,
            mode=mode,
            variables=["elevation_angle", "visible", "doubtful"],
            obstacles=viewpoint.obstacles.array if viewpoint.obstacles else None,
        ).compute()

    # The figure itself shows what this would warn of: doubt, and points behind their own summit.
    with warnings.catch_warnings(action="ignore", category=FrischaufGridWarning):
        table = Context().run(analyse)
    return _Sights(*(table[name].to_numpy() for name in ("elevation_angle", "visible", "doubtful")))


def _from_altitudes(result: xr.Dataset, points: Sequence[Observer]) -> _Sights:
    """With no DEM, only a point that has an altitude has an angle."""
    attrs, unknown = result.attrs, np.full(len(points), np.nan)
    ends = np.array([(point.lat, point.lon, point.altitude) for point in points], float)
    if np.isnan(ends[:, 2]).all():
        return _Sights(unknown, unknown, unknown)
    ellipsoid = float(attrs["semi_major_axis"]), float(attrs["inverse_flattening"])
    with warnings.catch_warnings(action="ignore", category=FrischaufGridWarning):
        earth = Earth(ellipsoid, refraction=float(attrs["refraction"]), arc=attrs["arc"])
    eye = (float(attrs[f"observer_{name}"]) for name in ("lat", "lon", "altitude"))
    mode = attrs.get("mode", "exact")
    angle = broadcast_measure(measures.elevation_angle, mode, earth, *eye, *ends.T)
    return _Sights(np.asarray(angle), unknown, unknown)
