"""Which cells an analysis of visibility is asked about, and what stands on them."""

from dataclasses import dataclass, replace

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.dem import Dem
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.ring import keep_ring
from frischauf_grid._kernels.visibility.clearance import add_cover, write_covered


@dataclass(frozen=True)
class Limits:
    """Which targets are asked about. All terrain blocks, whatever they say."""

    min_distance: float | None = None
    azimuth_range: tuple[float, float] | None = None
    elevation_range: tuple[float, float] | None = None

    def of(self, viewpoint: Viewpoint) -> "Limits":
        """With an observer's own `azimuth_range`. Raise if nothing is left within its reach."""
        if (self.min_distance or 0) >= (viewpoint.max_distance or np.inf):
            raise FrischaufGridError(
                f"min_distance {self.min_distance:g} m leaves nothing within max_distance "
                f"{viewpoint.max_distance:g} m. Make it the smaller of the two."
            )
        return replace(self, azimuth_range=viewpoint.observer.azimuth_range or self.azimuth_range)


class Targets:
    """Fillers for `map_window`. Each reads a block when its sweep is done: see `block_reading`."""

    def __init__(self, viewpoint: Viewpoint, frame: LocalFrame, mode: str, limits: Limits) -> None:
        self._dem, self._obstacles = viewpoint.dem, viewpoint.obstacles
        self._frame, self._mode = frame, mode
        self._limits, self._max_distance = limits, viewpoint.max_distance

    @property
    def are_all_asked(self) -> bool:
        """Whether `fill_within_limits` would only copy."""
        return self._limits == Limits() and self._max_distance is None

    def fill_within_limits(
        self, values: np.ndarray, rows: Indices, cols: Indices, out: np.ndarray
    ) -> None:
        """The values, but NaN outside the limits."""
        frame, mode, limits = self._frame, self._mode, self._limits
        needs_heights = limits.azimuth_range or limits.elevation_range
        heights = _block_of(self._dem, rows, cols) if needs_heights else values
        ring = limits.min_distance or 0, self._max_distance or np.inf
        for strip, table in frame.strips(rows, cols):
            part = out[strip]
            part[...] = values[strip]
            if ring != (0, np.inf):
                keep_ring(frame.station, table, part, *ring)
            if limits.azimuth_range:
                first, last = limits.azimuth_range
                targets = frame.targets(table, heights[strip])
                azimuth = frame.measure(measures.azimuth, mode, table, targets)
                part[(azimuth - first) % 360 > ((last - first) % 360 or 360)] = np.nan
            if limits.elevation_range:
                low, high = limits.elevation_range
                targets = frame.targets(table, heights[strip])
                angle = frame.measure(measures.elevation_angle, mode, table, targets)
                part[(angle < low) | (angle > high)] = np.nan

    def fill_covered(self, swept: Floats, rows: Indices, cols: Indices, out: np.ndarray) -> None:
        """A sweep's clearances, but `COVERED_CLEARANCE` inside an obstacle."""
        assert self._obstacles is not None
        obstacles = _block_of(self._obstacles, rows, cols)
        write_covered(swept, obstacles, self._frame.target_height, out)

    def fill_hidden_height(
        self, swept: Floats, rows: Indices, cols: Indices, out: np.ndarray
    ) -> None:
        """The metres to rise for a sweep's clearances; inside an obstacle, to its top at least."""
        frame, heights = self._frame, _block_of(self._dem, rows, cols)
        obstacles = None if self._obstacles is None else _block_of(self._obstacles, rows, cols)
        for strip, table in frame.strips(rows, cols):
            targets = frame.targets(table, heights[strip], out[strip])
            given = np.require(swept[strip], None, ["C", "W"])
            if obstacles is not None:
                add_cover(obstacles[strip], frame.target_height, targets)
            frame.measure(measures.hidden_height, self._mode, table, targets, given)
            if obstacles is not None:
                add_cover(obstacles[strip], frame.target_height, targets)


def _block_of(grid: Dem, rows: Indices, cols: Indices) -> np.ndarray:
    window = (slice(int(index[0]), int(index[-1]) + 1) for index in (rows, cols))
    return grid.read(*window)
