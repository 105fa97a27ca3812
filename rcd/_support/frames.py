"""pandas frames: their numbers, and their labels. pandas itself is never imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def as_array(name: str, table: Any) -> np.ndarray:
    """NumPy alone would make objects of a frame that mixes bool, nullable and float columns."""
    if not (hasattr(table, "iloc") and hasattr(table, "columns")):
        return np.asarray(table)
    kinds = set(table.dtypes)
    if len(kinds) == 1 and all(isinstance(k, np.dtype) and k.kind in "biuf" for k in kinds):
        array = np.asarray(table)  # with no copy
    else:
        array = np.empty(table.shape, order="F")
        for j, label in enumerate(table.columns):
            column = table.iloc[:, j].infer_objects()
            if column.dtype.kind not in "biuf":
                raise TypeError(f"column {label!r} of {name} must hold numbers, not {column.dtype}")
            array[:, j] = column.to_numpy(float, na_value=np.nan)
    if len(missing := np.argwhere(np.isnan(array))):
        i, j = missing[0]
        place = f"column {table.columns.tolist()[j]!r}, row {table.index.tolist()[i]!r}"
        raise ValueError(f"{name} has a missing value in {place}")
    return array


def labels_of(table: Any, axis: int) -> Any:
    """Those of the rows or the columns of a frame or a series; None for anything else."""
    return table.axes[axis] if hasattr(table, "iloc") and axis < table.ndim else None


def by_row(name: str, values: Any, X: Any, y: Any = None) -> Any:
    """Values in the order of X's rows. Those that are labelled as y is go with y, as they stand."""
    own, of_y = labels_of(values, 0), labels_of(y, 0)
    if own is None or (of_y is not None and own.equals(of_y)):
        return values
    rows = labels_of(X, 0)
    return lined_up(name, values, of_y if rows is None else rows, "row")


def by_score(offset: Any, labels: Any) -> Any:
    """An offset's columns in the order of the classes or targets, if it names any of those."""
    own = labels_of(offset, 1)
    if own is None or labels is None or not own.isin(labels).any():
        return offset
    return lined_up("offset", offset, labels, "column", axis=1)


def lined_up(name: str, values: Any, labels: Any, noun: str, axis: int = 0) -> Any:
    """A series, frame or dict in the order of these labels. Without labels, order alone counts."""
    if isinstance(values, Mapping):
        if labels is None:
            raise TypeError(f"{name} is a dict, but the {noun}s have no labels; give an array")
        if missing := [label for label in labels if label not in values]:
            raise ValueError(f"{name} has no entry for {noun} {missing[0]!r}")
        return [values[label] for label in labels]
    own = labels_of(values, axis)
    if own is None or labels is None or own.equals(labels):
        return values
    if not own.is_unique:
        twice = own[own.duplicated()].tolist()[0]
        raise ValueError(f"{name} has the label {twice!r} twice, so it cannot be lined up")
    places = own.get_indexer(labels)
    found = places >= 0
    if found.all() and (len(own) == len(labels) or not _is_count(labels)):
        return values.take(places, axis=axis)
    if _is_count(own) or _is_count(labels):  # pandas numbered them, since they had no labels
        return values
    absent = labels.tolist()[found.argmin()]
    raise ValueError(f"{name} has no entry for {noun} {absent!r}; to go by order, give an array")


def _is_count(labels: Any) -> bool:
    return labels.dtype.kind == "i" and np.array_equal(labels, np.arange(len(labels)))
