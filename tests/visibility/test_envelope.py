"""The upper envelope is that of its edges, in any bins; and the search for its borders."""

import numpy as np
import pytest

from frischauf_grid._engine.zeros import last_not_positive
from frischauf_grid._kernels.visibility.envelope import (
    NOTHING,
    add_segment,
    empty_envelope,
    read_many,
)


@pytest.mark.parametrize("seed", range(4))
def test_refining_keeps_the_envelope_and_its_lowest_values(seed):
    rng = np.random.default_rng(seed)
    envelope, t = empty_envelope(-1, 1, 5), np.sort(rng.uniform(-1, 1, 600))
    expected = np.full(t.size, NOTHING)
    for _ in range(4):
        envelope = envelope.copy_with_room(8)
        for t0, width, s0, s1 in rng.uniform([-1.1, 0.01, 0, 0], [1, 0.2, 1, 1], (25, 4)):
            add_segment(envelope, t0, s0, t0 + width, s1, 0.0)
            line = np.interp(t, [t0, t0 + width], [s0, s1], NOTHING, NOTHING)
            expected = np.maximum(expected, line)
        envelope, found = envelope.refined(), np.empty(t.size)
        read_many(envelope, t, np.empty(t.size, np.uint32), found)
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-8)
        assert (
            envelope.lowest[((t + 1) / 2 * envelope.lowest.size).astype(int)] <= expected + 1e-8
        ).all()
    assert (envelope.lowest > 0).mean() > 0.8


@pytest.mark.parametrize("bend", [1, 3, 41])
def test_the_search_brackets_a_zero_however_bent_the_function(bend):
    rng = np.random.default_rng(bend)
    ends = rng.integers(0, 30_000, 300).astype(float)
    zeros = ends * rng.uniform(-0.2, 1.2, ends.size)
    found = last_not_positive(lambda x, some: ((x - zeros[some]) / 100) ** bend, ends)
    short_by = np.clip(zeros, 0, ends) - found
    assert ((short_by > -1e-3) & (short_by <= 1)).all()
