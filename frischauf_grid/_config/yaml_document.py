"""A YAML file as plain data that knows the line of each value.

Scalars stay text, so `name: 007` and `name: no` mean what they say; each key parses its own value.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.text_files import read_text

Location = Sequence[str | int]

_LARGEST_FILE = 2_000_000
_DEEPEST = 20
_MOST_VALUES = 300_000  # with every alias written out
_CORE_TAG = re.compile(r"tag:yaml\.org,2002:[a-z]+")
# Tabs and no-break spaces look like spaces, but YAML does not take them for such.
_FALSE_SPACE = re.compile(r"^[ \xa0]+|(?<=[-:,])[\t\xa0]+|(?<=\S)[ \t]+(?=#)", re.MULTILINE)
_REMEDIES = (
    (r"^ *\t", "", "Indent with spaces, not tabs."),
    (r'"[^"]*\\', "", "Write a path with / or put it in single quotes."),
    (r"\*", "alias|alphabetic", "Put quotes round a value that begins with *."),
    (r"", "single document|another document", "Put each config into a file of its own."),
    (r": .*: ", "mapping values", "Put quotes round a value that holds a colon."),
    (r"", "", "Check the indentation, brackets and quotes on this line and those before it."),
)


def fold(key: object) -> str:
    """A key as it is declared: `Max-Distance` is `max_distance`."""
    return re.sub(r"[\s-]+", "_", str(key).strip().casefold())


class Document:
    """The values of a config, and the mistakes found in it so far."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[tuple[str | int, ...], int] = {}
        self._mistakes: list[tuple[int, str]] = []
        self._count = 0
        text = read_text(path, _LARGEST_FILE)
        # Parsing so many values would take far longer than counting their separators.
        if sum(map(text.count, (",", ": ", "- "))) > _MOST_VALUES:
            raise _too_many(str(path))
        root = _compose(text, path)
        if not isinstance(root, MappingNode):
            what = "is empty" if root is None else "is not a list of keys with their values"
            raise FrischaufGridError(
                f"{path}:1: the config {what}. It needs dem: and observers:; "
                "`frischauf-grid init` writes an example."
            )
        self.data: dict[str, Any] = self._plain(root, (), 0)

    @property
    def mistakes(self) -> list[str]:
        """In the order of their lines."""
        return [text for _, text in sorted(self._mistakes, key=lambda mistake: mistake[0])]

    def where(self, location: Location) -> str:
        """The file and the line of a value, or of the nearest that holds it."""
        return f"{self.path}:{self._line(location)}"

    def note(self, location: Location, message: str) -> None:
        """Record a mistake for each line of the message."""
        for line in message.splitlines():
            self._note(self._line(location), line)

    @contextmanager
    def noting(self, location: Location) -> Iterator[None]:
        """Record an error as a mistake at this place, and go on."""
        try:
            yield
        except FrischaufGridError as error:
            self.note(location, str(error))

    def _note(self, line: int, message: str) -> None:
        self._mistakes.append((line, f"{self.path}:{line}: {message}"))

    def _line(self, location: Location) -> int:
        found: tuple[str | int, ...] = ()
        for part in location:
            # A lone value stands for a list of one, so some parts are not in the file.
            deeper = (*found, part if isinstance(part, int) else fold(part))
            found = deeper if deeper in self._lines else found
        return self._lines.get(found, 1)

    def _plain(self, node: Node, location: tuple[str | int, ...], depth: int) -> Any:
        self._check_limits(node, depth)
        if not _CORE_TAG.fullmatch(str(node.tag)):
            self._note(_line_of(node), f"the tag {quote(node.tag)} has no meaning here. Remove it.")
        if isinstance(node, ScalarNode):
            return None if str(node.tag).endswith(":null") else node.value
        if isinstance(node, SequenceNode):
            self._lines |= {(*location, i): _line_of(item) for i, item in enumerate(node.value)}
            return [self._plain(v, (*location, i), depth + 1) for i, v in enumerate(node.value)]
        mapping = {}
        for name, (key, value) in self._entries(node, depth).items():
            self._lines[(*location, name)] = _line_of(key)
            mapping[key.value.strip()] = self._plain(value, (*location, name), depth + 1)
        return mapping

    def _entries(self, node: Node, depth: int) -> dict[str, tuple[Node, Node]]:
        """The keys and values of a mapping, with those that `<<` merges into it."""
        own: dict[str, tuple[Node, Node]] = {}
        merged: dict[str, tuple[Node, Node]] = {}
        for key, value in node.value:
            self._check_limits(key, depth)
            if not isinstance(key, ScalarNode):
                self._note(_line_of(key), "a key must be a word. Put quotes round { or [ in text.")
            elif key.value == "<<":
                for other in value.value if isinstance(value, SequenceNode) else [value]:
                    self._check_limits(other, depth)
                    if isinstance(other, MappingNode):
                        merged = self._entries(other, depth + 1) | merged
                    else:
                        self._note(_line_of(key), "<< needs the alias of a set of keys.")
            elif (name := fold(key.value)) in own:
                self._note(
                    _line_of(key),
                    f"{quote(key.value)} is given twice, here and on line "
                    f"{_line_of(own[name][0])}. Keep one.",
                )
            else:
                own[name] = key, value
        return merged | own

    def _check_limits(self, node: Node, depth: int) -> None:
        self._count += 1
        if depth > _DEEPEST:
            raise _too_deep(f"{self.path}:{_line_of(node)}")
        if self._count > _MOST_VALUES:
            raise _too_many(f"{self.path}:{_line_of(node)}")


def _compose(text: str, path: Path) -> Node | None:
    lines = [line.rstrip() for line in text.split("\n")]
    text = _FALSE_SPACE.sub(lambda spaces: " " * len(spaces[0]), "\n".join(lines))
    try:
        with warnings.catch_warnings(action="ignore"):  # of anchors that are used twice
            return YAML(typ="safe", pure=True).compose(text)
    except RecursionError:
        raise _too_deep(str(path)) from None
    except MarkedYAMLError as error:
        # An unclosed bracket or quote is noticed lines later than it opens.
        is_unclosed = re.search("flow|quoted", error.context or "") and error.context_mark
        index = (error.context_mark if is_unclosed else error.problem_mark).line
        problem = str(error.problem)
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        index = text.count("\n", 0, getattr(error, "position", 0))
        problem = str(error).partition("\n")[0]
    index = min(index, len(lines) - 1)
    remedy = next(
        remedy
        for in_line, in_problem, remedy in _REMEDIES
        if re.search(in_line, lines[index][:1000]) and re.search(in_problem, problem)
    )
    raise FrischaufGridError(
        f"{path}:{index + 1}: this is not valid YAML: {problem[:200]}. {remedy}"
    )


def _too_many(where: str) -> FrischaufGridError:
    return FrischaufGridError(
        f"{where}: with its aliases written out, the config has more than the limit of "
        f"{_MOST_VALUES:,} keys and values. Put long lists of observers into a CSV file."
    )


def _too_deep(where: str) -> FrischaufGridError:
    return FrischaufGridError(
        f"{where}: the config is nested deeper than the limit of {_DEEPEST} levels. "
        "Check its brackets, and that no alias stands within its own anchor."
    )


def _line_of(node: Node) -> int:
    return node.start_mark.line + 1
