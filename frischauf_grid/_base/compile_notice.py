"""Telling the user of a command, once, why its first run is slow. Calls from Python say nothing."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# It names a file in the temporary folder. Worker processes inherit it, and whoever makes the file
# gives the notice.
_VARIABLE = "_FRISCHAUF_COMPILE_NOTICE"
_ONCE = (
    "Compiling for this kind of study. That happens only once; "
    "'frischauf-grid compile' does it ahead for all kinds."
)
_EACH_TIME = (
    "Compiling, as on every run: there is no folder to keep the code in. "
    "Set NUMBA_CACHE_DIR to one that can be written."
)


@contextmanager
def wanted(at_all: bool = True) -> Iterator[None]:
    """Within it, the first loop to compile in this process or in its workers gives the notice."""
    before, name = os.environ.get(_VARIABLE), f"frischauf-grid-compiling-{os.urandom(8).hex()}"
    os.environ[_VARIABLE] = name if at_all else ""
    try:
        yield
    finally:
        if before is None:
            del os.environ[_VARIABLE]
        else:
            os.environ[_VARIABLE] = before
        with suppress(OSError):
            Path(tempfile.gettempdir(), name).unlink()


def is_wanted() -> bool:
    """Whether this process works for a command, which would give the notice."""
    return bool(os.environ.get(_VARIABLE))


def give(is_cached: bool) -> None:
    """Say on standard error that a loop is compiling, if that is wanted and not yet said."""
    if not (name := os.environ.get(_VARIABLE)):
        return
    try:
        Path(tempfile.gettempdir(), name).touch(exist_ok=False)
    except FileExistsError:
        return
    except OSError:  # with no temporary folder, each process says it for itself
        os.environ[_VARIABLE] = ""
    print(_ONCE if is_cached else _EACH_TIME, file=sys.stderr, flush=True)
