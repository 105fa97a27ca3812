"""Checksums that show whether a user's array has changed in place."""

from mmap import mmap
from typing import Any

import numpy as np
from scipy import sparse
from xxhash import xxh3_64

from rcd._support.frames import as_array

_CHUNK = 2**16  # entries that are copied at a time, if they do not lie side by side


def checksum(data: Any) -> int:
    """Of an array, a sparse matrix or a frame. It takes one pass, at the speed of memory."""
    if isinstance(data, np.ndarray) or not sparse.issparse(data):
        data = as_array("A", data)
        arrays = [data]
    elif data.format in ("csc", "csr"):
        arrays = [data.indptr, data.indices, data.data]
    else:
        data = data.tocoo(copy=False)
        arrays = [data.row, data.col, data.data]
    total = xxh3_64(f"{data.shape}".encode())
    for array in arrays:
        total.update(f"{array.dtype.str}{array.strides}".encode())
        if _is_read_only_file(array):  # it may be far larger than memory
            total.update(repr(array.ctypes.data).encode())
        elif array.flags.forc:
            total.update(array.ravel("K").data)
        else:
            for chunk in np.nditer(array, ["external_loop", "buffered"], buffersize=_CHUNK):
                total.update(np.asarray(chunk).tobytes())
    return total.intdigest()


def _is_read_only_file(owner: Any) -> bool:
    while isinstance(owner, (np.ndarray, memoryview)):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return isinstance(owner, mmap) and memoryview(owner).readonly
