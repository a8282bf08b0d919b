"""One file, whether on the disk, on a server, compressed or inside an archive."""

import gzip
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any
from urllib.parse import unquote

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.sources.cache import new_key, scratch_folder

HEAD_BYTES = 16384
_TARS = (".tar", ".tar.gz", ".tgz")
_SELF_CONTAINED = (".hgt", ".dt0", ".dt1", ".dt2", ".nc", ".nc4", ".zip", ".gz", ".tar", ".tgz", "")
_SIDECARS = (".hdr", ".prj", ".tfw", ".wld", ".blw", ".sgrd", ".rdc", ".ige")
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, tarfile.TarError, RuntimeError)


class NotADemError(FrischaufGridError):
    """A sound file of another kind, which a folder of tiles may well hold."""


@dataclass(frozen=True)
class File:
    """`location` is an absolute path or a URL; `member` a name inside the archive there."""

    location: str
    member: str | None = None
    optional: bool = False  # found in a folder or by a pattern, rather than named by the user
    key: str = field(default_factory=new_key, compare=False)

    @property
    def is_remote(self) -> bool:
        return http.is_url(self.location)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self._outer_name

    @property
    def label(self) -> str:
        """How messages name the file."""
        outer = http.shown_url(self.location) if self.is_remote else self._outer_name
        return f"{outer}/{self.member}" if self.member else outer

    @property
    def ending(self) -> str:
        """The extension in lower case, looking through ".gz"."""
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    @property
    def is_archive(self) -> bool:
        return self.name.lower().endswith((".zip", *_TARS))

    @property
    def is_packed(self) -> bool:
        """Whether the bytes can be had only by decompressing from the start."""
        return self.member is not None or self._is_gzipped

    def on_disk(self) -> Path:
        """The file at `location`; a remote one is downloaded once, with its sidecars."""
        if not self.is_remote:
            return Path(self.location)
        return scratch_folder(self.key, self._download) / _plain(self._outer_name)

    def unpacked(self) -> Path:
        """The bytes as a plain file, beside their sidecars."""
        if not self.is_packed:
            return self.on_disk()
        key = f"{self.key}-{zlib.crc32(str(self.member).encode(errors='replace'))}"
        return scratch_folder(key, self._unpack) / self._unpacked_name

    def gdal_path(self) -> str:
        """The name under which GDAL reads it without unpacking."""
        path = str(self.on_disk())
        if self.member is not None:
            path = f"/vsi{'tar' if self._is_tar else 'zip'}/{path}/{PurePosixPath(self.member)}"
        return f"/vsigzip/{path}" if self._is_gzipped else path

    def members(self) -> list[str]:
        """The files in the archive at `location`."""
        with self._explained(), self._archive() as archive:
            if isinstance(archive, zipfile.ZipFile):
                return [item.filename for item in archive.infolist() if not item.is_dir()]
            return [item.name for item in archive if item.isfile()]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The decompressed bytes. Damage met while reading them becomes a message."""
        with self._explained(), ExitStack() as stack:
            stream: Any
            if self.member is None:
                stream = self.on_disk().open("rb")
            else:
                archive = stack.enter_context(self._archive())
                stream = (archive.extractfile if self._is_tar else archive.open)(self.member)
            stack.enter_context(stream)
            if self._is_gzipped:
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            yield stream

    def head(self) -> bytes:
        """The first bytes, which tell the format."""
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    def sidecars(self) -> list["File"]:
        """The files beside this one that describe it."""
        name = PurePosixPath(self._unpacked_name)
        wanted = [*(name.stem + ending for ending in _SIDECARS), f"{name}.aux.xml"]
        if self.member is not None:
            folder = PurePosixPath(self.member).parent
            folded = {str(folder / each).casefold() for each in wanted}
            found = [m for m in self.members() if str(PurePosixPath(m)).casefold() in folded]
            return [File(self.location, member, key=self.key) for member in found]
        paths = (
            self.on_disk().with_name(each)
            for each in (*wanted, *(name.stem + ending.upper() for ending in _SIDECARS))
        )
        return [File(str(path)) for path in paths if path.is_file()]

    @property
    def _outer_name(self) -> str:
        if self.is_remote:
            return unquote(http.shown_url(self.location).rstrip("/").rpartition("/")[2])
        return Path(self.location).name

    @property
    def _unpacked_name(self) -> str:
        name = self.name[:-3] if self._is_gzipped else self.name
        return _plain(name) if self.is_remote and self.member is None else name

    @property
    def _is_tar(self) -> bool:
        return self._outer_name.lower().endswith(_TARS)

    @property
    def _is_gzipped(self) -> bool:
        return self.name.lower().endswith(".gz")

    def _archive(self) -> Any:
        return tarfile.open(self.on_disk()) if self._is_tar else zipfile.ZipFile(self.on_disk())

    def _download(self, folder: Path) -> None:
        path = folder / _plain(self._outer_name)
        http.download(self.location, path)
        if path.suffix.lower() not in _SELF_CONTAINED:
            for ending in _SIDECARS:
                url = http.with_path(self.location, partial(_with_ending, ending))
                with suppress(http.MissingError):
                    http.download(url, path.with_suffix(ending))

    def _unpack(self, folder: Path) -> None:
        for file in (self, *self.sidecars()):
            # Only the last part of a member's name is used, so nothing lands outside the folder.
            target = folder / Path(file._unpacked_name).name
            with file.open() as stream, target.open("wb") as copy:
                shutil.copyfileobj(stream, copy)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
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


def _with_ending(ending: str, path: str) -> str:
    return path.rpartition(".")[0] + ending


def _plain(name: str) -> str:
    """The name in a URL as one that every file system takes."""
    kept = "".join(c if c.isalnum() or c in "._-" else "_" for c in name)
    return kept[-100:].strip(".") or "dem"
