"""The array types. A kernel's annotations also say what it is compiled for (signatures.py)."""

from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Table = Annotated[NDArray[np.float64], lambda: [np.empty((2, 2))]]  # in C's order
Table32 = Annotated[NDArray[np.float32], lambda: [np.empty((2, 2), np.float32)]]
Scale = float | Vector  # one number for all coordinates, or one each

# A `Scale` as kernels take it: a vector, whose one entry may stand for all.
as_vector = partial(np.array, dtype=float, copy=None, order="C", ndmin=1)
