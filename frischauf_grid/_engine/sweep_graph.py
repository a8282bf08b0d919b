"""Running a plan's sectors: at once on threads, or as a dask graph with a chain of bands each."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from math import prod
from operator import getitem
from typing import NamedTuple

import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.task_spec import TaskRef
from numpy.typing import DTypeLike

from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._dem.reading import read_now
from frischauf_grid._engine.blockwise import in_threads
from frischauf_grid._engine.findings import Findings, merged
from frischauf_grid._engine.regions import shape_of
from frischauf_grid._engine.sectors import Sector, oriented
from frischauf_grid._engine.sweep import DTYPES, SweepOutput, SweepState, cells_of, sweep_band
from frischauf_grid._engine.sweep_plan import SweepPlan
from frischauf_grid._engine.task_graph import TaskGraph
from frischauf_grid._engine.unordered_sweep import sweep_unordered, unordered_horizon
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.visibility.clearance import higher_horizon, read_horizon
from frischauf_grid._kernels.visibility.packing import Packed, spans_of

# Lines in a band of heights in memory, if its values are held apart. Doubt is sought only from the
# first band with voids on, so it gains from short ones.
_BAND_LINES = {"visible": 1024, "clearance": 1024, "doubt": 512}
_SMALL_CELLS = 1 << 20


class _Piece(NamedTuple):
    """What one sector owns of a chunk."""

    orientation: tuple[bool, bool]
    cells: Packed


class _SweptBand(NamedTuple):
    """The state after a band, and its pieces by their chunks along the lines."""

    state: SweepState
    pieces: dict[int, _Piece]


def sweep_now(
    plan: SweepPlan, wanted: SweepOutput, threads: bool = True
) -> tuple[np.ndarray, Findings]:
    """A value for each cell of the plan's window."""
    if plan.sectors is None:
        return sweep_unordered(plan, wanted, threads)
    out = np.zeros(plan.shape, DTYPES[wanted])

    def sweep(sector: Sector) -> Findings:
        state = None
        for band in _bands(plan, sector, _BAND_LINES[wanted] if wanted == "doubt" else None):
            lines = oriented(out[sector.window(band, *cells_of(sector, band))], *sector.orientation)
            state = sweep_band(plan, sector, band, state, wanted, lines)
        assert state is not None
        return state.findings

    return out, merged(*in_threads(sweep, plan.sectors, threads))


def sweep_region(
    plan: SweepPlan, wanted: SweepOutput, region: Window, take: Callable[[Window, np.ndarray], None]
) -> Findings:
    """Sweep just as far as a region of the grid needs, on this thread and in bounded memory.

    `take` is given blocks of the region, each with its window. They overlap, and a cell is 0 in
    all but one of them.
    """
    if plan.sectors is None:
        values, findings = sweep_unordered(plan, wanted, False)
        for inner, part in plan.parts_in((slice(0, len(values)), slice(0, plan.shape[1])), region):
            take(part, values[inner])
        return findings
    findings = Findings()
    for sector in plan.sectors:
        bands, state = _bands(plan, sector, _BAND_LINES[wanted]), None
        is_needed = [_owns_cells_in(plan, sector, band, region) for band in bands]
        for index in range(len(np.trim_zeros(is_needed, "b"))):
            band = bands[index]
            if not is_needed[index]:
                state = sweep_band(plan, sector, band, state, wanted)
                continue
            window = sector.window(band, *cells_of(sector, band))
            block = np.zeros(shape_of(window), DTYPES[wanted])
            lines = oriented(block, *sector.orientation)
            state = sweep_band(plan, sector, band, state, wanted, lines)
            for inner, part in plan.parts_in(window, region):
                take(part, block[inner])
        findings = findings if state is None else merged(findings, state.findings)
    return findings


def sweep_lazily(
    plan: SweepPlan, wanted: SweepOutput, missing_height: Callable[[], float] | None = None
) -> tuple[da.Array, Delayed]:
    """`sweep_now` as a dask array with the plan's chunks. A first task finds `missing_height`."""
    chunks, dtype, graph = plan.chunks, DTYPES[wanted], _SweepGraph(plan, wanted, missing_height)
    assert chunks is not None
    starts = [np.cumsum((0, *sizes)) for sizes in chunks]
    # A small view that spans few chunks takes less time than a graph of its sectors would.
    if plan.sectors is None or (prod(plan.shape) <= _SMALL_CELLS and max(map(len, chunks)) <= 2):
        both = graph.add("sweep", _sweep_whole, graph.plan, wanted)
        values, findings = (graph.add("whole", getitem, both, part) for part in (0, 1))
        for i, j in np.ndindex(*map(len, chunks)):
            window = slice(*starts[0][i : i + 2]), slice(*starts[1][j : j + 2])
            graph.set_chunk((i, j), _copy_of, values, window)
        return graph.array(chunks, dtype), graph.delayed(findings)

    pieces, by_sector = defaultdict(list), []
    for index, sector in enumerate(plan.sectors):
        lines, cells = starts[::-1] if sector.transposed else starts
        for band, swept in graph.chain(index, wanted):
            line_chunk = int(np.searchsorted(lines, sector.lines[band.start], "right")) - 1
            for cell_chunk in _chunks_owned(sector, band, cells):
                at = (cell_chunk, line_chunk) if sector.transposed else (line_chunk, cell_chunk)
                pieces[at].append(graph.add("piece", _piece, swept, cell_chunk))
        by_sector.append(graph.add("findings", _findings, swept))
    for i, j in np.ndindex(*map(len, chunks)):
        graph.set_chunk((i, j), _assemble, (chunks[0][i], chunks[1][j]), dtype, *pieces[i, j])
    findings = graph.add("findings", merged, *by_sector)
    return graph.array(chunks, dtype), graph.delayed(findings)


def horizon_now(plan: SweepPlan, azimuths: Floats, threads: bool = True) -> tuple[Floats, Findings]:
    """See `read_horizon`."""
    if plan.sectors is None:
        return unordered_horizon(plan, azimuths)

    def sweep(sector: Sector) -> tuple[Floats, Findings]:
        state = None
        for band in _bands(plan, sector):
            state = sweep_band(plan, sector, band, state)
        assert state is not None
        return _horizon(sector, _SweptBand(state, {}), azimuths)

    return _highest(*in_threads(sweep, plan.sectors, threads))


def horizon_lazily(plan: SweepPlan, azimuths: Floats) -> Delayed:
    """The result of `horizon_now`, with a chain of tasks for each sector."""
    graph = _SweepGraph(plan, "horizon")
    asked = graph.constant("azimuths", azimuths)
    if plan.sectors is None:
        return graph.delayed(graph.add("sweep", unordered_horizon, graph.plan, asked))
    parts = []
    for index, sector in enumerate(graph.sectors):
        *_, (_, swept) = graph.chain(index, None)
        parts.append(graph.add("part", _horizon, sector, swept, asked))
    return graph.delayed(graph.add("highest", _highest, *parts))


class _SweepGraph(TaskGraph):
    """Tasks that share one copy of the plan."""

    def __init__(
        self, plan: SweepPlan, name: str, missing_height: Callable[[], float] | None = None
    ) -> None:
        super().__init__(name)
        self._plan, self.plan = plan, self.constant("plan", plan)
        if missing_height is not None:
            self.plan = self.add("raised", _raised, self.plan, self.add("top", missing_height))
        self.sectors = [self.constant("sector", sector) for sector in plan.sectors or ()]

    def chain(self, index: int, wanted: SweepOutput | None) -> Iterator[tuple[slice, TaskRef]]:
        """Each band of a sector, and the task that sweeps it; for its envelope alone if None."""
        assert self._plan.sectors is not None
        state = None
        for band in _bands(self._plan, self._plan.sectors[index]):
            arguments = self.plan, self.sectors[index], wanted, band, state
            swept = self.add("sweep", _sweep_into_pieces, *arguments)
            yield band, swept
            # The state goes on alone, so that the band's values can be let go.
            state = self.add("state", _state, swept)


def _bands(plan: SweepPlan, sector: Sector, most: int | None = None) -> list[slice]:
    """The runs of lines that are read together: those of a chunk; in memory, `most` or all."""
    count, chunks = sector.lines.size, plan.chunks
    if chunks is None:
        cuts = [*range(0, count, most or count), count]
    else:
        chunk = np.searchsorted(np.cumsum(chunks[sector.transposed]), sector.lines, "right")
        cuts = [0, *(np.flatnonzero(np.diff(chunk)) + 1).tolist(), count]
    return [slice(*pair) for pair in pairwise(cuts)]


def _owns_cells_in(plan: SweepPlan, sector: Sector, band: slice, region: Window) -> bool:
    """Whether the box round the cells that a sector owns in a band meets a region of the grid."""
    starts, stops = sector.owned[:, band]
    owns = starts < stops
    if not owns.any():
        return False
    box = sector.window(band, int(starts[owns].min()), int(stops[owns].max()))
    return bool(plan.parts_in(box, region))


def _chunks_owned(sector: Sector, band: slice, starts: Indices) -> list[int]:
    """Which of the chunks along a band's lines hold cells of the sector."""
    spans = np.clip(sector.owned[:, band, None], starts[:-1], starts[1:])
    return list(map(int, np.flatnonzero((spans[1] > spans[0]).any(axis=0))))


def _sweep_into_pieces(
    plan: SweepPlan,
    sector: Sector,
    wanted: SweepOutput | None,
    band: slice,
    state: SweepState | None,
) -> _SweptBand:
    if wanted is None:
        return _SweptBand(sweep_band(plan, sector, band, state), {})
    first, last = cells_of(sector, band)
    lines = np.zeros((band.stop - band.start, last - first), DTYPES[wanted])
    state, chunks = sweep_band(plan, sector, band, state, wanted, lines), plan.chunks
    assert chunks is not None
    starts, pieces = np.cumsum((0, *chunks[not sector.transposed])), {}
    for chunk in _chunks_owned(sector, band, starts):
        spans = np.clip(sector.owned[:, band], *starts[chunk : chunk + 2])
        values = spans_of(lines, spans - first)
        pieces[chunk] = _Piece(sector.orientation, Packed(spans - starts[chunk], values))
    return _SweptBand(state, pieces)


def _sweep_whole(plan: SweepPlan, wanted: SweepOutput) -> tuple[np.ndarray, Findings]:
    obstacles = None if plan.obstacles is None else read_now(plan.obstacles)
    return sweep_now(
        replace(plan, heights=read_now(plan.heights), obstacles=obstacles), wanted, False
    )


def _copy_of(values: np.ndarray, window: Window) -> np.ndarray:
    return np.ascontiguousarray(values[window])


def _raised(plan: SweepPlan, height: float) -> SweepPlan:
    return replace(plan, missing_height=height)


def _state(swept: _SweptBand) -> SweepState:
    return swept.state


def _findings(swept: _SweptBand) -> Findings:
    return swept.state.findings


def _piece(swept: _SweptBand, chunk: int) -> _Piece:
    return swept.pieces[chunk]


def _assemble(shape: tuple[int, int], dtype: DTypeLike, *pieces: _Piece) -> np.ndarray:
    chunk = np.empty(shape, dtype)
    for orientation, cells in pieces:
        # A sector's first band begins inside a chunk, but every band ends with one.
        cells.write_to(oriented(chunk, *orientation)[-cells.spans.shape[1] :])
    return chunk


def _horizon(sector: Sector, swept: _SweptBand, azimuths: Floats) -> tuple[Floats, Findings]:
    return read_horizon(swept.state.envelope, sector.basis, azimuths), swept.state.findings


def _highest(*parts: tuple[Floats, Findings]) -> tuple[Floats, Findings]:
    horizons, findings = zip(*parts, strict=True)
    return higher_horizon(*horizons), merged(*findings)
