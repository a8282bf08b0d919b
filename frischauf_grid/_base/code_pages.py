"""Guesses the code page of a text that is not Unicode.

A table of points has only a few foreign words, too few for the statistical detectors. Each code
page is tried instead, and the one whose words fit an alphabet best is taken.
"""

import re

_SIGNS = "°º′″’‘“”´–—…€µ²±\xa0"
# Ties go to the earlier page. A pattern matches the letters of one group of languages.
_WESTERN = "[àáâãäåæçèéêëíîïñòóôöøúûüßœ]|õ(?=e)|[ìù](?![a-z])"
_LATIN = (
    ("cp1252", _WESTERN),
    ("cp1252", "[áéíóúýþæöð]"),
    ("cp1250", "[áäčďéěíĺľňóôöőřšťúůüűýž]"),
    ("cp1250", "[ąćęłńóśźż]"),
    ("cp1250", "[čćđšžăâîşţ]"),
    ("cp1254", "[âçğıİöşü]"),
    ("mac_roman", _WESTERN),
    ("cp850", _WESTERN),
)
_OTHER_SCRIPTS = (("cp1251", "[а-яёєіїґ]"), ("cp1253", "[ά-ώ]"))
# The common characters of an East Asian page are those with these first bytes.
_IDEOGRAPHIC = (
    ("cp949", range(0xB0, 0xC9)),
    ("gb18030", range(0xB0, 0xD8)),
    ("cp932", range(0x81, 0x99)),
    ("big5", range(0xA4, 0xC7)),
)
_FOREIGN_WORD = re.compile(rb"[0-9A-Za-z]{0,30}(?:[\x80-\xff][@-~]?[A-Za-z]*)+")


def guess_code_page(data: bytes) -> str:
    """The name of the likeliest code page."""
    sample = b" ".join(_FOREIGN_WORD.findall(data[:200_000])[:500])
    fits = [(_alphabetic_fit(sample, *each, r"[^\0-\x7f]{4,}"), each[0]) for each in _LATIN]
    mixed = r"[A-Za-z][^\0-\x7f]+|[^\0-\x7f]+[A-Za-z]"
    fits += [(_alphabetic_fit(sample, *each, mixed), each[0]) for each in _OTHER_SCRIPTS]
    fits += [(_ideographic_fit(sample, *each), each[0]) for each in _IDEOGRAPHIC]
    return max(fits, key=lambda fit: fit[0])[1]


def _alphabetic_fit(sample: bytes, page: str, letters: str, unlikely: str) -> float:
    """The share of the foreign characters that are likely where they stand."""
    text = sample.decode(page, "replace")
    foreign = sum(not character.isascii() for character in text)
    likely = len(re.findall(f"(?![\0-\x7f])(?:{letters}|[{_SIGNS}])", text, re.IGNORECASE))
    likely -= sum(map(len, re.findall(unlikely, text)))
    likely -= len(re.findall(r"[0-9](?![°º′″’”´µ\xa0])[^\0-\x7f]|[a-z][“”][a-z]", text))
    likely -= sum(
        not (before + letter).isascii() and _is_odd_case(before, letter, after)
        for before, letter, after in zip(text, text[1:], text[2:] + " ", strict=False)
    )
    return likely / max(foreign, 1)


def _is_odd_case(before: str, letter: str, after: str) -> bool:
    """A capital within a word."""
    return letter.isupper() and (before.islower() or (before.isupper() and after.islower()))


def _ideographic_fit(sample: bytes, page: str, common: range) -> float:
    text = sample.decode(page, "replace")
    foreign = [character for character in text if not character.isascii()]
    codes = [(each, each.encode(page, "ignore")) for each in foreign]
    lowest_second = 0xA1 if page in ("cp949", "gb18030") else 0x40
    likely = sum(
        each in _SIGNS or (len(code) == 2 and code[0] in common and code[1] >= lowest_second)
        for each, code in codes
    )
    likely -= len(re.findall(r"[A-Za-z][^\0-\x7f]|[^\0-\x7f][a-z]", text))
    return likely / max(len(foreign), 1)
