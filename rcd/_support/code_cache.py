"""Numba's cache of machine code, made safe: a fault in it costs a compilation and nothing more."""

import errno
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from tempfile import TemporaryFile
from typing import Any

from numba import config
from numba.core import caching, serialize


def keep_on_disk(kernel: Any) -> None:
    """Cache the machine code of a Numba function, and let it say whether a signature is there."""
    kernel.is_on_disk = lambda signature: False
    with suppress(Exception):
        # Numba has no public way to choose the class of a function's cache.
        kernel._cache = cache = _Cache(kernel.py_func)  # noqa: SLF001
        kernel.is_on_disk = partial(cache.holds, kernel.targetctx)


def require_writable(kernel: Any) -> None:
    """Fail before minutes of compiling that could not be kept."""
    folders = _folders(kernel.py_func)
    for folder in folders:
        with suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return
    raise OSError(errno.EACCES, "Cannot write the cache here; set NUMBA_CACHE_DIR", folders[0])


def _folders(function: Callable[..., Any]) -> list[str]:
    """The one that the user names; or else beside the source, and then in the user's cache."""
    kinds: list[Any] = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
    if config.CACHE_DIR:  # type: ignore[attr-defined]
        kinds = [caching.UserProvidedCacheLocator]
    return [kind(function, function.__code__.co_filename).get_cache_path() for kind in kinds]


class _AnyFolder(caching.InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        """Numba would pass over a folder that it cannot write to, however much that holds."""


class _Results(caching.CompileResultCacheImpl):
    _locator_classes = (_AnyFolder,)  # type: ignore[assignment]


class _Cache(caching.FunctionCache):
    """Unpickling a damaged file can raise anything, so any exception counts as a miss."""

    _impl_class = _Results

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        labels = self._impl.filename_base, self._impl.locator.get_source_stamp()
        self._cache_file = _Folders(_CheckedFiles(folder, *labels) for folder in _folders(function))

    def holds(self, target_context: Any, sig: Any) -> bool:
        return self._cache_file.load(self._index_key(sig, target_context.codegen())) is not None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _Folders(list["_CheckedFiles"]):
    """Code is read from the first that has it, and saved in the first that takes it."""

    def load(self, key: Any) -> Any:
        for files in self:
            with suppress(Exception):
                if (data := files.load(key)) is not None:
                    return data
        return None

    def save(self, key: Any, data: Any) -> None:
        for files in self:
            with suppress(OSError):
                files.save(key, data)
                return


class _CheckedFiles(caching.IndexDataCacheFile):
    """Data files that say what they hold, since the index cannot be trusted to.

    Numba numbers the data files, and writes the index first. After a failed write, or two at once,
    an entry can thus point at the code of another signature, or of an earlier source.
    """

    def save(self, key: Any, data: Any) -> None:
        os.makedirs(self._cache_path, exist_ok=True)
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
