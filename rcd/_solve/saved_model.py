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
VERSION = 2  # adds many classes and the log link; a model with neither is saved as version 1
_LINKS = "identity", "log"
_HEAD = 1024  # bytes in which JSON must have begun; data given by mistake may hold gigabytes
_MOST_COEFFICIENTS = 2**31


@dataclass(eq=False)
class LinearModel:
    """Predicts A @ coef + intercept, and can be saved.

    Parameters
    ----------
    coef : array of shape (N,) or (K, N)
        The coefficients. A multinomial model has a row for each of its K classes.
    intercept : float or array of shape (K,), default 0
        Added to every score.
    classes : array of labels, optional
        With one row of coefficients there are two, and the prediction is the second where the score
        is positive. With K rows there are K, and the prediction is the one of highest score.
    metadata : dict, optional
        It is saved with the model, and must suit JSON.
    link : {"identity", "log"}, default "identity"
        Of a model without classes. With "log", as for `Poisson`, the prediction is exp(score).

    Examples
    --------
    >>> rcd.LinearModel([1.0, -1.0], classes=["no", "yes"]).save("model.json")
    >>> rcd.LinearModel.load("model.json").predict([[2, 1]]).tolist()
    ['yes']
    >>> rcd.LinearModel([[1.0], [0.0], [-1.0]], [0, 1, 0], ["a", "b", "c"]).predict([[2], [0]])
    array(['a', 'b'], dtype='<U1')
    """

    __module__ = "rcd"  # what pickles name, so that this file may move

    coef: np.ndarray
    intercept: float | Vector = 0.0
    classes: Any = None
    metadata: dict[str, Any] = field(default_factory=dict)
    link: str = "identity"

    def __post_init__(self) -> None:
        self.metadata = dict(self.metadata)
        if self.classes is not None:
            self.classes = np.asarray(self.classes)
        if self.link not in _LINKS:
            raise ValueError(f"link must be one of {', '.join(_LINKS)}, not {self.link!r}")
        if self.link == "log" and self.classes is not None:
            raise ValueError("a model with the log link predicts counts, so it takes no classes")
        if np.ndim(self.coef) == 2:
            self._check_rows()
            return
        self.coef = vector("coef", self.coef)
        self.intercept = number("intercept", self.intercept, low=-inf)
        if self.classes is not None and self.classes.shape != (2,):
            raise ValueError(f"classes must be two labels or None, not {self.classes}")

    def _check_rows(self) -> None:
        n_classes = len(self.coef)
        if n_classes < 2 or np.shape(self.classes) != (n_classes,):
            raise ValueError(
                "coef must be one-dimensional, or have a row for each of two or more classes, "
                f"but has shape {np.shape(self.coef)} for the classes {self.classes}"
            )
        rows = np.asanyarray(self.coef)
        self.coef = np.array([vector(f"coef[{k}]", row) for k, row in enumerate(rows)])
        each = self.intercept if np.ndim(self.intercept) else [self.intercept] * n_classes
        self.intercept = vector("intercept", each, n_classes)

    def decision_function(self, A: Any) -> np.ndarray:
        """A @ coef.T + intercept. A sparse A may lack the last columns, or have more: all add 0."""
        n_features = self.coef.shape[-1]
        if not sparse.issparse(A):
            A = as_array("A", A)
            if A.shape[1:] != (n_features,):
                raise ValueError(f"A must have {n_features} columns, but has shape {A.shape}")
        if self.coef.ndim == 1:
            return _product(A, self.coef) + self.intercept
        return np.column_stack([_product(A, row) for row in self.coef]) + self.intercept

    def predict(self, A: Any) -> np.ndarray:
        """A label or a value for each row of A."""
        scores = self.decision_function(A)
        if self.link == "log":
            with np.errstate(over="ignore"):
                return vector("exp(A @ coef)", np.exp(scores))
        if self.classes is None:
            return scores
        return self.classes[scores.argmax(axis=1) if scores.ndim == 2 else (scores > 0).astype(int)]

    def save(self, path: PathLike) -> None:
        """Write the model, whole or not at all."""
        rows = np.atleast_2d(self.coef)
        indices = [np.flatnonzero(row).tolist() for row in rows]
        values = [row[row != 0].tolist() for row in rows]
        multinomial = self.coef.ndim == 2
        content = {
            "format": FORMAT,
            "version": 1,
            "metadata": self.metadata,
            "classes": None if self.classes is None else self.classes.tolist(),
            "intercept": np.asarray(self.intercept).tolist(),
            "n_features": self.coef.shape[-1],
            "indices": indices if multinomial else indices[0],
            "values": values if multinomial else values[0],
        }
        if multinomial or self.link != "identity":  # a reader of version 1 would mispredict
            content |= {"version": 2, "link": self.link}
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
            version = integer("version", content["version"], low=1)
            if version > VERSION:
                raise ValueError(f"its format {version} is newer; upgrade rcd")
            link = content["link"] if version > 1 else "identity"
            multinomial = version > 1 and isinstance(content["intercept"], list)
            coef = _read_rows(content) if multinomial else _read_vector(content)
            return cls(coef, content["intercept"], content["classes"], content["metadata"], link)
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"cannot read {path} as a model: {cause}") from None


def _product(A: Any, coef: Vector) -> Vector:
    """A @ coef, on the columns that both have."""
    support = np.flatnonzero(coef[: A.shape[1]])
    if not len(support):
        return np.zeros(A.shape[0])
    if sparse.issparse(A) and A.format == "csc":  # SciPy would copy a store
        return Products(Matrix(A), 1).scatter(support, coef[support])
    padded = np.zeros(A.shape[1])
    padded[support] = coef[support]
    return vector("(A @ coef)", np.atleast_1d(A @ padded))


def _read_vector(content: dict[str, Any]) -> Vector:
    n_features = integer("n_features", content["n_features"], high=_MOST_COEFFICIENTS)
    return _dense(n_features, content["indices"], content["values"])


def _read_rows(content: dict[str, Any]) -> np.ndarray:
    n_classes = len(content["intercept"])
    if not 0 < n_classes == len(content["indices"]) == len(content["values"]):
        raise ValueError("intercept, indices and values must each have an entry for every class")
    n_features = integer("n_features", content["n_features"], high=_MOST_COEFFICIENTS // n_classes)
    rows = zip(content["indices"], content["values"], strict=True)
    return np.array([_dense(n_features, indices, values) for indices, values in rows])


def _dense(n_features: int, listed: Any, values: Any) -> Vector:
    coef = np.zeros(n_features)
    indices: Any = index_lists("indices", [listed])[0] if listed else []
    coef[indices] = vector("values", values, len(indices))
    return coef
