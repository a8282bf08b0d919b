"""A job: one observer under one variant, or all observers together, and the files it makes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._batch.findings import Findings
from frischauf_grid._batch.study import Output
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer


@dataclass(frozen=True)
class OutputFile:
    """A result file, a picture, a table or an export.

    key: the fingerprint of all that its content depends on.
    findings: what the run that made it found, if it is there, whole and up to date.
    entry: a picture's options.
    recipe: the name of a table or an export, and its keyword arguments.
    series: the same for all pictures that share a colour scale.
    """

    path: Path
    key: str
    size: int = 0
    findings: Findings | None = None
    entry: dict[str, Any] | None = None
    series: tuple[int, int] | None = None
    recipe: tuple[str, dict[str, Any]] | None = None

    @property
    def is_due(self) -> bool:
        return self.findings is None


@dataclass(frozen=True)
class Step:
    """One result: the analyses that give it, the files that hold it, and what is made of those.

    derived: its tables and exports.
    """

    products: dict[str, dict[str, Any]]
    target: Observer | tuple[Observer, ...] | None
    files: tuple[OutputFile, ...]
    pictures: tuple[OutputFile, ...]
    derived: tuple[OutputFile, ...] = ()


@dataclass(frozen=True)
class Job:
    """A row of `--dry-run` and of the summary.

    observers: the one observer, or all that a collective product is made of.
    obstacles: the arguments of `open_obstacles` but the DEM.
    problem: why it cannot run.
    failures, seconds: what went wrong in running it, and how long that took.
    """

    name: str
    study: int
    variant: str | None
    earth: Earth
    observers: tuple[Observer, ...]
    output: Output
    steps: tuple[Step, ...]
    obstacles: dict[str, Any] | None = None
    cells: int = 0
    problem: str = ""
    warnings: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    seconds: float = 0.0

    @property
    def products(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for step in self.steps for name in step.products))

    @property
    def is_collective(self) -> bool:
        return PRODUCTS[self.products[0]].is_collective

    @property
    def everything(self) -> list[OutputFile]:
        return [
            file for step in self.steps for file in (*step.files, *step.derived, *step.pictures)
        ]

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(file.path for file in self.everything)

    @property
    def due(self) -> list[OutputFile]:
        return [] if self.problem else [file for file in self.everything if file.is_due]

    @property
    def size(self) -> int:
        """The bytes still to be written, before any compression."""
        return sum(file.size for file in self.due)

    @property
    def state(self) -> Literal["to do", "partly done", "done", "cannot run"]:
        if self.problem:
            return "cannot run"
        if not self.due:
            return "done"
        return "to do" if len(self.due) == len(self.everything) else "partly done"


def stands_alone(output: Output) -> bool:
    """Whether this is a one-observer command, which writes only the files that it names."""
    return output.file is not None or output.map_file is not None


def directory_of(output: Output) -> Path:
    """The folder that results go to; absolute, since a worker has its own working directory."""
    named = output.file or output.map_file
    return (output.directory if named is None else named.parent).expanduser().absolute()
