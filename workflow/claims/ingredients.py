"""Which ingredient of `auto` pays on which data. docs/claims.md states the rule."""

from collections.abc import Callable, Iterator
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import expit

import rcd
from workflow.bench.tables import read_table, write_table
from workflow.bench.traces import cost_of_answer
from workflow.claims.bars import Bar
from workflow.claims.evidence import Evidence, Trial
from workflow.data.problems import load_problem
from workflow.experiment.methods import Spec

PAYS = Bar(2, 2)
LARGE_SUPPORT = 0.1
COUPLED = 0.1
ILL_CONDITIONED = 100
_SINGULAR = 1e-12  # of the largest eigenvalue


class Rung(NamedTuple):
    adds: str
    predicted: Callable[[Any], bool] | None = None  # whether it pays, from a problem's properties


RUNGS = {
    "ucdc-v1": Rung("UCDC v1"),
    "local": Rung("local curvature", lambda p: p.curvature < 1 / 3),
    "rcd-v1": Rung("blocks", lambda p: p.support >= LARGE_SUPPORT and p.coupling < COUPLED),
    "rcd-v2": Rung(
        "off-diagonal entries",
        lambda p: p.support >= LARGE_SUPPORT and p.condition >= ILL_CONDITIONED,
    ),
    "explicit": Rung(
        "an explicit H", lambda p: p.support >= LARGE_SUPPORT and p.coupling >= COUPLED
    ),
    "rcd-support": Rung("the support as the block", lambda p: p.support < LARGE_SUPPORT),
    "auto": Rung("the rest"),
}
GRIDDED = ("rcd-v1", "rcd-v2", "explicit")  # the rungs that have a τ


def measure(output: Path, *stores: Path, problems: dict[str, Spec], held_out: list[str]) -> None:
    """A row of properties for each problem."""
    rows = [
        {"problem": name, "held_out": name in held_out} | properties(load_problem(store, spec))
        for (name, spec), store in zip(problems.items(), stores, strict=True)
    ]
    write_table(output, pd.DataFrame(rows))


def properties(problem: Any) -> dict[str, float]:
    """Those of the optimum, and of the Hessian on its support."""
    loss = problem.loss
    x = rcd.solve(problem, tol=1e-9).x
    support = np.flatnonzero(x)
    if len(support) < 2:
        raise ValueError("ingredients: an optimum has under two nonzeros, so lower its c")
    columns = loss.A[:, support]
    z = loss.A @ x
    curvatures = expit(z) * expit(-z) if isinstance(loss, rcd.Logistic) else np.ones_like(z)
    H = columns.T @ (sp.diags_array(curvatures) @ columns)
    H = H.toarray() if sp.issparse(H) else H
    bound = loss.max_curvature * (columns**2).sum()
    scales = np.sqrt(H.diagonal())
    cosines = H / np.outer(scales, scales)
    least, largest = np.linalg.eigvalsh(cosines)[[0, -1]]
    return {
        "support": len(support) / len(x),
        "curvature": H.trace() / bound,
        "coupling": np.sqrt(np.mean(cosines[np.triu_indices_from(H, 1)] ** 2)),
        "condition": largest / least if least > _SINGULAR * largest else inf,
    }


def climb(output: Path, *tables: Path, given: dict[str, str]) -> None:
    """Each rung's lead over each one below it. `given` has the rung of each point of a grid."""
    problems, traces, standings = map(read_table, tables)
    ranked = standings.assign(rung=standings["method"].map(given))
    best = ranked[ranked["rung"].isin(RUNGS)].drop_duplicates(["problem", "rung"])
    chosen = traces.merge(best[["problem", "method", "rung"]])
    evidence = Evidence(problems, chosen.assign(method=chosen["rung"]))
    leads = pd.DataFrame(row for trial in evidence.trials(None) for row in _leads(trial))
    write_table(output, best[["problem", "rung", "method"]].merge(leads, "left"))


def _leads(trial: Trial) -> Iterator[Spec]:
    rungs = [rung for rung in RUNGS if rung in trial.traces]
    for height, rung in enumerate(rungs):
        for lower in rungs[:height]:
            error = trial.shared_error(trial.problem["stop_error"], rung, lower)
            key = {"problem": trial.problem["problem"], "rung": rung, "seed": trial.seed}
            for cost in "time", "passes":
                own, other = (cost_of_answer(trial.traces[n], error, cost) for n in (rung, lower))
                compared = {"over": lower, "cost": cost, "error": error}
                yield key | compared | (other / own)._asdict()
