"""The variables of a viewshed, from a sweep's verdicts or clearances."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.dem import Dem
from frischauf_grid._engine.block_reading import read_now
from frischauf_grid._engine.blockwise import map_window
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.sweep import DTYPES, SweepOutput
from frischauf_grid._engine.sweep_graph import sweep_lazily, sweep_now
from frischauf_grid._engine.sweep_plan import SweepPlan, plan_sweep
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.ring import keep_ring
from frischauf_grid._kernels.visibility.clearance import write_signs


@dataclass(frozen=True)
class Limits:
    """Which targets are asked about. All terrain blocks, whatever they say."""

    min_distance: float | None = None
    azimuth_range: tuple[float, float] | None = None
    elevation_range: tuple[float, float] | None = None

    def check(self, max_distance: float | None) -> None:
        """Raise if nothing is left within a reach."""
        if (self.min_distance or 0) >= (max_distance or np.inf):
            raise FrischaufGridError(
                f"min_distance {self.min_distance:g} m leaves nothing within max_distance "
                f"{max_distance:g} m. Make it the smaller of the two."
            )


class ViewshedVariables:
    """Lazy if the viewpoint is, unless `now`; then on this thread alone."""

    def __init__(self, viewpoint: Viewpoint, mode: str, limits: Limits, now: bool = False) -> None:
        limits.check(viewpoint.max_distance)
        self._viewpoint, self._mode, self._limits, self._now = viewpoint, mode, limits, now

    def visible(self, from_clearance: bool = False) -> Any:
        """1, 0 or NaN. On its own it is found faster than the clearance is."""
        if not from_clearance:
            return self._swept("visible")
        return self._mapped(_fill_verdicts, self.clearance, np.float32, "visible")

    @cached_property
    def clearance(self) -> Any:
        """Degrees."""
        return self._swept("clearance")

    def hidden_height(self) -> Any:
        """Metres."""
        fill = partial(_fill_hidden_height, self._targets)
        return self._mapped(fill, self.clearance, np.float64, "hidden_height")

    @cached_property
    def _plan(self) -> SweepPlan:
        return plan_sweep(self._viewpoint, self._mode)

    @cached_property
    def _targets(self) -> "_Targets":
        # The plan's frame has its lattice at hand, but is too large to travel with each task.
        frame = self._viewpoint.frame if self._viewpoint.is_lazy else self._plan.frame
        return _Targets(self._viewpoint.dem, frame, self._mode)

    def _swept(self, wanted: SweepOutput) -> Any:
        viewpoint, plan = self._viewpoint, self._plan
        lazy = viewpoint.is_lazy and not self._now
        values = sweep_lazily(plan, wanted) if lazy else sweep_now(plan, wanted, not self._now)
        values = plan.in_viewpoint_window(values, viewpoint.window)
        if self._limits == Limits() and viewpoint.max_distance is None:
            return values
        fill = partial(_fill_within_limits, self._targets, self._limits, viewpoint.max_distance)
        return self._mapped(fill, values, DTYPES[wanted], wanted)

    def _mapped(self, fill: Any, values: Any, dtype: Any, name: str) -> Any:
        return map_window(fill, values, self._viewpoint.window, dtype, name, threads=not self._now)


@dataclass(frozen=True)
class _Targets:
    """Reads the targets of a block when its sweep is done, and no sooner: see `reading.py`."""

    dem: Dem
    frame: LocalFrame
    mode: str

    def heights(self, rows: Indices, cols: Indices) -> np.ndarray:
        window = (slice(int(index[0]), int(index[-1]) + 1) for index in (rows, cols))
        return read_now(self.dem.heights(*window))


def _fill_hidden_height(
    source: _Targets, clearance: Floats, rows: Indices, cols: Indices, out: np.ndarray
) -> None:
    frame, heights = source.frame, source.heights(rows, cols)
    for strip, table in frame.strips(rows, cols):
        targets = frame.targets(table, heights[strip], out[strip])
        given = np.require(clearance[strip], None, ["C", "W"])
        frame.measure(measures.hidden_height, source.mode, table, targets, given)


def _fill_verdicts(clearance: Floats, _rows: Indices, _cols: Indices, out: np.ndarray) -> None:
    write_signs(clearance, out)


def _fill_within_limits(
    source: _Targets, limits: Limits, max_distance: float | None,
    values: np.ndarray, rows: Indices, cols: Indices, out: np.ndarray,
) -> None:  # fmt: skip
    frame, mode = source.frame, source.mode
    heights = (
        source.heights(rows, cols) if limits.azimuth_range or limits.elevation_range else values
    )
    for strip, table in frame.strips(rows, cols):
        part = out[strip]
        part[...] = values[strip]
        if max_distance is not None or limits.min_distance:
            keep_ring(frame.station, table, part, limits.min_distance or 0, max_distance or np.inf)
        if limits.azimuth_range:
            first, last = limits.azimuth_range
            azimuth = frame.measure(
                measures.azimuth, mode, table, frame.targets(table, heights[strip])
            )
            part[(azimuth - first) % 360 > ((last - first) % 360 or 360)] = np.nan
        if limits.elevation_range:
            low, high = limits.elevation_range
            angle = frame.measure(
                measures.elevation_angle, mode, table, frame.targets(table, heights[strip])
            )
            part[(angle < low) | (angle > high)] = np.nan
