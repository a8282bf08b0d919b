"""Studies become jobs: everything is checked, and what is already done is found."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from frischauf_grid._batch.study import Study


@dataclass(frozen=True)
class Job:
    """What `--dry-run` lists of a job."""

    name: str
    products: tuple[str, ...]
    cells: int
    size: int  # bytes still to be written
    state: Literal["to do", "partly done", "done", "cannot run"]
    problem: str  # why it cannot run
    files: tuple[Path, ...]


@dataclass(frozen=True)
class Plan:
    """The jobs of a run. Planning writes nothing."""

    studies: tuple[Study, ...]
    jobs: tuple[Job, ...]
    size: int  # bytes still to be written
    free: int  # bytes free on the (fullest) output disk
    shortage: str  # why the run cannot fit on the disk, or empty; `run` refuses with it
    directories: tuple[Path, ...]  # each gets a summary.csv and a report.html


def plan(studies: Sequence[Study], *, force: bool = False) -> Plan:
    """Check all input and list the jobs. Raises FrischaufGridError for bad input."""
    raise NotImplementedError
