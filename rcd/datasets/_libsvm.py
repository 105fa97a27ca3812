"""Read LIBSVM text: one sample a line, `label index:value index:value ...`."""

import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from scipy import sparse

from rcd._support.checks import integer
from rcd._support.files import PathLike
from rcd.datasets._catalogue import look_up
from rcd.datasets._scan import Buffers, Found, scan
from rcd.datasets._text import Unreadable, read_text

MAX_FEATURES = 2**28  # every vector over the features then takes 2 GiB
_EXAMINED = 200  # bytes from a bad token on, enough to tell what kind of file this is
_SHOWN = 40  # characters of a bad token, so that the error stays one line
_INDEX_ZERO = re.compile(b"0+:")

ZeroBased = bool | Literal["auto"]  # "auto": zero-based if the file holds index 0


class IndexBase(NamedTuple):
    """How a text counted its indices. Stores and models carry it, so test files are read alike."""

    zero_based: bool
    detected: bool = False  # the text showed it by holding index 0; nobody stated it

    @classmethod
    def recorded_in(cls, metadata: dict[str, Any]) -> Self | None:
        """The base in a store's or a model's metadata, if there is one."""
        if metadata.get("zero_based") is None:
            return None
        return cls(bool(metadata["zero_based"]), bool(metadata.get("base_detected")))

    def metadata(self) -> dict[str, bool]:
        """What `recorded_in` reads."""
        return {"zero_based": self.zero_based} | ({"base_detected": True} if self.detected else {})


class IndexZero(ValueError):
    """A file that was read as one-based holds index 0."""


class Rows(NamedTuple):
    """Consecutive samples in CSR form, with ascending columns."""

    labels: np.ndarray
    offsets: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def load_libsvm(
    path: PathLike,
    n_features: int | None = None,
    zero_based: ZeroBased = False,
    *,
    name: str | None = None,
) -> tuple[sparse.csr_array, np.ndarray]:
    """Read a LIBSVM file into memory.

    Parameters
    ----------
    path : str or Path
        Plain text, or bz2, xz or gz.
    n_features : int, optional
        The number of columns; by default, as many as the largest index needs.
    zero_based : bool or "auto", default False
        Whether indices start at 0. "auto" makes them if the file holds that index.
    name : str, optional
        A catalogue entry, whose shape the file must have.

    Returns
    -------
    A : scipy.sparse.csr_array
        The samples, as rows.
    b : ndarray
        Their targets.

    Raises
    ------
    ValueError
        For anything broken or ambiguous, with the file, the line and the cause.

    Examples
    --------
    >>> _ = Path("train.svm").write_text("+1 1:2 3:4\\n-1 2:1\\n")
    >>> rcd.datasets.load_libsvm("train.svm")[0].shape
    (2, 3)
    """
    return Reader(path, n_features, zero_based, name).load()


class Reader:
    """One pass over a file. `n_samples`, `n_features` and `nnz` describe what it has read.

    With `zero_based="auto"`, indices start at 1 until a 0 turns up. The entries yielded before
    then, `n_misplaced` of them, belong one column further right.
    """

    def __init__(
        self, path: PathLike, n_features: int | None, zero_based: ZeroBased, name: str | None
    ) -> None:
        self.path = path
        self.name = name
        self.detects_base = zero_based == "auto"
        self.first = 0 if zero_based and not self.detects_base else 1  # the index of column 0
        self.n_misplaced = 0
        self.entry = None if name is None else look_up(name)
        self.expected = self.entry.n_features if self.entry else 0  # features; 0 if unknown
        if n_features is not None:
            self.expected = integer("n_features", n_features, 1, MAX_FEATURES)
        self.limit = self.expected or MAX_FEATURES
        self.width = 0  # the columns that the entries so far need
        self.n_samples = 0
        self.nnz = 0
        self.line = 1  # the first of the block at hand

    @property
    def n_features(self) -> int:
        return self.expected or self.width

    @property
    def base(self) -> IndexBase:
        zero_based = self.first == 0
        return IndexBase(zero_based, detected=zero_based and self.detects_base)

    def load(self) -> tuple[sparse.csr_array, np.ndarray]:
        """The whole file, as `(A, b)`."""
        # A bytearray grows in place; concatenating at the end would need twice the memory.
        labels = bytearray()
        lengths = bytearray()
        columns = bytearray()
        values = bytearray()
        for rows in self.read():
            labels.extend(rows.labels.data)
            lengths.extend(np.diff(rows.offsets).data)
            columns.extend(rows.columns.data)
            values.extend(rows.values.data)
        offsets = np.zeros(self.n_samples + 1, np.int32 if self.nnz < 2**31 else np.int64)
        np.cumsum(np.frombuffer(lengths, np.int32), out=offsets[1:])
        indices = np.frombuffer(columns, np.int32)
        indices[: self.n_misplaced] += 1
        shape = self.n_samples, self.n_features
        A = sparse.csr_array((np.frombuffer(values), indices, offsets), shape)
        return A, np.frombuffer(labels)

    def read(
        self, dtype: Any = np.float64, digest: Any = None, progress: bool = False
    ) -> Iterator[Rows]:
        """Yield the samples, block by block. `digest` is fed the file's own bytes."""
        try:
            for text in read_text(self.path, digest, progress):
                rows = self._parse(text, np.dtype(dtype))
                self.n_samples += len(rows.labels)
                self.nnz += len(rows.values)
                self.width = max(self.width, int(rows.columns.max(initial=-1)) + 1)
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
        buffers = Buffers.for_text(len(text))
        found = self._scan(text, buffers)
        for slot, start, stop in buffers.undecided[: found.n_undecided].tolist():
            if slot >= 0:
                buffers.values[slot] = float(text[start:stop])
            else:
                buffers.labels[-1 - slot] = float(text[start:stop])
        with np.errstate(over="ignore", under="ignore"):
            values = buffers.values[: found.nnz].astype(dtype, copy=False)
        rows = Rows(
            labels=buffers.labels[: found.n_rows],
            offsets=buffers.offsets[: found.n_rows + 1],
            columns=buffers.columns[: found.nnz],
            values=values,
        )
        rows = self._checked(rows, buffers.lines)
        self.line += found.n_lines
        return rows

    def _scan(self, text: bytearray, buffers: Buffers) -> Found:
        found = scan(np.frombuffer(text, np.uint8), self.first, self.limit, buffers)
        if found.bad < 0:
            return found
        in_row = found.n_rows > 0 and buffers.lines[found.n_rows - 1] == found.n_lines
        met_zero = in_row and self.first == 1 and _INDEX_ZERO.match(text, found.bad)
        if met_zero and self.detects_base:
            self._count_from_zero(found.n_lines)
            return self._scan(text, buffers)
        kind = IndexZero if met_zero else ValueError
        raise self._error(found.n_lines, self._diagnose(text, found.bad, in_row), kind)

    def _count_from_zero(self, lines_on: int) -> None:
        """Change the base in mid-file, so that a pipe too is read only once."""
        if self.width == self.limit:
            cause = f"so the earlier index {self.width} is beyond {self.limit:,} features"
            raise self._error(lines_on, f"index 0 makes the file zero-based, {cause}")
        self.first = 0
        self.n_misplaced = self.nnz
        self.width += 1

    def _checked(self, rows: Rows, lines: np.ndarray) -> Rows:
        """Sort each row's columns, and refuse overflow and repeats. `lines` has each row's line."""
        labels, offsets, columns, values = rows
        block = sparse.csr_array((values, columns, offsets), (len(labels), self.limit))

        def error_at(entry: int, cause: str) -> ValueError:
            line = lines[np.searchsorted(offsets, entry, side="right") - 1]
            return self._error(line, f"index {block.indices[entry] + self.first} {cause}")

        if np.isinf(labels).any():
            raise self._error(lines[np.isinf(labels).argmax()], "the label overflows float64")
        if np.isinf(values).any():
            entry = int(np.isinf(values).argmax())
            raise error_at(entry, f"has a value that overflows {values.dtype}")
        if not block.has_canonical_format:
            block.sort_indices()
            repeated = np.flatnonzero(np.diff(block.indices) == 0) + 1
            repeated = repeated[~np.isin(repeated, offsets)]
            if len(repeated):
                raise error_at(repeated[0], "is repeated")
        return Rows(labels, offsets, block.indices, block.data)

    def _error(self, lines_on: int, cause: str, kind: type[ValueError] = ValueError) -> ValueError:
        return kind(f"{self.path}, line {self.line + int(lines_on)}: {cause}")

    def _diagnose(self, text: bytearray, position: int, in_row: bool) -> str:
        """Say what is wrong with the token at `position`."""
        rest = text[position : position + _EXAMINED].splitlines()[0].decode(errors="replace")
        token = re.split("[ \t#]", rest)[0]
        shown = repr(token[:_SHOWN])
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
            return f"index {index[:_SHOWN]} is beyond {whose} {self.limit:,} features"
        if not re.fullmatch("[0-9]+|qid", index):
            return f"the index in {shown} is not a plain whole number"
        if "," in value:
            return f"{shown} has a comma; write a decimal comma as a point, and separate by spaces"
        return f"the value in {shown} is not a number"
