"""Zip and tar archives and compressed streams, read by Python, which tests their checksums."""

import bz2
import gzip
import io
import lzma
import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Literal, cast

ArchiveKind = Literal["zip", "tar"]
Compression = Literal["gzip", "bzip2", "xz"]

COMPRESSED_ENDINGS = (".gz", ".bz2", ".xz")
# What these libraries raise for bytes that they cannot decode.
DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    UnicodeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_TAR_ENDINGS = (".tar", ".tgz", ".tbz2", ".txz", *(f".tar{each}" for each in COMPRESSED_ENDINGS))
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)


class UnsupportedError(Exception):
    """A sound member that is packed in a way that cannot be read."""


def kind_by_name(name: str) -> ArchiveKind | None:
    """The kind of archive that a file's ending promises."""
    name = name.lower()
    return "zip" if name.endswith(".zip") else "tar" if name.endswith(_TAR_ENDINGS) else None


def kind_by_content(head: bytes) -> ArchiveKind | None:
    """The kind of archive that starts with these bytes."""
    return "zip" if head.startswith(b"PK\3\4") else "tar" if head[257:262] == b"ustar" else None


def compression_of(head: bytes) -> Compression | None:
    """The compression of a stream that starts with these bytes."""
    if head.startswith(b"\x1f\x8b\x08"):
        return "gzip"
    if head.startswith(b"BZh") and head[4:10] == b"1AY&SY":
        return "bzip2"
    return "xz" if head.startswith(b"\xfd7zXZ\0") else None


def decompressed(stream: IO[bytes], compression: Compression) -> IO[bytes]:
    """The plain bytes of a stream. Reading them to the end tests the checksum."""
    if compression == "gzip":
        return cast(IO[bytes], gzip.GzipFile(fileobj=stream))
    return bz2.BZ2File(stream) if compression == "bzip2" else lzma.LZMAFile(stream)


class Archive:
    """The table of contents of an uncompressed tar or of a zip. It holds no file open."""

    def __init__(self, path: Path, kind: ArchiveKind) -> None:
        self._path = path
        self._entries: dict[str, zipfile.ZipInfo | tarfile.TarInfo]
        if kind == "zip":
            self._zip = zipfile.ZipFile(_Reopened(path))
            files = [e for e in self._zip.infolist() if not e.filename.endswith(("/", "\\"))]
            self._entries = {_member_name(entry.filename): entry for entry in files}
        else:
            with tarfile.open(path, "r:") as tar:
                self._entries = {_member_name(e.name): e for e in tar if e.isfile()}
                _check_end(path, tar.offset)
        self.names = list(self._entries)
        self._by_folded = {name.casefold(): name for name in self.names}

    def find(self, name: str) -> str | None:
        """The member of that name, in any letter case."""
        name = _member_name(name)
        return name if name in self._entries else self._by_folded.get(name.casefold())

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """A member's bytes. Reading those of a zip to the end tests the checksum."""
        entry = self._entries.get(self.find(name) or "")
        if entry is None:
            raise FileNotFoundError("the archive has no such member")
        if isinstance(entry, tarfile.TarInfo):
            with tarfile.open(self._path, "r:") as tar:
                yield cast(IO[bytes], tar.extractfile(entry))
            return
        if entry.flag_bits & 1:
            raise UnsupportedError("is locked with a password")
        if entry.compress_type not in _ZIP_METHODS:
            method = "Deflate64" if entry.compress_type == 9 else f"method {entry.compress_type}"
            raise UnsupportedError(f"is packed with {method}, not with Deflate, bzip2 or LZMA")
        with self._zip.open(entry) as stream:
            yield stream


@lru_cache(maxsize=8)
def open_archive(path: Path, kind: ArchiveKind, opening: str) -> Archive:
    """An archive, listed once for each opening of a DEM rather than once for each tile."""
    return Archive(path, kind)


def _member_name(name: str) -> str:
    """Some programs on Windows part folders with backslashes."""
    return posixpath.normpath(name.replace("\\", "/"))


def _check_end(path: Path, offset: int) -> None:
    """tarfile takes a damaged or missing header for the end, and so would drop later tiles."""
    with path.open("rb") as file:
        file.seek(offset)
        block = file.read(tarfile.BLOCKSIZE)
    if any(block):
        raise tarfile.ReadError("a member's header is damaged")


class _Reopened(io.RawIOBase):
    """A file that is open only during a read, so that it can be moved or replaced meanwhile."""

    def __init__(self, path: Path) -> None:
        self._path, self._length, self._position = path, path.stat().st_size, 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._length)[whence]
        if position < 0:
            raise OSError("an offset lies before the start of the file")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        with self._path.open("rb") as file:
            file.seek(self._position)
            piece = file.read(size)
        self._position += len(piece)
        return piece
