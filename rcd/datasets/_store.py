"""The column store: one file that holds (A, b), with A in CSC form, ready to be mapped."""

import hashlib
import json
import mmap
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from scipy import sparse

from rcd._support.files import PathLike, atomic_write, require_space
from rcd._support.frames import as_array

MAGIC = b"rcd column store\n"
VERSION = 1
MAX_SAMPLES = 2**31 - 1
PIECE = 2**23  # entries that are held in memory at once while writing
DTYPES = {"float64": "<f8", "float32": "<f4"}
_ALIGNMENT = 64  # each array starts on a cache line


class _Section(NamedTuple):
    """One of a store's arrays: b, offsets, rows or values."""

    dtype: str
    length: int
    start: int  # in bytes from the start of the file

    @property
    def end(self) -> int:
        return self.start + self.length * np.dtype(self.dtype).itemsize


class _SectionWriter:
    """Fills a section piece by piece, and digests it. `name` is what errors call its content."""

    def __init__(self, file: BinaryIO, section: _Section, name: str) -> None:
        self.file = file
        self.dtype = section.dtype
        self.position = section.start
        self.name = name
        self.sha256 = hashlib.sha256()

    def append(self, array: np.ndarray) -> None:
        array = np.ascontiguousarray(array, self.dtype)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise ValueError(f"{self.name} holds NaN or infinity")
        self.sha256.update(array.data)
        self.file.seek(self.position)
        self.position += self.file.write(array.data)


def is_store(path: PathLike) -> bool:
    """Whether `path` begins as a store does."""
    if not os.path.isfile(path):  # nor may a pipe lose its first bytes
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def store_info(path: PathLike) -> dict[str, Any]:
    """Read a store's header.

    Parameters
    ----------
    path : str or Path
        The store.

    Returns
    -------
    dict
        Its version, shape, nnz, dtype, sha256 (of the data alone) and metadata.

    Examples
    --------
    >>> info = rcd.datasets.save_store("eye.rcd", np.eye(2), [1, -1])
    >>> rcd.datasets.store_info("eye.rcd") == info
    True
    """
    with open(path, "rb") as file:
        return _read_header(file)[0]


def open_store(path: PathLike) -> tuple[sparse.csc_array, np.ndarray]:
    """Map a store, read-only. Pages are read from disk as they are needed.

    Parameters
    ----------
    path : str or Path
        The store.

    Returns
    -------
    A : scipy.sparse.csc_array
        The samples, as rows.
    b : ndarray
        Their targets.

    Examples
    --------
    >>> info = rcd.datasets.save_store("eye.rcd", np.eye(2), [1, -1])
    >>> rcd.datasets.open_store("eye.rcd")[1]
    array([ 1., -1.])
    """
    with open(path, "rb") as file:
        info, sections = _read_header(file)
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    b, offsets, rows, values = (np.frombuffer(memory, *section) for section in sections)
    if offsets[0] != 0 or offsets[-1] != len(rows) or (offsets[1:] < offsets[:-1]).any():
        raise ValueError(f"{path}: the store's offsets are damaged; build it again")
    if len(rows) < 2**31:  # given two index types, SciPy widens the rows in every operation
        offsets = offsets.astype(np.int32)
        offsets.flags.writeable = False
    A = sparse.csc_array(tuple(info["shape"]), dtype=values.dtype)
    A.indptr = offsets  # given to the constructor, the arrays might be copied
    A.indices = rows
    A.data = values
    return A, b


def save_store(
    store: PathLike, A: Any, b: Any, metadata: dict[str, Any] | None = None
) -> dict[str, Any]:
    """Write a matrix and its targets as a store.

    Parameters
    ----------
    store : str or Path
        What is written.
    A : array or sparse matrix
        A CSC matrix with sorted, distinct rows is not copied. float32 stays; all else becomes
        float64.
    b : array
        A target for each row.
    metadata : dict, optional
        It must suit JSON.

    Returns
    -------
    dict
        Its `store_info`.

    Examples
    --------
    >>> info = rcd.datasets.save_store("eye.rcd", np.eye(2), [1, -1])
    >>> info["shape"]
    [2, 2]
    """
    A = A if sparse.issparse(A) else as_array("A", A)
    b = np.asarray(b)
    if A.ndim != 2 or b.shape != A.shape[:1]:
        raise ValueError(f"b must have one entry per row of A; shapes are {A.shape}, {b.shape}")
    if A.dtype.kind not in "biuf" or b.dtype.kind not in "biuf":
        raise ValueError(f"A and b must hold real numbers, not {A.dtype} and {b.dtype}")
    dtype = "float32" if A.dtype == np.float32 else "float64"
    A = A.tocsc() if sparse.issparse(A) else sparse.csc_array(A, dtype=dtype)
    if not A.has_canonical_format:
        A = A.astype(dtype)  # a copy
        A.sum_duplicates()
    rows = A.indices[: A.nnz]
    values = A.data[: A.nnz]
    pieces = ((rows[i : i + PIECE], values[i : i + PIECE]) for i in range(0, A.nnz, PIECE))
    with new_store(store) as path:
        return write_store(path, b, A.indptr, pieces, dtype, metadata or {})


@contextmanager
def new_store(store: PathLike) -> Iterator[Path]:
    """`atomic_write`, which here replaces nothing but a store and names it in errors."""
    empty = os.path.isfile(store) and not os.path.getsize(store)
    if os.path.exists(store) and not (empty or is_store(store)):
        raise ValueError(f"{store} exists and is not a store; choose another name")
    try:
        with atomic_write(store) as path:
            yield path
    except OSError as error:
        error.filename = error.filename or str(store)
        raise


def write_store(
    path: Path,
    b: np.ndarray,
    offsets: np.ndarray,
    pieces: Iterable[tuple[np.ndarray, np.ndarray]],
    dtype: str,
    metadata: dict[str, Any],
) -> dict[str, Any]:
    """Write a store whose rows and values arrive in consecutive `pieces`."""
    if len(b) > MAX_SAMPLES:
        raise ValueError(f"a store holds at most {MAX_SAMPLES:,} samples, not {len(b):,}")
    info = {
        "version": VERSION,
        "shape": [len(b), len(offsets) - 1],
        "nnz": int(offsets[-1]),
        "dtype": dtype,
        "sha256": hashlib.sha256().hexdigest(),  # holds the place of the true one
        "metadata": metadata,
    }
    sections = _layout(info, len(_header(info)))
    size = sections[-1].end
    require_space(path.parent, size)
    with path.open("wb") as file:  # not through a map, where a full disk is a crash
        named = zip(sections, ["b", "A", "A", "A"], strict=True)
        writers = [_SectionWriter(file, section, name) for section, name in named]
        to_b, to_offsets, to_rows, to_values = writers
        to_b.append(b)
        to_offsets.append(offsets)
        for rows, values in pieces:
            to_rows.append(rows)
            to_values.append(values)
        file.truncate(size)
        digests = b"".join(writer.sha256.digest() for writer in writers)
        info["sha256"] = hashlib.sha256(digests).hexdigest()
        file.seek(0)
        file.write(_header(info))  # last, so that what a kill leaves behind never opens
    return store_info(path)


def _header(info: dict[str, Any]) -> bytes:
    return MAGIC + json.dumps(info).encode() + b"\n"


def _layout(info: dict[str, Any], end: int) -> list[_Section]:
    """Where b, offsets, rows and values lie, after a header that stops at `end`."""
    n_samples, n_features = info["shape"]
    arrays = [
        ("<f8", n_samples),
        ("<i8", n_features + 1),
        ("<i4", info["nnz"]),
        (DTYPES[info["dtype"]], info["nnz"]),
    ]
    sections = []
    for dtype, length in arrays:
        padding = -end % _ALIGNMENT
        sections.append(_Section(dtype, length, end + padding))
        end = sections[-1].end
    return sections


def _read_header(file: BinaryIO) -> tuple[dict[str, Any], list[_Section]]:
    if file.read(len(MAGIC)) != MAGIC:
        raise ValueError(f"{file.name} is not a store; make one with `rcd convert`")
    newer = False
    with suppress(ValueError, KeyError, TypeError):
        info = json.loads(file.readline())
        newer = info["version"] > VERSION
        sections = _layout(info, file.tell())
        if not newer and sections[-1].end == os.fstat(file.fileno()).st_size:
            return info, sections
    if newer:
        raise ValueError(
            f"{file.name} has store format {info['version']}, newer than {VERSION}; upgrade rcd"
        )
    raise ValueError(f"{file.name}: the store is truncated or damaged; build it again")
