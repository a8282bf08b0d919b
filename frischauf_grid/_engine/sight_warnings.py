"""What a user must be told of some sights: each kind of warning once, however many there are."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from frischauf_grid._base.errors import warn
from frischauf_grid._engine.doubt import doubt_warning, sea_floor_warning
from frischauf_grid._engine.ground_position import GroundPositions
from frischauf_grid._engine.line_of_sight import LinesOfSight
from frischauf_grid._engine.scattered_cells import heights_at
from frischauf_grid._engine.sight_profile import geodesic_points
from frischauf_grid._engine.summits import SUMMIT_CELLS, Summit, summits_above, warn_of_summits
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.depressions import LOWEST_POLDER
from frischauf_grid._geodesy.observer import Observer

# Sea floor is looked for at so many points of so many of the sights that pass over low ground.
_SEA_SAMPLES, _MOST_SEA_SIGHTS = 256, 16


def warn_of_sights(
    fans: Sequence[LinesOfSight], targets: Sequence[Observer], verdicts: np.ndarray
) -> None:
    """Warn of missing ground, sea floor and summits. `verdicts` has a row for each of `fans`."""
    _warn_of_doubt(fans, verdicts)
    _warn_of_sea_floor(fans, verdicts)
    _warn_of_summits(fans, targets, verdicts)


def _warn_of_doubt(fans: Sequence[LinesOfSight], verdicts: np.ndarray) -> None:
    doubtful = np.argwhere(verdicts["doubtful"] == 1)
    if not doubtful.size:
        return
    subject = "the sight is"
    if verdicts.size > 1:
        clear = np.count_nonzero(verdicts["visible"] == 1)
        subject = (
            f"{len(doubtful):,} of {clear:,} clear sights {'are' if doubtful[1:].size else 'is'}"
        )
    fan, target = doubtful[0]
    row, col = verdicts["missing_row"][fan, target], verdicts["missing_col"][fan, target]
    warn(doubt_warning(fans[fan].viewpoint, subject, row, col, "Add more tiles."))


def _warn_of_sea_floor(fans: Sequence[LinesOfSight], verdicts: np.ndarray) -> None:
    low = np.argwhere(verdicts["lowest"] < LOWEST_POLDER)
    for fan, target in low[:: len(low) // _MOST_SEA_SIGHTS + 1]:
        viewpoint, at = fans[fan].viewpoint, fans[fan].targets
        distance = np.linspace(0, verdicts["distance"][fan, target], _SEA_SAMPLES)
        lat, lon = geodesic_points(viewpoint.frame, at.lat[target], at.lon[target], distance)
        rows, cols = np.rint(np.nan_to_num(viewpoint.grid.locate(lat, lon), nan=-1)).astype(int)
        heights = heights_at(viewpoint.dem, viewpoint.grid, rows, cols)
        if message := sea_floor_warning(viewpoint, rows, cols, heights):
            warn(message)
            return


def _warn_of_summits(
    fans: Sequence[LinesOfSight], targets: Sequence[Observer], verdicts: np.ndarray
) -> None:
    """Of the ends whose summit may be the first obstacle of a sight."""
    first = fans[0].viewpoint
    near = (SUMMIT_CELLS + 1) * float(np.hypot(*first.grid.cell_metres))
    from_eye = np.where(verdicts["cover"] > 0, np.nan, verdicts["obstacle_distance"])

    def summits(
        points: Sequence[Observer], at: GroundPositions, away: Floats, axis: int
    ) -> list[Summit]:
        # An obstacle that is higher than the summit is something else, such as a tree.
        obstacle = np.where(away < near, verdicts["obstacle_top"], np.inf).min(axis=axis)
        some = obstacle < np.inf
        chosen = list(compress(points, some))
        return summits_above(first.dem, first.grid, chosen, at.take(some), obstacle[some])

    observers = [fan.viewpoint.observer for fan in fans]
    eyes = GroundPositions.of([fan.viewpoint.position for fan in fans])
    of_eyes = [each for each in summits(observers, eyes, from_eye, 1) if each.is_on_top]
    ends = fans[0].targets
    ends = ends._replace(altitude=ends.altitude + first.target_height)
    of_targets = summits(targets, ends, verdicts["distance"] - from_eye, 0)
    if len(fans) > 1:  # in a network each point is at both ends
        each_once = {each.point: each for each in (*of_targets, *of_eyes)}
        warn_of_summits(list(each_once.values()), "point")
    elif of_eyes and of_targets:
        others = f"{len(of_targets):,} targets" if of_targets[1:] else "a target"
        warn_of_summits([*of_eyes, *of_targets], "point", f"the observer and {others}")
    else:
        warn_of_summits(of_eyes or of_targets, "observer" if of_eyes else "target")
