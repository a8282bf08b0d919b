"""The configs that `init` and `demo` write."""

import json
from importlib.resources import files
from pathlib import Path

from frischauf_grid._base.atomic import atomic
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._config.schema import json_schema

_SCHEMA_NAME = "frischauf-grid.schema.json"
_DEMOS = ("demo-alps.yaml", "demo-jacksboro.yaml")


def schema_text() -> str:
    """The JSON Schema as a file holds it."""
    return json.dumps(json_schema(), indent=2) + "\n"


def write_starter(path: Path, *, force: bool) -> list[Path]:
    """A commented config, and beside it the schema that its first line points editors to."""
    if path.exists() and not force:
        raise FrischaufGridError(f"{path} exists. Choose another name, or replace it with --force.")
    text = _example("starter.yaml").replace("THIS_FILE", " ".join(path.name.split()))
    _write(path, f"# yaml-language-server: $schema={_SCHEMA_NAME}\n{text}")
    _write(path.with_name(_SCHEMA_NAME), schema_text())
    return [path, path.with_name(_SCHEMA_NAME)]


def write_demos(directory: Path) -> list[Path]:
    """The configs of the demo. Those that are there already stay, with the user's changes."""
    for name in _DEMOS:
        if not (directory / name).exists():
            _write(directory / name, _example(name))
    return [directory / name for name in _DEMOS]


def _example(name: str) -> str:
    return (files("frischauf_grid._config") / "examples" / name).read_text("utf-8")


def _write(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, "utf-8", "replace")
