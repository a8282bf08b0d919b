"""Running a survey's sectors: at once on threads, or as a dask graph with a chain of bands each."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.task_spec import DataNode, Task, TaskRef

from frischauf_grid._analyses.blocks import in_threads
from frischauf_grid._analyses.survey import Survey
from frischauf_grid._analyses.sweeping import DTYPES, Front, Yield, cells_of, sweep_band
from frischauf_grid._analyses.unordered_survey import survey_unordered, unordered_horizon
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import Indices
from frischauf_grid._visibility.packing import Packed, spans_of
from frischauf_grid._visibility.sectors import Sector, oriented
from frischauf_grid._visibility.verdicts import higher_horizon, read_horizon

_Piece = tuple[tuple[bool, bool], Packed]
_Swept = tuple[Front, dict[int, _Piece]]


def sweep_now(survey: Survey, wanted: Yield, threads: bool = True) -> np.ndarray:
    """A value for each cell of the survey's window."""
    if survey.sectors is None:
        return survey_unordered(survey, wanted, threads)
    out = np.zeros(survey.heights.shape, DTYPES[wanted])

    def sweep(sector: Sector) -> None:
        front = None
        for band in _bands(survey, sector):
            lines = oriented(out[sector.window(band, *cells_of(sector, band))], *sector.orientation)
            front = sweep_band(survey, sector, band, front, lines)

    in_threads(sweep, survey.sectors, threads)
    return out


def sweep_lazily(survey: Survey, wanted: Yield) -> da.Array:
    """The same as a dask array, with the chunks of the survey's heights."""
    name, chunks, dtype = f"{wanted}-{uuid4().hex}", survey.heights.chunks, DTYPES[wanted]
    graph = _Graph(survey, name)
    if survey.sectors is None:
        graph.add((name, 0, 0), survey_unordered, graph.survey, wanted, False)
        whole = tuple((n,) for n in survey.heights.shape)
        return da.Array(graph.tasks, name, whole, dtype).rechunk(chunks)

    starts = [np.cumsum((0, *sizes)) for sizes in chunks]
    pieces = defaultdict(list)
    for index, sector in enumerate(survey.sectors):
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


def horizon_now(survey: Survey, azimuths: Floats) -> Floats:
    """See `read_horizon`."""
    if survey.sectors is None:
        return unordered_horizon(survey, azimuths)

    def sweep(sector: Sector) -> Floats:
        front = None
        for band in _bands(survey, sector):
            front = sweep_band(survey, sector, band, front)
        assert front is not None
        return read_horizon(front.sky, sector.basis, azimuths)

    return higher_horizon(*in_threads(sweep, survey.sectors))


def horizon_lazily(survey: Survey, azimuths: Floats) -> da.Array:
    """The same as a dask array of one chunk."""
    name = f"horizon-{uuid4().hex}"
    graph = _Graph(survey, name)
    asked = graph.constant((f"azimuths-{name}", 0), azimuths)
    if survey.sectors is None:
        graph.add((name, 0, 0), unordered_horizon, graph.survey, asked)
    else:
        parts = []
        for index, sector in enumerate(graph.sectors):
            *_, (_, swept) = graph.chain(index, None)
            parts.append(graph.add((f"sector-{name}", index), _horizon, sector, swept, asked))
        graph.add((name, 0, 0), higher_horizon, *parts)
    return da.Array(graph.tasks, name, ((2,), (azimuths.size,)), np.float64)


class _Graph:
    """Tasks that share one copy of the survey."""

    def __init__(self, survey: Survey, name: str) -> None:
        self.tasks: dict[Any, Any] = {}
        self._plan, self._name = survey, name
        self.survey = self.constant((f"survey-{name}", 0), survey)
        self.sectors = [
            self.constant((f"plan-{name}", index), sector)
            for index, sector in enumerate(survey.sectors or ())
        ]

    def constant(self, key: Any, value: Any) -> TaskRef:
        self.tasks[key] = DataNode(key, value)
        return TaskRef(key)

    def add(self, key: Any, function: Callable[..., Any], *arguments: Any) -> TaskRef:
        self.tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def chain(self, index: int, wanted: Yield | None) -> Iterator[tuple[slice, TaskRef]]:
        """Each band of a sector, and the task that sweeps it; for its skyline alone if None."""
        assert self._plan.sectors is not None
        front = None
        for band in _bands(self._plan, self._plan.sectors[index]):
            key = index, band.start
            arguments = self.survey, self.sectors[index], wanted, band, front
            swept = self.add((f"sweep-{self._name}", *key), _sweep_into_pieces, *arguments)
            yield band, swept
            # The front goes on alone, so that the band's values can be let go.
            front = self.add((f"front-{self._name}", *key), _front, swept)


def _bands(survey: Survey, sector: Sector) -> list[slice]:
    """The runs of lines that are read together: those of a chunk, or all if they are in memory."""
    if not isinstance(survey.heights, da.Array):
        return [slice(0, sector.lines.size)]
    stops = np.cumsum(survey.heights.chunks[sector.transposed])
    chunk = np.searchsorted(stops, sector.lines, "right")
    cuts = [0, *(np.flatnonzero(np.diff(chunk)) + 1).tolist(), sector.lines.size]
    return [slice(*pair) for pair in pairwise(cuts)]


def _chunks_owned(sector: Sector, band: slice, starts: Indices) -> list[int]:
    """Which of the chunks along a band's lines hold cells of the sector."""
    spans = np.clip(sector.owned[:, band, None], starts[:-1], starts[1:])
    return list(map(int, np.flatnonzero((spans[1] > spans[0]).any(axis=0))))


def _sweep_into_pieces(
    survey: Survey, sector: Sector, wanted: Yield | None, band: slice, front: Front | None
) -> _Swept:
    if wanted is None:
        return sweep_band(survey, sector, band, front), {}
    first, last = cells_of(sector, band)
    lines = np.zeros((band.stop - band.start, last - first), DTYPES[wanted])
    front = sweep_band(survey, sector, band, front, lines)
    starts, pieces = np.cumsum((0, *survey.heights.chunks[not sector.transposed])), {}
    for chunk in _chunks_owned(sector, band, starts):
        spans = np.clip(sector.owned[:, band], *starts[chunk : chunk + 2])
        values = spans_of(lines, spans - first)
        pieces[chunk] = sector.orientation, Packed(spans - starts[chunk], values)
    return front, pieces


def _front(swept: _Swept) -> Front:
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
    return read_horizon(swept[0].sky, sector.basis, azimuths)
