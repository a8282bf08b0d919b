"""summary.csv: a row for every job."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._output.csv_tables import write_rows

# The key figures follow these.
COLUMNS = (
    "job", "observer", "variant", "status", "reason", "lat", "lon", "products", "files",
    "seconds", "warnings", "verdict",
)  # fmt: skip


def write_summary(path: Path, outcomes: Sequence[Outcome]) -> None:
    """Write the table."""
    figures = list(dict.fromkeys(name for outcome in outcomes for name in outcome.figures))
    rows = ([*_row(outcome), *map(outcome.figures.get, figures)] for outcome in outcomes)
    write_rows(path, [*COLUMNS, *figures], rows)


def _row(outcome: Outcome) -> list[Any]:
    observer = outcome.observer
    name, lat, lon = (observer.name, observer.lat, observer.lon) if observer else (None,) * 3
    return [
        outcome.name,
        name,
        outcome.variant,
        outcome.status,
        outcome.reason,
        lat,
        lon,
        " ".join(outcome.products),
        " ".join(path.name for path in (*outcome.files, *outcome.maps)),
        round(outcome.seconds, 3),
        " ".join(outcome.warnings),
        outcome.verdict,
    ]
