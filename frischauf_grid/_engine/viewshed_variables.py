"""The variables of a viewshed, from a sweep's verdicts or clearances, and its warnings."""

from dataclasses import replace
from functools import cached_property, partial

import dask.array as da
import numpy as np
from dask.delayed import Delayed
from numpy.typing import DTypeLike

from frischauf_grid._engine.blockwise import Array, Filler, map_window
from frischauf_grid._engine.doubt import highest_in_reach
from frischauf_grid._engine.findings import Findings
from frischauf_grid._engine.statistics import count_equal, when_computed
from frischauf_grid._engine.sweep import DOUBTFUL, DTYPES, SweepOutput
from frischauf_grid._engine.sweep_checks import Reporter, ViewshedCheck, plan_for_doubt
from frischauf_grid._engine.sweep_graph import sweep_lazily, sweep_now
from frischauf_grid._engine.sweep_plan import SweepPlan, plan_sweep
from frischauf_grid._engine.targets import Limits, Targets
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.visibility.clearance import write_signs

__all__ = ["Limits", "ViewshedVariables"]


class ViewshedVariables:
    """Lazy if the viewpoint is. Of the viewsheds that make one result, only one `warns`.

    `with_doubt` says that `doubtful` will be asked for, whose sweep then serves `visible` too.
    """

    def __init__(
        self, viewpoint: Viewpoint, mode: str, limits: Limits, warns: bool = True,
        with_doubt: bool = False,
    ) -> None:  # fmt: skip
        self._viewpoint, self._mode, self._limits = viewpoint, mode, limits
        self._warns, self._with_doubt, self._reporter = warns, with_doubt, Reporter()

    def visible(self, from_clearance: bool = False) -> Array:
        """1, 0 or NaN. On its own it is found faster than the clearance is."""
        if self._with_doubt:
            return np.minimum(self._doubt, 1)
        if not from_clearance:
            return self._swept(self._plan, "visible")
        return self._mapped(_fill_verdicts, self.clearance, np.float32, "visible")

    def doubtful(self) -> Array:
        """1 where missing ground could hide a visible cell, else 0; NaN where `visible` is."""
        return np.maximum(self._doubt - 1, 0)

    @cached_property
    def clearance(self) -> Array:
        """The degrees by which each target clears what lies before it."""
        if self._viewpoint.obstacles is None:
            return self._degrees
        return self._mapped(self._targets.fill_covered, self._degrees, np.float64, "clearance")

    def hidden_height(self) -> Array:
        """The metres by which each target must rise."""
        fill = self._targets.fill_hidden_height
        return self._mapped(fill, self._degrees, np.float64, "hidden_height")

    @cached_property
    def _degrees(self) -> Array:
        return self._swept(self._plan, "clearance")

    @cached_property
    def _doubt(self) -> Array:
        return self._swept(plan_for_doubt(self._viewpoint, self._plan), "doubt")

    @cached_property
    def _plan(self) -> SweepPlan:
        plan = plan_sweep(self._viewpoint, self._mode)
        return replace(plan, is_watched=self._warns and not self._with_doubt)

    @cached_property
    def _targets(self) -> Targets:
        # The plan's frame has its lattice at hand, but is too large to travel with each task.
        frame = self._viewpoint.frame if self._viewpoint.is_lazy else self._plan.frame
        return Targets(self._viewpoint, frame, self._mode, self._limits)

    @cached_property
    def _check(self) -> ViewshedCheck:
        return ViewshedCheck(self._viewpoint, self._targets, self._limits != Limits())

    def _swept(self, plan: SweepPlan, wanted: SweepOutput) -> Array:
        values, findings = self._sweep(plan, wanted)
        values = plan.in_viewpoint_window(values, self._viewpoint.window)
        if not self._targets.are_all_asked:
            values = self._mapped(self._targets.fill_within_limits, values, DTYPES[wanted], wanted)
        if not (self._warns and plan.is_watched):
            return values
        if wanted == "doubt":
            counts = count_equal(values, 1), count_equal(values, DOUBTFUL)
            report = when_computed(partial(self._check.of_counts, plan), findings, *counts)
        else:
            report = when_computed(partial(self._check.of_findings, plan), findings)
        return self._reporter.deliver(report, values)

    def _sweep(
        self, plan: SweepPlan, wanted: SweepOutput
    ) -> tuple[np.ndarray, Findings] | tuple[da.Array, Delayed]:
        highest = partial(highest_in_reach, self._viewpoint) if wanted == "doubt" else None
        if self._viewpoint.is_lazy:
            return sweep_lazily(plan, wanted, highest)
        return sweep_now(replace(plan, missing_height=highest()) if highest else plan, wanted)

    def _mapped(self, fill: Filler, values: Array, dtype: DTypeLike, name: str) -> Array:
        return map_window(fill, values, self._viewpoint.window, dtype, name)


def _fill_verdicts(clearance: Floats, _rows: Indices, _cols: Indices, out: np.ndarray) -> None:
    write_signs(clearance, out)
