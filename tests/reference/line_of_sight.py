"""Visibility by brute force: every edge is cut with the sight plane of every target it spans.

PROJ puts the cell centres into the observer's east-north-up frame. Nothing here assumes that a
sight line is straight in the grid, or any order of cells, and nothing comes from the product.
"""

import numba
import numpy as np
import pyproj


def east_north_up(lat, lon, heights, observer, k=0.0, ellipsoid="+ellps=WGS84"):
    """Apparent position of points: refraction lifts each by k * omega / 2."""
    lat0, lon0, altitude = (float(value) for value in observer)
    frame = pyproj.Transformer.from_pipeline(
        f"+proj=pipeline +step +proj=cart {ellipsoid} +step +proj=topocentric "
        f"{ellipsoid} +lat_0={lat0!r} +lon_0={lon0!r} +h_0={altitude!r}"
    )
    east, north, up = frame.transform(lon, lat, np.nan_to_num(np.asarray(heights, "f8")))
    if k:
        phi0, phi, lam = np.radians(lat0), np.radians(lat), np.radians(lon - lon0)
        hav = np.sin((phi - phi0) / 2) ** 2 + np.cos(phi0) * np.cos(phi) * np.sin(lam / 2) ** 2
        level = np.hypot(east, north)
        up = level * np.tan(np.arctan2(up, level) + k * np.arcsin(np.sqrt(hav)))
    return east, north, np.where(np.isnan(heights), np.nan, up)


@numba.njit(nogil=True)
def _steepest(east, north, up, azimuth, sin, cos, reach):
    rows, cols = east.shape
    steepest = np.full(azimuth.size, -np.inf)
    for down in range(2):
        across = 1 - down
        for i in range(rows - down):
            for j in range(cols - across):
                p, q = i + down, j + across
                e0, n0, u0 = east[i, j], north[i, j], up[i, j]
                e1, n1, u1 = east[p, q], north[p, q], up[p, q]
                if np.isnan(u0) or np.isnan(u1) or abs(e0 * n1 - n0 * e1) < 1e-9:
                    continue
                a0, a1 = np.arctan2(e0, n0), np.arctan2(e1, n1)
                low, high = min(a0, a1), max(a0, a1)
                if high - low > np.pi:
                    low, high = high, low + 2 * np.pi
                for turn in (0.0, -2 * np.pi, 2 * np.pi):
                    first = np.searchsorted(azimuth, low + turn - 1e-11)
                    last = np.searchsorted(azimuth, high + turn + 1e-11)
                    for t in range(first, last):
                        side0 = e0 * cos[t] - n0 * sin[t]
                        side1 = e1 * cos[t] - n1 * sin[t]
                        if side0 == side1:
                            continue
                        w = min(max(side0 / (side0 - side1), 0.0), 1.0)
                        r = (e0 + w * (e1 - e0)) * sin[t] + (n0 + w * (n1 - n0)) * cos[t]
                        if 1e-3 < r < reach[t] - 1e-3:
                            steepest[t] = max(steepest[t], (u0 + w * (u1 - u0)) / r)
    return steepest


def blocking_angle(terrain, azimuth, reach):
    """Highest angle of the terrain, in degrees, along each azimuth (radians, -pi to pi)
    and nearer than its reach (metres in the observer's horizontal plane)."""
    order = np.argsort(azimuth)
    ordered = azimuth[order]
    slope = np.empty(azimuth.size)
    terrain = [np.ascontiguousarray(part) for part in terrain]
    slope[order] = _steepest(*terrain, ordered, np.sin(ordered), np.cos(ordered), reach[order])
    return np.degrees(np.arctan(slope))


def clearance_of(terrain, targets):
    """Degrees by which points (east, north, up) clear the terrain before them."""
    east, north, up = (np.ravel(part) for part in targets)
    reach = np.hypot(east, north)
    blocked = blocking_angle(terrain, np.arctan2(east, north), reach)
    return (np.degrees(np.arctan2(up, reach)) - blocked).reshape(np.shape(targets[0]))


def clearance(lat, lon, heights, observer, k=0.0, target_height=0.0, cells=Ellipsis, obstacles=0.0):
    """The same for a grid's cells, or for some of them: visible where >= 0, NaN for voids.

    Obstacles block, but carry neither eye nor target. A target inside one gets -90.
    """
    heights = np.asarray(heights, "f8")
    terrain = east_north_up(lat, lon, heights + obstacles, observer, k)
    targets = east_north_up(lat[cells], lon[cells], heights[cells] + target_height, observer, k)
    margin = clearance_of(terrain, targets)
    is_covered = np.broadcast_to(obstacles, heights.shape)[cells] > target_height
    return np.where(is_covered & ~np.isnan(margin), -90.0, margin)
