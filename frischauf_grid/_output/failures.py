"""Failures of writing, in words that name the file and the cause."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from frischauf_grid._base.atomic import atomic
from frischauf_grid._base.errors import FrischaufGridError

_NO_ROOM = 2**20


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """`atomic`, with a full disk called by its name: HDF5 and GDAL say only that they failed."""
    with atomic(path) as partial:
        try:
            yield partial
        except FrischaufGridError:
            raise
        except Exception as error:
            is_full = getattr(error, "errno", None) == errno.ENOSPC or has_no_room(partial)
            with suppress(OSError):  # HDF5 keeps open what it fails to close, and with it the space
                os.truncate(partial, 0)
            if is_full:
                raise FrischaufGridError(
                    f"cannot write {path}: the disk is full. "
                    "Free some space, keep fewer variables or set a compression."
                ) from error
            if str(error).startswith("NetCDF: HDF error"):
                raise FrischaufGridError(
                    f"cannot write {path}: {error}. Check the disk's space, your quota and any "
                    "limit on the size of a file."
                ) from error
            raise


def has_no_room(path: Path) -> bool:
    """Whether the disk of a file is as good as full."""
    return shutil.disk_usage(path.parent).free < _NO_ROOM
