"""A fitted linear model, and its file: JSON that lists the nonzero coefficients."""

import json
from dataclasses import dataclass, field
from math import inf
from typing import Any, Self

import numpy as np
from scipy import sparse

from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._support.checks import index_lists, integer, number, vector
from rcd._support.files import PathLike, atomic_write
from rcd._support.frames import as_array
from rcd._support.types import Vector

FORMAT = "rcd model"
VERSION = 1
_HEAD = 1024  # bytes in which JSON must have begun; data given by mistake may hold gigabytes
_MOST_FEATURES = 2**31


@dataclass(eq=False)
class LinearModel:
    """Predicts A @ coef + intercept, and can be saved.

    Parameters
    ----------
    coef : array of shape (N,)
        The coefficients.
    intercept : float, default 0
        Added to every score.
    classes : pair of labels, optional
        With them, the prediction is the second where the score is positive.
    metadata : dict, optional
        It is saved with the model, and must suit JSON.

    Examples
    --------
    >>> rcd.LinearModel([1.0, -1.0], classes=["no", "yes"]).save("model.json")
    >>> rcd.LinearModel.load("model.json").predict([[2, 1]]).tolist()
    ['yes']
    """

    __module__ = "rcd"  # what pickles name, so that this file may move

    coef: Vector
    intercept: float = 0.0
    classes: Any = None
    metadata: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.coef = vector("coef", self.coef)
        self.metadata = dict(self.metadata)
        self.intercept = number("intercept", self.intercept, low=-inf)
        if self.classes is not None:
            self.classes = np.asarray(self.classes)
            if self.classes.shape != (2,):
                raise ValueError(f"classes must be two labels or None, not {self.classes}")

    def decision_function(self, A: Any) -> Vector:
        """A @ coef + intercept. A sparse A may lack the last columns, or have more: they add 0."""
        if not sparse.issparse(A):
            A = as_array("A", A)
            if A.shape[1:] != self.coef.shape:
                raise ValueError(f"A must have {len(self.coef)} columns, but has shape {A.shape}")
        support = np.flatnonzero(self.coef[: A.shape[1]])
        if len(support) and sparse.issparse(A) and A.format == "csc":  # SciPy would copy a store
            return Products(Matrix(A), 1).scatter(support, self.coef[support]) + self.intercept
        coef = np.zeros(A.shape[1])
        coef[support] = self.coef[support]
        scores = A @ coef + self.intercept if len(support) else np.full(A.shape[0], self.intercept)
        return vector("(A @ coef)", np.atleast_1d(scores))

    def predict(self, A: Any) -> np.ndarray:
        """A label or a value for each row of A."""
        scores = self.decision_function(A)
        return scores if self.classes is None else self.classes[(scores > 0).astype(int)]

    def save(self, path: PathLike) -> None:
        """Write the model, whole or not at all."""
        support = np.flatnonzero(self.coef)
        content = {
            "format": FORMAT,
            "version": VERSION,
            "metadata": self.metadata,
            "classes": None if self.classes is None else self.classes.tolist(),
            "intercept": self.intercept,
            "n_features": len(self.coef),
            "indices": support.tolist(),
            "values": self.coef[support].tolist(),
        }
        with atomic_write(path) as temporary:
            temporary.write_text(json.dumps(content, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a saved model. Nothing in the file is run."""
        with open(path, "rb") as file:
            head = file.read(_HEAD)
            text = head + file.read() if b"{" in head else b"{}"
        try:
            content = json.loads(text)
            if not isinstance(content, dict) or content.get("format") != FORMAT:
                raise ValueError("it is another kind of file; `rcd solve --output` writes models")
            if integer("version", content["version"], low=1) > VERSION:
                raise ValueError(f"its format {content['version']} is newer; upgrade rcd")
            coef = np.zeros(integer("n_features", content["n_features"], high=_MOST_FEATURES))
            listed = content["indices"]
            indices: Any = index_lists("indices", [listed])[0] if listed else []
            coef[indices] = vector("values", content["values"], len(indices))
            return cls(coef, content["intercept"], content["classes"], content["metadata"])
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"cannot read {path} as a model: {cause}") from None
