"""From a sweep's findings to its warnings, with a second sweep only where they call for one."""

from dataclasses import replace
from typing import cast

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.utils import SerializableLock

from frischauf_grid._base.errors import warn
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._engine import doubt
from frischauf_grid._engine.blockwise import Array
from frischauf_grid._engine.doubt import MOST_DOUBTFUL_SHARE, DoubtReport
from frischauf_grid._engine.findings import Findings, sampled
from frischauf_grid._engine.sweep import DOUBTFUL
from frischauf_grid._engine.sweep_graph import sweep_region
from frischauf_grid._engine.sweep_plan import SweepPlan, sights_enter_grid, with_margin
from frischauf_grid._engine.targets import Targets
from frischauf_grid._engine.task_graph import ending_with
from frischauf_grid._engine.viewpoint import Viewpoint


class Reporter:
    """Hands the report of one call to `exact_counts`, or else raises its warnings once."""

    def __init__(self) -> None:
        self._listed, self._warned = False, False

    def deliver(self, report: object, values: Array) -> Array:
        """Some values of the result. If they are lazy, the warnings come with their last chunk."""
        reports = doubt.wanted_reports()
        if reports is not None and not self._listed:
            reports.append(cast(DoubtReport | Delayed, report))
            self._listed = True
        if not isinstance(values, da.Array):
            self._warn(cast(DoubtReport, report))
        elif reports is None:
            return ending_with(values, dask.delayed(self._warn)(report))
        return values

    def _warn(self, report: DoubtReport) -> None:
        if not self._warned:
            self._warned = True
            for message in report["warnings"]:
                warn(message)


class ViewshedCheck:
    """Makes the report of one viewshed, once, from whichever of its sweeps ends first.

    `is_narrowed` says that fewer cells are asked about than those within `max_distance`.
    """

    def __init__(self, viewpoint: Viewpoint, targets: Targets, is_narrowed: bool) -> None:
        self._viewpoint, self._targets = viewpoint, targets
        self._counts_always = is_narrowed or doubt.wanted_reports() is not None
        self._report: DoubtReport | None = None
        self._lock = SerializableLock()

    def of_findings(self, plan: SweepPlan, findings: Findings) -> DoubtReport:
        """After a plain sweep. Outside `exact_counts`, too few doubtful cells may count as 0."""
        with self._lock:
            self._report = self._report or self._checked(plan, findings)
            return self._report

    def of_counts(
        self, plan: SweepPlan, findings: Findings, certain: int, doubtful: int
    ) -> DoubtReport:
        """After a sweep for doubt, from its counts of visible cells."""
        warnings, visible = sea_floor_warnings(self._viewpoint, plan, findings), certain + doubtful
        if doubtful > MOST_DOUBTFUL_SHARE * visible:
            subject = doubt.share_of(doubtful, visible, "visible cells")
            void = plan.cell_on_grid(findings.worst_void.cell)
            warnings.append(doubt.doubt_warning(self._viewpoint, subject, *void))
        return {"doubtful_cells": int(doubtful), "warnings": warnings}

    def _checked(self, plan: SweepPlan, findings: Findings) -> DoubtReport:
        harmless = 0 if self._counts_always else MOST_DOUBTFUL_SHARE * findings.visible
        if findings.behind_voids <= harmless and not sights_enter_grid(plan):
            return self.of_counts(plan, findings, findings.visible, 0)
        viewpoint, counts = self._viewpoint, np.zeros(2, np.int64)

        def count(window: Window, block: np.ndarray) -> None:
            if not self._targets.are_all_asked and block.any():
                rows, cols = (np.r_[part] for part in window)
                block, unlimited = np.empty(block.shape, block.dtype), block
                self._targets.fill_within_limits(unlimited, rows, cols, block)
            counts[:] += [np.count_nonzero(block == verdict) for verdict in (1, DOUBTFUL)]

        plan = plan_for_doubt(viewpoint, plan)
        raised = replace(plan, missing_height=doubt.highest_in_reach(viewpoint))
        findings = sweep_region(raised, "doubt", viewpoint.window, count)
        return self.of_counts(plan, findings, *counts)


def plan_for_doubt(viewpoint: Viewpoint, plan: SweepPlan) -> SweepPlan:
    """A plan with all the missing ground that a sight to one of its cells can pass."""
    plan = with_margin(viewpoint, plan) if sights_enter_grid(plan) else plan
    return replace(plan, is_watched=True)


def sea_floor_warnings(viewpoint: Viewpoint, plan: SweepPlan, findings: Findings) -> list[str]:
    """The warning, if the samples of a sweep call for it."""
    (rows, cols, heights), (top, left) = findings.low_samples, (part.start for part in plan.window)
    among = len(sampled(plan.shape[0])) * len(sampled(plan.shape[1]))
    message = doubt.sea_floor_warning(viewpoint, rows + top, cols + left, heights, among)
    return [message] if message else []
