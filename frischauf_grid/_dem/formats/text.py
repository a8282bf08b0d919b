"""What the text formats share: any encoding, a CRS from sidecars, and values parsed only once."""

import codecs
import html
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TextIO

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.io import MemoryFile

from frischauf_grid._dem.sources.cache import new_key, scratch_folder
from frischauf_grid._dem.sources.files import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
VOID_WORDS = ("*", "null", "NULL", "NA", "N/A", "#N/A", "nodata", "NoData", "-")


def head_text(head: bytes) -> str:
    """The first bytes of a file as text with plain line ends."""
    return re.sub(r"\r+\n?", "\n", head.decode(_codec(head), errors="replace"))


@contextmanager
def open_text(file: File) -> Iterator[TextIO]:
    """The file as text. Only digits and keywords matter, so a legacy code page does no harm."""
    codec = _codec(file.head())
    with file.open() as stream, io.TextIOWrapper(stream, codec, errors="replace") as text:
        yield text


def sidecar_tags(file: File) -> tuple[str | None, str | None]:
    """The CRS and the height unit that a .prj or .aux.xml beside the file names."""
    for sidecar in sorted(file.sidecars(), key=lambda each: each.ending != ".prj"):
        text = head_text(sidecar.head()).strip()
        if sidecar.ending == ".prj" and text.lower().startswith("projection"):
            unit = re.search(r"^zunits\s+(feet|meters)", text, re.I | re.M)
            return _from_arcinfo(text), unit[1] if unit else None
        if sidecar.ending == ".prj" and text:
            return text, None
        if sidecar.ending == ".xml" and (srs := re.search(r"<SRS[^>]*>([^<]+)", text)):
            return html.unescape(srs[1]), None
    return None, None


@dataclass(frozen=True)
class Parsed:
    """Windows of a text grid. The first read has `parse` write it all to a file of float64."""

    parse: Callable[[Path], None]
    shape: tuple[int, int]
    key: str = field(default_factory=new_key)

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.float64]:
        path = scratch_folder(self.key, lambda folder: self.parse(folder / "grid")) / "grid"
        return np.array(np.memmap(path, np.float64, "r", shape=self.shape)[rows, cols])


def _codec(head: bytes) -> str:
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    if b"\0" in head[:2] and head[:20].count(0) == 10:
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


@lru_cache(maxsize=8)
def _from_arcinfo(prj: str) -> str | None:
    """GDAL reads ArcInfo's keyword form of a .prj, but only beside a grid."""
    folder = new_key()
    grid = b"ncols 1\nnrows 1\nxllcorner 1\nyllcorner 1\ncellsize 1\n0\n"
    with (
        MemoryFile(prj.encode(), dirname=folder, filename="grid.prj"),
        MemoryFile(grid, dirname=folder, filename="grid.asc") as memory,
        rasterio.open(memory.name) as source,
    ):
        return source.crs.to_wkt() if source.crs else None
