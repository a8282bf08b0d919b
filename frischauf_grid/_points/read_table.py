"""The rows of any kind of table, from a CSV file, a workbook or a DataFrame."""

from os import PathLike

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._points.csv_table import read_csv
from frischauf_grid._points.feature_records import column_records
from frischauf_grid._points.features import Features, Sheet
from frischauf_grid._points.records import Records
from frischauf_grid._points.tables import TableKind, sheet_records
from frischauf_grid._points.vector_files import (
    fields_of,
    is_data_frame,
    read_file,
    refuse_layer,
    split_layer,
)

LARGEST_TABLE = 50_000_000  # bytes of text


def read_records(source: object, kind: TableKind, what: str) -> Records:
    """The records of a path or a DataFrame. `what` names the argument in messages."""
    if is_data_frame(source):
        return column_records(fields_of(source), what)
    if not isinstance(source, str | PathLike):
        raise FrischaufGridError(
            f"{what} {quote(source)} must be a DataFrame, or the path of a CSV file or a workbook."
        )
    path, layer = split_layer(source)
    content = read_file(path, layer, None, LARGEST_TABLE)
    if isinstance(content, Features):
        return column_records(content.fields, content.origin)
    if isinstance(content, Sheet):
        return sheet_records(content, kind)
    refuse_layer(path, layer)
    return read_csv(content, str(path), kind)
