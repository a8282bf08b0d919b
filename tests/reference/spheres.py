"""The three spheres by the textbook's trigonometry. Nothing comes from the product."""

import numpy as np
import pyproj

WGS84 = pyproj.Geod(ellps="WGS84")


def radius_and_arc(mode, arc, lat, lon, observer):
    """A sphere's radius toward some points, and the radians of their arc and azimuth on it."""
    ends = np.broadcast_arrays(observer[1], observer[0], lon, lat)
    azimuth, _, omega = pyproj.Geod(a=1, f=0).inv(*ends)
    azimuth, w2 = np.radians(azimuth), 1 - WGS84.es * np.sin(np.radians(observer[0])) ** 2
    across, along = WGS84.a / w2**0.5, WGS84.a * (1 - WGS84.es) / w2**1.5
    radius = {
        "a": WGS84.a,
        "mean": np.sqrt(across * along),
        "rho": 1 / (np.cos(azimuth) ** 2 / along + np.sin(azimuth) ** 2 / across),
    }[mode]
    return radius, omega if arc == "normals" else WGS84.inv(*ends)[2] / radius, azimuth


def east_north_up(mode, arc, lat, lon, heights, observer):
    """Where an observer (latitude, longitude, altitude) on a sphere sees some points."""
    radius, omega, azimuth = radius_and_arc(mode, arc, lat, lon, observer)
    level = (radius + heights) * np.sin(omega)
    up = heights - observer[2] - 2 * (radius + heights) * np.sin(omega / 2) ** 2
    return level * np.sin(azimuth), level * np.cos(azimuth), up
