"""The number of threads that BLAS may use."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def blas_threads(n: int) -> Iterator[None]:
    """threadpoolctl's own `limit` does this too, but in the time of a whole small solve."""
    found = [(library, library.get_num_threads()) for library in _libraries()]
    changed = [(library, before) for library, before in found if before != n]
    try:
        for library, _ in changed:
            library.set_num_threads(n)
        yield
    finally:
        for library, before in changed:
            library.set_num_threads(before)


@cache
def _libraries() -> list[Any]:
    return ThreadpoolController().lib_controllers  # finding them takes milliseconds
