"""The members of a zip file: a zipped layer, a KMZ or a workbook."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from frischauf_grid._base.errors import FrischaufGridError, quote

MOST_MEMBERS = 10_000
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    NotImplementedError,
)


def member_names(path: Path) -> list[PurePosixPath]:
    """The names of the files in an archive."""
    with _opened(path) as (_, members):
        return list(members)


def read_members(
    path: Path, names: Sequence[PurePosixPath], largest: int
) -> dict[PurePosixPath, bytes]:
    """Members, with their checksums tested. `largest` limits their bytes together."""
    with _opened(path) as (archive, members):
        if sum(members[name].file_size for name in names) > largest:
            raise FrischaufGridError(
                f"{path} unpacks to more than the limit of {largest // 10**6:,} MB. "
                "Cut it to the region of your study."
            )
        if any(members[name].flag_bits & 1 for name in names):
            raise FrischaufGridError(f"{path} has a password. Save it without one.")
        contents = {}
        for name in names:
            with archive.open(members[name]) as member:
                contents[name] = member.read(members[name].file_size + 1)  # the size may be false
        return contents


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[PurePosixPath, zipfile.ZipInfo]]]:
    try:
        with zipfile.ZipFile(path) as archive:
            if len(archive.infolist()) > MOST_MEMBERS:
                raise FrischaufGridError(
                    f"{path} holds more files than the limit of {MOST_MEMBERS:,}. "
                    "Unpack the one that you need."
                )
            members = {
                name: info
                for info in archive.infolist()
                # macOS adds a "._x.shp" for every file that it packs.
                if not (name := PurePosixPath(info.filename.replace("\\", "/"))).match("._*")
            }
            yield archive, members
    except FrischaufGridError:
        raise
    except _DAMAGE as error:
        raise FrischaufGridError(
            f"{path} is a workbook or an archive that is cut short or damaged ({quote(error)}). "
            "Save or fetch it again."
        ) from None
