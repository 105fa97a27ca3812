"""How `rcd solve` cross-validates: to choose c, or to score the one that it is given."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

import rcd
from rcd._solve.grid import first_point
from rcd._solve.validation import Validation
from rcd._support.types import Vector
from rcd.cli._objective import Objective
from rcd.cli._printing import Summary, flag_advice, note

_FOLDS = 5
_N_POINTS = 50
_LEAST_TALL = 1e-3  # of c_max
_LEAST_WIDE = 1e-2  # with more features than samples, a smaller c mostly fits noise, and slowly
_LEAST_RIDGE = 1e-5  # of its first c: a ridge's solution changes over more decades than a lasso's
_UNEVEN = 1 / _LEAST_TALL  # features of so much smaller a scale enter beyond the first grid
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
        if c is None:
            found = _on_a_grid(objective, options)
        else:
            found = rcd.cross_validate(
                objective.loss, [c], penalty=objective.raw_penalty, **options
            )
    except ValueError as error:
        raise ValueError(f"cannot cross-validate on {args.file}: {error}") from None
    if len(short := found.statuses[found.statuses != "converged"]):
        count = f"{len(short)} of {found.statuses.size} fits"
        note(f"{count} of the cross-validation did not converge. {flag_advice(short[0])}")
    if c is None:
        _note_a_short_grid(found, objective.scales)
    return found


def _note_a_short_grid(found: Validation, scales: Vector) -> None:
    errors = found.errors.mean(axis=1)
    if errors[-1] < (1 - _ROUGH) * errors[:-1].min():
        note("the smallest c tried was the best; a smaller --c may be better still")
    if (spread := scales.max() / np.median(scales)) > _UNEVEN:
        note(
            f"one feature varies {spread:,.0f} times as much as most, so the penalty hardly acts "
            "on it and the grid may end too soon for the others; try --standardize"
        )


def _on_a_grid(objective: Objective, options: dict[str, Any]) -> Validation:
    loss = objective.loss
    penalty = objective.raw_penalty
    options = options | {"n_points": _N_POINTS}
    if objective.l1_ratio:
        least = _LEAST_WIDE if loss.n_features > loss.n_samples else _LEAST_TALL
        return rcd.cross_validate(loss, penalty=penalty, min_ratio=least, **options)

    # The default grid starts from the gradient's size, which says nothing of a ridge's strength.
    stretch = objective.heavy_ridge() / first_point(loss, objective.penalty)[0]
    found = rcd.cross_validate(
        loss, penalty=lambda c: penalty(stretch * c), min_ratio=_LEAST_RIDGE, **options
    )
    return replace(found, cs=stretch * found.cs)


def summarise_validation(found: Validation) -> Summary:
    """What --json prints of it."""
    errors = found.errors.mean(axis=1)
    best = errors.argmin()
    summary = {
        "folds": found.errors.shape[1],
        "measure": found.measure,
        "error": float(errors[best]),
    }
    if found.accuracies is not None:
        summary["accuracy"] = float(found.accuracies[best].mean())
    return summary | {"cs": found.cs.tolist(), "errors": errors.tolist()}


def whole_path(
    args: Namespace, objective: Objective, cs: Vector
) -> Iterator[tuple[float, rcd.Result]]:
    """The path on all the samples, solved as it is consumed."""
    points = rcd.path(objective.loss, cs, penalty=objective.penalty, **_options(args))
    yield from tqdm(points, "path", len(cs), leave=False, unit=" fits", disable=not args.progress)


def _options(args: Namespace) -> dict[str, Any]:
    names = "method", "max_time", "max_iter", "seed", "threads"
    return {name: getattr(args, name) for name in names} | {"tol": max(args.tol, _ROUGH)}
