"""The data files that the commands read: LIBSVM text, or a store."""

from dataclasses import dataclass

from scipy import sparse

from rcd import datasets
from rcd._support.types import Vector
from rcd.datasets._store import is_store


@dataclass
class Data:
    """A file's samples."""

    A: sparse.csr_array | sparse.csc_array
    b: Vector
    zero_based: bool  # whether the text that they came from counts its indices from 0


def read_data(file: str, zero_based: bool) -> Data:
    """Read text, or open a store, which knows its own index base."""
    if is_store(file):
        A, b = datasets.open_store(file)
        return Data(A, b, datasets.store_info(file)["metadata"].get("zero_based", zero_based))
    A, b = datasets.load_libsvm(file, zero_based=zero_based)
    return Data(A, b, zero_based)
