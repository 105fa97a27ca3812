"""Logistic regression for any number of classes."""

from typing import Any

import numpy as np

from rcd._matrix.matrix import Matrix
from rcd._matrix.per_class import PerClass
from rcd._problem.losses import families
from rcd._problem.losses.capabilities import Capabilities
from rcd._problem.losses.linear import MatrixLoss
from rcd._problem.losses.rows import Phi
from rcd._problem.losses.softmax import Softmax
from rcd._problem.losses.two_classes import classes_of
from rcd._support.checks import vector
from rcd._support.frames import by_score
from rcd._support.types import Scale, Vector

_MOST_SCORES = 2**28  # samples × classes: a few arrays of 2 GB each


class _MultinomialCapabilities(Capabilities):
    family = families.MULTINOMIAL
    coupled = True
    margin_based = True
    tested_conjugate = True


class Multinomial(MatrixLoss):
    """f(x) = Σ wⱼ(log Σₖ exp(zⱼₖ) − zⱼ,bⱼ), with z = AWᵀ: a sum, not a mean.

    x holds each class's row of W in turn, and then any intercepts; a `Result` gives them as `coef`
    and `intercept`. The penalty is `L1` or `L1L2`, and its weights are one for each feature.

    Parameters
    ----------
    A : array or sparse matrix of shape (m, N)
        It is never changed. It is not copied if it holds float32 or float64, as CSC with sorted
        rows and no duplicates, or as a Fortran-ordered array.
    b : array of shape (m,)
        Labels of any kind, of K ≥ 2 classes. m × K is at most 2²⁸.
    sample_weight : array of shape (m,), optional
        Each wⱼ ≥ 0. A row of weight 0 has no effect, and a label that only such rows have is no
        class.
    intercept : bool, default False
        Whether each class has one. They are never penalised.
    offset : array of shape (m, K), optional
        Added to z.

    Attributes
    ----------
    classes : ndarray
        The labels, sorted.
    b : ndarray
        Each label's place among them.
    A, offset, sample_weight, n_samples, n_features, n_classes
        The data and its shape.
    size : int
        The length of x.
    c_max : float
        The smallest c for which `L1(c)` leaves every coefficient at zero.

    Examples
    --------
    >>> loss = rcd.Multinomial(np.eye(3), ["ash", "elm", "oak"])
    >>> rcd.solve(rcd.Problem(loss, rcd.L1(0.2))).coef.round(2)
    array([[2.08, 0.  , 0.  ],
           [0.  , 2.08, 0.  ],
           [0.  , 0.  , 2.08]])
    """

    inside: Softmax

    @property
    def n_classes(self) -> int:
        return self.n_outputs

    def _targets(self, b: Any, weight: Scale) -> np.ndarray:
        classes_of(b)
        labels = np.asarray(b)
        self.classes = np.unique(labels[np.broadcast_to(weight, len(labels)) > 0])
        self.n_outputs = len(self.classes)
        if self.n_classes < 2:
            raise ValueError(f"b must hold two classes or more, but holds only {self.classes[0]}")
        if len(labels) * self.n_classes > _MOST_SCORES:
            sizes = f"{len(labels):,} samples of {self.n_classes:,} classes"
            raise ValueError(f"b has {sizes}; their product may be at most {_MOST_SCORES:,}")
        return np.searchsorted(self.classes, labels).clip(max=self.n_classes - 1)

    def _offset(self, offset: Any) -> np.ndarray:
        offset = by_score(offset, self.classes)
        shape = self.n_samples, self.n_classes
        if np.shape(offset) != shape:
            raise ValueError(f"offset must have shape {shape}, but has shape {np.shape(offset)}")
        return vector("offset.flat", np.ravel(offset)).reshape(shape)

    def _function(self, matrix: Matrix, b: Any, weight: Scale, offset: Vector | None) -> Softmax:
        marks = (b == np.arange(self.n_classes)[:, None]).astype(float)
        flat = None if offset is None else offset.T.ravel()
        phi = Phi.coupled(_MultinomialCapabilities())
        return Softmax(phi, PerClass(matrix, self.n_classes), marks, weight, self.intercept, flat)
