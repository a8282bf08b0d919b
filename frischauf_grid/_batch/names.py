"""File names from users' text: readable, valid on every system, and never twice the same."""

import itertools
import os
import re
import unicodedata
from collections.abc import Sequence

from frischauf_grid._geodesy.observer import Observer

SUMMARY, REPORT = "summary.csv", "report.html"
# Observer, variant and target fit together, with a map's name, into the usual 255 bytes.
_LONGEST_BYTES = 64
_DEVICES = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?=\.|$)", re.IGNORECASE)


def safe(text: str) -> str:
    """Letters, digits, hyphens and inner dots are kept; each run of anything else becomes "_"."""
    kept = "".join(
        _storable(each) if unicodedata.category(each)[0] in "LNM" or each in "-._" else " "
        for each in unicodedata.normalize("NFC", text)
    )
    name = "_".join(kept.split()).lstrip("-._")
    name = name.encode()[:_LONGEST_BYTES].decode(errors="ignore").rstrip(".")
    return _DEVICES.sub(r"\1_", name, count=1) if _DEVICES.match(name) else name


def _storable(letter: str) -> str:
    """The letter, or its ASCII spelling under a locale whose file names cannot hold it."""
    try:
        os.fsencode(letter)
    except UnicodeEncodeError:
        parts = unicodedata.normalize("NFKD", letter.replace("ß", "ss"))
        return "".join(each for each in parts if each.isascii() and each.isalnum()) or " "
    return letter


def label(observer: Observer) -> str:
    """An observer's part of a file name. Without a name its place serves, whatever its row."""
    north, east = "NS"[observer.lat < 0], "EW"[observer.lon < 0]
    place = f"{abs(observer.lat):.5f}{north}_{abs(observer.lon):.5f}{east}"
    return safe(observer.name or "") or place


class Namer:
    """Hands out the names of one folder, as a file system that ignores letter case sees them."""

    def __init__(self) -> None:
        self._taken = {SUMMARY, REPORT}
        self._tried: dict[str, int] = {}

    def claim(self, stem: str, endings: Sequence[str]) -> str:
        """`stem`, or else `stem-2`, `stem-3`..., so that it is free with all these endings."""
        for number in itertools.count(self._tried.get(_folded(stem), 0) + 1):
            free = stem if number == 1 else f"{stem}-{number}"
            names = {_folded(free + ending) for ending in endings}
            if self._taken.isdisjoint(names):
                break
        self._taken |= names
        self._tried[_folded(stem)] = number
        return free


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name.upper().casefold())
