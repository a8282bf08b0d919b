"""The Earth model of an analysis."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.settings import EARTH_SETTINGS, SETTINGS
from frischauf_grid._geodesy.ellipsoid import Ellipsoid, resolve


@dataclass(frozen=True)
class Earth:
    """The ellipsoid, the atmosphere and the height system.

    ellipsoid: a name that PROJ knows, or (a, 1/f); by default the DEM's own. Naming one keeps
        every latitude and longitude and puts them on it.
    refraction: the coefficient k, which adds kω/2 to every angle.
    refraction_uncertainty: how uncertain k is.
    arc: what a sphere keeps, "normals" (latitude and longitude) or "distance".
    geoid: "egm96" or a grid file, whose undulation is added to terrain and observer.
    """

    ellipsoid: str | tuple[float, float] | None = SETTINGS["ellipsoid"].default
    refraction: float = SETTINGS["refraction"].default
    refraction_uncertainty: float = SETTINGS["refraction_uncertainty"].default
    arc: str = SETTINGS["arc"].default
    geoid: str | PathLike[str] | None = SETTINGS["geoid"].default

    def __post_init__(self) -> None:
        for name in EARTH_SETTINGS:
            object.__setattr__(self, name, SETTINGS[name].parse(getattr(self, name)))
        if self.ellipsoid is not None:
            resolve(self.ellipsoid)
        if self.geoid is not None and self.geoid != "egm96":
            path = Path(self.geoid).expanduser().absolute()
            if not _is_file(path):
                raise FrischaufGridError(
                    f'geoid {quote(self.geoid)} is not a file. Give "egm96" or the path of a grid.'
                )
            object.__setattr__(self, "geoid", str(path))


def as_earth(earth: Earth | None) -> Earth:
    """The `earth` argument of a public function, checked."""
    if earth is not None and not isinstance(earth, Earth):
        raise FrischaufGridError(
            f'earth {quote(earth)} must be an Earth. Try earth=fg.Earth(ellipsoid="bessel").'
        )
    return earth or Earth()


def ellipsoid_of(earth: Earth, default: Ellipsoid) -> Ellipsoid:
    """The ellipsoid that `earth` names, if it names one."""
    return default if earth.ellipsoid is None else resolve(earth.ellipsoid)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long for the file system
        return False
