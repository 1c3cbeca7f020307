"""Names for the NumPy array types in signatures, and quick access to single cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def cells(array: Floats) -> Any:
    """The same memory, indexed `[row, column]` as Python floats, several times quicker."""
    return memoryview(array)  # type: ignore[arg-type, unused-ignore]
