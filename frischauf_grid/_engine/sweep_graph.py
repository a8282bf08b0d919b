"""Running a plan's sectors: at once on threads, or as a dask graph with a chain of bands each."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.task_spec import DataNode, Task, TaskRef

from frischauf_grid._engine.blockwise import in_threads
from frischauf_grid._engine.sectors import Sector, oriented
from frischauf_grid._engine.sweep import DTYPES, SweepOutput, SweepState, cells_of, sweep_band
from frischauf_grid._engine.sweep_plan import SweepPlan
from frischauf_grid._engine.unordered_sweep import sweep_unordered, unordered_horizon
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.visibility.clearance import higher_horizon, read_horizon
from frischauf_grid._kernels.visibility.packing import Packed, spans_of

_Piece = tuple[tuple[bool, bool], Packed]
_Swept = tuple[SweepState, dict[int, _Piece]]


def sweep_now(plan: SweepPlan, wanted: SweepOutput, threads: bool = True) -> np.ndarray:
    """A value for each cell of the plan's window."""
    if plan.sectors is None:
        return sweep_unordered(plan, wanted, threads)
    out = np.zeros(plan.heights.shape, DTYPES[wanted])

    def sweep(sector: Sector) -> None:
        state = None
        for band in _bands(plan, sector):
            lines = oriented(out[sector.window(band, *cells_of(sector, band))], *sector.orientation)
            state = sweep_band(plan, sector, band, state, lines)

    in_threads(sweep, plan.sectors, threads)
    return out


def sweep_lazily(plan: SweepPlan, wanted: SweepOutput) -> da.Array:
    """The same as a dask array, with the chunks of the plan's heights."""
    name, chunks, dtype = f"{wanted}-{uuid4().hex}", plan.heights.chunks, DTYPES[wanted]
    graph = _Graph(plan, name)
    if plan.sectors is None:
        graph.add((name, 0, 0), sweep_unordered, graph.plan, wanted, False)
        whole = tuple((n,) for n in plan.heights.shape)
        return da.Array(graph.tasks, name, whole, dtype).rechunk(chunks)

    starts = [np.cumsum((0, *sizes)) for sizes in chunks]
    pieces = defaultdict(list)
    for index, sector in enumerate(plan.sectors):
        lines, cells = starts[::-1] if sector.transposed else starts
        for band, swept in graph.chain(index, wanted):
            line_chunk = int(np.searchsorted(lines, sector.lines[band.start], "right")) - 1
            for cell_chunk in _chunks_owned(sector, band, cells):
                at = (cell_chunk, line_chunk) if sector.transposed else (line_chunk, cell_chunk)
                pieces[at].append(
                    graph.add((f"piece-{name}", index, *at), _piece, swept, cell_chunk)
                )
    for i, j in np.ndindex(*map(len, chunks)):
        graph.add((name, i, j), _assemble, (chunks[0][i], chunks[1][j]), dtype, *pieces[i, j])
    return da.Array(graph.tasks, name, chunks, dtype)


def horizon_now(plan: SweepPlan, azimuths: Floats) -> Floats:
    """See `read_horizon`."""
    if plan.sectors is None:
        return unordered_horizon(plan, azimuths)

    def sweep(sector: Sector) -> Floats:
        state = None
        for band in _bands(plan, sector):
            state = sweep_band(plan, sector, band, state)
        assert state is not None
        return read_horizon(state.envelope, sector.basis, azimuths)

    return higher_horizon(*in_threads(sweep, plan.sectors))


def horizon_lazily(plan: SweepPlan, azimuths: Floats) -> da.Array:
    """The same as a dask array of one chunk."""
    name = f"horizon-{uuid4().hex}"
    graph = _Graph(plan, name)
    asked = graph.constant((f"azimuths-{name}", 0), azimuths)
    if plan.sectors is None:
        graph.add((name, 0, 0), unordered_horizon, graph.plan, asked)
    else:
        parts = []
        for index, sector in enumerate(graph.sectors):
            *_, (_, swept) = graph.chain(index, None)
            parts.append(graph.add((f"sector-{name}", index), _horizon, sector, swept, asked))
        graph.add((name, 0, 0), higher_horizon, *parts)
    return da.Array(graph.tasks, name, ((2,), (azimuths.size,)), np.float64)


class _Graph:
    """Tasks that share one copy of the plan."""

    def __init__(self, plan: SweepPlan, name: str) -> None:
        self.tasks: dict[Any, Any] = {}
        self._plan, self._name = plan, name
        self.plan = self.constant((f"survey-{name}", 0), plan)
        self.sectors = [
            self.constant((f"plan-{name}", index), sector)
            for index, sector in enumerate(plan.sectors or ())
        ]

    def constant(self, key: Any, value: Any) -> TaskRef:
        self.tasks[key] = DataNode(key, value)
        return TaskRef(key)

    def add(self, key: Any, function: Callable[..., Any], *arguments: Any) -> TaskRef:
        self.tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def chain(self, index: int, wanted: SweepOutput | None) -> Iterator[tuple[slice, TaskRef]]:
        """Each band of a sector, and the task that sweeps it; for its skyline alone if None."""
        assert self._plan.sectors is not None
        state = None
        for band in _bands(self._plan, self._plan.sectors[index]):
            key = index, band.start
            arguments = self.plan, self.sectors[index], wanted, band, state
            swept = self.add((f"sweep-{self._name}", *key), _sweep_into_pieces, *arguments)
            yield band, swept
            # The front goes on alone, so that the band's values can be let go.
            state = self.add((f"front-{self._name}", *key), _state, swept)


def _bands(plan: SweepPlan, sector: Sector) -> list[slice]:
    """The runs of lines that are read together: those of a chunk, or all if they are in memory."""
    if not isinstance(plan.heights, da.Array):
        return [slice(0, sector.lines.size)]
    stops = np.cumsum(plan.heights.chunks[sector.transposed])
    chunk = np.searchsorted(stops, sector.lines, "right")
    cuts = [0, *(np.flatnonzero(np.diff(chunk)) + 1).tolist(), sector.lines.size]
    return [slice(*pair) for pair in pairwise(cuts)]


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
) -> _Swept:
    if wanted is None:
        return sweep_band(plan, sector, band, state), {}
    first, last = cells_of(sector, band)
    lines = np.zeros((band.stop - band.start, last - first), DTYPES[wanted])
    state = sweep_band(plan, sector, band, state, lines)
    starts, pieces = np.cumsum((0, *plan.heights.chunks[not sector.transposed])), {}
    for chunk in _chunks_owned(sector, band, starts):
        spans = np.clip(sector.owned[:, band], *starts[chunk : chunk + 2])
        values = spans_of(lines, spans - first)
        pieces[chunk] = sector.orientation, Packed(spans - starts[chunk], values)
    return state, pieces


def _state(swept: _Swept) -> SweepState:
    return swept[0]


def _piece(swept: _Swept, chunk: int) -> _Piece:
    return swept[1][chunk]


def _assemble(shape: tuple[int, int], dtype: Any, *pieces: _Piece) -> np.ndarray:
    chunk = np.empty(shape, dtype)
    for orientation, piece in pieces:
        # A sector's first band begins inside a chunk, but every band ends with one.
        piece.write_to(oriented(chunk, *orientation)[-piece.spans.shape[1] :])
    return chunk


def _horizon(sector: Sector, swept: _Swept, azimuths: Floats) -> Floats:
    return read_horizon(swept[0].envelope, sector.basis, azimuths)
