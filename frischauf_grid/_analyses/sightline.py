"""Whether one point sees another, by how much, and the profile between them."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from math import isfinite

import numpy as np
import xarray as xr

from frischauf_grid._base.critical_refraction import refraction_in_words
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import SETTINGS, parse_settings, split_list
from frischauf_grid._engine.datasets import (
    analysis,
    make_variable,
    point_attrs,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.deferred import deferred_arrays
from frischauf_grid._engine.ground_position import GroundPositions, locate_on_dem
from frischauf_grid._engine.line_of_sight import VERDICT_VARIABLES, LinesOfSight
from frischauf_grid._engine.sight_margins import FresnelZone, Margins, margins_of
from frischauf_grid._engine.sight_profile import SightProfile
from frischauf_grid._engine.sight_warnings import warn_of_sights
from frischauf_grid._engine.statistics import Summary, when_computed
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer, as_observer

# The variables along the profile that need the terrain.
_TERRAIN = ("elevation", "surface_elevation")


@analysis
def sightline(
    dem: xr.DataArray,
    observer: Observer,
    target: Observer,
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    mode: str = "exact",
    variables: Iterable[str] | None = None,
    obstacles: xr.DataArray | None = None,
    frequency: float | str | None = None,
    fresnel_share: float = 0.6,
) -> xr.Dataset:
    """Find whether one point sees another, by how much, and what lies between them.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from `open_dem`.
    observer, target : Observer
        The two ends, each with its height above the ground or its altitude.
    earth : Earth, optional
        The ellipsoid, the refraction and the geoid.
    target_height : float or str, default 0
        Metres that are added to the target's own height.
    max_distance : float or str, optional
        Metres. A target that is farther away is an error.
    mode : str, default "exact"
        The Earth model.
    variables : list of str, optional
        The variables to give; by default all.
    obstacles : xarray.DataArray, optional
        Metres above the ground of what else blocks, as from `open_obstacles`.
    frequency : float or str, optional
        That of a radio link: hertz, or text such as ``"5.8 GHz"``.
    fresnel_share : float, default 0.6
        The share of the first Fresnel zone's radius that a radio link must keep clear.

    Returns
    -------
    xarray.Dataset
        Lazy if `dem` is. Along ``distance``, with a point wherever the sight crosses a row or a
        column: ``elevation`` and ``ray_height`` (m), ``lat`` and ``lon``. Its scalars are:

        - ``visible`` (1 or 0), and ``doubtful``: 1 if missing ground could block the sight.
        - ``clearance``, ``azimuth`` and ``elevation_angle`` (degrees), and ``hidden_height`` (m).
        - ``obstacle_distance``, ``obstacle_lat``, ``obstacle_lon`` and ``obstacle_elevation``:
          the first terrain that blocks.
        - ``critical_distance`` and ``critical_clearance`` (m): where the ray's height over the
          terrain is least in proportion to √(d₁d₂), and that height.
        - ``critical_refraction``: the least k at which the target is visible.
        - ``observer_rise`` and ``target_rise``: metres by which that end alone must rise for a
          clear path, which with a `frequency` is clear of `fresnel_share` of the zone.

        With `obstacles` it also has ``surface_elevation`` (m) along the profile. With a
        `frequency` it has ``fresnel_radius`` (m) along the profile, and ``fresnel_clearance``,
        which is ``critical_clearance`` in radii.

    See Also
    --------
    visible_points : The verdicts on many targets, as one table.
    intervisibility : The verdicts on every pair of some points.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> here, there = fg.Observer(36.59, -84.25, height=30), fg.Observer(36.55, -84.28, height=10)
    >>> link = fg.sightline(dem, here, there, frequency="5.8 GHz").compute()
    >>> print(f"visible {link.visible:.0f}; the target must rise {link.target_rise:.0f} m")
    visible 0; the target must rise 1814 m
    """
    settings = parse_settings(mode=mode, max_distance=max_distance, frequency=frequency)
    zone = _fresnel_zone(settings["frequency"], fresnel_share)
    variables = None if variables is None else split_list(variables, "variables")
    _check_switches(variables, zone is not None, obstacles is not None)
    switches = settings | {"obstacles": obstacles is not None}
    names, target = (
        select_variables("sightline", variables, switches),
        as_observer(target, "target"),
    )
    viewpoint = Viewpoint(dem, observer, earth, target_height, obstacles=obstacles)
    settings["max_distance"] = observer.max_distance or settings["max_distance"]
    position = locate_on_dem(viewpoint.dem, viewpoint.grid, viewpoint.ellipsoid, target, "target")
    profile = SightProfile(viewpoint, settings["mode"], position)
    if profile.length > (settings["max_distance"] or np.inf):
        raise FrischaufGridError(
            f"the target is {profile.length:.0f} m away, beyond max_distance "
            f"{settings['max_distance']:g} m. Give a longer one, or leave it out."
        )

    values = {"ray_height": profile.ray_height(), "lat": profile.lat, "lon": profile.lon}
    if zone is not None:
        values["fresnel_radius"] = zone.radius(profile.distance)
        settings["fresnel_share"] = zone.share
    shapes = {
        name: profile.distance.shape if name in _TERRAIN else ()
        for name in names
        if name not in values
    }
    ends = GroundPositions.of([position])
    sight = LinesOfSight(viewpoint, settings["mode"], ends, settings["max_distance"])
    find = partial(_find, sight, profile, target, zone, names)
    arrays = {**values, **deferred_arrays(find, shapes, viewpoint.is_lazy)}

    attrs = viewpoint_attrs(viewpoint, "sightline", **settings)
    attrs |= point_attrs("target", viewpoint.grid, target, position)
    # Here the attributes tell where the ray ends, which takes both heights.
    attrs["target_altitude"] = profile.target_altitude
    if "target_height" in attrs and np.isfinite(position.ground):
        attrs["target_height"] += viewpoint.target_height
    return xr.Dataset(
        {
            name: make_variable(name, ("distance",) * arrays[name].ndim, arrays[name])
            for name in names
        },
        {"distance": make_variable("distance", ("distance",), profile.distance)},
        attrs,
    )


def summarise(result: xr.Dataset) -> Summary:
    """The scalars of the sight, and its verdict in words."""
    scalars = [str(name) for name, variable in result.data_vars.items() if not variable.ndim]

    def in_words(*values: float) -> dict[str, str]:
        found = {name: float(value) for name, value in zip(scalars, values, strict=True)}
        return {"verdict": _sentence(found, attrs)}

    attrs = dict(result.attrs)
    radio = {"fresnel_clearance": result["fresnel_clearance"].data} if "frequency" in attrs else {}
    return {
        "visible_targets": (result["visible"].data == 1).sum(),
        "doubtful_targets": (result["doubtful"].data == 1).sum(),
        "clearance_deg": result["clearance"].data,
        "hidden_height_m": result["hidden_height"].data,
        "azimuth_deg": result["azimuth"].data,
        "elevation_angle_deg": result["elevation_angle"].data,
        "obstacle_distance_m": result["obstacle_distance"].data,
        "critical_distance_m": result["critical_distance"].data,
        "critical_clearance_m": result["critical_clearance"].data,
        "critical_refraction": result["critical_refraction"].data,
        "observer_rise_m": result["observer_rise"].data,
        "target_rise_m": result["target_rise"].data,
        **radio,
        "sentence": when_computed(in_words, *(result[name].data for name in scalars)),
    }


def _fresnel_zone(frequency: float | None, share: float) -> FresnelZone | None:
    setting = SETTINGS["fresnel_share"]
    share = setting.parse(share)
    if frequency is None and share != setting.default:
        raise FrischaufGridError(
            f'fresnel_share {share:g} has no effect without a frequency. Give one, as "5.8 GHz".'
        )
    return None if frequency is None else FresnelZone(frequency, share)


def _check_switches(variables: list[str] | None, has_zone: bool, has_obstacles: bool) -> None:
    for name in variables or ():
        if name in ("fresnel_radius", "fresnel_clearance") and not has_zone:
            raise FrischaufGridError(f'variable {name} needs a frequency. Give one, as "5.8 GHz".')
        if name == "surface_elevation" and not has_obstacles:
            raise FrischaufGridError(
                f"variable {name} needs obstacles. Without them, use elevation."
            )


def _find(
    sight: LinesOfSight,
    profile: SightProfile,
    target: Observer,
    zone: FresnelZone | None,
    names: list[str],
) -> dict[str, np.ndarray]:
    """The variables that need the terrain."""
    verdicts = sight.judge()
    warn_of_sights([sight], [target], verdicts[None])
    found = {name: verdicts[name][0] for name in VERDICT_VARIABLES}
    if set(names) <= set(found):
        return found
    ground = surface = profile.read(sight.viewpoint.dem)
    found["elevation"] = profile.elevation(ground)
    if (obstacles := sight.viewpoint.obstacles) is not None:
        surface = ground + np.nan_to_num(profile.read(obstacles))
        found["surface_elevation"] = profile.elevation(surface)
        if verdicts["cover"][0] > 0:
            found["surface_elevation"][-1] = profile.target_altitude + verdicts["cover"][0]
    if set(names) & set(Margins._fields):
        found |= margins_of(profile, surface, verdicts[0], zone)._asdict()
    return found


def _sentence(found: dict[str, float], attrs: Mapping[Hashable, object]) -> str:
    """Such as "Hidden by 2,225 m; in sight from k = 1.05."."""
    at_k = refraction_in_words(found["critical_refraction"], attrs)
    if not found["visible"]:
        rise = found["hidden_height"]
        words = f"Hidden by {_metres(rise)}" if isfinite(rise) else "Hidden at any height"
        words += f"; in sight from {at_k}." if at_k else "."
    elif found["doubtful"]:
        words = "Doubtful: no known ground blocks the sight, but missing ground could."
    else:
        words = "In sight"
        if isfinite(clearance := found["critical_clearance"]):
            words += f", {_metres(max(clearance, 0))} above the terrain at the tightest place"
        words += f"; hidden below {at_k}." if at_k else "."
    if not isfinite(found.get("fresnel_clearance", np.nan)):
        return words
    if found["visible"]:
        radii = max(found["fresnel_clearance"], 0)
        words += f" The ray clears the terrain by {radii:.2f} Fresnel radii."
    rises = [
        f"the {end} by {_metres(found[f'{end}_rise'])}"
        for end in ("observer", "target")
        if 0 < found[f"{end}_rise"] < np.inf
    ]
    if rises:
        share = attrs["fresnel_share"]
        words += f" To clear {share:g} of the Fresnel zone, raise {' or '.join(rises)}."
    return words


def _metres(length: float) -> str:
    return f"{length:,.{0 if length >= 100 else 1 if length >= 1 else 2}f} m"
