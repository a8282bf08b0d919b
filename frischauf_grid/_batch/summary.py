"""summary.csv: a row for every job."""

from collections.abc import Sequence
from pathlib import Path

from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._output.csv_tables import write_rows

# The statistics follow these.
COLUMNS = (
    "job", "observer", "variant", "status", "reason", "lat", "lon", "products", "files",
    "seconds", "warnings", "verdict",
)  # fmt: skip


def write_summary(path: Path, outcomes: Sequence[Outcome]) -> None:
    """Write the table."""
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.statistics))
    rows = ([*_row(outcome), *map(outcome.statistics.get, names)] for outcome in outcomes)
    write_rows(path, [*COLUMNS, *names], rows)


def _row(outcome: Outcome) -> list[object]:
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
