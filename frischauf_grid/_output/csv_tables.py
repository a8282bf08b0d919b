"""CSV tables: horizons, sight lines, who sees whom, and a run's summary."""

import csv
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._output.block_writer import ExtraOutputs
from frischauf_grid._output.cf_metadata import as_dataset
from frischauf_grid._output.failures import writing
from frischauf_grid._output.grid_mapping import grid_of

# The byte-order mark makes Excel read UTF-8.
_ENCODING = "utf-8-sig"
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def write_csv(result: xr.Dataset | pd.DataFrame, path: str | os.PathLike[str]) -> Path:
    """Write a horizon, a sight line or a table as CSV.

    There is one row for each point or pair, and a sight line's scalars repeat in every row. Text
    that a spreadsheet would take for a formula gets an apostrophe before it.

    Parameters
    ----------
    result : xarray.Dataset or pandas.DataFrame
        Any result that is no grid, or a table such as that of `error_budget`.
    path : str or path
        The file, which is written as UTF-8 with a byte-order mark.

    Returns
    -------
    pathlib.Path
        `path`.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> result = fg.horizon(dem, fg.Observer(36.59, -84.25, height=30), max_distance="5 km")
    >>> print(fg.write_csv(result[["horizon_angle"]], "horizon.csv").read_text("utf-8-sig"))
    azimuth,horizon_angle
    0.0,...
    """
    if isinstance(result, pd.DataFrame):
        table = _with_plain_dates(result.reset_index(drop=not any(result.index.names)))
        write_rows(path, list(table.columns), table.itertuples(index=False))
    else:
        store_csv(result, path)
    return Path(path)


def store_csv(
    result: xr.Dataset, path: str | os.PathLike[str], extra_outputs: ExtraOutputs | None = None
) -> None:
    """`write_csv` of a Dataset, with extra outputs."""
    dataset, extra_outputs = as_dataset(result), extra_outputs or ExtraOutputs()
    if grid_of(dataset) is not None:
        raise FrischaufGridError(
            "CSV holds horizons, sight lines and tables, not grids. Write NetCDF, Zarr or GeoTIFF."
        )
    dataset = dataset.drop_vars(["spatial_ref", "provenance"], errors="ignore")
    dataset, extra_outputs.values = dask.compute(dataset, extra_outputs.values)
    table = (dataset if dataset.dims else dataset.expand_dims("row")).to_dataframe()
    table = table.reset_index(drop=not dataset.dims)
    for name in table.columns:
        flags = name in VARIABLES and VARIABLES[name].flags
        if flags and (table[name].dropna() % 1 == 0).all():
            table[name] = table[name].astype("Int8")
    write_rows(path, list(table.columns), table.itertuples(index=False))


def write_rows(
    path: str | os.PathLike[str], header: Sequence[Any], rows: Iterable[Iterable[Any]]
) -> None:
    """Write a table in which text stays text, and what is missing is empty."""
    with (
        writing(path) as partial,
        partial.open("w", encoding=_ENCODING, errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def read_header(path: Path) -> list[str]:
    """The names in the first line of a table of ours."""
    with path.open(encoding=_ENCODING, errors="replace") as file:
        return file.readline(10_000).strip().split(",")


def _with_plain_dates(table: pd.DataFrame) -> pd.DataFrame:
    """A column of midnights without a time zone is one of dates."""
    for number, (_, column) in enumerate(table.items()):
        if pd.api.types.is_datetime64_dtype(column):
            times = column.dropna()
            if (times == times.dt.normalize()).all():
                table.isetitem(number, column.dt.date)
    return table


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value)
    if isinstance(value, int | np.integer):
        return str(value)
    text = "" if value is None or value is pd.NA or value is pd.NaT else str(value)
    # A spreadsheet set to another separator splits at these, whatever the quotes.
    for separator in ";\t\n\r":
        first, *rest = text.split(separator)
        text = separator.join([first, *map(_defused, rest)])
    return _defused(text)


def _defused(text: str) -> str:
    return "'" + text if text.lstrip(' \t\r\n"').startswith(_FORMULA_STARTS) else text
