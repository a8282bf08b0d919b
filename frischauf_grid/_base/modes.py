"""The names of the Earth models. Their formulas are in `_geodesy/modes.py`.

They stand apart so that configs and `--help` can be checked without loading a compiler.
"""

from typing import NamedTuple


class Mode(NamedTuple):
    """How a mode is called in a sentence or a title, and whether it is a sphere."""

    label: str
    is_sphere: bool = False


MODES = {
    "exact": Mode("the ellipsoid"),
    "rho": Mode("the ρ-sphere", is_sphere=True),
    "mean": Mode("ρ = √(NR)", is_sphere=True),
    "a": Mode("ρ = a", is_sphere=True),
    "series5": Mode("the fifth-order series"),
    "series6": Mode("the sixth-order series"),
}
ARCS = ("normals", "distance")
# The codes of `sufficient_mode`, simplest model first.
SUFFICIENCY_ORDER = ("a", "mean", "rho", "exact")
