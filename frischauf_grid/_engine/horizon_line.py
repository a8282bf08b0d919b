"""A finished horizon as a closed line round its observer."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._geodesy.arrays import Floats

_EARTH_RADII = 6.3e6, 6.45e6


@dataclass(frozen=True)
class HorizonLine:
    """Angles in degrees at rising azimuths, and the observer's WGS 84 place."""

    azimuth: Floats
    angle: Floats
    doubtful: Floats
    lat: float
    lon: float
    altitude: float

    def angle_at(self, azimuth: Floats) -> Floats:
        """The horizon's angle, straight between its points."""
        return np.asarray(np.interp(azimuth, self.azimuth, self.angle, period=360))

    def is_doubtful_at(self, azimuth: Floats) -> np.ndarray:
        """Whether a point on either side of each azimuth is doubtful."""
        return np.asarray(np.interp(azimuth, self.azimuth, self.doubtful, period=360) > 0)


def horizon_line(result: xr.Dataset) -> HorizonLine:
    """The line of a result that goes all round. Where it has no terrain it is level."""
    if not isinstance(result, xr.Dataset):
        raise FrischaufGridError(
            f"a horizon must be the Dataset that fg.horizon returns, not a {type(result).__name__}"
            ". To take it from a file, use fg.open_result(path)."
        )
    if "horizon_angle" not in result or result["horizon_angle"].dims != ("azimuth",):
        raise FrischaufGridError(
            "the result has no horizon_angle along azimuth alone. Give the horizon of one "
            "observer, as fg.horizon returns it."
        )
    attrs = result.attrs | result["horizon_angle"].attrs
    if not {"observer_lat", "observer_lon"} <= attrs.keys():
        raise FrischaufGridError(
            "the horizon lacks observer_lat or observer_lon. Give it with its attributes."
        )
    azimuth, order = np.unique(result["azimuth"].to_numpy() % 360.0, return_index=True)
    gaps = np.diff(azimuth, append=azimuth[:1] + 360)
    if azimuth.size < 3 or gaps.max() > max(3 * np.median(gaps), 1):
        raise FrischaufGridError(
            f"the horizon has {azimuth.size} azimuths that do not go all round. "
            "Give a full circle, at a step of a degree or less."
        )
    flagged = "doubtful" in result and result["doubtful"].dims == ("azimuth",)
    computed = result[["horizon_angle", "doubtful"] if flagged else ["horizon_angle"]].compute()
    angle = computed["horizon_angle"].to_numpy().astype(float)[order]
    doubtful = np.isnan(angle)
    if doubtful.any():
        warn(
            f"the horizon has no terrain at {doubtful.sum()} of its {angle.size} azimuths, and is "
            "taken as level there. Use a DEM that surrounds the observer, or set sea_level."
        )
    if flagged:
        doubtful |= computed["doubtful"].to_numpy()[order] == 1
    place = (float(attrs.get(f"observer_{name}", 0)) for name in ("lat", "lon", "altitude"))
    return HorizonLine(azimuth, np.nan_to_num(angle), doubtful.astype(float), *place)


def is_on_earth(result: xr.Dataset) -> bool:
    """Whether a result's ellipsoid has the Earth's size."""
    return bool(_EARTH_RADII[0] <= result.attrs.get("semi_major_axis", 6.4e6) <= _EARTH_RADII[1])


def require_earth(result: xr.Dataset) -> None:
    """Refuse to put our sun into the sky of another body."""
    if not is_on_earth(result):
        raise FrischaufGridError(
            "the sun's position is known for the Earth alone, but this result lies on "
            f"{quote(result.attrs.get('ellipsoid', 'another body'))}. Use a DEM of the Earth."
        )
