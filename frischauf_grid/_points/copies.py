"""Checked copies of vector files and workbooks, in a folder of their own, for GDAL to read."""

import re
import shutil
import zipfile
from itertools import pairwise
from pathlib import Path, PurePosixPath

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.text_files import decode_text, first_bytes
from frischauf_grid._points.archives import member_names, read_members
from frischauf_grid._points.ogr import Copy
from frischauf_grid._points.xml_files import check_kml_coordinates, check_xml, checked_xml

LARGEST_TEXT = 200_000_000  # bytes; also of a workbook, unpacked
LARGEST_BINARY = 1_000_000_000
SQLITE, SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
LAYER_ENDINGS = (".shp", ".gpkg", ".kml")
# More than GDAL looks at to tell a file's kind, so that no other driver finds its mark there.
_BLANK_START = b" " * 2**14


def parts_of(path: Path) -> dict[str, Path]:
    """A Shapefile or a GeoPackage with the files that belong to it, by the endings of a copy."""
    if path.suffix.casefold() == ".shp":
        return {".shp": path} | {
            ending: other
            for ending in SHAPEFILE_PARTS[1:]
            for other in (path.with_suffix(ending.upper()), path.with_suffix(ending))
            if other.is_file()
        }
    log = Path(f"{path}-wal")  # edits that QGIS has saved while the file is open
    return {".gpkg": path} | ({".gpkg-wal": log} if log.is_file() else {})


def copy_binary(path: Path, folder: Path, encoding: str | None) -> Copy:
    """A Shapefile or a GeoPackage."""
    parts = parts_of(path)
    if sum(part.stat().st_size for part in parts.values()) > LARGEST_BINARY:
        raise FrischaufGridError(
            f"{path} is larger than the limit of {LARGEST_BINARY // 10**6:,} MB. "
            "Cut it to the region of your study."
        )
    for ending, part in parts.items():
        try:
            shutil.copyfile(part, folder / f"0{ending}")
        except OSError as error:
            raise FrischaufGridError(f"{part} cannot be read: {error.strerror}.") from None
    return _checked_binary(folder / f"0{next(iter(parts))}", path.stem, encoding, str(path))


def unpack_layers(
    path: Path, names: list[PurePosixPath], folder: Path, encoding: str | None, largest_text: int
) -> list[Copy]:
    """Every KML file, Shapefile and GeoPackage of an archive."""
    copies: list[Copy] = []
    documents = [name for name in names if name.suffix.casefold() == ".kml"]
    for name, data in read_members(path, documents, largest_text).items():
        text = decode_text(data, path, encoding)
        copies.append(copy_kml(text, folder / f"{len(copies)}.kml", name.stem, f"{path}/{name}"))
    parts = [name for name in names if name.suffix.casefold() in (*SHAPEFILE_PARTS, ".gpkg")]
    members = read_members(path, parts, LARGEST_BINARY)
    for main in (name for name in parts if name.suffix.casefold() in LAYER_ENDINGS):
        target = folder / f"{len(copies)}{main.suffix.casefold()}"
        for name, data in members.items():
            if str(name.with_suffix("")).casefold() == str(main.with_suffix("")).casefold():
                target.with_suffix(name.suffix.casefold()).write_bytes(data)
        if target.suffix == ".shp" and not target.with_suffix(".dbf").exists():
            raise FrischaufGridError(f"{path} lacks the .dbf file of {main}. Pack it too.")
        copies.append(_checked_binary(target, main.stem, encoding, f"{path}/{main}"))
    return copies


def copy_workbook(path: Path, target: Path) -> Copy:
    """An XLSX or ODS file."""
    parts = [name for name in member_names(path) if name.name.endswith((".xml", ".rels"))]
    # Packed anew, so that GDAL meets only what has been checked.
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in read_members(path, parts, LARGEST_TEXT).items():
            if data:
                check_xml(data, f"{path}/{name}")
            archive.writestr(str(name), data)
    return Copy(target, path.stem)


def copy_kml(text: str, target: Path, stem: str, origin: str) -> Copy:
    """The text of a KML file."""
    root, data = checked_xml(text, origin)
    if root != "kml":
        raise FrischaufGridError(f"{origin} is {quote(root)} and not KML. Check the file.")
    if not re.search(rb"<(\w+:)?(Document|Folder|Placemark)\b", data):
        raise FrischaufGridError(f"{origin} holds no placemarks. Add at least one.")
    check_kml_coordinates(text, origin)
    target.write_bytes(data.replace(b">", b">" + _BLANK_START, 1))
    return Copy(target, stem)


def _checked_binary(copy: Path, stem: str, encoding: str | None, origin: str) -> Copy:
    """A copied Shapefile or GeoPackage, checked to be one."""
    start = first_bytes(copy, 100)
    if copy.suffix == ".gpkg":
        if not start.startswith(SQLITE) or not start[68:].startswith(b"GP"):
            raise FrischaufGridError(
                f"{origin} is neither a GeoPackage nor a .shp file. Save it as one."
            )
        return Copy(copy, stem)
    # GDAL would give the features that are cut off no geometry.
    if not start.startswith(SHAPEFILE) or int.from_bytes(start[24:28]) * 2 > copy.stat().st_size:
        raise damaged(origin)
    table = copy.with_suffix(".dbf")
    if not table.exists():
        return Copy(copy, stem)
    data = table.read_bytes()
    rows, heading, row = (int.from_bytes(data[a:b], "little") for a, b in pairwise((4, 8, 10, 12)))
    if not heading or heading + rows * row > len(data):
        raise damaged(f"the .dbf file of {origin}")
    if encoding is None and not copy.with_suffix(".cpg").exists() and _is_utf8(data[heading:]):
        encoding = "UTF-8"  # else GDAL takes it for Latin-1
    return Copy(copy, stem, encoding)


def _is_utf8(data: bytes) -> bool:
    return not data.isascii() and "\ufffd" not in data.decode(errors="replace")


def damaged(origin: str) -> FrischaufGridError:
    """The error for a file that is not what its name says, or not all of it."""
    return FrischaufGridError(f"{origin} is cut short or damaged. Save or fetch it again.")
