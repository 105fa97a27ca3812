"""Made-up tables in which each of the paper's claims is plainly true, unless a test says not."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workflow.claims.evidence import CLOSER, DIAGONAL, PRECONDITIONED, RESCALED, Evidence

# Digits of accuracy a second, and iterations a second.
SPEEDS = {"rcd-v1": 7.5, "rcd-v2": 2.5, "ucdc-v1": 1.0, "ucdc-v2": 0.1, "hybrid": 10}
RATES = {"rcd-v1": 100, "rcd-v2": 95, "ucdc-v1": 1e5, "ucdc-v2": 100, "hybrid": 100}
TIME = np.linspace(0, 10, 101)


def runs(loss, speeds=(), rates=(), share=0.9, accuracy=0.995, data="made up", c=10, twins=1.02):
    """Each error falls from 1 at a steady speed, or through the digits that a function of time
    gives. A list holds a speed for each seed. `twins=None` stands for separate jobs."""
    speeds = SPEEDS | dict(speeds)
    rates = RATES | dict(rates)
    seeds = max(np.size(speed) for speed in speeds.values())
    traces = []
    for method, given in speeds.items():
        for seed, speed in enumerate(np.broadcast_to(given, seeds)):
            error = 10 ** -(speed(TIME) if callable(speed) else speed * TIME)
            count = rates.get(method, 100) * TIME
            units = np.cumsum(np.diff(count, prepend=0) * share * (error > 1e-10))
            key = {"problem": data, "method": method, "seed": seed, "accuracy": accuracy}
            costs = {"time": TIME, "passes": 3 * TIME, "iteration": count}
            counts = {"line_searches": count, "unit_steps": units}
            traces.append(pd.DataFrame(key | costs | counts | {"error": error}))
    facts = {"n_samples": 5, "n_features": 7, "budget": 10, "f_star": 1, "f_star_gap": 0}
    names = {"problem": data, "data": data, "figure": "fig1", "loss": loss}
    problem = names | facts | {"c": c, "timing": "turns" if twins else "separate"}
    summary = pd.concat(trace.tail(1) for trace in traces)
    summary = summary.assign(unit_step_share=share, status="max_time", n_nonzero=5, budget=10)
    ratios = pd.DataFrame({"ratio": np.atleast_1d(twins or [])})
    controls = ratios.assign(problem=data, method="rcd-v1", seed=ratios.index)
    return Evidence(pd.DataFrame([problem]), pd.concat(traces), summary, controls)


def together(*experiments):
    """One experiment with the problems of all these."""
    tables = {name: pd.concat(vars(e)[name] for e in experiments) for name in vars(Evidence())}
    return Evidence(**tables)


def two_problems(loss, **second):
    return together(runs(loss), runs(loss, data="other", **second))


def sweep(v1=(10, 20), v2=(10, 20), ucdc=(10, 100), kind="coupling", tau=2):
    """Passes at the easy and at the hard end. A run stops at 1000."""
    rows = [
        {"method": method, "coupling": 0, "scaling": 1, "passes": passes, kind: level}
        for method, ends in {"rcd-v1": v1, "rcd-v2": v2, "ucdc-v1": ucdc}.items()
        for level, passes in ((0.9, ends[1]), (0.0, ends[0]), (0.5, 500))
    ]
    table = pd.DataFrame(rows).assign(sweep=kind, seed=0, tau=tau, data="made up")
    return Evidence(sweeps=table.assign(reached=table["passes"] < 1000))


def ablation(speeds=(), data="made up"):
    """RCD v2 gains 4 times as many digits a pass as v1, and so does each variant but the first."""
    usual = {"rcd-v1": 1, "rcd-v2": 4, DIAGONAL: 1, CLOSER: 4, PRECONDITIONED: 4, RESCALED: 4}
    timed = runs("squared", usual | dict(speeds), data=data)
    curves = timed.traces[timed.traces["method"].isin(usual)].assign(n_nonzero=5, penalty=1)
    return replace(timed, ablation=curves)


def steps(study, order=2.0, vanishing=1.2, last=(), **columns):
    """Two seeds. `last` overrides columns at the last step of one of them alone."""
    g = np.geomspace(1, 1e-8, 100)
    tables = []
    for variant, power in ("adaptive", order), ("vanishing", vanishing):
        table = pd.DataFrame({"before": g, "after": g**power / 2, "stationarity": g, "length": g})
        table = table.assign(size=1.0, size_bound=0.1, printed_size_bound=0.1)
        table = table.assign(decrease=g, decrease_bound=g / 2)
        table = table.assign(length_bound=g / 2, radius=0.01, lowest_eigenvalue=-1.0)
        table = table.assign(study=study, variant=variant, seed=0, data="made up", **columns)
        tables += [table.assign(seed=1), table]
        for column, value in dict(last).items():
            table.loc[99, column] = value
    return Evidence(theory=pd.concat(tables))


def without(evidence, method):
    return replace(evidence, traces=evidence.traces.query("method != @method"))
