"""Time and passes to a fixed accuracy, as the columns' coupling and the block size vary."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import rcd
from workflow.claims.rules import RCD, UCDC
from workflow.data.problems import block_size, load_problem
from workflow.experiment import records
from workflow.experiment.methods import Spec, build_method
from workflow.paper.tables import write_table

METHODS = (*RCD, *UCDC, "hybrid")
ACCURACY = 1e-6


class ToTarget:
    """`method`, ended at F ≤ target or after `max_passes`. Neither depends on the clock."""

    def __init__(self, method: Any, target: float, max_passes: float) -> None:
        self.method, self.target, self.max_passes = method, target, max_passes
        self.over, self.next_look = False, 0.0

    def steps(self, state: Any) -> Iterator[rcd.Step]:
        for step in self.method.steps(state):
            yield step
            if self.over:
                return

    def look(self, state: Any, step: rcd.Step) -> None:
        """As `solve`'s callback, this is off the clock and uncounted."""
        if state.passes >= self.next_look:
            self.next_look = min(1.03 * state.passes + 0.2, self.max_passes)
            reached = state.problem.objective(state.x) <= self.target
            self.over = reached or state.passes >= self.max_passes


def measure(table: Path, record: Path, *stores: Path, seeds: list[int], **sweep: Any) -> None:
    """`stores` go with `couplings`. The sweep over τ uses the most coupled one."""
    store_of = dict(zip(sweep["couplings"], stores, strict=True))
    m, n = (info := rcd.datasets.store_info(stores[0]))["shape"]
    data = (
        f"Nesterov's generator (synthetic), {m:,} × {n:,}, {info['nnz'] / n:.0f} entries a column"
    )
    points = [("coupling", coupling, sweep["tau_ratio"]) for coupling in store_of]
    points += [("tau", max(store_of), ratio) for ratio in sweep["tau_ratios"]]

    @cache  # the sweeps cross, and UCDC v1 has no τ
    def once(coupling: float, name: str, tau: int | None, seed: int) -> Spec:
        method = build_method({"preset": name}, tau)
        return run(store_of[coupling], method, seed, sweep["max_passes"])

    rows = []
    for kind, coupling, ratio in points:
        tau = block_size({"tau_ratio": ratio}, n)
        for seed in seeds:
            for name in METHODS:
                key = {
                    "sweep": kind,
                    "coupling": coupling,
                    "tau": tau,
                    "method": name,
                    "seed": seed,
                }
                outcome = once(coupling, name, None if name == "ucdc-v1" else tau, seed)
                rows.append(key | outcome | {"data": data})
    write_table(table, pd.DataFrame(rows))
    runs = {f"coupling {c:g}": records.provenance(store) for c, store in store_of.items()}
    records.write(record, {"options": sweep, "provenance": runs})


def run(store: Path, method: Any, seed: int, max_passes: float) -> Spec:
    known = rcd.datasets.store_info(store)["metadata"]
    problem = load_problem(store, {"loss": "squared", "c": known["c"]})
    rcd.solve(problem, method, max_iter=1)  # loads the compiled code and the data's pages
    ended = ToTarget(method, (1 + ACCURACY) * known["f_star"], max_passes)
    result = rcd.solve(problem, ended, tol=0, max_iter=2**62, seed=seed, callback=ended.look)
    return {
        "reached": result.objective <= ended.target,
        "time": result.time,
        "passes": result.trace["passes"][-1],
        "iteration": result.n_iter,
        "error": result.objective / known["f_star"] - 1,
    }
