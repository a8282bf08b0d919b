"""Adding up the views of many observers, in memory that follows neither them nor the DEM.

The result is cut into regions of bounded size. For each, the observers that reach it are swept one
after another, each only as far as the region needs, into a few arrays of totals.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.windows import Window, intersection, within
from frischauf_grid._engine import doubt
from frischauf_grid._engine.blockwise import Array, Chunks, chunk_edges, in_threads, worker_count
from frischauf_grid._engine.doubt import DoubtReport
from frischauf_grid._engine.findings import sampled
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.region_view import RegionView
from frischauf_grid._engine.regions import shape_of, union
from frischauf_grid._engine.sweep_checks import Reporter
from frischauf_grid._engine.sweep_plan import RIM
from frischauf_grid._engine.targets import Limits
from frischauf_grid._engine.task_graph import TaskGraph
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats

MOST_OBSERVERS = 100_000
MOST_REGION_CELLS, MOST_REGION_BYTES = 1 << 24, 160 << 20
_MOST_HELD_CELLS = 1 << 24  # of a lazy DEM, read once for several observers


class PackedMask(NamedTuple):
    """The cells of a window that one observer sees, at a bit each, row by row."""

    frame: LocalFrame
    window: Window
    bits: np.ndarray


@dataclass
class Totals:
    """What some observers add up to in a region. A layer is made when it is first needed."""

    window: Window
    observers: int
    layers: dict[str, tuple[np.ufunc, np.ndarray]] = field(default_factory=dict)
    masks: list[PackedMask] = field(default_factory=list)
    # The most doubtful cells of one observer, and where its ground is missing.
    worst_doubt: tuple[int, str] = (0, "")
    # The rows, columns and heights (3, n) of some of the cells asked, in the search for sea floor.
    samples: Floats = field(default_factory=lambda: np.empty((3, 0)))

    def add(self, name: str, rule: np.ufunc, window: Window, values: np.ndarray) -> None:
        """Join values to a layer: by `add` or `logical_or` for masks, else `fmin` or `fmax`."""
        if name not in self.layers:
            shape = shape_of(self.window)
            if rule in (np.fmin, np.fmax):
                self.layers[name] = rule, np.full(shape, np.nan, np.float32)
            else:
                dtype = np.min_scalar_type(self.observers) if rule is np.add else np.dtype(bool)
                self.layers[name] = rule, np.zeros(shape, dtype)
        part = self.layers[name][1][within(window, self.window)]
        rule(part, values, out=part)

    def get(self, name: str) -> np.ndarray:
        """A layer; all 0 if nothing was added to it."""
        if name in self.layers:
            return self.layers[name][1]
        return np.broadcast_to(False, shape_of(self.window))


@dataclass(frozen=True)
class Counting:
    """What is gathered of each view: here the `count`. An analysis may gather more."""

    mode: str
    limits: Limits

    def check(self, viewpoint: Viewpoint) -> None:
        """Raise if an observer does not allow what is asked."""
        self.limits.of(viewpoint)

    def gather(self, view: RegionView, totals: Totals) -> None:
        """Add one observer's view to the totals."""
        totals.add("count", np.add, view.window, view.seen())

    def finish(self, totals: Totals) -> None:
        """Make the layers that need all the observers of a region at once."""

    def bytes_per_cell(self, observers: int) -> float:
        """Roughly what a region takes while it is worked on."""
        return 8


class _Region(NamedTuple):
    window: Window
    members: list[Viewpoint]


class _Notes(NamedTuple):
    """What the report needs of a region, so that its layers can be let go."""

    visible: int
    doubtful: int
    worst_doubt: tuple[int, str]
    samples: Floats


def add_up_views(
    viewpoints: Sequence[Viewpoint],
    counting: Counting,
    names: Sequence[str],
    reporter: Reporter | None = None,
) -> tuple[Window, dict[str, Array]]:
    """The window that any observer reaches, and some layers, `doubtful` or `elevation` over it.

    Layers are float32: NaN on voids and where no observer is asked. They are lazy if the DEM is.
    Calls that make one result share a `reporter`.
    """
    for viewpoint in viewpoints:
        counting.check(viewpoint)
    first, window = viewpoints[0], union(viewpoint.window for viewpoint in viewpoints)
    heights, layers = first.dem.heights(*window), [name for name in names if name != "elevation"]
    arrays: dict[str, Array] = {"elevation": heights.copy()} if "elevation" in names else {}
    reporter = reporter or Reporter()
    if layers and first.is_lazy:
        arrays |= _add_up_lazily(viewpoints, counting, layers, window, heights.chunks, reporter)
    elif layers:
        arrays |= _add_up_now(viewpoints, counting, layers, window, reporter)
    return window, {name: arrays[name] for name in names}


def _add_up_now(
    viewpoints: Sequence[Viewpoint],
    counting: Counting,
    names: list[str],
    window: Window,
    reporter: Reporter,
) -> dict[str, Array]:
    arrays = {name: np.full(shape_of(window), np.nan, np.float32) for name in names}
    notes, dem = [], viewpoints[0].dem
    for region in _regions(_Region(window, list(viewpoints)), counting, [[], []]):
        shares = _shares(region, len(region.members))
        parts = in_threads(partial(_gather, counting, region), shares)
        totals = _finished(dem, counting, window, *parts)
        notes.append(_notes(totals))
        for name, values in arrays.items():
            _write(values, window, name, totals)
    report = _report(viewpoints[0], *notes)
    return {name: reporter.deliver(report, values) for name, values in arrays.items()}


def _add_up_lazily(
    viewpoints: Sequence[Viewpoint], counting: Counting, names: list[str], window: Window,
    chunks: Chunks, reporter: Reporter,
) -> dict[str, Array]:  # fmt: skip
    graph, edges = TaskGraph("views"), chunk_edges(window, chunks)
    regions = list(_regions(_Region(window, list(viewpoints)), counting, edges))
    dem, work = graph.constant("dem", viewpoints[0].dem), sum(len(each.members) for each in regions)
    totals = []
    for region in regions:
        gather = partial(_gather, counting, region)
        parts = [graph.add("share", gather, share) for share in _shares(region, work)]
        totals.append(graph.add("totals", _finished, dem, counting, window, *parts))
    notes = [graph.add("notes", _notes, each) for each in totals]
    report = graph.delayed(graph.add("report", partial(_report, viewpoints[0]), *notes))

    arrays = {}
    for name in names:
        layer = graph.branch(name)
        for i, j in np.ndindex(*map(len, chunks)):
            chunk = slice(*edges[0][i : i + 2]), slice(*edges[1][j : j + 2])
            parts = [
                each
                for each, region in zip(totals, regions, strict=True)
                if intersection(chunk, region.window)
            ]
            layer.set_chunk((i, j), _chunk, chunk, name, *parts)
        arrays[name] = reporter.deliver(report, layer.array(chunks, np.float32))
    return arrays


def _regions(whole: _Region, counting: Counting, edges: list[list[int]]) -> Iterator[_Region]:
    """Halve a region, at one of the chunks' edges if it can be, until each part is small enough."""
    parts = [(each, intersection(each.window, whole.window)) for each in whole.members]
    members = [member for member, part in parts if part]
    if not members:
        return
    window = union(part for _, part in parts if part)
    shape = shape_of(window)
    most = min(MOST_REGION_CELLS, MOST_REGION_BYTES / counting.bytes_per_cell(len(members)))
    if prod(shape) <= max(most, 1):
        yield _Region(window, members)
        return
    axis = int(shape[1] > shape[0])
    start, stop = window[axis].start, window[axis].stop
    middle, inner = (start + stop) // 2, [edge for edge in edges[axis] if start < edge < stop]
    cut = min(inner, key=lambda edge: abs(edge - middle), default=middle)
    for half in (slice(start, cut), slice(cut, stop)):
        part = (window[0], half) if axis else (half, window[1])
        yield from _regions(_Region(part, members), counting, edges)


def _shares(region: _Region, work: int) -> list[slice]:
    """Its members, dealt to as many workers as its part of all the work calls for."""
    count = min(-(-len(region.members) * worker_count() // work), len(region.members))
    return [slice(first, None, count) for first in range(count)]


def _gather(counting: Counting, region: _Region, share: slice) -> Totals:
    totals = Totals(region.window, len(region.members))
    for viewpoint in _with_held_terrain(region.members[share]):
        window = intersection(viewpoint.window, region.window)
        assert window is not None
        view = RegionView(viewpoint, counting.mode, counting.limits, window)
        counting.gather(view, totals)
        totals.add("asked", np.logical_or, window, view.asked)
        if view.doubtful is not None:
            totals.add("doubtful", np.logical_or, window, view.doubtful)
            its_doubt = int(np.count_nonzero(view.doubtful)), view.missing
            totals.worst_doubt = max(totals.worst_doubt, its_doubt)
    return totals


def _finished(dem: Dem, counting: Counting, whole: Window, *shares: Totals) -> Totals:
    totals = Totals(shares[0].window, shares[0].observers)
    for share in shares:
        for name, (rule, values) in share.layers.items():
            totals.add(name, rule, share.window, values)
        totals.masks += share.masks
        totals.worst_doubt = max(totals.worst_doubt, share.worst_doubt)
    asked, heights = totals.get("asked"), dem.read(*totals.window)
    asked &= ~np.isnan(heights)
    rows, cols = (
        np.intersect1d(np.array(sampled(size)) + outer.start, np.r_[part])
        for size, outer, part in zip(shape_of(whole), whole, totals.window, strict=True)
    )
    at = np.ix_(rows - totals.window[0].start, cols - totals.window[1].start)
    i, j = np.nonzero(asked[at])
    totals.samples = np.array([rows[i], cols[j], heights[at][i, j]])
    counting.finish(totals)
    totals.masks = []
    return totals


def _notes(totals: Totals) -> _Notes:
    visible, doubtful = (int(np.count_nonzero(totals.get(name))) for name in ("count", "doubtful"))
    return _Notes(visible, doubtful, totals.worst_doubt, totals.samples)


def _report(first: Viewpoint, *notes: _Notes) -> DoubtReport:
    rows, cols, heights = np.concatenate([each.samples for each in notes], axis=1)
    sea_floor = doubt.sea_floor_warning(first, rows, cols, heights, are_in_reach=True)
    warnings = [sea_floor] if sea_floor else []
    visible, doubtful = sum(each.visible for each in notes), sum(each.doubtful for each in notes)
    if doubtful > doubt.MOST_DOUBTFUL_SHARE * visible:
        _, missing = max(each.worst_doubt for each in notes)
        warnings.append(f"{doubt.share_of(doubtful, visible, 'visible cells')} doubtful: {missing}")
    return {"doubtful_cells": doubtful, "warnings": warnings}


def _chunk(window: Window, name: str, *regions: Totals) -> np.ndarray:
    out = np.full(shape_of(window), np.nan, np.float32)
    for totals in regions:
        _write(out, window, name, totals)
    return out


def _write(out: np.ndarray, window: Window, name: str, totals: Totals) -> None:
    """Write a layer of a region into the array of a window, where it was asked."""
    if part := intersection(window, totals.window):
        inner = within(part, totals.window)
        values, asked = totals.get(name)[inner], totals.get("asked")[inner]
        np.copyto(out[within(part, window)], values, where=asked, casting="unsafe")


class _HeldDem(Dem):
    """A DEM of which one window is in memory."""

    def __init__(self, dem: Dem, window: Window) -> None:
        self.__dict__.update(dem.__dict__)
        self._window, self._held = window, dem.read(*window)

    def read(self, rows: slice, cols: slice) -> np.ndarray:
        """See `Dem.read`."""
        if self._holds(rows, cols):
            return self._held[within((rows, cols), self._window)]
        return super().read(rows, cols)

    def heights(self, rows: slice, cols: slice) -> Array:
        """See `Dem.heights`."""
        return self.read(rows, cols) if self._holds(rows, cols) else super().heights(rows, cols)

    def _holds(self, rows: slice, cols: slice) -> bool:
        return intersection((rows, cols), self._window) == (rows, cols)


def _with_held_terrain(viewpoints: list[Viewpoint]) -> Iterator[Viewpoint]:
    """Copies that keep nothing once used. Overlapping ones share one reading of their terrain."""
    first, windows = viewpoints[0], [each.window for each in viewpoints]
    rows, cols = (
        slice(max(part.start - RIM, 0), min(part.stop + RIM, size))
        for part, size in zip(union(windows), first.grid.shape, strict=True)
    )
    dem, obstacles, cells = first.dem, first.obstacles, prod(shape_of((rows, cols)))
    if cells <= min(_MOST_HELD_CELLS, 2 * sum(prod(shape_of(each)) for each in windows)):
        dem, obstacles = (
            _HeldDem(dem, (rows, cols)),
            obstacles and _HeldDem(obstacles, (rows, cols)),
        )
    for viewpoint in map(copy, viewpoints):
        viewpoint.dem, viewpoint.obstacles = dem, obstacles
        yield viewpoint
