"""From a store and a config's description to a problem, and to its optimal value."""

import math
from pathlib import Path
from typing import Any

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


def reference(output: Path, store: Path, **spec: Any) -> None:
    """Record F*: the generator's, or else a lower bound that a duality gap proves."""
    problem: Any = load_problem(store, spec)
    info, c = rcd.datasets.store_info(store), problem.penalty.c
    known = info["metadata"]
    if spec["loss"] == "squared" and known.get("c") == c:
        f_star, gap, source = known["f_star"], 0.0, "known"
    else:
        result = rcd.solve(problem, "auto", tol=1e-10, max_time=spec["budget"])
        f_star, gap = result.objective - result.gap, result.gap
        source = "certified" if result.status == "converged" else "bound"
    if not f_star > 0:
        raise ValueError(f"no F* > 0 was proven for {store}: raise reference_budget")
    m, n = info["shape"]
    sizes = {"n_samples": m, "n_features": n, "nnz": info["nnz"]}
    optimum = {"f_star": f_star, "f_star_gap": gap, "f_star_source": source}
    records.write(output, {**sizes, "c": c, "c_max": problem.loss.c_max, **optimum})
