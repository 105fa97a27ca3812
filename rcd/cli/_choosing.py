"""How `rcd solve` chooses c when it is given none."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

import rcd
from rcd._solve.cross_validation import CrossValidation, HeldOut, PenaltyPath, assign_folds
from rcd._solve.grid import default_grid
from rcd._solve.samples import Samples
from rcd._support.types import Vector
from rcd.cli._printing import Summary, flag_advice, note, plain

_FOLDS = 5
_N_POINTS = 50
_LEAST_TALL = 1e-3  # of c_max
_LEAST_WIDE = 1e-2  # with more features than samples, a smaller c mostly fits noise, and slowly
_ROUGH = 1e-4  # a tighter `tol` moves the validation error far less than the choice of folds does


@dataclass(frozen=True)
class Choice:
    """A validation curve."""

    cs: Vector
    errors: np.ndarray  # a row for each c, a column for each fold
    measure: str

    @property
    def c(self) -> float:
        """The c of least mean error; the largest, in a tie."""
        return float(self.cs[self.errors.mean(axis=1).argmin()])

    def summary(self) -> Summary:
        """What --json prints of it."""
        return {
            "folds": self.errors.shape[1],
            "measure": self.measure,
            "error": float(self.errors.mean(axis=1).min()),
            "cs": self.cs.tolist(),
            "errors": self.errors.mean(axis=1).tolist(),
        }


def choose(args: Namespace, loss: rcd.LinearLoss) -> Choice:
    """Cross-validate a path of c on shuffled folds, which keep the classes' proportions."""
    n_folds = args.folds or _FOLDS
    if loss.n_samples < n_folds:
        raise ValueError(
            f"{args.file} has {loss.n_samples} samples, too few for {n_folds} folds; "
            "lower --folds, or give --c or --c-ratio"
        )
    logistic = isinstance(loss, rcd.Logistic)
    y = (loss.b > 0).astype(int) if logistic else loss.b
    plan = CrossValidation(
        type(loss),
        Samples(loss.A, y, np.ones(len(y))),
        loss.intercept,
        HeldOut.log_loss if logistic else HeldOut.squared_error,
        classes=[plain(label) for label in getattr(loss, "classes", np.empty(0)).tolist()],
        options=_options(args),
    )
    least = _LEAST_WIDE if loss.n_features > loss.n_samples else _LEAST_TALL
    cs = default_grid(loss, rcd.L1, _N_POINTS, least).cs
    folds = assign_folds(y if logistic else np.zeros(len(y)), n_folds, args.seed)
    found = plan.run(folds, [PenaltyPath(cs, rcd.L1)], progress=args.progress)

    choice = Choice(cs, found.scores[:, 0].T, "log loss" if logistic else "squared error")
    if short := found.unconverged:
        count = f"{len(short)} of {found.scores.size} fits"
        note(f"{count} of the cross-validation did not converge. {flag_advice(short[0])}")
    if choice.c == cs[-1]:
        note(f"the smallest c tried was the best; a --c-ratio below {least:g} may be better still")
    return choice


def whole_path(
    args: Namespace, loss: rcd.LinearLoss, cs: Vector
) -> Iterator[tuple[float, rcd.Result]]:
    """The path on all the samples, solved as it is consumed."""
    points = rcd.path(loss, cs, **_options(args))
    yield from tqdm(points, "path", len(cs), leave=False, unit=" fits", disable=not args.progress)


def _options(args: Namespace) -> dict[str, Any]:
    names = "method", "max_time", "max_iter", "seed", "threads"
    return {name: getattr(args, name) for name in names} | {"tol": max(args.tol, _ROUGH)}
