"""Zarr stores, on the disk or on a server."""

import asyncio
import warnings
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.formats.cf_variables import UNDECODED, header_of, pick_heights
from frischauf_grid._dem.formats.stored import Stored
from frischauf_grid._dem.sources.cache import through_slabs
from frischauf_grid._dem.sources.files import File, damaged

_METADATA = ("zarr.json", ".zmetadata", ".zgroup", ".zarray", ".zattrs")


def open_zarr(file: File, variable: str | None) -> Stored:
    """The heights in a Zarr group."""
    remote = _HttpStore(file) if file.is_remote else None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # advice on consolidating metadata
            group = xr.open_zarr(file.location if remote is None else remote, **UNDECODED)
    except FrischaufGridError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        if remote is not None and remote.refusal is not None:
            raise remote.refusal from None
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

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.generic]:
        try:
            return self.heights[rows, cols].values
        except FrischaufGridError:
            raise
        except (OSError, ValueError, RuntimeError) as error:
            raise damaged(self.file, error) from None


class _HttpStore(Store):
    """A read-only store with this package's timeouts and retries; zarr's own needs aiohttp."""

    supports_writes = supports_deletes = supports_partial_writes = supports_listing = False

    def __init__(self, file: File) -> None:
        super().__init__(read_only=True)
        self.url, self._client = file.location, file.opening.client
        self._known_key: str | None = None  # one that the server has given
        self._hides_absence = False
        self.refusal: http.MissingError | None = None  # if it has given none

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _HttpStore) and other.url == self.url

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        if byte_range is None:
            part = slice(None)
        elif isinstance(byte_range, RangeByteRequest):
            part = slice(byte_range.start, byte_range.end)
        elif isinstance(byte_range, OffsetByteRequest):
            part = slice(byte_range.offset, None)
        else:
            part = slice(-byte_range.suffix, None)
        content = await asyncio.to_thread(self._fetch, key, part)
        return None if content is None else prototype.buffer.from_bytes(content)

    def _fetch(self, key: str, part: slice) -> bytes | None:
        """None for an absent key, which stands for a chunk of the fill value."""
        try:
            content = self._client.fetch(self._url_of(key), part)
        except http.MissingError as error:
            if error.status == 403 and key.rpartition("/")[2] in _METADATA:
                self.refusal = None if self._known_key else error
            elif error.status != 404 and not (error.status == 403 and self._means_absent()):
                raise
            return None
        self._known_key, self.refusal = self._known_key or key, None
        return content

    def _means_absent(self) -> bool:
        """Whether 403 is this server's word for absent, as S3's is where nobody may list.

        Then it says so of a key that cannot exist, and still gives one that does.
        """
        if not self._hides_absence:
            try:
                self._client.peek(self._url_of("no-such-key"), 1)
            except http.MissingError as error:
                self._hides_absence = error.status == 403
        if self._hides_absence and self._known_key is not None:
            self._client.peek(self._url_of(self._known_key), 1)  # raises if a signature has expired
            return True
        return False

    def _url_of(self, key: str) -> str:
        return http.with_path(self.url, lambda path: f"{path.rstrip('/')}/{key}")

    def list(self, prefix: str = "") -> AsyncIterator[str]:
        raise FrischaufGridError(
            f"{http.shown_url(self.url)} has no consolidated metadata, and a server cannot list "
            "a store. Run zarr.consolidate_metadata on it, or copy it to the disk."
        )

    list_dir = list_prefix = list

    async def _unsupported(self, *arguments: object) -> NoReturn:
        raise NotImplementedError("reading a group needs only `get`")

    get_partial_values = exists = set = delete = set_partial_values = _unsupported  # type: ignore[assignment]
