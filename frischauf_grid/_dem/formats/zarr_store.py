"""Zarr stores, on the disk or on a server."""

import asyncio
import warnings
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

import xarray as xr
from numpy.typing import NDArray
from zarr.abc.store import OffsetByteRequest, RangeByteRequest, Store

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.formats.cf_variables import UNDECODED, header_of, pick_heights
from frischauf_grid._dem.formats.stored import Stored
from frischauf_grid._dem.sources.cache import through_slabs
from frischauf_grid._dem.sources.files import File, damaged


def open_zarr(file: File, variable: str | None) -> Stored:
    """The heights in a Zarr group."""
    store: Any = _HttpStore(file.location) if file.is_remote else file.location
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # advice on consolidating metadata
            group = xr.open_zarr(store, **UNDECODED)
    except FrischaufGridError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise FrischaufGridError(
            f"{file.label} is not a Zarr group that xarray can open: {error}. Give the folder that "
            "holds the heights and their coordinates."
        ) from None
    variables = {str(name): values for name, values in group.variables.items()}
    name = pick_heights(variables, variable, file)
    header = header_of(variables, name, group.attrs, file)
    heights = variables[name]
    rows, cols = (heights.encoding["preferred_chunks"][dim] for dim in header.dims)
    heights = heights.isel({dim: 0 for dim in heights.dims if dim not in header.dims})
    read = through_slabs(_Array(file, heights), (header.shape[0], header.shape[1]), (rows, cols))
    return Stored(header, read, "Zarr", is_local=not file.is_remote)


@dataclass(frozen=True)
class _Array:
    file: File
    heights: xr.Variable

    def __call__(self, rows: slice, cols: slice) -> NDArray[Any]:
        try:
            return self.heights[rows, cols].values
        except FrischaufGridError:
            raise
        except (OSError, ValueError, RuntimeError) as error:
            raise damaged(self.file, error) from None


class _HttpStore(Store):
    """A read-only store with this package's timeouts and retries; zarr's own needs aiohttp."""

    supports_writes = supports_deletes = supports_partial_writes = supports_listing = False

    def __init__(self, url: str) -> None:
        super().__init__(read_only=True)
        self.url = url

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _HttpStore) and other.url == self.url

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        url = http.with_path(self.url, lambda path: f"{path.rstrip('/')}/{key}")
        if byte_range is None:
            part = slice(None)
        elif isinstance(byte_range, RangeByteRequest):
            part = slice(byte_range.start, byte_range.end)
        else:
            is_offset = isinstance(byte_range, OffsetByteRequest)
            part = slice(byte_range.offset if is_offset else -byte_range.suffix, None)
        try:
            return prototype.buffer.from_bytes(await asyncio.to_thread(http.fetch, url, part))
        except http.MissingError as error:
            if error.status != 404:  # only an absent chunk stands for the fill value
                raise
            return None

    def list(self, prefix: str = "") -> AsyncIterator[str]:
        raise FrischaufGridError(
            f"{http.shown_url(self.url)} has no consolidated metadata, and a server cannot list "
            "a store. Run zarr.consolidate_metadata on it, or copy it to the disk."
        )

    list_dir = list_prefix = list

    async def _unsupported(self, *arguments: Any) -> Any:
        raise NotImplementedError("reading a group needs only `get`")

    get_partial_values = exists = set = delete = set_partial_values = _unsupported  # type: ignore[assignment]
