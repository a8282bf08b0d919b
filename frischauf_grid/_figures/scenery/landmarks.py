"""Points of the map as they lie in a panorama, and the peaks among them that it shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from frischauf_grid._base.modes import MODES
from frischauf_grid._figures import style
from frischauf_grid._figures.captions import Attrs
from frischauf_grid._figures.scenery.picture import Picture
from frischauf_grid._figures.scenery.ridges import passes_through
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.ellipsoid import Ellipsoid
from frischauf_grid._geodesy.observer import Observer

# A peak is in sight if ground is within so many cells, or at least metres, of its given place.
_SLACK_CELLS, _LEAST_SLACK = 2.0, 30.0
# Metres by which that ground may be higher than the peak is said to be.
_HEIGHT_SLACK = 40.0
_NEIGHBOURS = 48
# Degrees: how far to each side a peak's outline is followed, and the relief that any peak has.
_FLANK, _LEAST_RELIEF = 2.0, 0.05


@dataclass(frozen=True)
class Landmark:
    """Something in sight, at the azimuth and elevation angle of its top.

    outlines: the parts in sight of a mast or turbine, as polygons of azimuth and elevation angle.
    """

    name: str
    azimuth: float
    angle: float
    distance: float
    altitude: float = np.nan
    outlines: list[Floats] = field(default_factory=list)


def ellipsoid_in(attrs: Attrs) -> Ellipsoid:
    """A result's ellipsoid."""
    return Ellipsoid(attrs["ellipsoid"], attrs["semi_major_axis"], attrs["inverse_flattening"])


def azimuth_stretch(attrs: Attrs) -> float:
    """The tangent of a true azimuth over that of the result's, which on a sphere is another."""
    if not MODES[attrs.get("mode", "exact")].is_sphere:
        return 1.0
    shape, sin_lat = ellipsoid_in(attrs), np.sin(np.radians(attrs["observer_lat"]))
    return float(shape.prime_vertical_radius(sin_lat) / shape.meridian_radius(sin_lat))


def directions_to(points: Sequence[Observer], attrs: Attrs) -> tuple[Floats, Floats]:
    """The azimuths and distances of some points."""
    lat, lon = np.array([(point.lat, point.lon) for point in points]).T
    eye_lat, eye_lon = (np.full(lat.size, attrs[f"observer_{name}"]) for name in ("lat", "lon"))
    azimuths, _, distances = ellipsoid_in(attrs).geod.inv(eye_lon, eye_lat, lon, lat)
    east, north = np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))
    return np.degrees(np.arctan2(east, north * azimuth_stretch(attrs))) % 360, distances


def peaks_in_sight(picture: Picture, attrs: Attrs, peaks: Sequence[Observer]) -> list[Landmark]:
    """The named ones whose ground the picture shows, the most prominent first."""
    if not peaks:
        return []
    slack = max(_SLACK_CELLS * picture.cell_size, _LEAST_SLACK)
    azimuths, distances = directions_to(peaks, attrs)
    altitudes = np.array([peak.altitude for peak in peaks], float)
    found = {}
    for index in np.flatnonzero(picture.holds(azimuths)).tolist():
        peak, place = peaks[index], (float(azimuths[index]), float(distances[index]))
        if peak.name and (
            summit := _summit(picture, peak, *place, max(slack, float(peak.snap or 0)))
        ):
            found[index], altitudes[index] = summit, summit.altitude
    if not found:
        return []
    places = distances * np.array([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    shown = np.array(list(found))
    # A peak is prominent if it stands out in the picture, and is far from any higher one.
    ranks = (_isolation(places.T, altitudes, shown) / distances[shown]) ** 0.75
    ranks *= [_relief(picture, summit) + _LEAST_RELIEF for summit in found.values()]
    return [found[index] for index in shown[np.lexsort((-altitudes[shown], -ranks))]]


def _summit(
    picture: Picture, peak: Observer, azimuth: float, distance: float, slack: float
) -> Landmark | None:
    """The highest ground in sight near a peak's place."""
    if distance <= slack:  # the observer's own summit
        return None
    reach = int(np.degrees(slack / distance) / picture.step) + 1
    turns = np.arange(-reach, reach + 1, reach // 16 + 1) * picture.step
    turns = turns[picture.holds(azimuth + turns)]
    cols = picture.column_at(azimuth + turns)
    ahead = picture.distance[:, cols] - np.float32(distance)
    # The last pixel of a summit lies below its top, and so before it.
    beside, below = distance * np.radians(turns), distance * np.radians(picture.step)
    is_near = np.hypot(np.maximum(np.abs(ahead) - below, 0), beside) <= slack
    if not is_near.any():
        is_near = passes_through(picture.distance[:, cols], distance) & (np.abs(beside) <= below)
    elevations = np.where(is_near, picture.elevation[:, cols], -np.inf)
    row, col = np.unravel_index(elevations.argmax(), elevations.shape)
    given = elevations[row, col] if peak.altitude is None else peak.altitude
    if not is_near.any() or elevations[row, col] > given + _HEIGHT_SLACK:
        return None
    if picture.is_cropped and row == picture.angles.size - 1:
        return None
    at = float(picture.azimuths[cols[col]]), float(picture.angles[row])
    return Landmark(style.plain(peak.name), *at, distance, float(elevations[row, col]))


def _relief(picture: Picture, summit: Landmark) -> float:
    """Degrees by which a summit's outline falls on both sides before it meets higher ground."""
    cols = picture.column_at(summit.azimuth + np.outer([-1, 1], np.linspace(0, _FLANK, 25)))
    cols = np.where(cols < picture.azimuths.size, cols, cols[0, 0])
    outline = np.count_nonzero(picture.distance[:, cols] < 1.1 * summit.distance, axis=0)
    falls = outline[0, 0] - outline
    is_own = np.logical_and.accumulate(
        falls * picture.step >= -max(_LEAST_RELIEF, picture.step), axis=1
    )
    return float((falls * is_own).max(axis=1).min() * picture.step)


def _isolation(places: Floats, altitudes: Floats, some: np.ndarray) -> Floats:
    """Metres from some of the places to the nearest higher one; inf for the highest."""
    known = np.flatnonzero(np.isfinite(altitudes))
    metres, near = KDTree(places[known]).query(
        places[some], range(1, min(_NEIGHBOURS, known.size) + 1)
    )
    isolation = np.where(altitudes[known[near]] > altitudes[some, None], metres, np.inf).min(axis=1)
    for k in np.flatnonzero(np.isinf(isolation)):
        higher = places[altitudes > altitudes[some[k]]] - places[some[k]]
        isolation[k] = np.hypot(*higher.T).min(initial=np.inf)
    return np.asarray(isolation)
