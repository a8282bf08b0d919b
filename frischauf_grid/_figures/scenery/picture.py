"""A panorama's pixels in memory, and their colours."""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._engine.horizon_line import is_on_earth
from frischauf_grid._figures.colour_scales import Scale
from frischauf_grid._geodesy.arrays import Floats

Pixels = NDArray[np.float32]
_HAZE, _ZENITH = "#dfe9f3", "#8fb6e2"
# The ground's colour by its height, as a share of the height at which snow lasts.
_TINTS = {
    0.0: "#87a562", 0.25: "#739657", 0.5: "#6b8a54", 0.66: "#8e9763", 0.8: "#a39a80",
    0.93: "#aaa5a0", 1.06: "#ffffff",
}  # fmt: skip
_SNOW_LINE = {0: 4900, 28: 5500, 46: 3050, 62: 1700, 80: 600}  # metres, by latitude
_ROCK, _BARE, _VOID = "#a79f94", "#b4b0aa", "#cfc6d6"
_SUNLIGHT, _SKYLIGHT, _FAR_BLUE = (0.92, 0.86, 0.72), (0.36, 0.42, 0.52), "#b0c6e0"
# The light comes over the observer's left shoulder, wherever they turn.
_LIGHT_TURN, _LIGHT_HEIGHT = np.radians(-108), np.radians(36)
_COLUMNS_AT_ONCE = 256


@dataclass(frozen=True)
class Picture:
    """Pixels by rising elevation angle and azimuth, which are `step` degrees apart."""

    angles: Floats
    azimuths: Floats
    step: float
    distance: Pixels
    elevation: Pixels
    gradient_east: Pixels
    gradient_north: Pixels
    horizon_angle: Floats
    horizon_distance: Floats
    is_doubtful: NDArray[np.bool_]
    cell_size: float
    snow_line: float | None

    @classmethod
    def of(cls, result: xr.Dataset, most_pixels: int) -> "Picture":
        """A result's picture, with only every so many rows and columns if it is too large."""
        dims = "elevation_angle", "azimuth"
        steps = [np.diff(result[dim]) for dim in dims if dim in result["distance"].dims]
        if (
            result["distance"].ndim != 2
            or len(steps) != 2
            or min(map(len, steps)) < 2
            or not (steps[0][0] > 0 and np.allclose(np.concatenate(steps), steps[0][0]))
        ):
            raise FrischaufGridError(
                "a panorama needs three or more elevation angles and azimuths, rising by one even "
                "step. Give a smaller step, or the result as fg.panorama returned it."
            )
        stride = ceil(sqrt(result["distance"].size / most_pixels))
        pixels = "distance", "elevation", "gradient_east", "gradient_north"
        kept = result[[*pixels, "horizon_angle", "horizon_distance", "doubtful"]]
        kept = kept.isel(dict.fromkeys(dims, slice(None, None, stride))).transpose(*dims).compute()
        lat = abs(result.attrs["observer_lat"])
        snow_line = float(np.interp(lat, list(_SNOW_LINE), list(_SNOW_LINE.values())))
        return cls(
            angles=kept["elevation_angle"].to_numpy(),
            azimuths=kept["azimuth"].to_numpy(),
            step=round(float(steps[0][0]) * stride, 12),
            **{name: np.asarray(kept[name], np.float32) for name in pixels},
            horizon_angle=kept["horizon_angle"].to_numpy().astype(float),
            horizon_distance=kept["horizon_distance"].to_numpy().astype(float),
            is_doubtful=kept["doubtful"].to_numpy() == 1,
            cell_size=float(result.attrs.get("cell_size", 0)),
            snow_line=snow_line if is_on_earth(result) else None,
        )

    @property
    def first(self) -> float:
        """The azimuth at which it begins."""
        return float(self.azimuths[0])

    @property
    def span(self) -> float:
        """Its width in degrees."""
        return min(self.azimuths.size * self.step, 360.0)

    @property
    def is_circle(self) -> bool:
        """Whether its two ends meet."""
        return self.span > 360 - 1e-6

    @property
    def is_cropped(self) -> bool:
        """Whether there is terrain above its top."""
        return bool((self.horizon_angle > self.angles[-1] + self.step).any())

    @property
    def has_voids(self) -> bool:
        """Whether some pixels lie on a line across missing ground."""
        return bool((np.isnan(self.gradient_east) & ~np.isnan(self.distance)).any())

    @property
    def farthest(self) -> float:
        """Metres within which nearly all of the horizon lies."""
        known = self.horizon_distance[np.isfinite(self.horizon_distance)]
        return max(float(np.percentile(known, 90)), 1.0) if known.size else 1.0

    def column_at(self, azimuth: Floats | float) -> NDArray[np.int64]:
        """The nearest columns. Those of azimuths outside a sector lie past its end."""
        turned = (np.asarray(azimuth) - self.first + self.step / 2) % 360
        columns = (turned / self.step).astype(np.int64)
        return np.minimum(columns, self.azimuths.size - 1) if self.is_circle else columns

    def holds(self, azimuth: Floats | float) -> NDArray[np.bool_]:
        """Whether azimuths lie within it."""
        return self.column_at(azimuth) < self.azimuths.size

    def horizon_at(self, azimuth: Floats) -> Floats:
        """The horizon's angle; NaN outside the picture."""
        angles = np.append(self.horizon_angle, np.nan)
        return angles[np.minimum(self.column_at(azimuth), angles.size - 1)]

    def colours(self, scale: Scale | None = None) -> NDArray[np.uint8]:
        """Red, green and blue: natural and hazy, or else by a scale of distances.

        A column's last colour runs on into the sky, to be cut off along the exact horizon.
        """
        out = np.empty((*self.distance.shape, 3), np.uint8)
        rows = np.arange(self.angles.size)[:, None]
        haze_distance = np.float32(max(0.5 * self.farthest, 18_000))
        for start in range(0, self.azimuths.size, _COLUMNS_AT_ONCE):
            some = np.s_[:, start : start + _COLUMNS_AT_ONCE]
            distance = self.distance[some]
            east, north = self.gradient_east[some], self.gradient_north[some]
            light = _light(np.nan_to_num(east), np.nan_to_num(north), self.azimuths[some[1]])
            if scale is not None:
                colour = scale.rgba(distance)[..., :3] * ((0.62 + 0.55 * light) / 255)
            else:
                colour = self._ground(self.elevation[some], np.nan_to_num(np.hypot(east, north)))
                colour *= _rgb(_SKYLIGHT) + _rgb(_SUNLIGHT) * light
                if self.snow_line is not None:
                    veil = 1 - np.exp(-np.nan_to_num(distance) / haze_distance)[..., None]
                    colour += 0.82 * veil * (_rgb(_FAR_BLUE) - colour)
            colour[np.isnan(east)] = _rgb(_VOID)
            last = (np.isfinite(distance).sum(axis=0) - 1).clip(0)
            colour = (colour.clip(0, 1) * 255 + 0.5).astype(np.uint8)
            out[some] = colour[np.minimum(rows, last), np.arange(last.size)]
        return out

    def _ground(self, elevation: Pixels, steepness: Pixels) -> Pixels:
        if self.snow_line is None:
            return np.tile(_rgb(_BARE), (*elevation.shape, 1))
        shares = np.linspace(0, max(_TINTS), 256)
        tints = np.array([to_rgb(colour) for colour in _TINTS.values()])
        table = np.stack([np.interp(shares, list(_TINTS), each) for each in tints.T], axis=1)
        index = np.nan_to_num(elevation * (255 / max(_TINTS) / self.snow_line)).clip(0, 255)
        colour = table.astype(np.float32)[index.astype(np.uint8)]
        # Neither plants nor snow hold on a cliff.
        rock = ((steepness - 0.65) / 0.6).clip(0, 0.85)[..., None]
        return np.asarray(colour + rock * (_rgb(_ROCK) - colour), np.float32)


def sky_colours(angles: Floats) -> Floats:
    """Red, green and blue at some elevation angles."""
    blue = 1 - np.exp(-np.maximum(angles, 0)[..., None] / 14)
    return np.asarray(_rgb(_HAZE) + 0.8 * blue * (_rgb(_ZENITH) - _rgb(_HAZE)))


def _light(east: Pixels, north: Pixels, azimuths: Floats) -> Pixels:
    """How squarely the light meets the ground, from 0 to 1, with an axis for the colours."""
    toward = np.radians(azimuths) + _LIGHT_TURN
    level, up = np.float32(np.cos(_LIGHT_HEIGHT)), np.float32(np.sin(_LIGHT_HEIGHT))
    rise = east * np.sin(toward, dtype=np.float32) + north * np.cos(toward, dtype=np.float32)
    facing = (up - 1.25 * level * rise) / np.sqrt(1 + 1.25**2 * (east * east + north * north))
    # A soft edge between light and shade keeps the shape of the slopes that face away.
    return np.asarray((facing + np.sqrt(facing * facing + 0.04))[..., None] / 2, np.float32)


def _rgb(colour: str | tuple[float, float, float]) -> Pixels:
    return np.array(to_rgb(colour), np.float32)
