"""A pandas frame as an array of floats. pandas itself is never imported."""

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
