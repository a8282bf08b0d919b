"""What a run checks before it writes: inputs, other people's files, and room on the disk."""

import os
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.tables import TABLES
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._batch.jobs import Job
from frischauf_grid._batch.records import is_recorded, size_of
from frischauf_grid._batch.reductions import REDUCTION_COLUMNS
from frischauf_grid._batch.summary import COLUMNS
from frischauf_grid._output.csv_tables import read_header
from frischauf_grid._output.open_result import is_result, is_zarr

_MARKS = {
    ".html": re.compile(rb'name="?generator"? content="frischauf-grid'),
    **dict.fromkeys((".png", ".pdf", ".svg"), re.compile(rb"frischauf-grid [0-9]+\.[0-9]")),
}
_MARK_WITHIN = 2**16
_POINT_COLUMNS = [role + part for role in ("observer", "target") for part in ("", "_lat", "_lon")]
# A user's own table may have the others.
_OWN_COLUMNS = {name for each in PRODUCTS.values() if not each.is_grid for name in each.variables}
_OWN_COLUMNS -= {"lat", "lon", "elevation", "distance", "azimuth", "elevation_angle", "visible"}
_MOST_LISTED = 5
# Terrain rarely packs smaller than this, though flags and voids do.
_BEST_COMPRESSION = 10


def check_paths(paths: Sequence[Path], inputs: Iterable[Path], force: bool) -> None:
    """Refuse to write where one cannot, over an input, or unasked over a foreign file."""
    for folder in dict.fromkeys(path.parent for path in paths):
        existing = _nearest_existing(folder)
        if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
            cause = "read-only" if existing.is_dir() else "a file, not a folder"
            raise FrischaufGridError(
                f"cannot write into {folder}: {existing} is {cause}. Choose another output path."
            )
    inputs = [each.resolve() for each in inputs if each.exists()]
    own = {_identity(each) for each in inputs}
    holding = {_identity(folder) for folder in {up for each in inputs for up in each.parents}}
    stores = [each for each in inputs if each.is_dir()]
    foreign = []
    for path in paths:
        is_there = _exists(path)
        inside = any(path.resolve().is_relative_to(store) for store in stores)
        if inside or (is_there and (_identity(path) in own or _identity(path) in holding)):
            raise FrischaufGridError(
                f"{path} is an input of this run, or holds one, and an input is never "
                "overwritten. Choose another output path."
            )
        if not is_there:
            continue
        is_store = path.suffix.casefold() == ".zarr" and path.is_dir()
        if not path.is_file() and not (is_store and _may_replace_folder(path)):
            raise FrischaufGridError(
                f"{path} is in the way: it is a folder or a device. Move it, or choose another "
                "output path."
            )
        if not force and not _is_ours(path):
            foreign.append(str(path))
    if foreign:
        more = f" and {len(foreign) - _MOST_LISTED} more" if len(foreign) > _MOST_LISTED else ""
        raise FrischaufGridError(
            f"{', '.join(foreign[:_MOST_LISTED])}{more} would be overwritten, and nothing shows "
            "that frischauf-grid wrote it. Move it, choose another output path, or add --force."
        )


def room(jobs: Sequence[Job]) -> tuple[int, str]:
    """The free bytes of the fullest output disk, and why the jobs cannot fit, if they cannot."""
    by_disk: dict[int, list[tuple[int, int]]] = defaultdict(list)
    folders: dict[int, Path] = {}
    for job in jobs:
        for file in job.everything:
            folder = _nearest_existing(file.path.parent)
            folders.setdefault(disk := folder.stat().st_dev, folder)
            if file.is_due and not job.problem:
                packs = job.output.compression != "none" and file.entry is None
                new = file.size // _BEST_COMPRESSION if packs else file.size
                draft = file.size if file.path.suffix.casefold().startswith(".tif") else 0
                old = size_of(file.path)
                # The old file, and a GeoTIFF's draft, stay until the new file is whole.
                by_disk[disk].append((new - old, old + draft))
    free = {disk: shutil.disk_usage(folder).free for disk, folder in folders.items()}
    for disk, files in by_disk.items():
        needed = sum(growth for growth, _ in files) + max(passing for _, passing in files)
        if needed > free[disk]:
            return free[disk], (
                f"the run needs {_in_words(needed)} in {folders[disk]}, and only "
                f"{_in_words(free[disk])} are free. Free some space, choose another folder, keep "
                "fewer variables, set a max_distance or set a compression."
            )
    return min(free.values(), default=0), ""


def _in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"


def _exists(path: Path) -> bool:
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise FrischaufGridError(f"cannot write {path}: {cause}. Choose another path.") from None
    return True


def _nearest_existing(folder: Path) -> Path:
    folder = folder.absolute()
    return next((each for each in (folder, *folder.parents) if _exists(each)), folder)


def _identity(path: Path) -> object:
    """The same for all names of one file: links, and other letter cases."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _may_replace_folder(path: Path) -> bool:
    return is_zarr(path) or not any(path.iterdir())


def _is_ours(path: Path) -> bool:
    """Known from the folder's records, or else by the mark that every file of ours carries."""
    # An empty file, as mktemp leaves it, has nothing to lose.
    if is_recorded(path) or size_of(path) == 0:
        return True
    ending = path.suffix.casefold()
    try:
        if ending == ".csv":
            header = read_header(path)
            has_results = not _OWN_COLUMNS.isdisjoint(header)
            is_table = has_results and set(header) <= {*VARIABLES, *_POINT_COLUMNS}
            starts = [COLUMNS, *(table.columns for table in TABLES.values())]
            is_table |= tuple(header[:3]) == REDUCTION_COLUMNS and header[-1] == "reciprocal"
            return is_table or any(tuple(header[: len(each)]) == each for each in starts)
        if ending not in _MARKS:
            return is_result(path)
        with path.open("rb") as file:
            start = file.read(_MARK_WITHIN)
            file.seek(max(0, size_of(path) - _MARK_WITHIN))
            return bool(_MARKS[ending].search(start + file.read()))
    except OSError:
        return False
