"""Sizes of paper and ratios of scale, as people type them."""

import re

from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.quantities import parse_number

# The long and the short side in mm, by ISO 216 and ANSI/ASME Y14.1.
_PAPERS = {
    "A0": (1189.0, 841.0),
    "A1": (841.0, 594.0),
    "A2": (594.0, 420.0),
    "A3": (420.0, 297.0),
    "A4": (297.0, 210.0),
    "Letter": (279.4, 215.9),
    "Legal": (355.6, 215.9),
    "Tabloid": (431.8, 279.4),
}
_ORIENTATIONS = ("landscape", "portrait")
_RATIOS = (100, 100_000_000)
# Thousands are set apart by a comma, a point, a space or an apostrophe, as the country has it.
_RATIO = re.compile(r"(?:1 ?[:/] ?)?([1-9][0-9]*|[1-9][0-9]{0,2}([,. '’_])[0-9]{3}(?:\2[0-9]{3})*)")


def parse_paper(value: object, what: str) -> str:
    """A paper and its orientation, as in "A3 landscape", which is what "A3" means."""
    words = re.split(r"[\s,_-]+", value.strip()) if isinstance(value, str) else [value]
    if len(words) > 2:
        raise FrischaufGridError(
            f'{what} {quote(value)} must be a name and any orientation. Try "A3" or "A4 portrait".'
        )
    name = choose(words[0], _PAPERS, what)
    return f"{name} {choose([*words, 'landscape'][1], _ORIENTATIONS, f'{what}: the orientation')}"


def paper_millimetres(paper: str) -> tuple[float, float]:
    """The width and the height of what `parse_paper` gave."""
    name, orientation = paper.split()
    long, short = _PAPERS[name]
    return (long, short) if orientation == "landscape" else (short, long)


def parse_scale_ratio(value: object, what: str) -> float:
    """The 250000 of "1:250,000"."""
    if isinstance(value, str):
        match = _RATIO.fullmatch(" ".join(value.split())) if len(value) < 40 else None
        ratio = float(re.sub(r"\D", "", match[1])) if match else 0
    else:
        ratio = parse_number(value, what)
    if not _RATIOS[0] <= ratio <= _RATIOS[1]:
        raise FrischaufGridError(
            f"{what} {quote(value)} must be from 1:{_RATIOS[0]} to 1:{_RATIOS[1]:,}. "
            'Try "1:250,000" or 250000.'
        )
    return ratio
