"""What a job finds besides its files: statistics, the error budget, a verdict and warnings."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from frischauf_grid._base.errors import FrischaufGridWarning
from frischauf_grid._base.products import STATISTICS

# As a folder's records hold it: "cells", "warnings", the statistics under "figures", and perhaps
# a "budget", a "verdict" and the "points" of a table.
Findings = dict[str, Any]


@contextmanager
def caught_warnings() -> Iterator[list[str]]:
    """A list that holds the product's own warnings when the block has ended."""
    messages: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if not issubclass(category, FrischaufGridWarning):
            show(message, category, *where)
        elif str(message) not in messages:
            messages.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", FrischaufGridWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield messages


def findings_of(summary: Mapping[str, Any], cells: int, caught: list[str]) -> Findings:
    """What is recorded of a result, from its computed summary and the warnings that were caught."""
    statistics: dict[str, float] = {}
    findings: Findings = {
        "cells": cells,
        "figures": statistics,
        "warnings": list(dict.fromkeys(caught)),
    }
    for key, entry in summary.items():
        for name, value in (entry if isinstance(entry, dict) else {key: entry}).items():
            if name == "warnings":
                findings[name] += [each for each in value if each not in findings[name]]
            elif name in ("budget", "verdict", "points"):
                findings[name] = value
            elif name == "doubtful_cells":  # each sweep of a file reports its own
                statistics |= {name: max(value, statistics.get(name, 0))} if value else {}
            elif math.isfinite(number := np.asarray(value).item()):
                statistics[STATISTICS[name].name] = number
    return findings
