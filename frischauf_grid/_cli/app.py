"""The list of commands, and how a command ends."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from frischauf_grid._base import compile_notice
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.start_up import collect_seldom
from frischauf_grid._base.version import __version__
from frischauf_grid._cli import (
    commands,
    compiling,
    product_commands,
    table_commands,
    terrain_commands,
    zenith_distances,
)
from frischauf_grid._cli.console import complain, plain_messages
from frischauf_grid._cli.flags import GroupedHelp

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


class _QuickGroup(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        """Left unset, this flag makes typer import pydantic on the way to a command's help."""
        option: Any = super().get_help_option(ctx)
        option.default = False
        return option


# Typer's rich help is off: it is slow to import, and would read brackets in errors as markup.
app = typer.Typer(
    cls=_QuickGroup,
    help="Exact elevation angles and viewsheds on the ellipsoid, and where the Earth's "
    "flattening matters.",
    epilog="Start with: frischauf-grid demo",
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": commands.demo,
    "run": commands.run,
    **product_commands.COMMANDS,
    **table_commands.COMMANDS,
    "reduce-zenith-distances": zenith_distances.reduce_zenith_distances,
    "map": commands.draw,
    "export": commands.export,
    "info": commands.info,
    **terrain_commands.COMMANDS,
    "compile": compiling.compile_ahead,
    "init": commands.init,
    "schema": commands.schema,
}
for _name, _command in _COMMANDS.items():
    app.command(_name, cls=GroupedHelp)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"frischauf-grid {__version__}")
        raise typer.Exit


@app.callback()
def _global_flags(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: 0 done, 2 bad input, 1 a failure during the run, 130 Ctrl-C."""
    if arguments is None:
        collect_seldom()
    with plain_messages(), compile_notice.wanted():
        try:
            app(args=arguments, prog_name="frischauf-grid")
        except FrischaufGridError as error:
            complain(str(error))
            sys.exit(_BAD_INPUT)
        except KeyboardInterrupt:
            sys.exit(_INTERRUPTED)
        except Exception as error:
            if os.environ.get("FRISCHAUF_DEBUG"):
                raise
            complain(_unexpected(error))
            sys.exit(_FAILED)


def _unexpected(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Memory ran out. Try fewer workers or a smaller max_distance."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    return (
        f"frischauf-grid failed unexpectedly: {type(error).__name__}: {error}\n"
        "Set FRISCHAUF_DEBUG=1 to see where."
    )
