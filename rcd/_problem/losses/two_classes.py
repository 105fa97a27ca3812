"""What the losses of two classes share: their labels."""

from typing import Any

import numpy as np

from rcd._problem.losses.linear import LinearLoss
from rcd._support.checks import vector
from rcd._support.types import Scale, Vector

_MOST_LONE_LABELS = 10  # that occur once each: a few classes may be so rare, but most values are


def sign_of_regression(labels: np.ndarray, counts: np.ndarray) -> str | None:
    """Why these distinct labels, which occur so often, are a regression target and no classes."""
    if len(labels) <= 2 or labels.dtype.kind not in "iuf":
        return None
    if (labels % 1).any():
        return "not all whole"
    n_lone = np.count_nonzero(counts == 1)
    return f"of which {n_lone:,} occur only once" if n_lone > _MOST_LONE_LABELS else None


def classes_of(b: Any) -> np.ndarray:
    """The labels that occur, sorted."""
    labels = np.asarray(b)
    if labels.dtype.kind in "fc":
        vector("b", labels)
    try:
        classes = np.unique(labels)
        if not (np.ma.is_masked(b) or (classes != classes).any()):
            return classes
    except TypeError:
        pass
    raise ValueError("b mixes kinds of label, or has missing ones")


class TwoClassLoss(LinearLoss):
    """It takes any two labels. φ sees the larger as b = +1, and the other as −1."""

    def _targets(self, b: Any, weight: Scale) -> Vector:
        self.classes = classes_of(b)
        labels = np.asarray(b)
        if len(self.classes) > 2 and isinstance(weight, np.ndarray):
            self.classes = np.unique(labels[weight > 0])
        if len(self.classes) != 2:
            some = ", ".join(map(str, self.classes[:5])) + ", …" * (len(self.classes) > 5)
            raise ValueError(f"b must hold two classes, but holds {len(self.classes)}: {some}")
        signs = np.where(labels == self.classes[1], 1.0, -1.0)
        if self.intercept and not (signs * weight).min() < 0 < (signs * weight).max():
            raise ValueError("sample_weight leaves only one class, so no intercept is best")
        return signs
