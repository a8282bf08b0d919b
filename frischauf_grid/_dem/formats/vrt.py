"""The members of a VRT. GDAL reads them, but tests neither their checksums nor their versions."""

import html
import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.sources.archives import COMPRESSED_ENDINGS, kind_by_name
from frischauf_grid._dem.sources.discovery import files_in
from frischauf_grid._dem.sources.files import File
from frischauf_grid._dem.sources.range_reader import VRT_SIGNATURE, find_beside
from frischauf_grid._dem.sources.remote import Opening

MAX_NESTING = 8
MAX_BYTES = 100 * 10**6
_PREFIXES = re.compile(r"(/vsi(zip|gzip|tar|curl)/\{?)*")
_IN_ARCHIVE = re.compile(r"(.+?\.(?:zip|tar|tgz|tar\.gz))\}?[/\\](.+)", re.I)
_SUBDATASET = re.compile(r'\w{2,}:"([^"]+)".*')
_NAME = re.compile(r"<Source(?:Filename|Dataset)([^<>]*)>([^<]+)")
_EVERYWHERE = (-float("inf"), float("inf"))


class Member(NamedTuple):
    """A file as a VRT names it, and the cells of the VRT that it gives."""

    name: str
    is_relative: bool
    rows: tuple[float, float]
    cols: tuple[float, float]

    def touches(self, rows: slice, cols: slice) -> bool:
        """Whether it gives any cell of a window."""
        spans = (self.rows, rows), (self.cols, cols)
        return all(start < window.stop and window.start < stop for (start, stop), window in spans)


def is_vrt(file: File) -> bool:
    """Whether a file is a VRT. One that is packed is not downloaded to find out."""
    return not file.is_packed and VRT_SIGNATURE in file.head()


def members_of(vrt: File) -> tuple[Member, ...]:
    """What a VRT names, parsed once for each opening."""
    return _members_of(vrt, vrt.opening)


def file_of(member: Member, vrt: File) -> File | None:
    """The file behind a member's name. None if it is absent, or only GDAL knows the way to it."""
    name = found[1] if (found := _SUBDATASET.fullmatch(member.name)) else member.name
    path = _PREFIXES.sub("", name, count=1)
    inner: tuple[str, ...] = ()
    if ("/vsizip/" in name or "/vsitar/" in name) and (found := _IN_ARCHIVE.fullmatch(path)):
        path, inner = found[1], (found[2],)
    if http.is_url(path):
        return File(path, inner, opening=vrt.opening)
    if member.is_relative and path == name and not Path(path).is_absolute():
        path = path.replace("\\", "/")
        if vrt.is_remote and not vrt.members:
            return find_beside(vrt, path)
        file = vrt.beside(path)
    else:
        file = File(str(Path(path).absolute()), inner, opening=vrt.opening)
    return file if file.is_remote or Path(file.location).is_file() else None


def used_members(
    vrt: File, window: tuple[slice, slice] | None = None, depth: int = 1
) -> Iterator[tuple[Member, File]]:
    """The members that give cells of a window, or all; with those of the VRTs among them."""
    if depth > MAX_NESTING:
        raise FrischaufGridError(
            f"{vrt.label} lies within more than {MAX_NESTING} other VRTs, or within itself. "
            "Build one VRT from the tiles with gdalbuildvrt."
        )
    used = {each.name: each for each in members_of(vrt) if not window or each.touches(*window)}
    for member in used.values():
        if (file := file_of(member, vrt)) is not None:
            yield member, file
            if file.ending == ".vrt":
                with suppress(http.MissingError):  # GDAL may have a login for it
                    yield from used_members(file, None, depth + 1)


def check_members(vrt: File, rows: slice, cols: slice) -> None:
    """Refuse a window that comes from a damaged member, or from one that has been replaced."""
    for member, file in used_members(vrt, (rows, cols)):
        # GDAL fetches a full address by itself, perhaps with a login or a proxy of its own.
        is_gdals = file.is_remote and not member.is_relative
        with suppress(http.MissingError, http.FetchError) if is_gdals else nullcontext():
            if is_gdals:
                file.opening.client.peek(file.location, 1)
            if kind_by_name(file.name):
                for tile in files_in(file):
                    tile.verify()
            elif file.members or file.name.lower().endswith(COMPRESSED_ENDINGS):
                file.verify()


@lru_cache(maxsize=16)
def _members_of(vrt: File, opening: Opening) -> tuple[Member, ...]:
    with vrt.open() as stream:
        text = stream.read(MAX_BYTES + 1)
    if len(text) > MAX_BYTES:
        raise FrischaufGridError(
            f"{vrt.label} is larger than {MAX_BYTES // 10**6} MB, the limit for a VRT. "
            "Build one from the tiles of the area alone."
        )
    try:
        # Entities are spoilt: GDAL knows none, and they could swell without end.
        return tuple(
            _member(source, name)
            for source in fromstring(text.replace(b"<!ENTITY", b"<!")).iter()
            for name in source
            if name.tag in ("SourceFilename", "SourceDataset") and name.text
        )
    except (ParseError, ValueError, LookupError):
        # GDAL also takes what is not quite XML, such as a bare ampersand.
        return tuple(
            Member(html.unescape(name).strip(), "1" in flags, _EVERYWHERE, _EVERYWHERE)
            for flags, name in _NAME.findall(text.decode(errors="replace"))
        )


def _member(source: Element, name: Element) -> Member:
    flags = {key.lower(): value for key, value in name.attrib.items()}
    # The file of a raw band lies beside the VRT unless it is said not to.
    default = "1" if source.get("subClass") == "VRTRawRasterBand" else "0"
    rows = cols = _EVERYWHERE
    if (box := source.find("DstRect")) is not None:
        top, left = float(box.get("yOff", 0)), float(box.get("xOff", 0))
        rows = top, top + float(box.get("ySize", "inf"))
        cols = left, left + float(box.get("xSize", "inf"))
    return Member(str(name.text).strip(), flags.get("relativetovrt", default) != "0", rows, cols)
