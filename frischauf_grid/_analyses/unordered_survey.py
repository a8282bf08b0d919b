"""A survey whose cells have no outward order, taken whole in memory."""

import numpy as np

from frischauf_grid._analyses.blocks import bands, in_threads
from frischauf_grid._analyses.reading import read_now
from frischauf_grid._analyses.survey import Survey
from frischauf_grid._analyses.sweeping import Yield
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import expanded
from frischauf_grid._visibility.projection import points_of
from frischauf_grid._visibility.unordered import WEDGES, survey_wedge, wedge_basis, wedges_of
from frischauf_grid._visibility.verdicts import higher_horizon, read_horizon

# More than 90° of arc away, a target is hidden however high it rises.
FAR_SIDE_CLEARANCE = -90.0


def survey_unordered(survey: Survey, wanted: Yield, threads: bool) -> np.ndarray:
    """Each cell's clearance or verdict."""
    heights, lift = read_now(survey.heights), survey.frame.target_height
    ground, far_side = _points(survey, heights, 0.0)
    targets = (_points(survey, heights, lift)[0] if lift else ground).reshape(3, -1)
    wedges = wedges_of(targets)
    clearance = np.where(far_side, FAR_SIDE_CLEARANCE, np.nan)

    def take(wedge: int) -> None:
        cells = np.flatnonzero(wedges == wedge)
        if cells.size:
            clearance.flat[cells] = survey_wedge(ground, targets[:, cells], wedge)[0]

    in_threads(take, range(WEDGES), threads)
    return clearance if wanted == "clearance" else np.heaviside(clearance, 1).astype(np.float32)


def unordered_horizon(survey: Survey, azimuths: Floats) -> Floats:
    """See `read_horizon`."""
    ground, _ = _points(survey, read_now(survey.heights), 0.0)
    skylines = (survey_wedge(ground, np.empty((3, 0)), wedge)[1] for wedge in range(WEDGES))
    return higher_horizon(
        *(read_horizon(sky, wedge_basis(wedge), azimuths) for wedge, sky in enumerate(skylines))
    )


def _points(survey: Survey, heights: np.ndarray, lift: float) -> tuple[Floats, np.ndarray]:
    """East, north and up of the cells on this side of the globe; and which are on the other."""
    points, far_side = np.empty((3, *heights.shape)), np.empty(heights.shape, bool)
    rows, cols = (np.arange(n) for n in heights.shape)
    formula = survey.frame.formula(survey.mode)
    for band in bands(heights.shape, 1 << 17):
        table = survey.table(rows[band], cols)
        ground = survey.ground(table, np.array(heights[band], np.float64, order="C")) + lift
        far_side[band] = (expanded(table, *ground.shape)[2] > 0.5) & ~np.isnan(ground)
        ground[far_side[band]] = np.nan
        points[:, band] = points_of(formula, survey.frame.station, table, ground)
    return points, far_side
