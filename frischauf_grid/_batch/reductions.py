"""The part of a run that needs no DEM: height differences from a study's zenith distances.

They take no time, so they are found when the run is planned, and a faulty row stops it there.
"""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from frischauf_grid._batch.jobs import directory_of
from frischauf_grid._batch.names import Namer, safe
from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._batch.study import Study, Variant
from frischauf_grid._output.csv_tables import write_csv

# The first columns of the table, by which a file is known to be one.
REDUCTION_COLUMNS = ("from", "to", "distance")
_NAME = "height_differences"


@dataclass(frozen=True)
class Reduction:
    """The table of `reduce_zenith_distances` under one variant, and its file."""

    variant: Variant
    table: pd.DataFrame
    path: Path

    def write(self) -> Outcome:
        """Write the file, and give the job's row of the summary."""
        write_csv(self.table, self.path)
        return Outcome(
            name=self.path.stem,
            status="done",
            directory=self.path.parent,
            variant=self.variant.name,
            products=("reduce_zenith_distances",),
            files=(self.path,),
            tables=(self.path,),
            warnings=tuple(self.table.attrs.get("warnings", "").splitlines()),
            verdict=self.table.attrs["verdict"],
        )


def reductions_of(study: Study, namer: Namer) -> list[Reduction]:
    """One for each variant of a study that has zenith distances. Its observers are the stations."""
    if study.zenith_distances is None:
        return []
    from frischauf_grid._analyses.reduce_zenith_distances import reduce_zenith_distances

    reductions = []
    for variant in study.variants:
        table = reduce_zenith_distances(
            stations=study.observers, earth=variant.earth, **study.zenith_distances
        )
        stem = _NAME if variant.name is None else f"{_NAME}_{safe(variant.name) or 'variant'}"
        name = study.output.file.name if study.output.file else namer.claim(stem, [".csv"]) + ".csv"
        reductions.append(Reduction(variant, table, directory_of(study.output) / name))
    return reductions
