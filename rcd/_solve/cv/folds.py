"""The rows of each fold, held compactly, and their moments."""

from collections.abc import Iterable
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from rcd._problem.certificate.moments import Columns, Moments
from rcd._solve.samples import Samples
from rcd._support.types import Indices, Mask

_KEPT_SHARE = 1 / 8  # of X's entries: the most that the test sets' Gram matrices may hold together


class Fold(NamedTuple):
    train: Indices
    test: Indices


class Folds:
    """The rows that have weight in each split, checked before anything is solved.

    With `columns`, the folds have moments.
    """

    def __init__(
        self, splits: Iterable[tuple[Any, Any]], samples: Samples, columns: Columns | None
    ) -> None:
        self._counted = samples.weight > 0
        self._columns = columns
        self._trains: list[Indices | None] = []  # None stands for all but the test rows
        self._tests: list[Indices] = []
        for split in splits:
            try:
                train, test = split
                rows = _among(self._counted, train), _among(self._counted, test)
            except (IndexError, TypeError, ValueError) as error:
                wanted = f"a pair of training and test rows among {len(samples.y)}"
                raise ValueError(f"fold {len(self) + 1} must be {wanted}: {error}") from error
            self._add(*rows)
        if not self._tests:
            raise ValueError("cross-validation needs at least one fold, but got none")

        self._kept: list[Moments] = []
        self.whole: Moments | None = None  # of all the rows
        if columns is None:
            return
        fit = len(self) * samples.X.shape[1] ** 2 <= _KEPT_SHARE * samples.X.size
        if fit and self._is_partition(self._tests):  # then X is read once
            self._kept = [columns.moments(test) for test in self._tests]
        self.whole = reduce(add, self._kept) if self._kept else columns.moments()

    def __len__(self) -> int:
        return len(self._tests)

    def rows(self, k: int) -> Fold:
        """Those of one fold."""
        train, test = self._trains[k], self._tests[k]
        if train is None:
            others = self._counted.copy()
            others[test] = False
            train = np.flatnonzero(others)
        return Fold(train, test)

    def moments(self, k: int) -> tuple[Moments, Moments] | None:
        """Those of one fold's training rows, and of its test rows."""
        if self._columns is None or self.whole is None:
            return None
        test = self._kept[k] if self._kept else self._columns.moments(self._tests[k])
        train = self._trains[k]
        return self.whole - test if train is None else self._columns.moments(train), test

    def _add(self, train: Indices, test: Indices) -> None:
        number = len(self) + 1
        for part, rows in ("training", train), ("test", test):
            if not len(rows):
                raise ValueError(f"fold {number} has no {part} sample of nonzero weight")
        self._trains.append(None if self._is_partition([train, test]) else train)
        self._tests.append(test)

    def _is_partition(self, parts: list[Indices]) -> bool:
        """Whether each row that has weight is in just one part."""
        if sum(map(len, parts)) != np.count_nonzero(self._counted):
            return False
        covered = np.zeros(len(self._counted), bool)
        for part in parts:
            covered[part] = True
        return np.array_equal(covered, self._counted)


def assign_folds(strata: np.ndarray, n_folds: int, seed: int) -> list[Fold]:
    """Shuffled folds, over which the samples of each stratum are spread evenly."""
    shuffled = np.random.default_rng(seed).permutation(len(strata))
    order = shuffled[np.argsort(strata[shuffled], kind="stable")]
    fold = np.argsort(order) % n_folds
    return [Fold(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_folds)]


def _among(allowed: Mask, chosen: Any) -> Indices:
    are_indices = isinstance(chosen, np.ndarray) and chosen.dtype == np.intp
    rows = chosen if are_indices else np.arange(len(allowed))[chosen]  # a mask, or a list
    if rows.ndim != 1:
        raise ValueError(f"it holds {chosen!r}")
    kept = allowed[rows]
    rows = rows if kept.all() else rows[kept]
    return rows % len(allowed) if rows.min(initial=0) < 0 else rows
