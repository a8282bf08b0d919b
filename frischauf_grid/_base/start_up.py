"""A quick start and end for a process that runs nothing but a command or its jobs.

Importing the libraries makes a million objects that live for good. Python's collector would go
through them again and again, and once more at the exit: a fifth of a small command's time.
"""

import atexit
import gc

_USUAL = gc.get_threshold()
_SELDOM = (500_000, *_USUAL[1:])


def collect_seldom() -> None:
    """Call it before the libraries are imported."""
    gc.set_threshold(*_SELDOM)
    atexit.register(gc.freeze)


def collect_as_usual() -> None:
    """Call it after that. What is there by now is never looked at again."""
    if gc.get_threshold() == _SELDOM:
        gc.freeze()
        gc.set_threshold(*_USUAL)
