"""A block's indices, as the passes over A need them."""

from typing import Any

import numpy as np

from rcd._support.jit import compiled
from rcd._support.types import Indices


def ascending(indices: Any) -> Indices:
    """A sorted copy. The test keeps compiled code within its arrays."""
    block = np.asarray(indices).astype(np.intp, casting="same_kind")
    if block.ndim != 1:
        raise ValueError(f"the sampling must draw a list of indices, not shape {block.shape}")
    if not _ascends(block):  # fixed blocks come sorted
        block.sort()
        if not _ascends(block):
            raise ValueError("the sampling drew a negative or repeated index")
    return block


@compiled
def _ascends(block: Indices) -> bool:
    """Strictly, from 0 up."""
    last = -1
    for j in block:
        if j <= last:
            return False
        last = j
    return True
