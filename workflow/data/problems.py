"""From a store and a config's description to a problem, and to its optimal value."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import nnls

import rcd
from workflow.experiment import records
from workflow.experiment.calls import Call
from workflow.experiment.methods import Spec
from workflow.experiment.penalties import Family, loss_of

# With no penalty F* may be 0. Errors are then relative to this share of F(0), if F* is less.
EXACT_FIT = 1e-6


def load_data(store: Path) -> tuple[Any, Any]:
    """The mapped (A, b). A matrix with no zeros is viewed as the dense array that it is."""
    A, b = rcd.datasets.open_store(store)
    return (A.data.reshape(A.shape, order="F") if A.nnz == math.prod(A.shape) else A), b


def load_problem(store: Path, spec: Spec) -> rcd.Problem:
    loss = loss_of(spec)(*load_data(store))
    family = Family.of(spec)
    c = spec["c"] if "c" in spec else spec["c_ratio"] * family.c_max(loss)
    return rcd.Problem(loss, family.on(loss.n_features)(c))


def load_call(store: Path, spec: Spec) -> Call:
    """An estimator's call, on arrays as users hold them: in C order, or CSR with 32-bit indices."""
    A, b = load_data(store)
    if sp.issparse(A):
        rows = A.tocsr()
        X = sp.csr_matrix((rows.data, rows.indices, rows.indptr), A.shape)  # this narrows them
    else:
        X = np.array(A, order="C")
    return Call.of(spec, X, np.array(b))


def block_size(spec: Spec, n_features: int) -> int | None:
    # Rounding first keeps 0.07 × 100 from becoming 8.
    return math.ceil(round(spec["tau_ratio"] * n_features, 9)) if "tau_ratio" in spec else None


def known_optimum(store: Path, spec: Spec) -> Any:
    """The generator's F*, if this is the problem that it was built for; else None."""
    known = rcd.datasets.store_info(store)["metadata"]
    built_for = spec["loss"] == "squared" and "c" in spec and known.get("c") == spec["c"]
    return known["f_star"] if built_for and Family.of(spec) == Family() else None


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
    elif spec.get("c") == 0:
        optimum = _unpenalised(problem, tol, spec["budget"])
    else:
        optimum = _proven(problem, rcd.solve(problem, tol=tol, max_time=spec["budget"]))
    if not (optimum["f_star"] > 0 or "f_floor" in optimum):
        raise ValueError(f"no F* > 0 was proven for {store}: raise reference_budget")
    info = rcd.datasets.store_info(store)
    m, n = info["shape"]
    sizes = {"n_samples": m, "n_features": n, "nnz": info["nnz"]}
    c_max = Family.of(spec).c_max(problem.loss)
    c = float(spec["c"] if "c" in spec else spec["c_ratio"] * c_max)
    records.write(output, {**sizes, "c": c, "c_max": c_max, **optimum})


def _unpenalised(problem: Any, tol: float, budget: float) -> Spec:
    """With x ≥ 0 alone, the fit may be exact, or have no proof. docs/races.md has the rules."""
    loss = problem.loss
    floor = EXACT_FIT * problem.objective(np.zeros(loss.size))
    x0 = None
    if isinstance(loss, rcd.LeastSquares) and isinstance(loss.A, np.ndarray):
        x0, _ = nnls(loss.A, loss.b)  # so that F* is known even where `auto` loses the race
    result = rcd.solve(problem, x0=x0, tol=tol, max_time=budget)
    optimum = _proven(problem, result) | {"f_floor": floor}
    if result.status == "unproven" and result.objective > floor:
        # Too high an F* could only help the peers, since our own answers need a certificate.
        return optimum | {"f_star": result.objective, "f_star_source": "unproven"}
    return optimum


def _proven(problem: rcd.Problem, result: rcd.Result) -> Spec:
    gap = float(np.fmin(result.gap, result.objective))  # F* ≥ 0 needs no proof
    return {
        "f_star": result.objective - gap,
        "f_star_gap": gap,
        "f_star_source": "certified" if result.status == "converged" else "bound",
        "optimum_accuracy": accuracy(problem, result.coef),
    }
