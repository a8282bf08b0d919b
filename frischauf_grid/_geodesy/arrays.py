"""Names for the kinds of array that the package passes round."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
# One number or an array of them, where the same arithmetic serves both. Only `Any` lets a type
# checker take such a value for a plain float.
Numbers = float | Floats | Any
# An unsigned index spares a compiled loop its check for negative ones.
Index = int | np.uint64
