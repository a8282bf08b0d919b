"""The Earth model of an analysis."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.refraction import mistaken_convention, refraction_of
from frischauf_grid._base.settings import EARTH_SETTINGS, SETTINGS
from frischauf_grid._geodesy.ellipsoid import Ellipsoid, resolve

BOTH_REFRACTIONS = (
    "refraction and k_factor are two ways to give one thing: refraction = 1 − 1/k_factor. Keep one."
)


@dataclass(frozen=True)
class Earth:
    """The ellipsoid, the atmosphere and the height system.

    Parameters
    ----------
    ellipsoid : str or (float, float), optional
        A name that PROJ knows, or a in metres and 1/f. By default the DEM's own. Naming one keeps
        every latitude and longitude, and puts them on it.
    refraction : float, default 0
        The coefficient k, which adds kω/2 to every angle. 0.13 is usual for light by day.
    refraction_uncertainty : float, default 0.04
        How uncertain k is.
    arc : {"normals", "distance"}, default "normals"
        What a sphere keeps: latitude and longitude, or the distance.
    geoid : str or path, optional
        ``"egm96"`` or a grid file, whose undulation is added to terrain and observer.
    k_factor : float or str, optional
        Radio's factor on the Earth's radius, such as ``"4/3"``, in place of `refraction`. That
        becomes 1 − 1/`k_factor`.

    Examples
    --------
    >>> fg.Earth(ellipsoid="bessel", refraction=0.13).ellipsoid
    'bessel'
    >>> fg.Earth(k_factor="4/3").refraction
    0.25
    """

    ellipsoid: str | tuple[float, float] | None = SETTINGS["ellipsoid"].default
    refraction: float = SETTINGS["refraction"].default
    refraction_uncertainty: float = SETTINGS["refraction_uncertainty"].default
    arc: str = SETTINGS["arc"].default
    geoid: str | PathLike[str] | None = SETTINGS["geoid"].default
    k_factor: float | str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in EARTH_SETTINGS:
            object.__setattr__(self, name, SETTINGS[name].parse(getattr(self, name)))
        factor = None if self.k_factor is None else float(self.k_factor)
        if factor is not None:
            # `dataclasses.replace` hands both back, and then they agree.
            if self.refraction not in (0, refraction_of(factor)):
                raise FrischaufGridError(BOTH_REFRACTIONS)
            object.__setattr__(self, "refraction", refraction_of(factor))
        for message in warnings_of(self):
            warn(message)
        if self.ellipsoid is not None:
            resolve(self.ellipsoid)
        if self.geoid is not None and self.geoid != "egm96":
            path = Path(self.geoid).expanduser().absolute()
            if not _is_file(path):
                raise FrischaufGridError(
                    f'geoid {quote(self.geoid)} is not a file. Give "egm96" or the path of a grid.'
                )
            object.__setattr__(self, "geoid", str(path))


def warnings_of(earth: Earth) -> list[str]:
    """What its user was told when it was made, for results to keep."""
    factor = None if earth.k_factor is None else float(earth.k_factor)
    return list(filter(None, [mistaken_convention(earth.refraction, factor)]))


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
