"""Measures of every cell in reach, each computed only if it is asked for."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from frischauf_grid._analyses.blocks import map_window
from frischauf_grid._analyses.frame import Frame
from frischauf_grid._analyses.scene import Scene
from frischauf_grid._analyses.visible_fields import Limits, VisibleFields
from frischauf_grid._geodesy.measures import Measure
from frischauf_grid._geodesy.ring import keep_ring
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import Indices, PlaceTable

# From the targets' heights above the ellipsoid, which it may overwrite, to a variable's values.
Rule = Callable[[Frame, PlaceTable, Floats], np.ndarray]


class Fields:
    """The gridded variables of a scene: dask arrays if its DEM is lazy, else numpy arrays."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._visible: dict[str, Any] = {}

    @cached_property
    def heights(self) -> Any:
        """The DEM, NaN beyond the reach. It may be a view of the user's array."""
        scene = self.scene
        heights = scene.dem.heights(*scene.window)
        if scene.max_distance is None:
            return heights
        fill = partial(_fill_within_reach, scene.frame, scene.max_distance)
        return map_window(fill, heights, scene.window, heights.dtype, "elevation")

    def elevation(self) -> Any:
        """The DEM as a result variable, which shares no memory with the user's array."""
        is_view = not self.scene.is_lazy and self.scene.max_distance is None
        return self.heights.copy() if is_view else self.heights

    def measure(self, measure: Measure, mode: str = "exact") -> Any:
        """One measure of every target."""
        return self.by_rule(partial(_measured, measure, mode), np.float64, measure.__name__)

    def visible(self, mode: str) -> Any:
        """Whether each target is seen in a mode."""
        if mode not in self._visible:
            self._visible[mode] = VisibleFields(self.scene, mode, Limits()).visible()
        return self._visible[mode]

    def by_rule(self, rule: Rule, dtype: Any, name: str) -> Any:
        """Whatever a rule makes of every target."""
        fill = partial(_fill_by_rule, self.scene.frame, rule)
        return map_window(fill, self.heights, self.scene.window, dtype, name)


def _measured(measure: Measure, mode: str, frame: Frame, table: PlaceTable, h: Floats) -> Floats:
    return frame.measure(measure, mode, table, h)


def _fill_by_rule(
    frame: Frame, rule: Rule, heights: np.ndarray, rows: Indices, cols: Indices, out: np.ndarray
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
    frame: Frame, reach: float, heights: np.ndarray, rows: Indices, cols: Indices, out: np.ndarray
) -> None:
    for strip, table in frame.strips(rows, cols):
        out[strip] = heights[strip]
        keep_ring(frame.station, table, out[strip], 0.0, reach)
