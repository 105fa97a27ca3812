"""The column store: one file that holds (A, b), with A in CSC form, ready to be mapped."""

import hashlib
import json
import mmap
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse

from rcd._support.files import PathLike, atomic_write, require_space

MAGIC = b"rcd column store\n"
VERSION = 1
MAX_SAMPLES = 2**31 - 1
PIECE = 2**23  # entries that are held in memory at once while writing
DTYPES = {"float64": "<f8", "float32": "<f4"}


def is_store(path: PathLike) -> bool:
    """Whether `path` begins as a store does."""
    if not os.path.isfile(path):  # nor may a pipe lose its first bytes
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def store_info(path: PathLike) -> dict[str, Any]:
    """A store's version, shape, nnz, dtype, sha256 (of the data alone) and metadata."""
    with open(path, "rb") as file:
        return _read_header(file)[0]


def open_store(path: PathLike) -> tuple[sparse.csc_array, np.ndarray]:
    """Map a store as `(A, b)`, read-only. Pages are read from disk as they are needed."""
    with open(path, "rb") as file:
        info, sections = _read_header(file)
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    b, offsets, rows, values = (np.frombuffer(memory, *section) for section in sections)
    if offsets[0] != 0 or offsets[-1] != len(rows) or (offsets[1:] < offsets[:-1]).any():
        raise ValueError(f"{path}: the store's offsets are damaged; build it again")
    if len(rows) < 2**31:  # given two index types, SciPy widens the rows in every operation
        offsets = offsets.astype(np.int32)
        offsets.flags.writeable = False
    A = sparse.csc_array((info["shape"][0], 0), dtype=values.dtype)
    A._shape = tuple(info["shape"])  # the constructor would copy the rows, or allocate offsets
    A.indptr, A.indices, A.data = offsets, rows, values
    return A, b


def save_store(
    store: PathLike, A: Any, b: Any, metadata: dict[str, Any] | None = None
) -> dict[str, Any]:
    """Write `(A, b)` as a store and return its `store_info`. `metadata` must suit JSON.

    A CSC matrix with sorted, distinct rows is not copied. float32 stays; all else is float64.
    """
    A, b = A if sparse.issparse(A) else np.asarray(A), np.asarray(b)
    if A.ndim != 2 or b.shape != A.shape[:1]:
        raise ValueError(f"b must have one entry per row of A; shapes are {A.shape}, {b.shape}")
    if A.dtype.kind not in "biuf" or b.dtype.kind not in "biuf":
        raise ValueError(f"A and b must hold real numbers, not {A.dtype} and {b.dtype}")
    dtype = "float32" if A.dtype == np.float32 else "float64"
    A = A.tocsc() if sparse.issparse(A) else sparse.csc_array(A, dtype=dtype)
    if not A.has_canonical_format:
        A = A.astype(dtype)  # a copy
        A.sum_duplicates()
    rows, values = A.indices[: A.nnz], A.data[: A.nnz]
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
    info = {"version": VERSION, "shape": [len(b), len(offsets) - 1], "nnz": int(offsets[-1])}
    info |= {"dtype": dtype, "sha256": 64 * "0", "metadata": metadata}
    sections, size = _layout(info, len(_header(info)))
    require_space(path.parent, size)
    digests, positions = [hashlib.sha256() for _ in sections], [start for *_, start in sections]
    with path.open("wb") as file:  # not through a map, where a full disk is a crash

        def append(section: int, array: np.ndarray) -> None:
            array = np.ascontiguousarray(array, sections[section][0])
            if array.dtype.kind == "f" and not np.isfinite(array).all():
                raise ValueError(f"{'A' if section else 'b'} holds NaN or infinity")
            digests[section].update(array.data)
            file.seek(positions[section])
            positions[section] += file.write(array.data)

        append(0, b)
        append(1, offsets)
        for rows, values in pieces:
            append(2, rows)
            append(3, values)
        file.truncate(size)
        info["sha256"] = hashlib.sha256(b"".join(d.digest() for d in digests)).hexdigest()
        file.seek(0)
        file.write(_header(info))  # last, so that what a kill leaves behind never opens
    return store_info(path)


def _header(info: dict[str, Any]) -> bytes:
    return MAGIC + json.dumps(info).encode() + b"\n"


def _layout(info: dict[str, Any], end: int) -> tuple[list[tuple[str, int, int]], int]:
    """Type, length and position of b, offsets, rows and values after `end`; the file's size."""
    (m, n), nnz, sections = info["shape"], info["nnz"], []
    for dtype, length in ("<f8", m), ("<i8", n + 1), ("<i4", nnz), (DTYPES[info["dtype"]], nnz):
        start = end + -end % 64
        sections.append((dtype, length, start))
        end = start + length * np.dtype(dtype).itemsize
    return sections, end


def _read_header(file: BinaryIO) -> tuple[dict[str, Any], list[tuple[str, int, int]]]:
    if file.read(len(MAGIC)) != MAGIC:
        raise ValueError(f"{file.name} is not a store; make one with `rcd convert`")
    try:
        info = json.loads(file.readline())
        if not (newer := info["version"] > VERSION):
            sections, size = _layout(info, file.tell())
            if size == os.fstat(file.fileno()).st_size:
                return info, sections
    except (ValueError, KeyError, TypeError):
        newer = False
    if newer:
        raise ValueError(
            f"{file.name} has store format {info['version']}, newer than {VERSION}; upgrade rcd"
        )
    raise ValueError(f"{file.name}: the store is truncated or damaged; build it again")
