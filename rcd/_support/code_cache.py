"""Machine code on disk, for as long as no file of the package changes.

Numba's `cache=True` watches only a kernel's own file. It also passes over a read-only folder, and
two processes that save at once can leave one signature pointing at the code of another.
"""

import errno
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from platformdirs import user_cache_path
from xxhash import xxh3_64_hexdigest, xxh3_64_intdigest

from rcd._support.files import atomic_write

PACKAGE = Path(__file__).parents[1]
_SOURCES = sorted(file for file in PACKAGE.rglob("*.py") if file.stem.isidentifier())
_KEY = xxh3_64_intdigest(b"".join([numba.__version__.encode(), *map(Path.read_bytes, _SOURCES)]))


class CodeCache(caching.NullCache):
    """A file for each signature of one kernel. A fault costs a compilation and nothing more."""

    def __init__(self, name: str) -> None:
        self._name = name

    def holds(self, signature: Any, context: Any) -> bool:
        return self._read(signature, context) is not None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        code = self._read(sig, target_context)
        if code is None:
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(code))  # noqa: SLF001

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses in this process
            return
        code = serialize.dumps(cres._reduce())  # noqa: SLF001
        for file in self._files(sig, cres.target_context):
            with suppress(OSError):
                with atomic_write(file) as temporary:
                    temporary.write_bytes(_seal(code) + b"\n" + code)
                return

    def _read(self, signature: Any, context: Any) -> bytes | None:
        for file in self._files(signature, context):
            with suppress(OSError):
                seal, _, code = file.read_bytes().partition(b"\n")
                if seal == _seal(code):
                    return code
        return None

    def _files(self, signature: Any, context: Any) -> list[Path]:
        """The name leaves out the key, so that new code replaces the old."""
        machine = sys.implementation.cache_tag, context.codegen().magic_tuple()
        label = xxh3_64_hexdigest(repr([self._name, *map(str, signature), machine]).encode())
        return [folder / f"{label}.kernel" for folder in _folders()]


def require_writable() -> None:
    """Fail before minutes of compiling that could not be kept."""
    folders = _folders()
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return
    raise OSError(errno.EACCES, "Cannot write the cache here; set NUMBA_CACHE_DIR", str(folders[0]))


def _seal(code: bytes) -> bytes:
    """It differs if the code is damaged, or was made from other sources."""
    return xxh3_64_hexdigest(code, seed=_KEY).encode()


def _folders() -> list[Path]:
    """The one that the user names; or else in the package, and then in the user's cache."""
    install = f"rcd-{xxh3_64_hexdigest(bytes(PACKAGE))}"
    if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        return [Path(chosen, install)]
    return [PACKAGE / "__pycache__", user_cache_path("numba", appauthor=False) / install]
