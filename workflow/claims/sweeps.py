"""The cost of a fixed accuracy on a lasso, as its columns grow coupled or badly scaled."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import rcd
from workflow.bench.tables import write_table
from workflow.bench.target import UntilTarget
from workflow.claims.evidence import RCD, UCDC
from workflow.data.problems import block_size
from workflow.experiment import records
from workflow.experiment.methods import Spec, build_method

ACCURACY = 1e-6
METHODS: dict[str, Spec] = {
    "rcd-v1": {"preset": "rcd-v1"},
    "rcd-v2": {"preset": "rcd-v2"},
    "ucdc-v1": {"preset": "ucdc-v1"},
    "ucdc-v2": {"preset": "ucdc-v2"},
    "hybrid": {"preset": "hybrid"},
    "rcd-v2-preconditioned": {"preset": "rcd-v2", "options": {"preconditioned": True}},
}
# UCDC v2 needs up to τ times the passes of UCDC v1. This many times show that it is behind.
UCDC_V2_PATIENCE = 1.5
LOOK_GROWTH = 0.01  # well under the least lead that counts
LOOK_PASSES = 0.2


class Point(NamedTuple):
    """A place in a sweep."""

    coupling: float  # the cosine between the columns of a cluster
    scaling: float  # the ratio of the largest unit of a column to the smallest
    tau: int


def measure(table: Path, record: Path, seeds: list[int], **config: Any) -> None:
    """One row per run. `config` is the experiment's `sweeps`, and a seed draws an instance."""
    generator = config["nesterov"]
    shape = f"{generator['n_samples']:,} × {generator['n_features']:,}"
    data = f"Nesterov's generator (synthetic), {shape}"

    @cache  # the sweeps cross
    def once(point: Point, name: str, seed: int) -> Spec:
        max_passes = config["max_passes"]
        if name == "ucdc-v2":
            max_passes = min(max_passes, UCDC_V2_PATIENCE * once(point, "ucdc-v1", seed)["passes"])
        problem, f_star = instance({"seed": seed} | generator, point)
        return run(problem, f_star, build_method(METHODS[name], point.tau), seed, max_passes)

    rows = [
        {"sweep": sweep, "coupling": point.coupling, "scaling": point.scaling, "tau": point.tau}
        | {"method": name, "seed": seed, **once(point, name, seed), "data": data}
        for sweep, point, names in plan(config)
        for seed in seeds
        for name in names
    ]
    write_table(table, pd.DataFrame(rows))
    records.write(record, {"options": config, "provenance": {"sweeps": records.provenance()}})


def plan(config: Spec) -> Iterator[tuple[str, Point, Sequence[str]]]:
    """Each sweep's name, its points and their methods."""

    def tau(ratio: float) -> Any:
        return block_size({"tau_ratio": ratio}, config["nesterov"]["n_features"])

    series = [(config, list(METHODS))]
    if "small_blocks" in config:  # these are dear in Python, so only the paper's methods run
        series.append((config["small_blocks"], [*RCD, *UCDC]))
    for settings, names in series:
        size = tau(settings["tau_ratio"])
        for coupling in settings["couplings"]:
            yield "coupling", Point(coupling, 1, size), names
        for scaling in settings.get("scalings", ()):
            yield "scaling", Point(0, scaling, size), names
    for ratio in config["tau_ratios"]:
        yield "tau", Point(max(config["couplings"]), 1, tau(ratio)), list(METHODS)


def instance(generator: Spec, point: Point) -> tuple[rcd.Problem, float]:
    """A lasso and its F*. Scaling only changes each coordinate's unit, so F* stays known."""
    options: Spec = generator | {"coupling": point.coupling}
    lasso = rcd.datasets.nesterov(**options)
    if point.scaling == 1:
        return rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(lasso.c)), lasso.f_star
    # A stream of its own keeps the units independent of the generator's draws.
    (rng,) = np.random.default_rng(generator["seed"]).spawn(1)
    units = point.scaling ** rng.uniform(-0.5, 0.5, generator["n_features"])
    loss = rcd.LeastSquares((lasso.A @ sparse.diags_array(units)).tocsc(), lasso.b)
    return rcd.Problem(loss, rcd.L1(lasso.c, units)), lasso.f_star


def run(problem: rcd.Problem, f_star: float, method: Any, seed: int, max_passes: float) -> Spec:
    target = (1 + ACCURACY) * f_star
    result = UntilTarget(method, target, LOOK_GROWTH, LOOK_PASSES, max_passes).solve(problem, seed)
    return {
        "reached": result.objective <= target,
        "time": result.time,
        "passes": result.trace["passes"][-1],
        "iteration": result.n_iter,
        "error": result.objective / f_star - 1,
    }
