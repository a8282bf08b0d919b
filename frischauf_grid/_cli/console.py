"""Writing to any console: users' text stays text, and no character is an error."""

import codecs
import io
import re
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from frischauf_grid._base.errors import FrischaufGridWarning

_FALLBACK = "frischauf-grid"
_STAND_INS = {
    **{"″": '"', "′": "'", "°": "d", "–": "-", "−": "-", "…": "...", "×": "x", "±": "+-"},
    **{"ρ": "rho", "ω": "w", "Δ": "d", "√": "sqrt", "ß": "ss", "≤": "<=", "≥": ">="},
}
_CONTROL = re.compile("[\0-\x09\x0b-\x1f\x7f-\x9f]")
_MOST_WARNINGS = 20
_UNLIMITED_WIDTH = 10_000


def say(text: str = "") -> None:
    """A result, on standard output."""
    print(_printable(text, sys.stdout))


def complain(text: str) -> None:
    """An error or a warning, on standard error."""
    print(_printable(text, sys.stderr), file=sys.stderr)


def say_table(headings: Sequence[str], rows: Sequence[Sequence[str]], *, align: str) -> None:
    """A table on standard output. `align` has < or > for each column."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=any(headings))
    for heading, side in zip(headings, align, strict=True):
        table.add_column(
            Text(_printable(heading, sys.stdout)),
            justify="left" if side == "<" else "right",
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(Text(_printable(cell, sys.stdout)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _UNLIMITED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """A bar on a terminal; in a log, a line for each tenth of the work."""
    if not sys.stderr.isatty():
        yield _ProgressLog()
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, what: bar.update(
            task, completed=share, description=_printable(what[:40], sys.stderr)
        )


class _ProgressLog:
    def __init__(self) -> None:
        self._tenths = 0

    def __call__(self, share: float, what: str) -> None:
        if int(share * 10) > self._tenths:
            self._tenths = int(share * 10)
            complain(f"{share:4.0%} {what}".rstrip())


@contextmanager
def plain_messages() -> Iterator[None]:
    """Make the streams take any character, and show each warning once, on one line."""
    codecs.register_error(_FALLBACK, _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_FALLBACK)
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen and len(seen) < _MOST_WARNINGS:
            complain(f"Warning: {message}")
        seen.add(str(message))

    with warnings.catch_warnings(action="always", category=FrischaufGridWarning):
        for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", category)  # between libraries; no user can act on them
        warnings.showwarning = show
        try:
            yield
        finally:
            if len(seen) > _MOST_WARNINGS:
                complain(f"... and {len(seen) - _MOST_WARNINGS} more warnings.")


def _printable(text: str, stream: TextIO) -> str:
    """Stand-ins are put in before a table is laid out, since they change a cell's width."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return _CONTROL.sub(" ", text).encode(encoding, _FALLBACK).decode(encoding)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _STAND_INS.get(character) or unaccented or "?", error.start + 1
