"""What became of a job."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from frischauf_grid._geodesy.observer import Observer

Status = Literal["done", "skipped", "failed"]


@dataclass(frozen=True)
class Outcome:
    """One job's row in the summary. A skipped job has the findings of the run that made it.

    name: what the job's files start with.
    observer: None for the products of all observers together.
    study: the job's place among the studies that were planned.
    reason: why it failed or was skipped.
    files, maps: the whole files that belong to it, results and pictures.
    tables: those of its files that the report shows as tables.
    user_units: the unit of its tolerance, in which errors of that kind are shown.
    statistics: the number of `cells`, and the values of its products' rows of `STATISTICS`.
    budget: the rows of `error_budget`, for a job with the product "flattening".
    points: the rows of `visible_points` that the report lists.
    """

    name: str
    status: Status
    directory: Path
    observer: Observer | None = None
    variant: str | None = None
    study: int = 0
    products: tuple[str, ...] = ()
    reason: str = ""
    files: tuple[Path, ...] = ()
    maps: tuple[Path, ...] = ()
    tables: tuple[Path, ...] = ()
    statistics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    budget: tuple[dict[str, Any], ...] = ()
    user_units: str = ""
    verdict: str = ""
    points: tuple[dict[str, Any], ...] = ()
    seconds: float = 0.0
