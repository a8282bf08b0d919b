"""Measures of every cell in reach, each computed only if it is asked for."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import DTypeLike

from frischauf_grid._engine.blockwise import Array, map_window
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._engine.viewshed_variables import Limits, ViewshedVariables
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.geometry_tables import GeometryTable
from frischauf_grid._kernels.measures import Measure
from frischauf_grid._kernels.ring import keep_ring

# From the targets' heights above the ellipsoid, which it may overwrite, to a variable's values.
Rule = Callable[[LocalFrame, GeometryTable, Floats], np.ndarray]


class CellVariables:
    """The gridded variables of a viewpoint: dask arrays if its DEM is lazy, else numpy arrays."""

    def __init__(self, viewpoint: Viewpoint) -> None:
        self.viewpoint = viewpoint
        self._visible: dict[str, Array] = {}

    @cached_property
    def heights(self) -> Array:
        """The DEM, NaN beyond the reach. It may be a view of the user's array."""
        viewpoint = self.viewpoint
        heights = viewpoint.dem.heights(*viewpoint.window)
        if viewpoint.max_distance is None:
            return heights
        fill = partial(_fill_within_reach, viewpoint.frame, viewpoint.max_distance)
        return map_window(fill, heights, viewpoint.window, heights.dtype, "elevation")

    def elevation(self) -> Array:
        """The DEM as a result variable, which shares no memory with the user's array."""
        is_view = not self.viewpoint.is_lazy and self.viewpoint.max_distance is None
        return self.heights.copy() if is_view else self.heights

    def measure(self, measure: Measure, mode: str = "exact") -> Array:
        """One measure of every target."""
        return self.by_rule(partial(_measured, measure, mode), np.float64, measure.__name__)

    def visible(self, mode: str) -> Array:
        """Whether each target is seen in a mode."""
        if mode not in self._visible:
            unchecked = ViewshedVariables(self.viewpoint, mode, Limits(), warns=False)
            self._visible[mode] = (self._exact_view if mode == "exact" else unchecked).visible()
        return self._visible[mode]

    def doubtful(self) -> Array:
        """Whether missing ground could hide each target that the exact mode sees."""
        return self._exact_view.doubtful()

    @cached_property
    def _exact_view(self) -> ViewshedVariables:
        return ViewshedVariables(self.viewpoint, "exact", Limits())

    def by_rule(self, rule: Rule, dtype: DTypeLike, name: str) -> Array:
        """Whatever a rule makes of every target."""
        fill = partial(_fill_by_rule, self.viewpoint.frame, rule)
        return map_window(fill, self.heights, self.viewpoint.window, dtype, name)


def _measured(
    measure: Measure, mode: str, frame: LocalFrame, table: GeometryTable, h: Floats
) -> Floats:
    return frame.measure(measure, mode, table, h)


def _fill_by_rule(
    frame: LocalFrame,
    rule: Rule,
    heights: np.ndarray,
    rows: Indices,
    cols: Indices,
    out: np.ndarray,
) -> None:
    for strip, table in frame.strips(rows, cols):
        part = out[strip]
        values = rule(
            frame,
            table,
            frame.targets(table, heights[strip], part if part.dtype == float else None),
        )
        if values is not part:
            part[...] = values


def _fill_within_reach(
    frame: LocalFrame,
    max_distance: float,
    heights: np.ndarray,
    rows: Indices,
    cols: Indices,
    out: np.ndarray,
) -> None:
    for strip, table in frame.strips(rows, cols):
        out[strip] = heights[strip]
        keep_ring(frame.station, table, out[strip], 0.0, max_distance)
