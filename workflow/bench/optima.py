"""F* at every c of a race."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import rcd
from workflow.bench.course import Course
from workflow.data.problems import load_call
from workflow.experiment import records
from workflow.experiment.calls import Call, Coefficients
from workflow.experiment.config import OPTIMUM_SHARE
from workflow.experiment.methods import Spec
from workflow.experiment.penalties import FAMILIES

_NO_OPTIMUM = {"c": None, "f_star": None, "f_star_source": "none"}  # on a library's own grid


def certify_path(
    output: Path, store: Path, reference: Path, budget: float, accuracy: float, **problem: Any
) -> None:
    """Copy the record of a problem's F*, with a proven lower bound at each c of its path."""
    optimum = records.read(reference)
    course = Course.load(store, problem, optimum)
    tol = OPTIMUM_SHARE * accuracy / 2
    points = rcd.path(
        course.new_loss(), course.cs, penalty=course.penalty, tol=tol, max_time=budget
    )
    objectives, gaps = np.transpose([(result.objective, result.gap) for _, result in points])
    records.write(output, optimum | {"f_star": objectives - gaps, "f_star_gap": gaps})


def certify_call(output: Path, store: Path, tol: float, **problem: Any) -> None:
    """Record F* at each α of an estimator's call: the objective in NumPy, less our proven gap."""
    call = load_call(store, problem)
    info = rcd.datasets.store_info(store)
    n_samples, n_features = info["shape"]
    facts = {"n_samples": n_samples, "n_features": n_features, "nnz": info["nnz"]}
    optimum = _NO_OPTIMUM if call.has_own_grid else _optima(call, tol)
    records.write(output, facts | {"penalty": str(call)} | optimum)


def _optima(call: Call, tol: float) -> Spec:
    solve = _single_fit if call.n_points == 1 else _path
    solutions, gaps = zip(*solve(call, tol), strict=True)
    objectives = np.array(list(map(call.objective, call.alphas, solutions)))
    proven = np.array(gaps) <= 2 * tol * objectives
    # Too high an F* could only help the peers, since our own answers need a certificate.
    f_stars = objectives - np.where(proven, gaps, 0)
    return {
        "c": call.alpha * len(call.y),
        "f_star": f_stars[-1],
        "f_stars": f_stars,
        "f_star_source": "certified" if proven.all() else "unproven",
    }


def _single_fit(call: Call, tol: float) -> Iterator[tuple[Coefficients, float]]:
    """The solution, and the gap in its mean objective."""
    estimator = getattr(rcd.estimators, call.estimator)
    with warnings.catch_warnings(action="ignore"):  # the gap tells
        model = estimator(**call.parameters, tol=tol).fit(call.X, call.y)
    yield (model.coef_, model.intercept_), float(model.dual_gap_)


def _path(call: Call, tol: float) -> Iterator[tuple[Coefficients, float]]:
    """The same at each α."""
    n_samples = len(call.y)
    loss = FAMILIES[call.family](call.X, call.y, intercept=True)
    for _, result in rcd.path(loss, n_samples * call.alphas, tol=tol):
        yield (result.coef, result.intercept), result.gap / n_samples


def floor_of(optimum: Spec) -> float:
    """Errors are relative to this where F* is less. Only a problem with no penalty has one."""
    return optimum.get("f_floor", 0.0)


def tight_optima(optimum: Spec, accuracy: float) -> np.ndarray:
    """A record's F* at each c, if they can judge this accuracy."""
    f_stars = np.array(optimum["f_star"], float, ndmin=1)
    gaps = np.array(optimum["f_star_gap"], float, ndmin=1)
    scales = np.maximum(f_stars, floor_of(optimum))
    tight = (gaps <= OPTIMUM_SHARE * accuracy * scales).all()
    if not tight and optimum.get("f_star_source") != "unproven":  # no budget would prove that one
        raise ValueError(
            "F* is too loose to score this race: raise reference_budget, or lower reference_tol"
        )
    return f_stars
