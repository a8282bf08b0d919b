"""Sums and maxima of a block's errors by band of distance, which add up over blocks."""

from math import isnan

import numpy as np

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.jit import compiled

# The last axis of a tally. The first four add up; the next are maxima; the rest belong to the
# cell with the largest correction.
AREA, AREA_OVER, CORRECTION_SQUARES, HEIGHT_SQUARES = SUMS = range(4)
MAXIMA = range(4, 11)
HEIGHT, UNCERTAINTY, FARTHEST, FARTHEST_OVER_UNCERTAINTY, CORRECTION, GEOID, GEOID_HEIGHT = MAXIMA
ROW, COLUMN, DISTANCE = range(11, 14)
FIELDS = 14


@compiled
def tally_block(
    edges: Floats, distance: Floats, area: Floats, correction: Floats, height_error: Floats,
    uncertainty: Floats, limits: tuple[float, float],
) -> Floats:  # fmt: skip
    """Shape (bands, FIELDS). `limits` are the tolerance in arcseconds and in metres."""
    tally = np.zeros((edges.size - 1, FIELDS))
    tally[:, CORRECTION : GEOID_HEIGHT + 1] = -1.0  # none yet
    for i in range(distance.shape[0]):
        j, width = 0, distance.shape[1]
        while j < width:
            band = max(np.searchsorted(edges, distance[i, j]) - 1, 0)
            if not edges[0] <= distance[i, j] <= edges[-1]:
                j += 1
                continue
            # A run of cells in one band keeps its sums in registers.
            near, far, start = edges[band], edges[band + 1], j
            total = over = squares = height_squares = height = farthest = beyond = unsure = 0.0
            largest, where = tally[band, CORRECTION], -1
            while j < width and (j == start or near < distance[i, j] <= far):
                size, error, d = abs(correction[i, j]), abs(height_error[i, j]), distance[i, j]
                if not isnan(size):
                    error, cell = (0.0 if isnan(error) else error), area[i, j]
                    total += cell
                    over += cell * ((size > limits[0]) | (error > limits[1]))
                    squares += cell * size * size
                    height_squares += cell * error * error
                    height, farthest = max(height, error), max(farthest, d)
                    beyond = max(beyond, d * (size > uncertainty[i, j]))
                    unsure = max(unsure, uncertainty[i, j])
                    if size > largest:
                        largest, where = size, j
                j += 1
            out = tally[band]
            out[AREA], out[AREA_OVER] = out[AREA] + total, out[AREA_OVER] + over
            out[CORRECTION_SQUARES] += squares
            out[HEIGHT_SQUARES] += height_squares
            out[HEIGHT], out[FARTHEST] = max(out[HEIGHT], height), max(out[FARTHEST], farthest)
            out[FARTHEST_OVER_UNCERTAINTY] = max(out[FARTHEST_OVER_UNCERTAINTY], beyond)
            out[UNCERTAINTY] = max(out[UNCERTAINTY], unsure)
            if where >= 0:
                out[CORRECTION], out[DISTANCE] = largest, distance[i, where]
                out[ROW], out[COLUMN] = i, where
    return tally


def combined(*tallies: Floats) -> Floats:
    """One tally of several that have the same shape."""
    stacked = np.stack(tallies)
    out = np.take_along_axis(stacked, stacked[..., CORRECTION, None].argmax(0)[None], 0)[0]
    out[..., SUMS], out[..., MAXIMA] = stacked[..., SUMS].sum(0), stacked[..., MAXIMA].max(0)
    return np.asarray(out)
