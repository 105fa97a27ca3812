"""Made-up tables in which each of the paper's claims is plainly true, unless a test says not."""

import numpy as np
import pandas as pd

from workflow.claims.evidence import Evidence

# Digits of accuracy a second, and iterations a second.
SPEEDS = {"rcd-v1": 7.5, "rcd-v2": 2.5, "ucdc-v1": 1.0, "ucdc-v2": 0.1}
RATES = {"rcd-v1": 100, "rcd-v2": 95, "ucdc-v1": 1e5, "ucdc-v2": 100}


def runs(loss, speeds=(), rates=(), share=0.9, accuracy=0.995, data=("made up",), c=10, seeds=1):
    """Each error falls from 1 at a steady speed. A list of speeds holds one for each seed."""
    time, traces, problems = np.linspace(0, 10, 101), [], []
    for name in data:
        facts = {"n_samples": 5, "n_features": 7, "budget": 10, "f_star": 1, "f_star_gap": 0}
        problems.append({"problem": name, "data": name, "loss": loss, "c": c, **facts})
        for method, speed in (SPEEDS | dict(speeds)).items():
            for seed, digits in enumerate(np.broadcast_to(speed, seeds)):
                error, count = 10 ** (-digits * time), (RATES | dict(rates))[method] * time
                units = np.cumsum(np.diff(count, prepend=0) * share * (error > 1e-10))
                key = {"problem": name, "method": method, "seed": seed, "accuracy": accuracy}
                costs = {"time": time, "passes": 3 * time, "iteration": count}
                counts = {"line_searches": count, "unit_steps": units}
                traces.append(pd.DataFrame(key | costs | counts | {"error": error}))
    summary = pd.concat(trace.tail(1) for trace in traces)
    return Evidence(pd.DataFrame(problems), pd.concat(traces), summary)


def sweep(rcd, ucdc):
    """Passes at the high coupling, after 10 at the low one. A run stops at 1000."""
    rows = [
        {"method": method, "coupling": coupling, "passes": passes, "reached": passes < 1000}
        for method, high in zip(SPEEDS, (1000, rcd, ucdc, 1000), strict=True)
        for coupling, passes in ((0.9, high), (0.0, 10))
    ]
    return Evidence(sweeps=pd.DataFrame(rows).assign(sweep="coupling", seed=0, tau=2, data="made"))


def steps(study, order=2.0, vanishing=1.2, last=(), **columns):
    """`last` overrides columns at the last step alone."""
    g, tables = np.geomspace(1, 1e-8, 100), []
    for variant, power in ("adaptive", order), ("vanishing", vanishing):
        table = pd.DataFrame({"before": g, "after": g**power / 2, "stationarity": g, "length": g})
        table = table.assign(size=1.0, size_bound=0.1, decrease=g, decrease_bound=g / 2)
        table = table.assign(length_bound=g / 2, radius=0.01, lowest_eigenvalue=-1.0)
        table = table.assign(study=study, variant=variant, seed=0, data="made up", **columns)
        for column, value in dict(last).items():
            table.loc[99, column] = value
        tables.append(table)
    return Evidence(theory=pd.concat(tables))
