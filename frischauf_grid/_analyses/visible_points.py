"""Which of many points one observer sees."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, warn
from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.datasets import (
    analysis,
    make_variable,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.deferred import deferred_arrays
from frischauf_grid._engine.ground_position import (
    UNDERGROUND,
    GroundPositions,
    locate_all,
    name_some,
    unique_names,
)
from frischauf_grid._engine.line_of_sight import LinesOfSight
from frischauf_grid._engine.sight_warnings import warn_of_sights
from frischauf_grid._engine.statistics import Summary, when_computed
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._points.read_observers import Points, as_observers

_MOST_REPORTED = 300
_REPORTED = ("azimuth", "elevation_angle", "distance", "hidden_height")


@analysis
def visible_points(
    dem: xr.DataArray,
    observer: Observer,
    targets: Points,
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    mode: str = "exact",
    variables: Iterable[str] | None = None,
    obstacles: xr.DataArray | None = None,
) -> xr.Dataset:
    """Find which of many points an observer sees, such as the peaks of a gazetteer.

    Each verdict is that of `sightline`, but thousands of targets take about as long as a viewshed.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from `open_dem`.
    observer : Observer
        Position and eye height.
    targets : list of Observer, DataFrame or path
        The points, each with its height or its altitude. Give summits a ``snap``: a published
        position is seldom the DEM's highest cell.
    earth : Earth, optional
        The ellipsoid, the refraction and the geoid.
    target_height : float or str, default 0
        Metres that are added to each target's own height.
    max_distance : float or str, optional
        Metres. Targets that are farther away are not judged.
    mode : str, default "exact"
        The Earth model.
    variables : list of str, optional
        The variables to give. Beside the usual ones it may name ``clearance`` and those of the
        first obstacle, as in `sightline`.
    obstacles : xarray.DataArray, optional
        Metres above the ground of what else blocks, as from `open_obstacles`.

    Returns
    -------
    xarray.Dataset
        Along ``target``, in the order given: ``visible`` (1 or 0), ``hidden_height`` (m),
        ``doubtful`` (1 if missing ground could block the sight), ``azimuth`` and
        ``elevation_angle`` (degrees), and ``distance`` (m). A target outside the DEM is NaN. One
        beyond `max_distance`, outside the observer's own ``azimuth_range``, or on a void with no
        altitude, has only its distance. ``target_lat``, ``target_lon`` and ``target_altitude``
        say where each stood. Lazy if `dem` is.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> places = {"B": (36.62, -84.2), "C": (36.55, -84.28), "far": (40, -84)}
    >>> masts = [fg.Observer(*at, height=60, name=name) for name, at in places.items()]
    >>> table = fg.visible_points(dem, fg.Observer(36.59, -84.25, height=60), masts)
    >>> table.visible.to_series().to_dict()
    {'B': 1.0, 'C': 0.0, 'far': nan}
    """
    settings = parse_settings(mode=mode, max_distance=max_distance)
    names, points = select_variables("visible_points", variables), as_observers(targets, "targets")
    if not points:
        raise FrischaufGridError("targets has no entries. Give at least one Observer.")
    viewpoint = Viewpoint(dem, observer, earth, target_height, obstacles=obstacles)
    settings["max_distance"] = observer.max_distance or settings["max_distance"]
    at = locate_all(viewpoint.dem, viewpoint.grid, viewpoint.ellipsoid, points, "target")
    _warn_if_underground(points, at, viewpoint.target_height)
    inside = viewpoint.grid.contains(at.row, at.col)
    sights = LinesOfSight(
        viewpoint, settings["mode"], at, settings["max_distance"], observer.azimuth_range, inside
    )
    shapes = dict.fromkeys(names, (len(points),))
    arrays = deferred_arrays(partial(_judge, sights, points, inside), shapes, viewpoint.is_lazy)

    dims, labels = ("target",), unique_names(points, "target")
    is_moved = [bool(point.snap) for point in points]
    given = np.array([(point.lat, point.lon) for point in points]).T
    lat, lon = np.where(is_moved, viewpoint.grid.datum.to_wgs84(at.lat, at.lon), given)
    altitude = at.altitude + viewpoint.target_height
    coords = {
        "target": xr.Variable(dims, labels, {"long_name": "name of the target"}),
        "target_lat": make_variable("lat", dims, lat),
        "target_lon": make_variable("lon", dims, lon),
        "target_altitude": make_variable("target_altitude", dims, altitude),
    }
    return xr.Dataset(
        {name: make_variable(name, dims, arrays[name]) for name in names},
        coords,
        viewpoint_attrs(viewpoint, "visible_points", **settings),
    )


def summarise(result: xr.Dataset) -> Summary:
    """How many points are in sight, how many of those are doubtful, and how many are not judged."""
    visible = result["visible"].data
    return {
        "visible_points": (visible == 1).sum(),
        "hidden_points": (visible == 0).sum(),
        "doubtful_points": (result["doubtful"].data == 1).sum(),
        "unjudged_points": np.isnan(visible).sum(),
        "table": when_computed(
            partial(_report_rows, result["target"].to_numpy()),
            *(result[name].data for name in ("visible", "doubtful", *_REPORTED)),
        ),
    }


def _report_rows(
    names: np.ndarray, visible: np.ndarray, doubtful: np.ndarray, *columns: np.ndarray
) -> dict[str, object]:
    """The rows that a report lists: all of a short table, or else the first that are in sight."""
    cases = [doubtful == 1, visible == 1, visible == 0]
    words = np.select(cases, ["doubtful", "in sight", "hidden"], "not judged")
    listed = np.flatnonzero((visible == 1) | (names.size <= _MOST_REPORTED))[:_MOST_REPORTED]
    rows = [
        {"name": str(names[k]), "verdict": str(words[k])}
        | {name: float(column[k]) for name, column in zip(_REPORTED, columns, strict=True)}
        for k in listed
    ]
    return {"points": rows}


def _judge(sights: LinesOfSight, points: list[Observer], inside: np.ndarray) -> np.ndarray:
    verdicts = sights.judge()
    verdicts["distance"][~inside] = np.nan
    warn_of_sights([sights], points, verdicts[None])
    return verdicts


def _warn_if_underground(points: list[Observer], at: GroundPositions, lift: float) -> None:
    depth = at.ground - at.altitude - lift
    if (below := np.flatnonzero(depth > UNDERGROUND)).size:
        warn(
            f"{below.size:,} of {len(points):,} targets {'are' if below.size > 1 else 'is'} below "
            f"the ground, by up to {depth[below].max():.1f} m, and so hidden: "
            f"{name_some([points[k] for k in below])}. Give a height above the ground in place "
            "of an altitude."
        )
