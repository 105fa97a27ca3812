"""Transpose a LIBSVM file into a column store, out of core.

Three sweeps, each linear. The first parses the text to scratch and counts each column, which
fixes every entry's place in the store. The second deals the entries into buckets of PIECE
consecutive places. The third orders one bucket at a time in memory.
"""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from rcd._support.files import PathLike, require_space
from rcd._support.jit import compiled
from rcd.datasets._libsvm import Reader
from rcd.datasets._store import DTYPES, PIECE, new_store, write_store
from rcd.datasets._text import Advance, byte_bar


def convert(
    file: PathLike,
    store: PathLike,
    n_features: int | None = None,
    zero_based: bool = False,
    *,
    dtype: Any = "float64",
    progress: bool = False,
    name: str | None = None,
) -> dict[str, Any]:
    """Build a store from a LIBSVM file, and return its `store_info`.

    `dtype` is float64 or float32; the other options are those of `load_libsvm`. Memory does not
    grow with the nonzeros. The store's folder needs 28 bytes for each while this runs.
    """
    dtype = next((known for known in DTYPES if np.dtype(known) == dtype), None)
    if dtype is None:
        raise ValueError("dtype must be float64 or float32")
    reader, digest = Reader(file, n_features, zero_based, name), hashlib.sha256()
    record = np.dtype([("place", np.int32), ("row", np.int32), ("value", dtype)])
    bytes_per_entry = 2 * record.itemsize - 4
    with new_store(store) as path, TemporaryFile(dir=path.parent) as buckets:
        require_space(path.parent, reader.entry.nnz * bytes_per_entry if reader.entry else 0)
        with TemporaryFile(dir=path.parent) as parsed:
            labels, sizes, offsets = bytearray(), [], np.zeros(1, np.int64)
            for rows in reader.read(dtype, digest, progress):
                labels.extend(rows.labels.data)
                sizes.append((len(rows.labels), len(rows.values)))
                parsed.writelines(array.data for array in rows[1:])
                offsets.resize(reader.n_features + 1, refcheck=False)  # in place, with zeros
                np.add.at(offsets[1:], rows.columns, 1)
            np.cumsum(offsets, out=offsets)
            require_space(path.parent, reader.nnz * record.itemsize)
            with byte_bar("sort", reader.nnz * record.itemsize, progress) as advance:
                _fill(buckets, parsed, sizes, offsets, record, advance)
        source = {"source": Path(file).name, "source_sha256": digest.hexdigest()}
        metadata = source | {"zero_based": bool(zero_based)}  # test files must be read alike
        with byte_bar("write", reader.nnz * record.itemsize, progress) as advance:
            pieces = _ordered(buckets, record, advance)
            return write_store(path, np.frombuffer(labels), offsets, pieces, dtype, metadata)


def _fill(
    buckets: IO[bytes],
    parsed: IO[bytes],
    sizes: list[tuple[int, int]],
    offsets: np.ndarray,
    record: np.dtype,
    advance: Advance,
) -> None:
    def read(dtype: Any, length: int) -> np.ndarray:
        return np.frombuffer(parsed.read(length * np.dtype(dtype).itemsize), dtype)

    parsed.seek(0)
    next_place, filled, first_row = offsets.copy(), np.arange(0, offsets[-1], PIECE), 0
    for n_rows, nnz in sizes:
        rows = np.arange(first_row, first_row + n_rows).repeat(np.diff(read(np.int32, n_rows + 1)))
        places = _claim(read(np.int32, nnz), next_place)
        counts = np.bincount(places // PIECE, minlength=len(filled))
        starts = np.cumsum(counts) - counts
        records = np.empty(nnz, record)
        _deal(places, rows, read(record["value"], nnz), PIECE, starts.copy(), records)
        for k in np.flatnonzero(counts):
            buckets.seek(filled[k] * record.itemsize)
            buckets.write(records[starts[k] : starts[k] + counts[k]].data)
        filled += counts
        first_row += n_rows
        advance(records.nbytes)


@compiled
def _claim(columns: np.ndarray, next_place: np.ndarray) -> np.ndarray:
    """Each entry takes its column's next free place, so the rows of a column ascend."""
    places = np.empty(len(columns), np.int64)
    for k, column in enumerate(columns):
        places[k] = next_place[column]
        next_place[column] += 1
    return places


@compiled
def _deal(
    places: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    size: int,
    next_slot: np.ndarray,
    records: np.ndarray,
) -> None:
    """Group the entries by bucket."""
    for k, place in enumerate(places):
        bucket = place // size
        record = records[next_slot[bucket]]
        record["place"], record["row"], record["value"] = place - bucket * size, rows[k], values[k]
        next_slot[bucket] += 1


def _ordered(
    buckets: IO[bytes], record: np.dtype, advance: Advance
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    buckets.seek(0)
    while len(records := np.frombuffer(buckets.read(PIECE * record.itemsize), record)):
        rows, values = np.empty(len(records), np.int32), np.empty(len(records), record["value"])
        _place(records, rows, values)
        advance(records.nbytes)
        yield rows, values


@compiled
def _place(records: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
    for record in records:
        rows[record["place"]], values[record["place"]] = record["row"], record["value"]
