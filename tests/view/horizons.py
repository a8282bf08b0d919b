"""Horizons that are written down, not computed."""

import numpy as np
import xarray as xr


def made_horizon(lat, lon, angle=0.0, step=0.1, **attrs):
    """`angle` is a number, or a function of the azimuth."""
    azimuth = np.arange(round(360 / step)) * step
    angles = angle(azimuth) if callable(angle) else np.full(azimuth.size, angle)
    place = {"observer_lat": lat, "observer_lon": lon, "observer_altitude": 0.0}
    return xr.Dataset({"horizon_angle": ("azimuth", angles)}, {"azimuth": azimuth}, place | attrs)
