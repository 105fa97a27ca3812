"""From a store and a config's description to a problem, and to its optimal value."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import rcd
from workflow.experiment import records
from workflow.experiment.methods import Spec

LOSSES = {"squared": rcd.LeastSquares, "logistic": rcd.Logistic}


def load_data(store: Path) -> tuple[Any, Any]:
    """The mapped (A, b). A matrix with no zeros is viewed as the dense array that it is."""
    A, b = rcd.datasets.open_store(store)
    return (A.data.reshape(A.shape, order="F") if A.nnz == math.prod(A.shape) else A), b


def load_problem(store: Path, spec: Spec) -> rcd.Problem:
    loss = LOSSES[spec["loss"]](*load_data(store))
    return rcd.Problem(loss, rcd.L1(spec["c"] if "c" in spec else spec["c_ratio"] * loss.c_max))


def block_size(spec: Spec, n_features: int) -> int | None:
    # Rounding first keeps 0.07 × 100 from becoming 8.
    return math.ceil(round(spec["tau_ratio"] * n_features, 9)) if "tau_ratio" in spec else None


def known_optimum(store: Path, spec: Spec) -> Any:
    """The generator's F*, if this is the problem that it was built for; else None."""
    known = rcd.datasets.store_info(store)["metadata"]
    built_for = spec["loss"] == "squared" and "c" in spec and known.get("c") == spec["c"]
    return known["f_star"] if built_for else None


def accuracy(problem: rcd.Problem, coef: np.ndarray) -> float | None:
    """The share of the training labels that `coef` gets right, if the problem has labels."""
    if not isinstance(problem.loss, rcd.Logistic):
        return None
    predicted = rcd.LinearModel(coef, classes=(-1, 1)).predict(problem.loss.A)
    return float(np.mean(predicted == problem.loss.b))


def reference(output: Path, store: Path, tol: float = 1e-10, **spec: Any) -> None:
    """Record F*: the generator's, or else a lower bound that a duality gap proves."""
    problem: Any = load_problem(store, spec)
    if f_star := known_optimum(store, spec):
        optimum = {"f_star": f_star, "f_star_gap": 0.0, "f_star_source": "known"}
    else:
        optimum = _certify(problem, tol, spec["budget"])
    if not optimum["f_star"] > 0:
        raise ValueError(f"no F* > 0 was proven for {store}: raise reference_budget")
    info = rcd.datasets.store_info(store)
    m, n = info["shape"]
    sizes = {"n_samples": m, "n_features": n, "nnz": info["nnz"]}
    records.write(output, {**sizes, "c": problem.penalty.c, "c_max": problem.loss.c_max, **optimum})


def _certify(problem: rcd.Problem, tol: float, budget: float) -> Spec:
    result = rcd.solve(problem, "auto", tol=tol, max_time=budget)
    return {
        "f_star": result.objective - result.gap,
        "f_star_gap": result.gap,
        "f_star_source": "certified" if result.status == "converged" else "bound",
        "optimum_accuracy": accuracy(problem, result.coef),
    }
