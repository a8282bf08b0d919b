"""What `--dry-run` prints."""

from collections import Counter

from rich.filesize import decimal

from frischauf_grid._batch.planning import Plan
from frischauf_grid._cli.console import say, say_table


def list_jobs(plan: Plan) -> None:
    """A row for each job, then the totals."""
    rows = [
        (
            job.name,
            ", ".join(job.products),
            f"{job.cells:,}",
            decimal(job.size),
            f"{job.state}: {job.problem}" if job.problem else job.state,
        )
        for job in plan.jobs
    ]
    rows += [
        (each.path.stem, "reduce_zenith_distances", "", "", "to do") for each in plan.reductions
    ]
    say_table(("job", "products", "cells", "to write", "state"), rows, align="<<>><")
    states = Counter([*(job.state for job in plan.jobs), *("to do" for _ in plan.reductions)])
    say()
    for amount in plan.amounts:
        say(amount)
    say(f"Jobs: {', '.join(f'{count} {state}' for state, count in states.items())}.")
    space = f"About {decimal(plan.size)} to write; {decimal(plan.free)} free. " if plan.jobs else ""
    say(f"{space}Nothing was written.")
