"""The commands that run configs, draw results and explain DEMs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.exports import EXPORT_KEYS, EXPORTS, export_by_ending, export_options
from frischauf_grid._base.map_options import FORMATS, MAP_SETTINGS
from frischauf_grid._batch.study import Compute
from frischauf_grid._cli.console import say, say_table
from frischauf_grid._cli.flags import Flags, with_flags
from frischauf_grid._config.keys import COMPUTE_KEYS, DEM_KEYS

if TYPE_CHECKING:
    import xarray as xr

Sources = Annotated[list[str], typer.Argument(metavar="DEM", help=DEM_KEYS["source"].help)]
Force = Annotated[
    bool, typer.Option("--force", help="Redo what is done, and replace files of other programs.")
]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT", help="A result's file.")]
Replace = Annotated[bool, typer.Option("--force", help="Replace another program's file.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="List the jobs and the disk space that they need.")
]
DEM = Flags("DEM", [setting for name, setting in DEM_KEYS.items() if name != "source"])
COMPUTE = Flags("Compute", COMPUTE_KEYS.values())
_LOOK = Flags("Map", [setting for name, setting in MAP_SETTINGS.items() if name != "format"])
_EXPORT = Flags("Export", EXPORT_KEYS.values())
_EXPORT_ENDINGS = ", ".join(f"{each.ending} ({name})" for name, each in EXPORTS.items())
_DEMO_DIRECTORY, _NEW_CONFIG = Path("frischauf-demo"), Path("frischauf.yaml")


def demo(
    directory: Annotated[
        Path, typer.Argument(metavar="DIRECTORY", help="Where the results go.")
    ] = _DEMO_DIRECTORY,
    force: Force = False,
) -> None:
    """Run two studies on the bundled terrain."""
    from frischauf_grid._cli.working import work
    from frischauf_grid._config.loading import load_studies
    from frischauf_grid._config.templates import write_demos

    work(load_studies(write_demos(directory.expanduser())), force=force)


@with_flags(COMPUTE)
def run(
    configs: Annotated[list[Path], typer.Argument(metavar="CONFIG", help="YAML files.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIRECTORY", help="Replaces output's directory."),
    ] = None,
    dem: Annotated[
        list[str] | None,
        typer.Option("--dem", metavar="DEM", help="Replaces the dem with all its options."),
    ] = None,
    force: Force = False,
    dry_run: DryRun = False,
    **flags: Any,
) -> None:
    """Run configs. What is already done is skipped."""
    from frischauf_grid._cli.working import work
    from frischauf_grid._config.loading import load_studies
    from frischauf_grid._config.resolving import dem_arguments

    compute = COMPUTE.parse(flags)
    studies = load_studies(configs, dem_arguments({"source": dem}) if dem else None)
    if output is not None:
        studies = [replace(each, output=replace(each.output, directory=output)) for each in studies]
    if compute:
        studies = [replace(each, compute=Compute(**compute)) for each in studies]
    work(studies, force=force, dry_run=dry_run)


@with_flags(_LOOK)
def draw(
    result: ResultFile,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The picture: .png, .pdf, .svg or .html."
        ),
    ],
    force: Replace = False,
    **flags: Any,
) -> None:
    """Draw a map or another figure from a result's file."""
    options = _LOOK.parse(flags) | {"format": picture_format(output)}

    from frischauf_grid._batch.preflight import check_paths
    from frischauf_grid._config.resolving import with_peaks
    from frischauf_grid._figures.draw import draw_to_file
    from frischauf_grid._figures.selection import Outline, check_entry

    with stored_result(result) as opened:
        check_paths([output], [result], force)
        draw_to_file(opened, check_entry(with_peaks(options), Outline.of(opened)), output)
    say(f"Wrote {output}")


@with_flags(_EXPORT)
def export(
    result: ResultFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help=f"The file: {_EXPORT_ENDINGS}.")
    ],
    force: Replace = False,
    **flags: Any,
) -> None:
    """Write a result's file in the format of another program."""
    entry = _EXPORT.parse(flags)
    entry["format"] = entry.get("format") or export_by_ending(output).name
    options = export_options(entry)
    from frischauf_grid._batch.preflight import check_paths

    with stored_result(result) as opened:
        check_paths([output], [result], force)
        EXPORTS[entry["format"]].write(opened, output, **options)
    say(f"Wrote {output}")


@with_flags(DEM)
def info(dem: Sources, **flags: Any) -> None:
    """Show how a DEM is understood, and what is assumed."""
    from frischauf_grid._config.resolving import dem_arguments
    from frischauf_grid._dem.info import describe_dem

    rows = describe_dem(**dem_arguments(DEM.parse(flags) | {"source": dem}))
    say_table(("", ""), rows, align="<<")


def init(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="The file to write.")
    ] = _NEW_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented config, and its schema for editors."""
    from frischauf_grid._config.templates import write_starter

    written = write_starter(config / _NEW_CONFIG if config.is_dir() else config, force=force)
    say(f"Wrote {written[0]} and {written[1].name}. Edit dem and observers, then:")
    say(f"  frischauf-grid run {written[0]}")


def schema() -> None:
    """Print the JSON Schema of a config."""
    from frischauf_grid._config.templates import schema_text

    print(schema_text(), end="")


@contextmanager
def stored_result(path: Path) -> Iterator["xr.Dataset"]:
    """A result's file, whose warnings hold for all that is made of it."""
    from frischauf_grid._output.open_result import open_result

    with open_result(path) as result:
        yield result
        for message in str(result.attrs.get("warnings", "")).splitlines():
            warn(message)


def picture_format(path: Path) -> str:
    """The format that a picture's name asks for."""
    ending = path.suffix.casefold().removeprefix(".")
    if ending not in FORMATS:
        raise FrischaufGridError(
            f"{quote(str(path))} is not a picture's name. End it in .{', .'.join(FORMATS)}."
        )
    return ending
