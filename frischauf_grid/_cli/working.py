"""Plans studies, runs them and tells what came of it."""

from collections.abc import Sequence

import typer

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.start_up import collect_as_usual
from frischauf_grid._batch import planning, running
from frischauf_grid._batch.study import Study
from frischauf_grid._cli import listing, printout
from frischauf_grid._cli.console import complain, progress_bar
from frischauf_grid._cli.height_differences import tell_reduction


def work(studies: Sequence[Study], *, force: bool, dry_run: bool = False) -> None:
    """Do the studies, or only list their jobs."""
    collect_as_usual()
    plan = planning.plan(studies, force=force, dry_run=dry_run)
    if dry_run:
        listing.list_jobs(plan)
        if plan.shortage:
            raise FrischaufGridError(plan.shortage)
        return
    try:
        with progress_bar() as progress:
            outcomes = running.run(plan, progress)
    except KeyboardInterrupt:
        complain("Interrupted. Finished files are kept, and the same command goes on from there.")
        raise
    printout.tell_warnings(outcomes)
    for reduction in plan.reductions:
        tell_reduction(reduction)
    printout.tell_if_refraction_is_off(plan)
    printout.tell(outcomes, plan.directories)
    if any(outcome.status == "failed" for outcome in outcomes):
        raise typer.Exit(1)
