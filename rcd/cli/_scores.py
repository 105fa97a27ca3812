"""How well a model predicts a file's labels."""

from math import nan

import numpy as np
from scipy.special import kl_div

from rcd import LinearModel
from rcd._support.types import Vector
from rcd.cli._objective import first_negative
from rcd.cli._printing import Summary, listed, note, plain


def score(model: LinearModel, predicted: np.ndarray, b: Vector, file: str) -> Summary:
    """Accuracy, R² or D²; NaN where it has no meaning."""
    if model.classes is not None:
        return {"accuracy": _accuracy(predicted, b, model.classes)}
    if model.link == "log":
        return {"d2": _deviance_explained(predicted, b, file)}
    return {"r2": 1 - np.mean((b - predicted) ** 2) / b.var() if np.ptp(b) else nan}


def _accuracy(predicted: np.ndarray, b: Vector, classes: np.ndarray) -> float:
    unknown = b[~np.isin(b, classes)]
    if len(unknown):
        known = listed(classes, " and " if len(classes) == 2 else ", ")
        note(f"no accuracy: the file has the label {plain(unknown[0])}, the model {known}")
        return nan
    return float(np.mean(predicted == b))


def _deviance_explained(predicted: Vector, b: Vector, file: str) -> float:
    if negative := first_negative(file, b):
        note(f"no D^2: a count is at least 0, but {negative}")
        return nan
    return 1 - kl_div(b, predicted).sum() / kl_div(b, b.mean()).sum() if np.ptp(b) else nan
