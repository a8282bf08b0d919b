"""Reads a config or a list of points, however an editor or a spreadsheet saved it."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from frischauf_grid._base.code_pages import guess_code_page
from frischauf_grid._base.errors import FrischaufGridError, quote, suggest, warn

_MOST_LISTED = 50
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_CODE_FENCE = re.compile(r"\A\s*```\w*[ \t]*(?=\n)|^```\s*\Z", re.MULTILINE)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding=["']([\w.-]+)""")


def read_text(path: Path, largest: int, encoding: str | None = None) -> str:
    """The file's text with "\\n" for line ends. `largest` is its limit in bytes."""
    data = first_bytes(path, largest + 1)
    if len(data) > largest:
        raise FrischaufGridError(
            f"{path} is larger than the limit of {largest // 10**6} MB. "
            "Check that it is the right file, or split it."
        )
    return decode_text(data, path, encoding)


def decode_text(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The same for bytes that are already read from `path`."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FrischaufGridError(f"{path} is a workbook or an archive. Save it as plain text.")
    text = _decode(data, path, encoding)
    text = re.sub(r"\r\r?\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    return _CODE_FENCE.sub("", text)


def refuse(mistakes: Sequence[str]) -> None:
    """Raise one error that lists the mistakes, a line each, if there are any."""
    lines = list(dict.fromkeys(mistakes))
    if len(lines) > _MOST_LISTED + 1:
        lines[_MOST_LISTED:] = [f"... and {len(lines) - _MOST_LISTED} more mistakes."]
    if lines:
        raise FrischaufGridError("\n".join(lines))


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file, or the reason why it cannot be read."""
    try:
        if path.is_dir():
            raise FrischaufGridError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise FrischaufGridError(f"{path} does not exist. {_similar_name(path)}") from None
    except OSError as error:
        raise FrischaufGridError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise FrischaufGridError(f"{path} cannot be named in this locale. Use UTF-8.") from None


def _similar_name(path: Path) -> str:
    names = [each.name for each in path.parent.glob("*") if each.suffix == path.suffix]
    hint = suggest(path.name, names).partition("Choose from")[0].strip()
    return hint or "Check the path."


def _decode(data: bytes, path: Path, encoding: str | None) -> str:
    declared = _DECLARED.match(data)
    encoding = _unicode_form(data) or (None if data.startswith(codecs.BOM_UTF8) else encoding)
    if encoding is None and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    if encoding is None:
        if re.search(rb"\0\0[^\0]|[\x01-\x08]", data[:1000]) and b"\0" in data[:20]:
            raise FrischaufGridError(f"{path} is not a text file. Check that it is the right one.")
        return _decode_unmarked(data, path)
    try:
        return data.decode(encoding)
    except LookupError:
        raise FrischaufGridError(
            f'{path}: encoding {quote(encoding)} is unknown. Try one such as "cp1252".'
        ) from None
    except ValueError:
        raise FrischaufGridError(
            f"{path} is damaged, or is not {encoding} text. Save it again as UTF-8."
        ) from None


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for zeros, encoding in ((data[1:16:2], "utf-16-le"), (data[0:16:2], "utf-16-be")):
        if zeros == bytes(8) and data[:16].count(0) == 8:
            return encoding
    return None


def _decode_unmarked(data: bytes, path: Path) -> str:
    text = data.decode("utf-8", "surrogateescape")
    stray = _UNDECODED.findall(text)
    if not stray:
        return text
    line = text.count("\n", 0, text.index(stray[0])) + 1
    # East Asian pages hold pairs of bytes that are UTF-8 by chance, but hardly Latin words.
    if re.search("[A-Za-z][À-ſ]|[À-ſ][A-Za-z]|[0-9]°", text):
        encoding = "UTF-8 with some cp1252"
        text = _UNDECODED.sub(lambda byte: _as_cp1252(byte[0]), text)
    else:
        encoding = guess_code_page(data)
        text = data.decode(encoding, "replace")
    sample = re.search(r"\w*[^\0-\x7f]\w*", text.split("\n", line - 1)[-1])
    warn(
        f"{path}:{line}: the file is not UTF-8. It was read as {encoding}, which gives "
        f"{quote(sample[0] if sample else '')}. If that is wrong, save it as UTF-8."
    )
    return text


def _as_cp1252(undecoded: str) -> str:
    return undecoded.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
