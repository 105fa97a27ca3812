"""One method on one problem with one seed, stopped by the clock alone, as in the paper."""

from pathlib import Path
from typing import Any

import numpy as np

import rcd
from workflow.data.problems import block_size, load_problem
from workflow.experiment import records
from workflow.experiment.methods import Spec, build_method


def run(output: Path, store: Path, key: Spec, problem: Spec, method: Spec, threads: int) -> None:
    """`key` holds the names of the problem and the method, and the seed."""
    instance: Any = load_problem(store, problem)
    A, b = instance.loss.A, instance.loss.b
    tau = block_size(problem, A.shape[1])
    limits: Spec = {"tol": 0, "max_time": problem["budget"], "threads": threads}
    # A spare iteration loads the compiled code and the data's pages before the clock starts.
    rcd.solve(instance, build_method(method, tau), max_iter=1, **limits)
    result = rcd.solve(instance, build_method(method, tau), seed=key["seed"], **limits)
    accuracy = None
    if problem["loss"] == "logistic":
        accuracy = np.mean(rcd.LinearModel(result.coef, classes=(-1, 1)).predict(A) == b)
    records.write(
        output,
        {
            **key,
            "options": {"problem": problem, "method": method, "tau": tau},
            "status": result.status,
            "gap": result.gap,
            "accuracy": accuracy,
            "provenance": records.provenance(store, threads),
            "trace": result.trace,
        },
    )
