"""Where each of many rising functions turns positive, in few calls, as each has a fixed cost."""

from collections.abc import Callable

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Indices

_STRAIGHT_GUESSES = 4


def last_not_positive(rising: Callable[[Floats, Indices], Floats], ends: Floats) -> Floats:
    """For functions from 0 to their ends, a point within 1 before each turns positive.

    `rising` takes points and which functions to take. They are nearly straight as a rule, so the
    first guesses are on a chord; after those the search bisects.
    """
    bounds = np.stack([np.zeros_like(ends), ends])
    values = rising(bounds, np.arange(ends.size))
    bounds = np.where(values[0] > 0, 0, np.where(values[1] > 0, bounds, ends))
    guesses = 0
    while (some := np.flatnonzero(bounds[1] - bounds[0] > 1)).size:
        (low, high), (at_low, at_high) = bounds[:, some], values[:, some]
        share = np.nan_to_num(at_low / (at_low - at_high), nan=0.5)
        guess = low + (high - low) * (share if guesses < _STRAIGHT_GUESSES else 0.5)
        pair = np.clip(guess + np.array([[-0.49], [0.49]]), low, high)
        at_pair = rising(pair, some)
        after = np.where(at_pair[0] > 0, 0, np.where(at_pair[1] > 0, 1, 2)) + np.arange(2)[:, None]
        bounds[:, some] = np.take_along_axis(np.array([low, *pair, high]), after, 0)
        values[:, some] = np.take_along_axis(np.array([at_low, *at_pair, at_high]), after, 0)
        guesses += 1
    return np.asarray(bounds[0])
