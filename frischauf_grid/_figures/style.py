"""The look that all figures share, and the measures of their text."""

import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font, LoadFlags

INK = "#1f262d"
FAINT = "#5d6770"
RULE = "#d5dade"
CAUTION = "#9c2a12"
SMALL, NORMAL, LARGE = 6.0, 7.0, 10.5  # points
MM_PER_POINT = 25.4 / 72
MODE_COLOURS = {
    "a": "#c8501e",
    "mean": "#d9a21b",
    "rho": "#1668a8",
    "series5": "#2a9d84",
    "series6": "#8a4f9e",
    "exact": INK,
}
# The look of a patch for what missing ground leaves open.
UNKNOWN: dict[str, Any] = {"fc": "white", "ec": "#6b5b7b", "hatch": "//////", "linewidth": 0}
# Matplotlib reads these only when it saves. Journals refuse Type 3 fonts.
SAVING: dict[Any, Any] = {
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "frischauf-grid",
    "text.hinting": "no_hinting",
    "image.composite_image": False,
    "hatch.linewidth": 0.45,
}
_FONT = "DejaVu Sans"  # the one that comes with matplotlib
_DRAWING = {
    "font.family": _FONT,
    "font.size": NORMAL,
    "text.parse_math": False,
    **dict.fromkeys(("text.color", "axes.edgecolor", "axes.labelcolor"), INK),
    **dict.fromkeys(("xtick.color", "ytick.color"), INK),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), SMALL + 0.5),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.5),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "axes.labelpad"), 2.5),
    **dict.fromkeys(("xtick.major.pad", "ytick.major.pad"), 2),
    "grid.color": RULE,
    "grid.linewidth": 0.4,
    "legend.frameon": False,
}
# rcParams are global, and matplotlib's fonts are not thread-safe.
LOCK = threading.RLock()


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings in place of the user's, which come back afterwards."""
    with LOCK, matplotlib.style.context(["default", _DRAWING | SAVING]):
        yield


def plain(text: object) -> str:
    """Text on one line, without the control characters that would break an SVG."""
    letters = unicodedata.normalize("NFC", str(text))
    kept = "".join(c for c in letters if c.isspace() or unicodedata.category(c)[0] != "C")
    return " ".join(kept.split())


def fonts_for(text: str) -> list[str]:
    """Our font, then installed ones for the letters that it lacks."""
    return list(dict.fromkeys([_FONT, *(_font_with(c) for c in text if not c.isascii())]))


@cache
def _font_with(letter: str) -> str:
    if _face(bold=False).get_char_index(ord(letter)):
        return _FONT
    for entry in font_manager.fontManager.ttflist:
        with suppress(OSError, RuntimeError):  # a font that was removed, or is only a bitmap
            usable = entry.style == "normal" and not entry.name.startswith("Last Resort")
            if usable and FT2Font(entry.fname).get_char_index(ord(letter)):
                return entry.name
    return _FONT


@cache
def _face(bold: bool) -> FT2Font:
    weight = "bold" if bold else "normal"
    wanted = font_manager.FontProperties(family=[_FONT], style="normal", weight=weight)
    return FT2Font(font_manager.findfont(wanted))


@cache
def _advance(letter: str, bold: bool) -> float:
    face = _face(bold)
    if not face.get_char_index(ord(letter)):
        return 1.15
    face.set_size(100, 72)
    return face.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


def width_of(text: str, size: float, bold: bool = False) -> float:
    """The width of a line in mm, known without rendering it."""
    return sum(_advance(letter, bold) for letter in text) * size * MM_PER_POINT * 1.01


def shorten(text: str, width: float, size: float, bold: bool = False) -> str:
    """The text, cut with an ellipsis if it is wider than so many mm."""
    if width_of(text, size, bold) <= width:
        return text
    room = width - width_of("…", size, bold)
    for length, letter in enumerate(text):
        room -= width_of(letter, size, bold)
        if room < 0:
            return text[:length].rstrip() + "…"
    return text


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """Lines of at most so many mm. The items of a list with dots are kept whole where they fit."""
    words = []
    for item in text.replace(" · ", " ·\n").split("\n"):
        words += [item] if width_of(item, size, bold) <= width else item.split(" ")
    lines: list[str] = []
    for word in filter(None, words):
        if lines and width_of(f"{lines[-1]} {word}", size, bold) <= width:
            lines[-1] += f" {word}"
        else:
            lines += _broken(word, width, size, bold)
    return [line.removesuffix(" ·") for line in lines]


def _broken(word: str, width: float, size: float, bold: bool) -> list[str]:
    """A word in pieces that fit, since a credit's address must be printed whole."""
    pieces, room = [""], width
    for letter in word:
        advance = width_of(letter, size, bold)
        if advance > room and pieces[-1]:
            pieces, room = [*pieces, ""], width
        pieces[-1] += letter
        room -= advance
    return pieces
