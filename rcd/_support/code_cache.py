"""Numba's cache of machine code, made safe: a fault in it costs a compilation and nothing more."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching, serialize


def keep_on_disk(kernel: Any) -> None:
    """Cache the machine code of a Numba function, if there is a folder to write to."""
    with suppress(Exception):
        # Numba has no public way to choose the class of a function's cache.
        kernel._cache = _Cache(kernel.py_func)  # noqa: SLF001


class _Cache(caching.FunctionCache):
    """Unpickling a damaged file can raise anything, so any exception counts as a miss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Data files that say what they hold, since the index cannot be trusted to.

    Numba numbers the data files, and writes the index first. After a failed write, or two at once,
    an entry can thus point at the code of another signature, or of an earlier source.
    """

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((self._label(key), data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        if entry is None:
            return None
        checksum, content = entry
        if zlib.crc32(content) != checksum:  # damaged machine code would crash, not raise
            return None
        label, data = pickle.loads(content)
        return data if label == self._label(key) else None

    def _label(self, key: Any) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return super()._load_index()
        return {}  # so that the next save replaces it
