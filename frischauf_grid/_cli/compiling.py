"""The command that compiles ahead."""

from typing import Annotated

import typer

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._cli.console import progress_bar, say

Workers = Annotated[
    int | None, typer.Option(min=1, help="How many processes. By default one for each core.")
]


def compile_ahead(workers: Workers = None) -> None:
    """Compile for all ordinary studies now, so that none has to wait for it."""
    from frischauf_grid._batch import rehearsals
    from frischauf_grid._kernels.jit import cache_folder

    if (folder := cache_folder()) is None:
        raise FrischaufGridError(
            "There is no folder to keep compiled code in: neither the package's nor your cache "
            "folder can be written. Set NUMBA_CACHE_DIR to one that can."
        )
    with progress_bar() as progress:
        rehearsals.compile_ahead(progress, workers)
    say(f"The compiled code is kept in {folder}")
