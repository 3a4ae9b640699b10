"""Names for the array types in signatures."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# A number, or an array of them with one entry for each parameter draw.
Drawn: TypeAlias = Any

# One element of a structured array, and such an array. Kernels read fields as attributes.
Record: TypeAlias = Any
Records: TypeAlias = Any
