"""How a 2-D array is tied to the ground."""

from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import NDArray

Affine = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, eq=False)
class Georeference:
    """The cell centres of a grid, in one of three forms.

    - Rectilinear: `x` and `y` are 1-D and strictly monotonic, in either direction and not
      necessarily even. Longitudes may lie in any range, but never jump by 360°.
    - Rotated or sheared: `affine` is (a, b, c, d, e, f), and the centre of a cell is
      x = a·column + b·row + c, y = d·column + e·row + f. `x` and `y` are None.
    - Curvilinear: `x` and `y` are 2-D, along `dims`.

    x is the easting or longitude and y the northing or latitude, in the units of `crs`,
    whatever axis order that names.
    """

    crs: pyproj.CRS  # horizontal only
    dims: tuple[str, str]  # along y (rows) and along x (columns), whatever the array's order
    shape: tuple[int, int]
    x: NDArray[np.float64] | None = None
    y: NDArray[np.float64] | None = None
    affine: Affine | None = None
    # Width and height of a cell where the file tells them; an axis of one cell has no other.
    cell_size: tuple[float, float] | None = None
