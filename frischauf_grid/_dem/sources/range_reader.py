"""Remote files for GDAL to seek in. Its own client takes a reply that broke off for a whole one."""

import io
import posixpath
from pathlib import PurePosixPath
from typing import IO

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.sources.files import File

VRT_SIGNATURE = b"<VRTDataset"
# GDAL sees the file in a deep folder, since the members of a VRT may lie above it.
_ROOT = "dem/"
_FOLDER = _ROOT + "_above_/" * 16
_STEM = "_main_"
_OF_A_TIFF = (".xml", ".msk", ".aux")
_OVERVIEWS = (".ovr", ".rrd")
_LEAST_REQUEST, _MOST_AHEAD = 2**16, 2**22


class Opener:
    """An opener for rasterio. An error cannot pass through GDAL, so it is kept in `errors`."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._is_vrt = VRT_SIGNATURE in file.head()
        ending = PurePosixPath(file.name).suffix
        self._ending = ending if ending[1:].isalnum() else ""
        self.path = _FOLDER + _STEM + self._ending  # what GDAL is to open
        self.errors: list[FrischaufGridError] = []

    def __call__(self, path: str, mode: str = "rb") -> IO[bytes] | io.RawIOBase:
        name = posixpath.normpath(path.replace("\\", "/"))
        is_wanted = name.startswith(_ROOT) and not name.lower().endswith(_OVERVIEWS)
        try:
            file = self._find(name) if is_wanted and not self.errors else None
            if file is not None:
                start = file.opening.start_of(file.location)
                if start.has_ranges:
                    return _Stream(file, start, self.errors)
                return file.stored_path().open("rb")
        except FrischaufGridError as error:
            self.errors.append(error)
        raise FileNotFoundError(path)  # GDAL says so itself, if it needs the file

    def _find(self, path: str) -> File | None:
        if path == self.path:
            return self._file
        name = posixpath.relpath(f"/{path}", f"/{_FOLDER}")
        if name.startswith(_STEM):
            if not self._ending:
                return None  # the address of a service has no sidecars
            name = self._file.name.removesuffix(self._ending) + name.removeprefix(_STEM)
        # Each try costs a request, and GDAL tries folders, capitals and satellites' metadata.
        is_second_try = name.endswith((".AUX", ".MSK", ".XML")) and not self._ending.isupper()
        is_sidecar = (
            _STEM in path and name.lower().endswith(_OF_A_TIFF) and "_metadata" not in path.lower()
        )
        if is_second_try or not name.strip("./") or not (is_sidecar or self._is_vrt):
            return None
        return find_beside(self._file, name)


def find_beside(file: File, name: str) -> File | None:
    """The remote file of a relative name: beside the address as given, or beside where it leads."""
    opening, given = file.opening, file.location
    for base in dict.fromkeys((http.with_path(given, str), opening.start_of(given).url)):
        if opening.has(url := http.beside(base, name), given):
            return File(url, opening=opening)
    return None


class _Stream(io.RawIOBase):
    """A remote file that is fetched range by range."""

    def __init__(self, file: File, start: http.Start, errors: list[FrischaufGridError]) -> None:
        self._file, self._length, self._errors = file, start.version.length or 0, errors
        self._head = self._held = start.head
        self._start = self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        stop = self._length if size < 0 else min(start + size, self._length)
        if start >= stop or self._errors:
            return b""
        self._position = stop
        if stop <= len(self._head):
            return self._head[start:stop]
        end = self._start + len(self._held)
        if not self._start <= start < stop <= end:
            # While the reads follow one another, ask for ever more at a time. A COG has 8
            # bytes between its blocks.
            ahead = min(2 * len(self._held), _MOST_AHEAD) if self._start <= start <= end + 8 else 0
            last = min(max(stop, start + ahead, start + _LEAST_REQUEST), self._length)
            try:
                held = self._file.opening.client.fetch(self._file.location, slice(start, last))
            except FrischaufGridError as error:
                self._errors.append(error)
                return b""
            self._start, self._held = start, held
        return self._held[start - self._start : stop - self._start]
