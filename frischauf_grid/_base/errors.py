"""The one error and the one warning that users meet, and the wording they share."""

import difflib
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_LONGEST_QUOTE = 80
_RECORDS: ContextVar[tuple[list[str], ...]] = ContextVar("recorded_warnings", default=())


class FrischaufGridError(ValueError):
    """Base of every error that a user's input can cause."""


class FrischaufGridWarning(UserWarning):
    """Something was assumed, or looks wrong, but the work goes on."""


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """A list of the warnings of this block and of the threads that inherit its context.

    They are raised as usual, but each only once.
    """
    messages: list[str] = []
    token = _RECORDS.set((*_RECORDS.get(), messages))
    try:
        yield messages
    finally:
        _RECORDS.reset(token)


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    import inspect  # slow to import, and `--help` never warns

    lacking = [messages for messages in _RECORDS.get() if message not in messages]
    for messages in lacking:
        messages.append(message)
    if len(lacking) < len(_RECORDS.get()):
        return
    package = str(Path(__file__).parent.parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FrischaufGridWarning, stacklevel=level)


def with_warnings(attrs: Mapping[Hashable, Any], messages: Iterable[str]) -> dict[Hashable, Any]:
    """A result's attributes with more warnings, which they hold one a line."""
    lines = [*str(attrs.get("warnings", "")).splitlines(), *(" ".join(m.split()) for m in messages)]
    return {**attrs, "warnings": "\n".join(dict.fromkeys(lines))} if lines else dict(attrs)


def quote(value: object) -> str:
    """A user's value as a message shows it: on one line, and never long."""
    try:
        text = repr(str(value)) if isinstance(value, str) else " ".join(str(value).split())
    except ValueError:  # an integer of thousands of digits
        text = "a huge number"
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest valid one, and all of them if they are few."""
    by_folded = {choice.casefold(): choice for choice in choices}
    text = word[:_LONGEST_QUOTE] if isinstance(word, str) else quote(word)
    nearest = difflib.get_close_matches(text.casefold(), by_folded, n=1)
    hint = f"Did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    if nearest and len(by_folded) > 12:
        return hint.strip()
    return f"{hint}Choose from: {', '.join(by_folded.values())}."


def choose(word: object, choices: Iterable[str], what: str) -> str:
    """The valid word that `word` spells, in any letter case."""
    valid = list(choices)
    if isinstance(word, str):
        for choice in valid:
            if choice.casefold() == word.strip().casefold():
                return choice
    raise FrischaufGridError(f"{what} {quote(word)} is unknown. {suggest(word, valid)}")
