"""Measures of every cell in reach, each computed only if it is asked for."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from frischauf_grid._engine.blockwise import Array, map_window, share_rows
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._engine.viewshed_variables import Limits, ViewshedVariables
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.geometry_tables import GeometryTable
from frischauf_grid._kernels.measures import Measure
from frischauf_grid._kernels.ring import keep_ring


class Strip:
    """Some rows of targets that fit in the cache. Each measure of them is taken once."""

    def __init__(self, frame: LocalFrame, table: GeometryTable, heights: np.ndarray) -> None:
        self._frame, self._table, self._heights = frame, table, heights
        self._measured: dict[tuple[Measure, str], Floats] = {}

    def measure(self, measure: Measure, mode: str = "exact", out: Floats | None = None) -> Floats:
        """One measure of the targets, in `out` if that is given."""
        if (known := self._measured.get((measure, mode))) is None:
            targets = self._frame.targets(self._table, self._heights, out)
            known = self._frame.measure(measure, mode, self._table, targets)
            self._measured[measure, mode] = known
        elif out is not None:
            out[...] = known
        return known


class Rule(NamedTuple):
    """What writes a variable's values for a strip, and their type."""

    write: Callable[[Strip, np.ndarray], object]
    dtype: DTypeLike

    @classmethod
    def of_measure(cls, measure: Measure, mode: str | None) -> "Rule":
        """The values are those of a measure."""
        return cls(partial(_write_measure, measure, mode or "exact"), np.float64)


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

    def by_rules(self, rules: Mapping[str, Rule]) -> dict[str, Array]:
        """What some rules make of every target. In memory they share one pass, and its measures."""
        if not rules:
            return {}
        frame, window, heights = self.viewpoint.frame, self.viewpoint.window, self.heights
        if not isinstance(heights, np.ndarray):
            return {
                name: map_window(partial(_fill, frame, [rule]), heights, window, rule.dtype, name)
                for name, rule in rules.items()
            }
        arrays = [np.empty(heights.shape, rule.dtype) for rule in rules.values()]

        def fill(part: slice, rows: Indices, cols: Indices) -> None:
            _fill(frame, rules.values(), heights[part], rows, cols, *(out[part] for out in arrays))

        share_rows(fill, window)
        return dict(zip(rules, arrays, strict=True))


def _write_measure(measure: Measure, mode: str, strip: Strip, out: Floats) -> None:
    strip.measure(measure, mode, out)


def _fill(
    frame: LocalFrame,
    rules: Iterable[Rule],
    heights: np.ndarray,
    rows: Indices,
    cols: Indices,
    *outs: np.ndarray,
) -> None:
    for lines, table in frame.strips(rows, cols):
        strip = Strip(frame, table, heights[lines])
        for rule, out in zip(rules, outs, strict=True):
            rule.write(strip, out[lines])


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
