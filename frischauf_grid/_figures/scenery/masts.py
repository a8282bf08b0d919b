"""Masts and turbines in a panorama: at true size, and less what the terrain hides."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr

from frischauf_grid._base.errors import warn
from frischauf_grid._engine.ground_position import locate_all, name_some
from frischauf_grid._engine.origin import viewpoint_of
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._figures import style
from frischauf_grid._figures.captions import Attrs
from frischauf_grid._figures.scenery.landmarks import Landmark, directions_to, ellipsoid_in
from frischauf_grid._figures.scenery.picture import Picture
from frischauf_grid._figures.scenery.ridges import passes_through
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._kernels.station import geometry_at

# A listed peak that is more metres than this above its ground is a mast.
_TALL = 10.0


class _Mast(NamedTuple):
    """With the elevation angles of its foot, its hub or NaN, and its top."""

    name: str
    azimuth: float
    distance: float
    foot: float
    hub: float
    top: float


def is_tall(point: Observer) -> bool:
    """Whether a point in a list of peaks is a mast or a turbine."""
    return point.height > _TALL or point.hub_height is not None


def masts_in_sight(
    result: xr.Dataset, picture: Picture, objects: Sequence[Observer]
) -> tuple[list[Landmark], int]:
    """Those of which some part shows, the nearest first; and how many stand in the picture."""
    if not objects:
        return [], 0
    viewpoint, attrs = viewpoint_of(result), result.attrs
    placed = (
        _by_picture(picture, attrs, objects)
        if viewpoint is None
        else _on_dem(viewpoint, attrs["mode"], objects)
    )
    masts = [
        _Mast(style.plain(point.name or ""), *numbers)
        for point, numbers in zip(objects, placed.T.tolist(), strict=True)
    ]
    azimuths, distances = directions_to(objects, attrs)
    is_ahead = (
        picture.holds(azimuths) & (distances <= attrs.get("max_distance", np.inf)) & (distances > 1)
    )
    is_placed = np.isfinite([mast.foot + mast.top for mast in masts])
    if lost := list(compress(objects, is_ahead & ~is_placed)):
        remedy = (
            "Add terrain there."
            if viewpoint
            else "Draw it straight from fg.panorama, or give each its altitude."
        )
        warn(
            f"the panorama leaves out masts whose ground is not known: {name_some(lost)}. {remedy}"
        )
    standing = sorted(
        compress(masts, is_ahead & is_placed),
        key=lambda mast: mast.distance,
    )
    return [seen for mast in standing if (seen := _in_sight(picture, mast))], len(standing)


def _on_dem(viewpoint: Viewpoint, mode: str, objects: Sequence[Observer]) -> Floats:
    """The numbers of `_Mast` along some objects, by the result's own geometry."""
    eye, ellipsoid = viewpoint.position, viewpoint.ellipsoid
    at = locate_all(viewpoint.dem, viewpoint.grid, ellipsoid, objects, "object")
    hubs = at.ground + np.array([point.hub_height for point in objects], float)
    geometry = geometry_at(
        ellipsoid, eye.lat, eye.lon, *(np.tile(each, (3, 1)) for each in (at.lat, at.lon))
    )
    east, north, up = viewpoint.frame.points(
        mode, geometry, np.stack([at.ground, hubs, at.altitude])
    )
    azimuth = np.degrees(np.arctan2(east[2], north[2])) % 360
    distance = ellipsoid.distance(eye.lat, eye.lon, at.lat, at.lon)
    return np.vstack([azimuth, distance, np.degrees(np.arctan2(up, np.hypot(east, north)))])


def _by_picture(picture: Picture, attrs: Attrs, objects: Sequence[Observer]) -> Floats:
    """The same with no DEM at hand, on Euler's sphere: that is right to a small part of a pixel."""
    azimuths, distances = directions_to(objects, attrs)
    ground = [
        _ground_under(picture, *each) for each in zip(objects, azimuths, distances, strict=True)
    ]
    above = np.array([(0, point.hub_height, point.height) for point in objects], float).T
    shape, sin_lat = ellipsoid_in(attrs), np.sin(np.radians(attrs["observer_lat"]))
    across = np.sin(np.radians(azimuths)) ** 2
    radius = 1 / (
        across / shape.prime_vertical_radius(sin_lat)
        + (1 - across) / shape.meridian_radius(sin_lat)
    )
    arc, outer = distances / radius, radius + ground + above
    up = outer * np.cos(arc) - radius - attrs["observer_altitude"]
    angles = np.arctan2(up, outer * np.sin(arc)) + attrs.get("refraction", 0) * arc / 2
    return np.vstack([azimuths, distances, np.degrees(angles)])


def _ground_under(picture: Picture, point: Observer, azimuth: float, distance: float) -> float:
    """From its altitude, or else from the picture if that shows its foot; or NaN."""
    if point.altitude is not None:
        return point.altitude - point.height
    if not picture.holds(azimuth):
        return np.nan
    column = int(picture.column_at(azimuth))
    rows = np.flatnonzero(passes_through(picture.distance[:, column, None], distance))
    if not rows.size:
        return np.nan
    pair = np.s_[rows[0] : rows[0] + 2, column]
    return float(np.interp(distance, picture.distance[pair], picture.elevation[pair]))


def _in_sight(picture: Picture, mast: _Mast) -> Landmark | None:
    """A mast less what nearer terrain hides of it."""
    if not mast.top > mast.foot:
        return None
    azimuth = picture.first + (mast.azimuth - picture.first + picture.step) % 360 - picture.step
    shape = _silhouette(mast, azimuth)
    left, _, right, _ = shape.bounds
    across = np.linspace(
        left - 1e-6, right + 1e-6, min(int((right - left) / picture.step), 200) + 3
    )
    inside = across if picture.is_circle else across.clip(*picture.azimuths[[0, -1]])
    cols = picture.column_at(inside)
    # The ground hides up to half a row above the last pixel that is nearer.
    nearer = np.count_nonzero(picture.distance[:, cols] < mast.distance, axis=0)
    hidden = np.fmin(picture.angles[0] + (nearer - 0.5) * picture.step, picture.horizon_angle[cols])
    # Where nearer ground fills a column to its top, only what clears the horizon is sure to show.
    is_behind = (picture.horizon_distance[cols] < mast.distance) | (nearer == picture.angles.size)
    hidden = np.where(is_behind, picture.horizon_angle[cols], hidden)
    open_sky = shapely.Polygon(
        [*zip(across, hidden, strict=True), (across[-1], 99), (across[0], 99)]
    )
    parts = shapely.get_parts(shape & open_sky)
    outlines = [shapely.get_coordinates(part) for part in parts if part.area]
    return (
        Landmark(mast.name, azimuth, mast.top, mast.distance, outlines=outlines)
        if outlines
        else None
    )


def _silhouette(mast: _Mast, azimuth: float) -> shapely.Geometry:
    """A tapering mast, or a turbine that faces the observer with one blade straight up."""
    is_turbine = mast.foot < mast.hub < mast.top
    foot, hub, top = np.tan(np.radians([mast.foot, mast.hub if is_turbine else mast.top, mast.top]))
    height = top - foot
    tower = [(-0.014, foot), (0.014, foot), (0.007, hub), (-0.007, hub)]
    parts = [np.array(tower) * (height, 1)]
    if is_turbine:
        blade = np.array([-0.02j - 0.04, 0.2 - 0.02j, 1, 0.22 + 0.05j, 0.02j - 0.04]) * (top - hub)
        for turn in np.radians([90, 210, 330]):
            turned = blade * np.exp(1j * turn)
            parts.append(np.column_stack([turned.real, hub + turned.imag]))
    # From the upright plane through the mast, at a distance of 1, to the picture.
    side, up = np.concatenate(parts).T
    seen = np.degrees([np.arctan(side), np.arctan2(up, np.hypot(1, side))]).T
    seen[:, 0] += azimuth
    polygons = np.split(seen, np.cumsum([len(part) for part in parts[:-1]]))
    return shapely.union_all(shapely.make_valid([shapely.Polygon(each) for each in polygons]))
