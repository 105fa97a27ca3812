"""The loss and the penalty that the flags of `rcd solve` describe."""

from argparse import Namespace
from functools import cached_property, partial
from math import inf
from typing import Any

import numpy as np

import rcd
from rcd._problem.losses.two_classes import sign_of_regression
from rcd._solve.deviations import deviations
from rcd._solve.grid import first_point
from rcd._solve.samples import in_units
from rcd._support.types import Vector
from rcd.cli._inputs import Data
from rcd.cli._printing import listed, plain


class Objective:
    """The loss, and the penalty at any c. `raw_penalty` is that before any standardising."""

    def __init__(self, args: Namespace, data: Data) -> None:
        kind = _kind(args.loss, args.file, data.b)
        weight = _sample_weight(args.class_weight, args.file, data.b)
        self.classes: Any = np.unique(data.b) if args.loss == "logistic" else None
        self.link = "log" if args.loss == "poisson" else "identity"
        b = data.b if self.classes is None else _as_written(data.b)
        try:
            self.loss = kind(data.A, b, weight, args.intercept)
        except ValueError as error:
            raise ValueError(f"{args.file}, with features A and labels b: {error}") from None

        weights = np.ones(len(b)) if weight is None else weight
        self._units = deviations(data.A, weights) if args.standardize else None
        self.l1_ratio = 1.0 if args.l1_ratio is None else args.l1_ratio
        self.raw_penalty = rcd.L1 if self.l1_ratio == 1 else partial(_elastic_net, self.l1_ratio)
        self.penalty = in_units(self.raw_penalty, self._units)

    @cached_property
    def c_max(self) -> float:
        """The smallest c that leaves every coefficient at zero; inf for a ridge."""
        if self.l1_ratio == 0:
            return inf
        if self._units is None or self.loss.c_max == 0:
            return self.loss.c_max / self.l1_ratio
        return first_point(self.loss, self.penalty)[0]


def _elastic_net(l1_ratio: float, c: float) -> rcd.L1L2:
    return rcd.L1L2(c * l1_ratio, c * (1 - l1_ratio))


def _as_written(b: Vector) -> np.ndarray:
    """Whole labels as integers, so that an error names the class 7, not 7.0."""
    labels, codes = np.unique(b, return_inverse=True)
    return np.array([plain(label) for label in labels.tolist()])[codes]


def _kind(name: str, file: str, b: Vector) -> type[rcd.LinearLoss] | type[rcd.Multinomial]:
    """The class of the loss, if the labels suit it."""
    if name == "squared":
        return rcd.LeastSquares
    if name == "poisson":
        if negative := first_negative(file, b):
            raise ValueError(f"--loss poisson needs counts of at least 0, but {negative}")
        return rcd.Poisson
    labels, counts = np.unique(b, return_counts=True)
    if len(labels) == 2:
        return rcd.Logistic
    found = f"{file} has {len(labels):,} ({listed(labels)})"
    if len(labels) < 2:
        raise ValueError(f"--loss logistic needs two classes or more, but {found}")
    if sign := sign_of_regression(labels, counts):
        raise ValueError(
            f"--loss logistic needs labels that are classes, but {found}, {sign}; "
            "for regression, use --loss squared or poisson"
        )
    return rcd.Multinomial


def first_negative(file: str, b: Vector) -> str | None:
    """Where a label is no count. Samples are counted from 1, as lines are."""
    (rows,) = np.nonzero(b < 0)
    return f"sample {rows[0] + 1} of {file} has {plain(b[rows[0]])}" if len(rows) else None


def _sample_weight(given: str | dict[float, float] | None, file: str, b: Vector) -> Vector | None:
    """The weight of each sample's class."""
    if given is None:
        return None
    labels, codes, counts = np.unique(b, return_inverse=True, return_counts=True)
    if isinstance(given, str):
        return (counts.mean() / counts)[codes]
    for label in given:
        if label not in labels:
            raise ValueError(
                f"--class-weight names the label {plain(label)}, "
                f"but {file} has only {listed(labels)}"
            )
    return np.array([given.get(label, 1.0) for label in labels.tolist()])[codes]
