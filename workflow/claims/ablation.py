"""Why does RCD v2 lead? Change one thing in it at a time, and count the passes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import rcd
from workflow.bench.tables import write_table
from workflow.bench.target import UntilTarget
from workflow.bench.traces import HIGH_ACCURACY
from workflow.claims import leads
from workflow.claims.evidence import CLOSER, DIAGONAL, PRECONDITIONED, RESCALED, V1, V2
from workflow.data.problems import block_size, known_optimum, load_problem
from workflow.experiment import records
from workflow.experiment.methods import Spec, build_method

PLAIN = {"preconditioned": False}  # the paper's inner solver
VARIANTS: dict[str, Spec] = {
    V1: {"preset": V1},
    V2: {"preset": V2},
    DIAGONAL: {
        "parts": {"sampling": "RandomSubset", "curvature": "Diagonal", "solver": {"OWLQN": PLAIN}}
    },
    CLOSER: {"preset": V2, "options": {"eta": 0.1}},
    PRECONDITIONED: {"preset": V2, "options": {"preconditioned": True}},
    RESCALED: {"preset": V2},
}
LOOK_GROWTH = 0.04  # a look at F costs a pass, and the leads are severalfold
LOOK_PASSES = 1


def measure(
    output: Path, store: Path, reference: Path, *, key: Spec, problem: Spec, max_passes: float
) -> None:
    """Every variant on one problem with one seed, which `key` names."""
    given = load_problem(store, problem)
    f_star = known_optimum(store, problem) or records.read(reference)["f_star"]
    target = (1 + HIGH_ACCURACY) * f_star
    tau = block_size(problem, given.loss.n_features)
    start = {"iteration": 0, "passes": 0.0, "n_nonzero": 0, "penalty": 0.0}
    start["objective"] = given.objective(np.zeros(given.loss.size))
    curves = {}
    for name, spec in VARIANTS.items():
        run = UntilTarget(build_method(spec, tau), target, LOOK_GROWTH, LOOK_PASSES, max_passes)
        run.solve(with_unit_columns(given) if name == RESCALED else given, key["seed"])
        curves[name] = [start, *run.curve]
        max_passes = curves[V1][-1]["passes"]  # a variant that needs more has no lead
    facts = {"f_star": f_star, "curves": curves, "provenance": records.provenance(store)}
    records.write(output, key | facts)


def with_unit_columns(problem: Any) -> rcd.Problem:
    """The same ℓ1 problem in other units, in which every column has norm 1. F is unchanged."""
    A = sparse.csc_array(problem.loss.A)
    norms = sparse.linalg.norm(A, axis=0)
    norms[norms == 0] = 1
    loss = type(problem.loss)((A @ sparse.diags_array(1 / norms)).tocsc(), problem.loss.b)
    return rcd.Problem(loss, rcd.L1(problem.penalty.c, 1 / norms))


def gather(table: Path, leads_csv: Path, problems_csv: Path, *paths: Path) -> None:
    """One row for each look at F, and then the leads that those give."""
    curves = []
    for record in map(records.read, paths):
        for method, points in record["curves"].items():
            key = {"problem": record["problem"], "method": method, "seed": record["seed"]}
            curve = pd.DataFrame([key | point for point in points])
            curves.append(curve.assign(error=curve.pop("objective") / record["f_star"] - 1))
    write_table(table, pd.concat(curves))
    leads.tabulate(leads_csv, problems_csv, table)
