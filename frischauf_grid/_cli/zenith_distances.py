"""The command that turns zenith distances into height differences."""

from pathlib import Path
from typing import Annotated, Any

import typer

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import EARTH_SETTINGS, SETTINGS
from frischauf_grid._batch.study import Output, Study, Variant
from frischauf_grid._cli.commands import Replace
from frischauf_grid._cli.flags import Flags, with_flags
from frischauf_grid._config.keys import FILE_KEYS, POINT_KEYS

_STATIONS = Flags(
    "Stations, each with its name and a rough altitude",
    [*FILE_KEYS.values(), POINT_KEYS["crs"]],
    renamed={"path": "stations", "crs": "station_crs"},
)
_MODES = Flags("Analysis", [SETTINGS["modes"]])
_EARTH = Flags("Earth", [SETTINGS[name] for name in EARTH_SETTINGS])
_OBSERVATIONS = typer.Argument(
    metavar="OBSERVATIONS",
    help="A table with from, to, zenith, instrument_height and target_height.",
)
_OUTPUT = typer.Option("--output", "-o", metavar="FILE", help="The table: .csv.")


@with_flags(_STATIONS, _MODES, _EARTH)
def reduce_zenith_distances(
    observations: Annotated[Path, _OBSERVATIONS],
    output: Annotated[Path, _OUTPUT],
    force: Replace = False,
    **flags: Any,
) -> None:
    """Height differences from measured zenith distances. It needs no DEM."""
    stations, modes, earth = (each.parse(flags) for each in (_STATIONS, _MODES, _EARTH))
    if "path" not in stations:
        raise FrischaufGridError("--stations is missing. Give the file of the stations.")
    if output.suffix.casefold() != ".csv":
        raise FrischaufGridError(f"{output} is not a table's name. End it in .csv.")

    from frischauf_grid._cli.working import work
    from frischauf_grid._config import resolving
    from frischauf_grid._points.read_observers import read_located

    located = read_located(Path(stations["path"]), **resolving.file_options(stations))
    is_set = resolving.sets_refraction(earth)
    study = Study(
        dem={},
        observers=tuple(station for station, _ in located),
        variants=(Variant(None, resolving.earth_of(earth), {}, sets_refraction=is_set),),
        output=Output(file=output),
        inputs=(observations.absolute(), Path(stations["path"]).absolute()),
        zenith_distances={"observations": observations, **modes},
    )
    work([study], force=force)
