"""Read LIBSVM text: one sample a line, `label index:value index:value ...`."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rcd._support.checks import integer
from rcd._support.files import PathLike
from rcd.datasets._catalogue import look_up
from rcd.datasets._scan import scan
from rcd.datasets._text import Unreadable, read_text

MAX_FEATURES = 2**28  # every vector over the features then takes 2 GiB


class Rows(NamedTuple):
    """Consecutive samples in CSR form, with ascending columns."""

    labels: np.ndarray
    offsets: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def load_libsvm(
    path: PathLike,
    n_features: int | None = None,
    zero_based: bool = False,
    *,
    name: str | None = None,
) -> tuple[sparse.csr_array, np.ndarray]:
    """Read a LIBSVM file (plain, bz2, xz or gz) into memory as `(A, b)`.

    A has `n_features` columns, or as many as the largest index needs. Indices start at 1 unless
    `zero_based`. With the `name` of a catalogue entry, the file must have that entry's shape.
    Anything broken or ambiguous raises a ValueError with the file, the line and the cause.
    """
    reader = Reader(path, n_features, zero_based, name)
    # A bytearray grows in place; concatenating at the end would need twice the memory.
    labels, lengths, columns, values = (bytearray() for _ in range(4))
    for rows in reader.read():
        labels.extend(rows.labels.data)
        lengths.extend(np.diff(rows.offsets).data)
        columns.extend(rows.columns.data)
        values.extend(rows.values.data)
    offsets = np.zeros(reader.n_samples + 1, np.int32 if reader.nnz < 2**31 else np.int64)
    np.cumsum(np.frombuffer(lengths, np.int32), out=offsets[1:])
    arrays = np.frombuffer(values), np.frombuffer(columns, np.int32), offsets
    return sparse.csr_array(arrays, (reader.n_samples, reader.n_features)), np.frombuffer(labels)


class Reader:
    """One pass over a file. `n_samples`, `n_features` and `nnz` describe what it has read."""

    def __init__(
        self, path: PathLike, n_features: int | None, zero_based: bool, name: str | None
    ) -> None:
        self.path, self.name, self.first = path, name, 0 if zero_based else 1
        self.entry = None if name is None else look_up(name)
        self.n_features = self.entry.n_features if self.entry else 0
        if n_features is not None:
            self.n_features = integer("n_features", n_features, 1, MAX_FEATURES)
        self.limit = self.n_features or MAX_FEATURES
        self.n_samples, self.nnz, self.line = 0, 0, 1

    def read(
        self, dtype: Any = np.float64, digest: Any = None, progress: bool = False
    ) -> Iterator[Rows]:
        try:
            for text in read_text(self.path, digest, progress):
                rows = self._parse(text, np.dtype(dtype))
                self.n_samples += len(rows.labels)
                self.nnz += len(rows.values)
                self.n_features = max(self.n_features, int(rows.columns.max(initial=-1)) + 1)
                yield rows
        except Unreadable as error:
            raise self._error(error.lines_held, str(error)) from None
        if not self.n_samples:
            raise ValueError(f"{self.path}: the file holds no samples")
        if self.entry and self.n_samples != self.entry.n_samples:
            raise ValueError(
                f"{self.path}: {self.n_samples:,} samples, but {self.name} has "
                f"{self.entry.n_samples:,}; the file is cut short or holds other data"
            )

    def _parse(self, text: bytearray, dtype: np.dtype) -> Rows:
        most = len(text) // 2 + 1  # room for the densest text; untouched pages cost nothing
        labels, offsets, lines = np.empty(most), np.empty(most, np.int32), np.empty(most, np.int32)
        columns, values = np.empty(most // 2, np.int32), np.empty(most // 2)
        undecided = np.empty((most, 3), np.int32)
        n_rows, nnz, n_undecided, n_lines, bad = scan(
            np.frombuffer(text, np.uint8),
            self.first,
            self.limit,
            (labels, offsets, lines),
            (columns, values),
            undecided,
        )
        if bad >= 0:
            in_row = n_rows > 0 and lines[n_rows - 1] == n_lines
            raise self._error(n_lines, self._diagnose(text, bad, in_row))
        for slot, start, stop in undecided[:n_undecided].tolist():
            (values if slot >= 0 else labels)[max(slot, -1 - slot)] = float(text[start:stop])
        with np.errstate(over="ignore", under="ignore"):
            values = values[:nnz].astype(dtype, copy=False)
        labels, offsets = labels[:n_rows], offsets[: n_rows + 1]
        block = sparse.csr_array((values, columns[:nnz], offsets), (n_rows, self.limit))

        def error_at(entry: int, cause: str) -> ValueError:
            line = lines[np.searchsorted(offsets, entry, side="right") - 1]
            return self._error(line, f"index {block.indices[entry] + self.first} {cause}")

        if np.isinf(labels).any():
            raise self._error(lines[np.isinf(labels).argmax()], "the label overflows float64")
        if np.isinf(values).any():
            raise error_at(int(np.isinf(values).argmax()), f"has a value that overflows {dtype}")
        if not block.has_canonical_format:
            block.sort_indices()
            repeated = np.flatnonzero(np.diff(block.indices) == 0) + 1
            repeated = repeated[~np.isin(repeated, offsets)]
            if len(repeated):
                raise error_at(repeated[0], "is repeated")
        self.line += n_lines
        return Rows(labels, offsets, block.indices, block.data)

    def _error(self, lines_on: int, cause: str) -> ValueError:
        return ValueError(f"{self.path}, line {self.line + int(lines_on)}: {cause}")

    def _diagnose(self, text: bytearray, position: int, in_row: bool) -> str:
        """Say what is wrong with the token at `position`."""
        rest = text[position : position + 200].splitlines()[0].decode(errors="replace")
        token = re.split("[ \t#]", rest)[0]
        shown = repr(token[:40])
        index, colon, value = token.partition(":")
        if rest.startswith("PK\3\4"):
            return "this is a zip archive; unpack it first (bz2, xz and gz are read directly)"
        if re.search("[\0-\10\16-\31]", rest):
            return "binary data, not LIBSVM text: another format, or a damaged file"
        if rest.startswith("<"):
            return "this is an HTML or XML page, not LIBSVM data; check where it came from"
        if re.fullmatch("[+-]?(nan|inf|infinity)", value if colon else token, re.IGNORECASE):
            return f"{shown} is not finite; NaN and infinity are not allowed"
        if not in_row:
            if re.fullmatch(r"[^:,]+(,[^:,]*)+", token) and ":" in rest:
                return f"{shown} is several labels, or has a decimal comma; write one, as in 1.5"
            if re.search("[,;]", token):
                return f"{shown} looks like CSV or a decimal comma; expected 'label index:value'"
            return f"no label before {shown}" if colon else f"the label {shown} is not a number"
        if not colon:
            return f"expected index:value, not {shown} (several labels, or a CSV or dense table?)"
        if re.fullmatch("[0-9]+", index) and int(index) < self.first:
            return "index 0, but indices start at 1; pass zero_based=True (--zero-based)"
        if re.fullmatch("[0-9]+", index) and int(index) - self.first >= self.limit:
            whose = "the limit of" if self.limit == MAX_FEATURES else "the expected"
            return f"index {index[:40]} is beyond {whose} {self.limit:,} features"
        if not re.fullmatch("[0-9]+|qid", index):
            return f"the index in {shown} is not a plain whole number"
        if "," in value:
            return f"{shown} has a comma; write a decimal comma as a point, and separate by spaces"
        return f"the value in {shown} is not a number"
