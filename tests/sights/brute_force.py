"""The reference's verdicts on sights between points, and the warnings of a call."""

import warnings

import numpy as np

from tests.reference.line_of_sight import clearance_of, east_north_up
from tests.reference.terrains import centres, station


def clearances(dem, heights, observer, targets, k=0.0):
    """Degrees by which each target clears some heights on the DEM's cells."""
    terrain = east_north_up(*centres(dem), heights, station(observer), k)
    ends = np.array([station(each) for each in targets]).T
    return clearance_of(terrain, east_north_up(*ends, station(observer), k))


def with_messages(function, *arguments, **keywords):
    """The computed result of an analysis, and what it warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **keywords).compute()
    return result, [str(each.message) for each in caught]
