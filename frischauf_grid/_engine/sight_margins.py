"""By how much one sight is clear or blocked: where, under what refraction, and with what masts."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from frischauf_grid._engine.fan_of_sights import FAR_SIDE
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.sight_profile import SightProfile
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.visibility.edge_crossing import cut_edges

SPEED_OF_LIGHT = 299_792_458.0
_MOST_STEPS, _SETTLED = 20, 1e-9
# Radians of refraction at the target, up to which the least k is refined beyond its first order.
_MOST_BENDING = 0.2


class FresnelZone(NamedTuple):
    """The first Fresnel zone of a radio link, and the share of its radius that must be clear."""

    frequency: float  # Hz
    share: float

    def radius(self, distance: Floats) -> Floats:
        """Metres at distances along a sight, of which the last is its length."""
        return np.asarray(np.sqrt(SPEED_OF_LIGHT / self.frequency) * _taper(distance))


class Margins(NamedTuple):
    """The variables of `sightline` of these names."""

    critical_distance: float
    critical_clearance: float
    critical_refraction: float
    observer_rise: float
    target_rise: float
    fresnel_clearance: float


def margins_of(
    profile: SightProfile, surface: Floats, verdict: np.void, zone: FresnelZone | None
) -> Margins:
    """The margins of a sight with its `VERDICT`, over the heights that block in its corridor."""
    terrain = profile.interpolate(surface)
    known = np.flatnonzero(np.isfinite(terrain))
    distance = clearance = in_radii = np.nan
    if known.size:
        over = (profile.ray_between(profile.frame, profile.target_altitude) - terrain)[known]
        least = (np.nan_to_num(over, nan=np.inf) / _taper(profile.distance)[1:-1][known]).argmin()
        distance, clearance = profile.distance[1 + known[least]], over[least]
        if zone is not None:
            in_radii = clearance / zone.radius(profile.distance)[1 + known[least]]
    if profile.haversine > FAR_SIDE:
        return Margins(distance, clearance, np.inf, np.inf, np.inf, in_radii)

    cuts = _Cuts(profile, surface)
    is_covered, target_rise = verdict["cover"] > 0, float(verdict["hidden_height"])
    refraction = np.inf if is_covered else cuts.least_refraction()
    observer_rise = 0.0 if verdict["visible"] else np.inf if is_covered else cuts.observer_rise()
    if zone is not None:
        needed = (terrain + zone.share * zone.radius(profile.distance)[1:-1])[known]

        def room(eye_rise: float, target_rise: float) -> Floats:
            frame, altitude = _raised(profile.frame, eye_rise), profile.target_altitude
            return np.asarray(profile.ray_between(frame, altitude + target_rise)[known] - needed)

        if (room(0, 0) < 0).any():
            observer_rise = max(observer_rise, _least(lambda rise: room(rise, 0), 0))
            target_rise = max(target_rise, _least(lambda rise: room(0, rise), 0))
    return Margins(distance, clearance, refraction, observer_rise, target_rise, in_radii)


class _Cuts:
    """The edges that a sight crosses. Neither the eye's height nor refraction changes which."""

    def __init__(self, profile: SightProfile, surface: Floats) -> None:
        self._profile, edges = profile, profile.corridor.edges
        self._geometry, self._heights = profile.geometry[:, edges], surface[edges]
        crossed = np.isfinite(self._slopes(profile.frame)[1])
        self._geometry, self._heights = self._geometry[..., crossed], self._heights[:, crossed]

    def observer_rise(self) -> float:
        """Metres by which the eye must rise to see the target."""

        def room(rise: float) -> Floats:
            own, terrain = self._slopes(_raised(self._profile.frame, rise))
            return np.asarray(own - terrain)

        return max(_least(room, 0), 0.0)

    def least_refraction(self) -> float:
        """The least k at which the target is seen; minus infinity if no terrain lies between."""
        frame = self._profile.frame

        def room(k: float) -> Floats:
            station = frame.station._replace(refraction=k or None)
            own, terrain = self._slopes(replace(frame, station=station))
            return np.asarray(np.arctan(own) - np.arctan(terrain))

        half_arc = np.arcsin(np.sqrt(abs(self._profile.haversine)))
        return _least(room, 0, _MOST_BENDING / max(half_arc, 1e-12))

    def _slopes(self, frame: LocalFrame) -> tuple[float, Floats]:
        """Up over the horizontal distance: of the target, and of each cut."""
        profile = self._profile
        target = profile.target_point(frame, profile.target_altitude)
        starts, ends = frame.points(profile.mode, self._geometry, self._heights).swapaxes(0, 1)
        sights = np.repeat(target[:2, None], starts.shape[1], axis=1)
        slopes = cut_edges(starts.copy(), ends.copy(), sights)[0]
        return target[2] / max(np.hypot(*target[:2]), 1e-12), slopes


def _least(room: Callable[[float], Floats], start: float, limit: float = np.inf) -> float:
    """The least value for which no room is negative, by Newton's method; infinity if there is none.

    Each room grows with the value, and nearly in proportion. Past a limit the first step stands.
    """
    value = start
    for _ in range(_MOST_STEPS):
        step = 1 + 1e-3 * abs(value)
        now = room(value)
        growth = (room(value + step) - now) / step
        if (~(growth > 0) & ~(now >= 0)).any():
            return np.inf
        change = float(np.max(-now[growth > 0] / growth[growth > 0], initial=-np.inf))
        value += change
        if abs(change) <= _SETTLED * (1 + abs(value)) or not abs(value) < limit:
            break
    return value


def _raised(frame: LocalFrame, rise: float) -> LocalFrame:
    return replace(frame, station=frame.station._replace(height=frame.station.height + rise))


def _taper(distance: Floats) -> Floats:
    """√(d₁d₂/(d₁+d₂)) at distances along a sight, of which the last is its length."""
    length = max(distance[-1], 1e-12)
    return np.asarray(np.sqrt(distance * np.abs(distance[-1] - distance) / length))
