"""How `rcd solve` cross-validates: to choose c, or to score the one that it is given."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
from tqdm import tqdm

import rcd
from rcd._solve.cv.curve import Curve
from rcd._solve.validation import Validation
from rcd._support.types import Vector
from rcd.cli._objective import Objective
from rcd.cli._printing import Summary, flag_advice, note

_FOLDS = 5
_ROUGH = 1e-4  # a tighter `tol` moves the validation error far less than the choice of folds does


def validate(args: Namespace, objective: Objective, c: float | None) -> Validation:
    """Cross-validate c, or without one a path, on shuffled folds."""
    n_samples = objective.loss.n_samples
    n_folds = args.folds or _FOLDS
    if n_samples < n_folds:
        raise ValueError(
            f"{args.file} has {n_samples} samples, too few for {n_folds} folds; "
            "lower --folds, or give --c or --c-ratio without it"
        )
    options = _options(args)
    options.update(folds=n_folds, standardize=bool(args.standardize), progress=args.progress)
    try:
        cs = None if c is None else [c]
        found = rcd.cross_validate(objective.loss, cs, penalty=objective.raw_penalty, **options)
    except ValueError as error:
        raise ValueError(f"cannot cross-validate on {args.file}: {error}") from None
    if len(short := found.statuses[found.statuses != "converged"]):
        count = f"{len(short)} of {found.statuses.size} fits"
        note(f"{count} of the cross-validation did not converge. {flag_advice(short[0])}")
    return found


def summarise_validation(found: Validation) -> Summary:
    """What --json prints of it."""
    errors = found.mean_errors
    best = Curve(found.errors).best
    summary = {
        "folds": found.errors.shape[1],
        "measure": found.measure,
        "error": float(errors[best]),
    }
    if found.accuracies is not None:
        summary["accuracy"] = float(Curve(found.accuracies).means[best])
    summary |= {"c_min": found.c_min, "c_1se": found.c_1se}
    curves = {"cs": found.cs, "errors": errors, "standard_errors": found.standard_errors}
    curves["n_nonzero"] = np.asarray(found.n_nonzero)
    return summary | {name: curve.tolist() for name, curve in curves.items()}


def whole_path(
    args: Namespace, objective: Objective, cs: Vector
) -> Iterator[tuple[float, rcd.Result]]:
    """The path on all the samples, solved as it is consumed."""
    points = rcd.path(objective.loss, cs, penalty=objective.penalty, **_options(args))
    yield from tqdm(points, "path", len(cs), leave=False, unit=" fits", disable=not args.progress)


def _options(args: Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in ("max_time", "max_iter", "seed", "threads")}
    method = rcd.method(args.method, tau=args.tau) if args.tau else args.method
    return given | {"method": method, "tol": max(args.tol, _ROUGH)}
