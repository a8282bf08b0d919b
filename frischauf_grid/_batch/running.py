"""Running a plan."""

from collections.abc import Callable

from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._batch.planning import Plan

# Told the share of the work that is done (0 to 1) and what is being worked on.
Progress = Callable[[float, str], None]


def run(plan: Plan, progress: Progress | None = None) -> list[Outcome]:
    """One outcome a job, in the plan's order.

    A FrischaufGridError means that no work was begun (no room, the folder in use, no scheduler).
    Any later failure is an outcome with the status "failed". KeyboardInterrupt passes through
    after the clean-up. Warnings met in jobs are in the outcomes, and are not raised.
    """
    raise NotImplementedError
