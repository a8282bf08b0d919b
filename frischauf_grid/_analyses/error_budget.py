"""The error budget of a flattening result, by band of distance."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from uuid import uuid4

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.delayed import Delayed

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import Tolerance, parse_length
from frischauf_grid._base.settings import split_list
from frischauf_grid._engine.blockwise import chunk_edges, chunk_indices
from frischauf_grid._engine.budget_source import BudgetSource, source_of
from frischauf_grid._engine.budget_verdict import verdict
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels import bin_statistics as tally
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.geometry_tables import GeometryTable

_ROUND_BANDS, _MOST_BANDS = 4, 1000
# The geoid is smooth, so away from the observer its effect is taken at every few cells.
_GEOID_STRIDE, _GEOID_DENSE = 8, 48
Bands = int | Iterable[float | str] | None


def error_budget(result: xr.Dataset, bands: Bands = None) -> pd.DataFrame:
    """Tabulate the errors of each model by band of distance.

    Parameters
    ----------
    result : xarray.Dataset
        A result of :func:`flattening` with its ``elevation``, also from a file.
    bands : int or list, optional
        The edges of the bands, in metres or with a unit; or a number of bands that grow by one
        factor. By default four round ones.

    Returns
    -------
    pandas.DataFrame
        A row for each mode and band: its edges (m) and area (km²), the largest and the typical
        correction (arcsec) and height error (m), refraction's uncertainty and the geoid's effect,
        and the share of the area over the tolerance. ``attrs["verdict"]`` says it in plain words.

    Examples
    --------
    >>> dem = fg.open_dem("sample:alps")
    >>> summit = fg.Observer(47.0745, 12.6939, altitude=3798)
    >>> result = fg.flattening(dem, summit, modes=["a"], max_distance="100 km")
    >>> fg.error_budget(result, [0, "30 km", "100 km"])[["mode", "near", "far"]]
      mode     near       far
    0    a      0.0   30000.0
    1    a  30000.0  100000.0
    """
    return lazy_budget(result, bands).compute()


def lazy_budget(result: xr.Dataset, bands: Bands = None) -> Delayed:
    """The same table, to be computed in one pass with the result's variables."""
    source = source_of(result)
    position = source.viewpoint.position
    counter = _Counter(
        source.frame,
        source.geoid_pair,
        source.modes,
        source.tolerance,
        _edges(source, bands),
        (position.row, position.col),
    )
    size = len(source.modes) * (counter.edges.size - 1) * tally.FIELDS
    tallies = da.map_blocks(
        partial(counter.count, chunk_edges(source.viewpoint.window, source.arrays[0].chunks)),
        *source.arrays,
        chunks=(1, size),
        meta=np.empty((0, 0)),
        name=f"tally-{uuid4().hex}",
    )
    parts = tallies.to_delayed(optimize_graph=False).ravel().tolist()
    return dask.delayed(counter.table, name="budget")(*parts)


@dataclass(frozen=True)
class _Counter:
    """Tallies the errors of each chunk by band of distance, and makes the table of all tallies."""

    frame: LocalFrame
    geoid_pair: tuple[LocalFrame, LocalFrame] | None
    modes: tuple[str, ...]
    tolerance: Tolerance
    edges: Floats
    observer: tuple[float, float]

    def count(
        self,
        edges: list[list[int]],
        heights: np.ndarray,
        *errors: np.ndarray,
        block_id: tuple[int, ...] = (0, 0),
    ) -> Floats:
        """The tally of a chunk, flattened, from the arrays of `BudgetSource`."""
        rows, cols = chunk_indices(edges, block_id)
        area = self.frame.geometry.grid.cell_areas(rows, cols)
        parts = [
            self._count_strip(
                rows[strip], cols, table, area[strip], *(each[strip] for each in errors)
            )
            for strip, table in self.frame.strips(rows, cols)
        ]
        counts = tally.combined(*parts)
        if self.geoid_pair is not None:
            counts[..., [tally.GEOID, tally.GEOID_HEIGHT]] = self._geoid_effect(rows, cols, heights)
        return counts.reshape(1, -1)

    def table(self, *tallies: Floats) -> pd.DataFrame:
        """The budget, from the tallies of all chunks."""
        total = tally.combined(
            *(each.reshape(len(self.modes), -1, tally.FIELDS) for each in tallies)
        )
        mode, band = np.nonzero(total[..., tally.CORRECTION] >= 0)
        t = total[mode, band].T
        _, lat, lon = self.frame.distance_lat_lon(t[tally.ROW], t[tally.COLUMN])
        area = np.maximum(t[tally.AREA], 1e-300)
        columns = {
            "mode": np.array(self.modes)[mode],
            "near": self.edges[band],
            "far": self.edges[band + 1],
            "area": area / 1e6,
            "max_correction": t[tally.CORRECTION],
            "typical_correction": np.sqrt(t[tally.CORRECTION_SQUARES] / area),
            "max_height_error": t[tally.HEIGHT],
            "typical_height_error": np.sqrt(t[tally.HEIGHT_SQUARES] / area),
            "refraction_uncertainty": t[tally.UNCERTAINTY],
            "geoid_effect": np.where(t[tally.GEOID] < 0, np.nan, t[tally.GEOID]),
            "geoid_height_effect": np.where(t[tally.GEOID] < 0, np.nan, t[tally.GEOID_HEIGHT]),
            "share_over_tolerance": t[tally.AREA_OVER] / area,
            "max_lat": lat,
            "max_lon": lon,
            "max_at_distance": t[tally.DISTANCE],
        }
        budget = pd.DataFrame(columns)
        overall = {name: tally.combined(*total[k]) for k, name in enumerate(self.modes)}
        budget.attrs["verdict"] = verdict(overall, self.tolerance)
        return budget

    def _count_strip(
        self, rows: Indices, cols: Indices, table: GeometryTable, area: Floats, *errors: np.ndarray
    ) -> Floats:
        distance = self.frame.measure(measures.distance, "exact", table, np.zeros(area.shape))
        value, units, _ = self.tolerance
        limits = (value, np.inf) if units == "arcsec" else (np.inf, value)
        uncertainty, *pairs = (np.require(each, np.float64, ["C", "W"]) for each in errors)
        counts = np.stack(
            [
                tally.tally_block(self.edges, distance, area, arcsec, metres, uncertainty, limits)
                for arcsec, metres in zip(pairs[::2], pairs[1::2], strict=True)
            ]
        )
        counts[..., tally.ROW] += rows[0]
        counts[..., tally.COLUMN] += cols[0]
        return counts

    def _geoid_effect(self, rows: Indices, cols: Indices, heights: np.ndarray) -> Floats:
        """Shape (bands, 2): the most that the geoid changes an angle and a difference of height."""
        assert self.geoid_pair is not None
        i, j = (
            np.flatnonzero((index % _GEOID_STRIDE == 0) | (np.abs(index - at) < _GEOID_DENSE))
            for index, at in zip((rows, cols), self.observer, strict=True)
        )
        if not (i.size and j.size):
            return np.full((self.edges.size - 1, 2), -1.0)
        table, at = self.frame.geometry.table(rows[i], cols[j]), np.ix_(i, j)
        rises, angles = [], []
        for frame in self.geoid_pair:
            targets = frame.targets(table, heights[at])
            rises.append(targets - frame.station.height)
            angles.append(3600 * frame.measure(measures.elevation_angle, "exact", table, targets))
        distance = self.frame.measure(measures.distance, "exact", table, np.zeros(targets.shape))
        changes = angles[1] - angles[0], rises[1] - rises[0]
        counts = tally.tally_block(self.edges, distance, distance, *changes, distance, (0.0, 0.0))
        return counts[:, [tally.CORRECTION, tally.HEIGHT]]


def _edges(source: BudgetSource, bands: Bands) -> Floats:
    if bands is not None and not isinstance(bands, Integral):
        edges = np.array([parse_length(edge, "bands") for edge in split_list(bands, "bands")])
        if not 1 < edges.size <= _MOST_BANDS + 1 or edges[0] < 0 or (np.diff(edges) <= 0).any():
            raise FrischaufGridError(
                f"bands {quote(bands)} must be from 2 to {_MOST_BANDS + 1} rising distances. "
                'Try [0, "10 km", "100 km"].'
            )
        return edges
    nearest, farthest = source.span()
    if bands is None:
        round_ = np.outer(10.0 ** np.arange(-3, 10), [1, 3]).ravel()
        # A last band that is a sliver would say little.
        return np.array([0, *round_[round_ < 0.8 * farthest][1 - _ROUND_BANDS :], farthest])
    if not 1 <= int(bands) <= _MOST_BANDS:
        raise FrischaufGridError(f"bands {quote(bands)} is out of range. Give 1 to {_MOST_BANDS}.")
    return np.array([0, *np.geomspace(min(nearest, farthest / 2), farthest, int(bands) + 1)[1:]])
