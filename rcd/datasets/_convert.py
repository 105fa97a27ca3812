"""Transpose a LIBSVM file into a column store, out of core.

Three sweeps, each linear. The first parses the text to scratch and counts each column, which
fixes every entry's place in the store. The second deals the entries into buckets of PIECE
consecutive places. The third orders one bucket at a time in memory.
"""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Annotated, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rcd._support.files import PathLike, require_space
from rcd._support.jit import compiled
from rcd._support.types import Indices, Vector
from rcd.datasets._libsvm import Reader, Rows, ZeroBased
from rcd.datasets._store import DTYPES, PIECE, new_store, write_store
from rcd.datasets._text import Advance, byte_bar


def convert(
    file: PathLike,
    store: PathLike,
    n_features: int | None = None,
    zero_based: ZeroBased = False,
    *,
    dtype: Any = "float64",
    progress: bool = False,
    name: str | None = None,
) -> dict[str, Any]:
    """Build a store from a LIBSVM file.

    Memory does not grow with the nonzeros. The store's folder needs 28 bytes for each while this
    runs.

    Parameters
    ----------
    file, store : str or Path
        What is read, and what is written.
    n_features : int, optional
        The number of columns; by default, as many as the largest index needs.
    zero_based : bool or "auto", default False
        Whether indices start at 0. "auto" makes them if the file holds that index.
    dtype : {"float64", "float32"}, default "float64"
        Of the values.
    progress : bool, default False
        Whether to show a progress bar.
    name : str, optional
        A catalogue entry, whose shape the file must have.

    Returns
    -------
    dict
        Its `store_info`.

    Raises
    ------
    ValueError
        For anything broken or ambiguous, with the file, the line and the cause.

    Examples
    --------
    >>> _ = Path("train.svm").write_text("+1 1:2 3:4\\n-1 2:1\\n")
    >>> rcd.datasets.convert("train.svm", "train.rcd")["nnz"]
    3
    """
    dtype = next((known for known in DTYPES if np.dtype(known) == dtype), None)
    if dtype is None:
        raise ValueError("dtype must be float64 or float32")
    reader = Reader(file, n_features, zero_based, name)
    digest = hashlib.sha256()
    record = _record(dtype)
    stored_size = record["row"].itemsize + record["value"].itemsize
    with new_store(store) as path, TemporaryFile(dir=path.parent) as buckets:
        if reader.entry:
            require_space(path.parent, reader.entry.nnz * (record.itemsize + stored_size))

        with TemporaryFile(dir=path.parent) as scratch:
            parsed = _Parsed(reader, scratch, dtype)
            for rows in reader.read(dtype, digest, progress):
                parsed.append(rows)
            offsets = parsed.column_offsets()
            bucket_bytes = reader.nnz * record.itemsize
            require_space(path.parent, bucket_bytes)
            with byte_bar("sort", bucket_bytes, progress) as advance:
                _fill(buckets, parsed, offsets, record, advance)

        metadata = {
            "source": Path(file).name,
            "source_sha256": digest.hexdigest(),
            **reader.base.metadata(),
        }
        with byte_bar("write", bucket_bytes, progress) as advance:
            pieces = _ordered(buckets, record, advance)
            return write_store(path, np.frombuffer(parsed.labels), offsets, pieces, dtype, metadata)


class _Parsed:
    """What the first sweep keeps: the entries on disk, the labels and the counts in memory."""

    def __init__(self, reader: Reader, scratch: IO[bytes], dtype: str) -> None:
        self.reader = reader
        self.scratch = scratch
        self.dtype = dtype
        self.labels = bytearray()
        self.blocks: list[tuple[int, int]] = []  # the numbers of rows and of entries
        self.counts = np.zeros(1, np.int64)  # of index i as written, at i + 1

    def append(self, rows: Rows) -> None:
        self.labels.extend(rows.labels.data)
        self.blocks.append((len(rows.labels), len(rows.values)))
        self.scratch.writelines([rows.offsets.data, rows.columns.data, rows.values.data])
        first = self.reader.first
        self.counts.resize(first + self.reader.n_features + 1, refcheck=False)  # with zeros
        np.add.at(self.counts[first + 1 :], rows.columns, 1)

    def column_offsets(self) -> np.ndarray:
        """Where each column starts in the store. They take the counts' memory."""
        counts = self.counts[self.reader.first :]
        return np.cumsum(counts, out=counts)

    def entries(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The rows, columns and values of each block."""
        self.scratch.seek(0)
        first_row = 0
        first_entry = 0
        for n_rows, nnz in self.blocks:
            lengths = np.diff(self._read(np.int32, n_rows + 1))
            rows = np.arange(first_row, first_row + n_rows).repeat(lengths)
            columns = self._read(np.int32, nnz)
            if first_entry < self.reader.n_misplaced:
                columns = columns + 1
            values = self._read(self.dtype, nnz)
            yield rows, columns, values
            first_row += n_rows
            first_entry += nnz

    def _read(self, dtype: DTypeLike, length: int) -> np.ndarray:
        return np.frombuffer(bytearray(self.scratch.read(length * np.dtype(dtype).itemsize)), dtype)


def _fill(
    buckets: IO[bytes], parsed: _Parsed, offsets: np.ndarray, record: np.dtype, advance: Advance
) -> None:
    """The second sweep."""
    next_place = offsets.copy()  # in the store, for each column
    next_record = np.arange(0, offsets[-1], PIECE)  # in the file of buckets, for each bucket
    for rows, columns, values in parsed.entries():
        places = _claim(columns, next_place)
        counts = np.bincount(places // PIECE, minlength=len(next_record))
        starts = np.cumsum(counts) - counts
        records = np.empty(len(places), record)
        _deal(places, rows, values, PIECE, starts.copy(), records)
        for k in np.flatnonzero(counts):
            buckets.seek(next_record[k] * record.itemsize)
            buckets.write(records[starts[k] : starts[k] + counts[k]].data)
        next_record += counts
        advance(records.nbytes)


def _record(dtype: str) -> np.dtype:
    return np.dtype([("place", np.int32), ("row", np.int32), ("value", dtype)])


def _records(writable: bool) -> list[np.ndarray]:
    memory = bytearray() if writable else b""
    return [np.frombuffer(memory, _record(dtype)) for dtype in DTYPES]


@compiled
def _claim(columns: NDArray[np.int32], next_place: Indices) -> Indices:
    """Each entry takes its column's next free place, so the rows of a column ascend."""
    places = np.empty(len(columns), np.int64)
    for k, column in enumerate(columns):
        places[k] = next_place[column]
        next_place[column] += 1
    return places


@compiled
def _deal(
    places: Indices,
    rows: Indices,
    values: NDArray[np.float32] | Vector,
    size: int,
    next_slot: Indices,
    records: Annotated[np.ndarray, lambda: _records(writable=True)],
) -> None:
    """Group the entries by bucket."""
    for k, place in enumerate(places):
        bucket = place // size
        record = records[next_slot[bucket]]
        record["place"] = place - bucket * size
        record["row"] = rows[k]
        record["value"] = values[k]
        next_slot[bucket] += 1


def _ordered(
    buckets: IO[bytes], record: np.dtype, advance: Advance
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The third sweep: each bucket's rows and values, in the store's order."""
    buckets.seek(0)
    while len(records := np.frombuffer(buckets.read(PIECE * record.itemsize), record)):
        rows = np.empty(len(records), np.int32)
        values = np.empty(len(records), record["value"])
        _place(records, rows, values)
        advance(records.nbytes)
        yield rows, values


@compiled
def _place(
    records: Annotated[np.ndarray, lambda: _records(writable=False)],
    rows: NDArray[np.int32],
    values: NDArray[np.float32] | Vector,
) -> None:
    for record in records:
        rows[record["place"]] = record["row"]
        values[record["place"]] = record["value"]
