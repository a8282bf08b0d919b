"""The commands that make a table from a result's file."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.tables import TABLES, Table
from frischauf_grid._cli.commands import Replace, ResultFile, stored_result
from frischauf_grid._cli.console import say, say_table
from frischauf_grid._cli.flags import Flags, with_flags

_MOST_ROWS = 30


def _command(table: Table) -> Callable[..., None]:
    settings = Flags("Table", table.settings)
    file = typer.Option("--output", "-o", metavar="FILE", help="The table: .csv.")

    @with_flags(settings)
    def command(
        result: ResultFile, output: Annotated[Path, file], force: Replace = False, **flags: Any
    ) -> None:
        given = settings.parse(flags)
        if missing := [name for name in table.required if name not in given]:
            raise FrischaufGridError(f"--{missing[0].replace('_', '-')} is missing. Give it too.")
        arguments = table.arguments(given)
        if output.suffix.casefold() != ".csv":
            raise FrischaufGridError(f"{output} is not a table's name. End it in .csv.")
        from frischauf_grid._batch.preflight import check_paths
        from frischauf_grid._batch.report import shown_table
        from frischauf_grid._output.csv_tables import write_csv

        inputs = [Path(str(arguments[name])) for name in table.paths if name in arguments]
        with stored_result(result) as opened:
            check_paths([output], [result, *inputs], force)
            made = table.function(opened, **arguments)
        write_csv(made, output)
        if len(made) <= _MOST_ROWS:
            headings, *rows = shown_table(output)
            say_table(headings, rows, align="<" + ">" * (len(headings) - 1))
        if verdict := made.attrs.get("verdict"):
            say(verdict)
        say(f"Wrote {output}")

    command.__doc__ = table.purpose
    return command


COMMANDS = {name.replace("_", "-"): _command(table) for name, table in TABLES.items()}
