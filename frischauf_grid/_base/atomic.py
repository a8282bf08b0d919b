"""Files appear whole or not at all: written under a temporary name, then renamed."""

import os
import re
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from frischauf_grid._base.errors import FrischaufGridError, quote

# The name holds the writer's process number, and is short whatever the final name is.
_PARTIAL = re.compile(r"\.frischauf-([0-9a-f]{8})-([0-9]{1,10})-[0-9a-f]{8}\.partial.*")
# What GDAL, QGIS and SQLite keep beside a file. It would be taken to describe the new one.
_SIDECARS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr")
_DATABASE_LOGS = ("-wal", "-shm", "-journal")


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path beside `path`, for a file or a folder that replaces it on success.

    The temporary name ends in ".partial", so tell the writer its format. Missing folders are made.
    """
    final = prepare(path)
    partial = _partial_name(final)
    try:
        yield partial
        try:
            _replace(partial, final)
        except PermissionError:
            raise FrischaufGridError(
                f"cannot replace {path}: it is open in another program, or protected. "
                "Close it there, or choose another path."
            ) from None
        _remove_sidecars(final, Path(path).expanduser())
    finally:
        remove(partial)


def prepare(path: str | os.PathLike[str]) -> Path:
    """The absolute path that a link leads to, with its folder made and found writable."""
    if not isinstance(path, str | os.PathLike) or not str(path).strip() or "\0" in str(path):
        raise FrischaufGridError(f"path {quote(path)} must be a file's name, such as 'out.nc'.")
    try:
        final = Path(os.path.realpath(Path(path).expanduser()))
        final.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            final.stat()  # finds a name that is too long
    except OSError as error:
        raise FrischaufGridError(
            f"cannot write {path}: {error.strerror} ({error.filename}). Choose another path."
        ) from None
    if final.exists() and not (final.is_file() or final.is_dir()):
        raise FrischaufGridError(f"cannot write {path}: it is a device or a pipe. Name a file.")
    if not os.access(final.parent, os.W_OK):
        raise FrischaufGridError(f"cannot write {path}: its folder is read-only. Choose another.")
    return final


def clear_partials(directory: Path, only: Path | None = None) -> None:
    """Remove what killed writers left in a folder: all of it, or what was meant for one file."""
    for entry in directory.iterdir():
        match = _PARTIAL.fullmatch(entry.name)
        if match and (only is None or match[1] == _tag(only)) and not _lives(int(match[2]), entry):
            remove(entry)


def _lives(pid: int, partial: Path) -> bool:
    """Whether another process of this machine is still writing that file."""
    import psutil

    try:
        process = psutil.Process(pid)
        # A process that is younger than the file has only inherited the number.
        is_writer = process.create_time() < partial.stat().st_mtime + 1 and pid != os.getpid()
        return is_writer and process.status() != psutil.STATUS_ZOMBIE
    except (psutil.Error, OSError, OverflowError):
        return False


def remove(path: Path) -> None:
    """Remove a file or a folder, if it is there and can be removed."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def _remove_sidecars(*names: Path) -> None:
    """Under a file's own name, and under that of a link to it."""
    for name in set(names):
        logs = _DATABASE_LOGS if name.suffix.casefold() == ".gpkg" else ()
        for ending in (*_SIDECARS, *logs):
            with suppress(OSError):
                Path(f"{name}{ending}").unlink()


def _tag(path: Path) -> str:
    """Eight characters that stand for a file's name."""
    return f"{zlib.crc32(os.fsencode(path.name)):08x}"


def _partial_name(final: Path) -> Path:
    return final.with_name(f".frischauf-{_tag(final)}-{os.getpid()}-{os.urandom(4).hex()}.partial")


def _replace(partial: Path, final: Path) -> None:
    if final.is_dir() and not partial.is_dir():
        raise FrischaufGridError(f"cannot write {final}: it is a folder. Name a file.")
    if not (partial.is_dir() and final.exists()):
        _rename(partial, final)
        return
    # No system renames a folder over another, so the old one steps aside first.
    old = _partial_name(final)
    _rename(final, old)
    try:
        _rename(partial, final)
    except BaseException:
        _rename(old, final)
        raise
    remove(old)


def _rename(source: Path, target: Path) -> None:
    # On Windows a virus scanner or an indexer holds a new file for a moment.
    for pause in (0.05, 0.2, 1.0) if os.name == "nt" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
