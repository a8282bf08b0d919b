"""One file, whether on the disk, on a server, compressed or inside archives."""

import errno
import hashlib
import posixpath
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.sources import archives
from frischauf_grid._dem.sources.cache import once, scratch_folder
from frischauf_grid._dem.sources.remote import HEAD_BYTES, Opening, name_in
from frischauf_grid._dem.sources.sidecars import sidecar_names, spellings

MAX_BYTES = 100 * 10**9  # of one file that is downloaded or unpacked
_PIECE = 2**20
# Raw values may start with any bytes, and GDAL knows these packed formats by their endings.
_TAKEN_AS_NAMED = (
    *(".hgt", ".bil", ".bip", ".bsq", ".flt", ".img", ".dat", ".raw", ".bin", ".envi"),
    *(".hfz", ".sg-grd-z", ".kmz", ".rda", ".xlsx", ".ods"),
)
_WITHOUT_SIDECARS = (".nc", ".nc4")


class NotADemError(FrischaufGridError):
    """A sound file of another kind, which a folder of tiles may well hold."""


@dataclass(frozen=True)
class File:
    """A file at an absolute path or a URL, or a member of the archive there."""

    location: str
    members: tuple[str, ...] = ()  # its name in each archive, from the outermost inward
    optional: bool = False  # found in a folder or by a pattern, rather than named by the user
    opening: Opening = field(default_factory=Opening, compare=False)

    @property
    def is_remote(self) -> bool:
        return http.is_url(self.location)

    @property
    def is_folder(self) -> bool:
        """Whether this is a Zarr store or an ArcInfo grid, which have no bytes of their own."""
        if self.members:
            return False
        return self.ending == ".zarr" if self.is_remote else Path(self.location).is_dir()

    @cached_property
    def name(self) -> str:
        if self.members:
            return PurePosixPath(self.members[-1]).name
        return name_in(self.location) if self.is_remote else Path(self.location).name

    @property
    def label(self) -> str:
        """How messages name the file."""
        outer = http.shown_url(self.location) if self.is_remote else Path(self.location).name
        return "/".join((outer, *self.members))

    @property
    def ending(self) -> str:
        """The extension in lower case, looking through ".gz" and its like."""
        return PurePosixPath(self._plain_name.lower()).suffix

    @property
    def is_archive(self) -> bool:
        """Whether this is a zip or a tar, by its ending or else by its first bytes."""
        return self._archive_kind is not None

    @property
    def is_packed(self) -> bool:
        """Whether the bytes can be had only by decompressing from the start."""
        return bool(self.members) or self._plain_name != self.name or self._compression is not None

    def inside(self) -> list["File"]:
        """The files in this archive."""
        with self._explained():
            names = self._contents().names
        return [File(self.location, (*self.members, name), True, self.opening) for name in names]

    def beside(self, name: str) -> "File":
        """The file of a name that is relative to this one's folder. It may not exist."""
        if self.members:
            member = posixpath.join(posixpath.dirname(self.members[-1]), name)
            members = (*self.members[:-1], posixpath.normpath(member))
            return File(self.location, members, opening=self.opening)
        if self.is_remote:
            return File(http.beside(self.location, name), opening=self.opening)
        return File(str(Path(self.location).parent / name), opening=self.opening)

    def sidecars(self) -> list["File"]:
        """The files beside this one that describe it."""
        if archives.kind_by_name(self.name) or self.ending in _WITHOUT_SIDECARS:
            return []
        if self.members:
            with self._explained():
                contents = self._archive._contents()
            wanted = (self.beside(name).members[-1] for name in sidecar_names(self._plain_name))
            found = filter(None, map(contents.find, wanted))
            return [self.beside(posixpath.basename(member)) for member in found]
        if self.is_remote:
            urls = self.opening.sidecars(self.location, self._plain_name).values()
            return [File(url, opening=self.opening) for url in urls]
        folder = Path(self.location).parent
        present = (
            next((each for each in spellings(name) if (folder / each).is_file()), None)
            for name in sidecar_names(self._plain_name)
        )
        return [self.beside(name) for name in present if name]

    def head(self) -> bytes:
        """The first bytes, which tell the format."""
        if self.is_remote and not self.is_packed:
            return self.opening.start_of(self.location).head
        with self._explained(), self._decompressed(self._compression) as stream:
            return stream.read(HEAD_BYTES)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The decompressed bytes. Damage met while reading them becomes a message."""
        with self._explained(), self._decompressed(self._compression) as stream:
            try:
                yield stream
            except FrischaufGridError:
                self.verify()  # what the reader could not make sense of may be damage
                raise

    def verify(self, *, whatever_its_name: bool = False) -> None:
        """Test the checksum, once in this process. GDAL stops reading before it comes to that."""
        compression = self._compression
        if whatever_its_name:
            compression = archives.compression_of(self._signature)

        def read_through() -> None:
            with self._explained(), self._decompressed(compression) as stream:
                self._copy(stream, len)

        if compression or (self.members and self._archive._archive_kind == "zip"):
            once(self._key("verified"), read_through)

    def stored_path(self) -> Path:
        """The file at `location` as it is; a remote one is downloaded once."""
        if not self.is_remote:
            return Path(self.location)
        if not self.is_packed:
            return self.unpacked()
        name = _portable(self.name)
        return scratch_folder(self._key("stored"), lambda f: self._download(f / name)) / name

    def unpacked(self) -> Path:
        """The bytes as a plain file on the disk, beside their sidecars. A copy is made once."""
        if not self.is_packed and not self.is_remote:
            return Path(self.location)
        with self._explained():
            return scratch_folder(self._key("unpacked"), self._unpack) / self._name_on_disk

    def gdal_path(self) -> str | None:
        """The name under which GDAL may read it without a copy being made, if there is one."""
        if not self.is_packed:
            return str(self.unpacked())
        if self._compression not in (None, "gzip") or not (self.members or self._compression):
            return None
        if self.members:
            archive = self._archive
            path = f"/vsi{archive._archive_kind}/{{{archive.unpacked()}}}/{self.members[-1]}"
        else:
            path = str(self.stored_path())
        if self._compression is None:
            return path
        return None if self.sidecars() else f"/vsigzip/{path}"  # GDAL would not see them

    @property
    def _plain_name(self) -> str:
        """The name without the ending of a compression."""
        stem, dot, ending = self.name.rpartition(".")
        return stem if stem and (dot + ending).lower() in archives.COMPRESSED_ENDINGS else self.name

    @property
    def _name_on_disk(self) -> str:
        return _portable(self._plain_name)

    @property
    def _archive(self) -> "File":
        """The archive that this is a member of."""
        return File(self.location, self.members[:-1], opening=self.opening)

    @property
    def _is_taken_as_named(self) -> bool:
        return self.name.lower().endswith(_TAKEN_AS_NAMED) or self.is_folder

    @cached_property
    def _signature(self) -> bytes:
        """The first bytes as they are stored."""
        if self.is_remote and not self.members:
            return self.opening.start_of(self.location).head[:16]
        with self._explained(), self._decompressed(None) as stream:
            return stream.read(16)

    @property
    def _compression(self) -> archives.Compression | None:
        """By the content, since browsers and servers decompress a file and keep its name."""
        return None if self._is_taken_as_named else archives.compression_of(self._signature)

    @cached_property
    def _archive_kind(self) -> archives.ArchiveKind | None:
        if self._is_taken_as_named:
            return None
        return archives.kind_by_name(self.name) or archives.kind_by_content(self.head())

    def _key(self, purpose: str) -> str:
        names = repr((self.opening.key, purpose, self.location, self.members))
        return hashlib.sha256(names.encode()).hexdigest()[:32]

    def _contents(self) -> archives.Archive:
        return archives.open_archive(self.unpacked(), self._archive_kind or "zip", self.opening.key)

    @contextmanager
    def _decompressed(self, compression: archives.Compression | None) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            if self.members:
                stream = stack.enter_context(self._archive._contents().open(self.members[-1]))
            else:
                stream = stack.enter_context(self.stored_path().open("rb"))
            if compression is not None:
                stream = stack.enter_context(archives.decompressed(stream, compression))
            yield stream

    def _unpack(self, folder: Path) -> None:
        for file in (self, *self.sidecars()):
            # Only the last part of a member's name is used, so nothing lands outside the folder.
            target = folder / file._name_on_disk
            if file.is_remote and not file.is_packed:
                file._download(target)
            else:
                with file._decompressed(file._compression) as stream, target.open("wb") as copy:
                    file._copy(stream, copy.write)

    def _download(self, path: Path) -> None:
        self._check_size(self.opening.start_of(self.location).version.length or 0)
        self.opening.client.download(self.location, path, self._check_size)

    def _copy(self, stream: IO[bytes], write: Callable[[bytes], int]) -> None:
        size = 0
        while piece := stream.read(_PIECE):
            size += write(piece)
            self._check_size(size)

    def _check_size(self, size: int) -> None:
        if size > MAX_BYTES:
            raise FrischaufGridError(
                f"{self.label} holds more than {MAX_BYTES / 1e9:g} GB, the limit for a file that "
                "must be downloaded or unpacked. Do that yourself, and give the path."
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except archives.UnsupportedError as error:
            raise FrischaufGridError(
                f"{self.label} {error}. Unpack it, and name the file."
            ) from None
        except archives.DAMAGE as error:
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise FrischaufGridError(
                    f"there is no room for a copy of {self.label} in {tempfile.gettempdir()}. "
                    "Make room, or set TMPDIR to a folder on another disk."
                ) from None
            raise damaged(self, getattr(error, "strerror", None) or error) from None


def damaged(file: File, cause: object) -> FrischaufGridError:
    """The error for a file whose format is known but whose bytes cannot be had."""
    return FrischaufGridError(
        f"{file.label} cannot be read: {' '.join(str(cause).split()).rstrip('.')}. "
        "If it is truncated or damaged, copy or download it again."
    )


@contextmanager
def naming(file: File) -> Iterator[None]:
    """Put the file's name before the messages of the rules that files share with arrays."""
    try:
        yield
    except FrischaufGridError as error:
        raise FrischaufGridError(f"{file.label}: {error}") from None


def _portable(name: str) -> str:
    """A name that every file system takes. A long one keeps its start, as its sidecars do."""
    kept = "".join(c if c.isalnum() or c in "._-+ " else "_" for c in name).strip(". ")
    stem, dot, endings = kept.partition(".")
    return (stem[:60] + dot + endings[-60:]) or "dem"
