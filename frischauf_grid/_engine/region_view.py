"""One observer's view of a region of the grid, as the reducer of many views takes it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from frischauf_grid._dem.grid.windows import Window, within
from frischauf_grid._engine import doubt
from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._engine.findings import Findings
from frischauf_grid._engine.regions import shape_of
from frischauf_grid._engine.sweep import DOUBTFUL, SweepOutput
from frischauf_grid._engine.sweep_checks import plan_for_doubt
from frischauf_grid._engine.sweep_graph import sweep_region
from frischauf_grid._engine.sweep_plan import SweepPlan, plan_sweep, sights_enter_grid
from frischauf_grid._engine.targets import Limits, Targets
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.geometry_tables import GeometryTable
from frischauf_grid._kernels.measures import Measure

_BLOCK_CELLS = 1 << 20


class RegionView:
    """Masks and measures over `window`, which lies in the viewpoint's. All is on this thread.

    `doubtful` gathers the doubt of its sweeps, if they found any, and `missing` then says where.
    """

    def __init__(self, viewpoint: Viewpoint, mode: str, limits: Limits, window: Window) -> None:
        self.viewpoint, self.window, self._limits = viewpoint, window, limits.of(viewpoint)
        self._plan = plan_sweep(viewpoint, mode)
        self.frame = self._plan.frame
        self.doubtful: np.ndarray | None = None
        self.missing = ""

    @cached_property
    def asked(self) -> np.ndarray:
        """The cells within the limits, void or not."""
        targets = Targets(self.viewpoint, self._plan.frame, self._plan.mode, self._limits)
        asked, (rows, cols) = (
            np.ones(shape_of(self.window), bool),
            (np.r_[part] for part in self.window),
        )
        for part in () if targets.are_all_asked else row_blocks(asked.shape, _BLOCK_CELLS):
            block = np.empty(asked[part].shape, np.float32)
            targets.fill_within_limits(
                np.broadcast_to(np.float32(0), block.shape), rows[part], cols, block
            )
            np.equal(block, 0, out=asked[part])
        return asked

    def seen(self, below: float = 0.0, finds_doubt: bool = True) -> np.ndarray:
        """The cells within the limits that are visible from some metres below the eye."""
        plan = _lowered(replace(self._plan, is_watched=finds_doubt), below)
        seen, findings = self._where(plan, "visible", 1)
        if finds_doubt and (findings.behind_voids or self._sights_enter_grid):
            plan = _lowered(self._plan_for_doubt, below)
            doubtful, findings = self._where(plan, "doubt", DOUBTFUL)
            if doubtful.any():
                self.doubtful = doubtful if self.doubtful is None else doubtful | self.doubtful
                void = plan.cell_on_grid(findings.worst_void.cell)
                self.missing = self.missing or doubt.missing_ground(self.viewpoint, *void)
        return seen

    def measured(
        self, measure: Measure, where: np.ndarray, given: np.ndarray | None = None
    ) -> np.ndarray:
        """A measure of the targets, with a parameter for each; NaN outside a mask."""
        frame, out = self._plan.frame, np.full(where.shape, np.nan, np.float32)
        for strip, table, targets in self._strips(where):
            parameter = 0.0 if given is None else given[strip].astype(np.float64)
            values = frame.measure(measure, self._plan.mode, table, targets, parameter)
            np.copyto(out[strip], values, where=where[strip], casting="same_kind")
        return out

    def _strips(self, where: np.ndarray) -> Iterator[tuple[slice, GeometryTable, Floats]]:
        frame, heights = self._plan.frame, self.viewpoint.dem.read(*self.window)
        for strip, table in frame.strips(np.r_[self.window[0]], np.r_[self.window[1]]):
            if where[strip].any():
                yield strip, table, frame.targets(table, heights[strip])

    def _where(
        self, plan: SweepPlan, wanted: SweepOutput, verdict: int
    ) -> tuple[np.ndarray, Findings]:
        mask = np.zeros(shape_of(self.window), bool)

        def take(part: Window, block: np.ndarray) -> None:
            mask[within(part, self.window)] |= block == verdict

        findings = sweep_region(plan, wanted, self.window, take)
        mask &= self.asked
        return mask, findings

    @cached_property
    def _sights_enter_grid(self) -> bool:
        return sights_enter_grid(self._plan)

    @cached_property
    def _plan_for_doubt(self) -> SweepPlan:
        plan = plan_for_doubt(self.viewpoint, self._plan)
        return replace(plan, missing_height=doubt.highest_in_reach(self.viewpoint))


def _lowered(plan: SweepPlan, metres: float) -> SweepPlan:
    """The same plan with a lower eye. Sectors go by azimuths, which do not change."""
    station = plan.frame.station._replace(height=plan.frame.station.height - metres)
    return replace(plan, frame=replace(plan.frame, station=station))
