"""All that is shown of a panorama, on paper or on a web page."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from frischauf_grid._base.errors import warn
from frischauf_grid._figures import captions, notation
from frischauf_grid._figures.colour_scales import scale_for
from frischauf_grid._figures.page import Options
from frischauf_grid._figures.scenery.landmarks import peaks_in_sight
from frischauf_grid._figures.scenery.masts import is_tall, masts_in_sight
from frischauf_grid._figures.scenery.picture import Picture
from frischauf_grid._figures.scenery.ridges import Ridge, find_ridges
from frischauf_grid._figures.sun_paths import SunPaths

COMPASS = (
    "N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE",
    "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW",
)  # fmt: skip
MAST, WIRE_MAST, OUTLINE = "#ffffff", "#c8281e", "#2c3a47"
_NEAR_LINE, _FAR_LINE = "#1d261f", "#4a6485"


class Pen(NamedTuple):
    """Red, green, blue and opacity, and a width in points."""

    colour: tuple[float, float, float, float]
    width: float


class Scene:
    """A picture with its ridges, its landmarks and the sun's paths."""

    def __init__(self, result: xr.Dataset, options: Options, most_pixels: int) -> None:
        self.picture = picture = Picture.of(result, most_pixels)
        self.is_wireline: bool = options["wireline"]
        self.exaggeration: float = options["exaggeration"]
        self._attrs = result.attrs
        topic = "Wireline" if self.is_wireline else "Panorama"
        self.title = captions.title(options["title"], topic, result.attrs)
        # The axes show the angles.
        limits = {key: value for key, value in result.attrs.items() if "_range" not in str(key)}
        self.subtitle = captions.subtitle(
            limits, covers_reach=not picture.is_doubtful.any() or None
        )
        self.ridges = find_ridges(picture)
        peaks = options["peaks"] or ()
        objects = [*(options["objects"] or ()), *filter(is_tall, peaks)]
        self.masts, self._masts_ahead = masts_in_sight(result, picture, objects)
        summits = peaks_in_sight(
            picture, result.attrs, [each for each in peaks if not is_tall(each)]
        )
        # In the order in which their names get room.
        self.landmarks = [*self.masts, *summits]
        self.sun = SunPaths(result, options, picture.horizon_at)
        self._farthest = picture.farthest
        self.scale = None
        is_coloured = options["colours"] or options["limits"]
        if is_coloured and self.is_wireline:
            warn("colours and limits have no effect on a wireline. Leave them out.")
        elif is_coloured:
            self.scale = scale_for("distance", [picture.distance], options, result.attrs)

    @cached_property
    def colours(self) -> NDArray[np.uint8]:
        """See `Picture.colours`."""
        return self.picture.colours(self.scale)

    def pen_for(self, ridge: Ridge) -> Pen:
        """Near ridges are dark and heavy, and far ones fade with the haze."""
        far = min(ridge.distance / self._farthest, 1) ** 0.5
        red, green, blue = (
            near + far * (distant - near)
            for near, distant in zip(to_rgb(_NEAR_LINE), to_rgb(_FAR_LINE), strict=True)
        )
        opacity = 0.3 + 0.7 * ridge.strength if self.is_wireline else 0.08 + 0.68 * ridge.strength
        return Pen((red, green, blue, opacity), (0.6 - 0.32 * far) * (0.6 + 0.4 * ridge.strength))

    @property
    def notes(self) -> list[str]:
        """How it was made, and how to read it."""
        times = f"Elevations are drawn at {notation.number(self.exaggeration)} times the scale of"
        notes = ["True scale." if self.exaggeration == 1 else f"{times} azimuths."]
        if not self.is_wireline and self.scale is None:
            notes.append("Colours follow height and slope, not land cover.")
        if self.picture.is_doubtful.any():
            notes.append("Under the hatching the horizon is unknown: the DEM lacks ground there.")
        if not self.is_wireline and self.picture.has_voids:
            notes.append("Mauve ground bridges a void.")
        if self._masts_ahead:
            count = f"{len(self.masts)} of {self._masts_ahead}"
            notes.append(f"Masts and turbines in sight: {count}, at true size.")
        return [captions.earth_line(self._attrs), " ".join([*notes, self.sun.note]).strip()]
