"""From what a user calls a DEM (paths, folders, patterns, URLs, samples) to its files."""

import glob
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from frischauf_grid._base.errors import FrischaufGridError, choose, quote, suggest
from frischauf_grid._base.http import is_url, shown_url
from frischauf_grid._base.terrain_services import SERVICES, service_named
from frischauf_grid._dem.sources.archives import kind_by_name
from frischauf_grid._dem.sources.files import File
from frischauf_grid._dem.sources.foreign import foreign_error_among

Source = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

MAX_FILES = 100_000
MAX_NESTING = 3  # archives, one within the other
_SAMPLES = Path(__file__).parents[2] / "_data" / "samples"
# A folder gives the files of the first kind that it has: a CSV beside GeoTIFFs is not a tile.
_KINDS = (
    r"tiff?|gtiff?|hgt|dt[012]|dem|asc|agr|grd|nc4?|cdf|zarr|img|bil|bip|bsq|flt|xyz|sdat|bt|bag"
    r"|hf2|hfz|rst|ers|jp2|zip|tar|tgz|tbz2|txz",
    r"vrt",
    r"gpkg|h5|gri?b2?|gtx|cub|dat|raw|bin|txt|csv|tsv|png",
)
_SIDECAR = re.compile(
    r".*\.(hdr|prj|xml|aux|ovr|msk|rrd|stx|tfw|tifw|blw|j2w|pgw|wld|md|pdf|json|ya?ml)", re.I
)
# The masks and error layers that ASTER, AW3D30, Copernicus and TanDEM-X ship beside each tile.
_COMPANION = re.compile(r".*[_-](num|msk|stk|edm|flm|hem|wbm|wam|ql|hillshade|hs)\.tiff?", re.I)
_STORE_MARKS = ("zarr.json", ".zgroup", ".zarray", "hdr.adf", "HDR.ADF")


def find_files(source: Source) -> list[File]:
    """The files of a source, in the order given; archives are not yet looked into."""
    if service_named(source) is not None:
        return []  # which tiles it has goes by the area
    files = list(dict.fromkeys(file for item in _items(source) for file in _expand(item)))
    check_count(len(files))
    # A shell expands `tiles/*` itself, sidecars and all.
    rasters = [file for file in files if not _SIDECAR.fullmatch(file.name)] or files
    described = {_stem(file) for file in rasters if file.ending != ".lbl"}
    return [file for file in rasters if file.ending != ".lbl" or _stem(file) not in described]


def check_count(files: int) -> None:
    """Refuse a DEM of too many files."""
    if files > MAX_FILES:
        raise FrischaufGridError(
            f"the DEM has {files:,} files or more, and the limit is {MAX_FILES:,}. "
            "Name only the tiles of the area."
        )


def files_in(archive: File) -> list[File]:
    """The DEMs in a zip or tar file; where it has none, those of the archives in it."""
    return sorted(_dems_among(members_of(archive)), key=lambda file: file.label)


def members_of(archive: File) -> list[File]:
    """The files in an archive, and if no DEM is among them, those in the archives in it."""
    found: list[File] = []
    waiting, count = [archive], 0
    while waiting:
        outer = waiting.pop()
        if len(outer.members) >= MAX_NESTING:
            raise FrischaufGridError(
                f"{outer.label} is an archive within {MAX_NESTING} others, and the limit is "
                f"{MAX_NESTING} levels in all. Unpack the outer one."
            )
        members = outer.inside()
        check_count(count := count + len(members))
        plain = [file for file in members if not kind_by_name(file.name)]
        found += plain
        if not _dems_among(plain, _KINDS[:2]):
            waiting += [f for f in members if kind_by_name(f.name) and not f.name.startswith(".")]
    return found


def source_label(source: Source) -> str:
    """A short name for the source, with no folders and no secrets."""
    first, *others = _items(source)
    name = shown_url(first) if is_url(first) else Path(first).name or first
    return f"{name} and {len(others)} more" if others else name


def _stem(file: File) -> str:
    return file.location.rpartition(".")[0].casefold()


def _items(source: object) -> list[str]:
    single = isinstance(source, str | bytes | os.PathLike)
    is_list = isinstance(source, Iterable) and not single and not hasattr(source, "shape")
    items: list[Any] = list(source) if is_list else [source]  # type: ignore[call-overload]
    if not items or not all(isinstance(i, str | os.PathLike) and str(i).strip() for i in items):
        raise FrischaufGridError(
            f"the DEM source {quote(source)} must be a path, a URL, a pattern such as "
            '"tiles/*.tif", a list of them, or "sample:alps".'
        )
    return [os.fsdecode(item) for item in (sorted(items) if isinstance(source, set) else items)]


def _expand(item: str) -> list[File]:
    if is_url(item.strip()):
        return [File(item.strip())]
    if item.lower().startswith("sample:"):
        name = choose(item[7:], sorted(path.stem for path in _SAMPLES.glob("*.tif")), "sample")
        return [File(str(_SAMPLES / f"{name}.tif"))]
    if item.lower().startswith("file://"):
        item = url2pathname(urlsplit(item).path)
    elif re.match(r"[a-z][a-z0-9+]+://|/vsi[a-z0-9_]+/", item, re.I):
        raise FrischaufGridError(
            f"the DEM {quote(shown_url(item) if '://' in item else item)} is neither a path nor "
            "an http(s) URL. Give its https address, or the path of the file or archive."
        )
    path = Path(os.path.expanduser(item)).absolute()  # noqa: PTH111 (Path's raises on "~typo")
    try:
        if path.exists():
            files = _in_folder(path) if _is_folder(path) else [File(str(path))]
        else:
            files = _matching(path)
            if not files:
                raise FrischaufGridError(_missing(item, path))
    except OSError as error:
        raise FrischaufGridError(
            f"the DEM {quote(item)} cannot be read: {error.strerror}. Check the path."
        ) from None
    if not files:
        others = (File(str(each)) for each in islice(path.rglob("*"), 1000) if each.is_file())
        raise foreign_error_among(others) or FrischaufGridError(
            f"the folder {item} holds no file with the ending of a DEM, such as .tif, .hgt or .nc. "
            'Name the files, or give a pattern such as "tiles/*.elev".'
        )
    return files


def _is_folder(path: Path) -> bool:
    """Whether this is a folder of files, rather than one Zarr store or ArcInfo grid."""
    return path.is_dir() and not any((path / mark).exists() for mark in _STORE_MARKS)


def _in_folder(folder: Path) -> list[File]:
    """Its DEMs; where it has none, those of its subfolders."""
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    subfolders = [path for path in entries if _is_folder(path)]
    files = [File(str(path), optional=True) for path in sorted({*entries} - {*subfolders})]
    if found := _dems_among(files, _KINDS[:2]):
        return found
    stores = [file for file in files if Path(file.location).is_dir()]
    below = [file for sub in subfolders if not sub.is_symlink() for file in _in_folder(sub)]
    return stores or _dems_among(below) or below or _dems_among(files)


def _matching(pattern: Path) -> list[File]:
    # Brackets in the folders that exist are part of their names.
    root = next(parent for parent in pattern.parents if parent.exists())
    rest = str(pattern.relative_to(root))
    literal = rest.replace("[", "[[]")
    any_case = re.sub(r"[a-zA-Z]", lambda c: f"[{c[0].lower()}{c[0].upper()}]", literal)
    for spelling in (any_case, rest) if "*" in rest or "?" in rest else (rest,):
        if names := glob.glob(spelling, root_dir=root, recursive=True):  # noqa: PTH207
            break
    paths = [root / name for name in sorted(names)]
    files = [File(str(path), optional=True) for path in paths if not _is_folder(path)]
    if found := _dems_among(files):
        return found
    below = [file for path in paths if _is_folder(path) for file in _in_folder(path)]
    return below or [replace(file, optional=False) for file in files]


def _dems_among(files: list[File], kinds: tuple[str, ...] = _KINDS) -> list[File]:
    # macOS leaves a "._x.tif" beside every file that it packs or copies.
    visible = [file for file in files if not file.name.startswith(".")]
    for kind in kinds:
        found = [file for file in visible if re.fullmatch(kind, file.ending[1:])]
        if found:
            return [file for file in found if not _COMPANION.fullmatch(file.name)] or found
    return []


def _missing(item: str, path: Path) -> str:
    if "*" in item or "?" in item:
        return f"no file matches the DEM pattern {item}. Check the folder and the ending."
    if item.lower().startswith(("copernicus", "glo-", "glo30", "glo90")) and "." not in item:
        return f"the DEM {item} does not exist. To fetch terrain, name {' or '.join(SERVICES)}."
    names = os.listdir(path.parent) if path.parent.is_dir() else []  # noqa: PTH208
    hint = re.match(r"Did you mean .*?['\"]\?", suggest(path.name, names[:5000]))
    return f"the DEM {item} does not exist. {hint[0] if hint else 'Check the path.'}"
