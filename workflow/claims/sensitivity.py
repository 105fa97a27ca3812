"""Does a verdict depend on our choices? Each problem is judged alone, for each inner solver."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from workflow.claims.evidence import V2, Evidence
from workflow.claims.verdicts import compare, findings, verdict
from workflow.experiment.methods import Spec

CLAIMS = ("C1", "C2", "C5", "C6", "C7")  # those that rank methods on the paper's problems
COLUMNS = ["solver", "problem", "claim", "verdict", "part", "comparison", "measured", "outcome"]


def inner_solver(method: Spec) -> str:
    """The OWL-QN of a method whose preset is rcd-v2 or hybrid."""
    preconditioned = method.get("options", {}).get("preconditioned", False)
    return "preconditioned OWL-QN" if preconditioned else "plain OWL-QN"


def own_names(methods: dict[str, Spec]) -> dict[str, str]:
    """The presets that run under their own names: another method may have borrowed one.

    The claims are about one τ for all, so a method that chooses its own is left out.
    """
    fixed = (name for name, method in methods.items() if "tau_ratios" not in method)
    return {name: name for name in fixed if methods[name].get("preset") == name}


def cast(evidence: Evidence, roles: dict[str, str]) -> Evidence:
    """The evidence with only the methods in `roles`, each under the name of its role."""
    traces = evidence.traces[evidence.traces["method"].isin(roles)]
    return replace(evidence, traces=traces.assign(method=traces["method"].map(roles)))


def judge_each(evidence: Evidence, methods: dict[str, Spec]) -> pd.DataFrame:
    """One row per inner solver, problem and part of a claim."""
    rows = []
    for solver, roles in _casts(methods):
        comparisons = compare(cast(evidence, roles), CLAIMS)
        for (problem, claim), own in comparisons.groupby(["problem", "claim"], sort=False):
            found = findings(own, claim)
            key = solver, problem, claim, verdict([finding.outcome for finding in found])
            rows += [[*key, f.part, f.comparison, str(f.median), f.outcome] for f in found]
    return pd.DataFrame(rows, columns=COLUMNS)


def _casts(methods: dict[str, Spec]) -> Iterator[tuple[str, dict[str, str]]]:
    """Put each variant of RCD v2 in its place, with a hybrid that has the same inner solver."""
    others = {name: name for name in own_names(methods) if name not in (V2, "hybrid")}
    for name, method in methods.items():
        if method.get("preset") == V2:
            solver = inner_solver(method)
            hybrids = [
                other
                for other, spec in methods.items()
                if spec.get("preset") == "hybrid" and inner_solver(spec) == solver
            ]
            yield f"{name}, {solver}", others | {name: V2} | dict.fromkeys(hybrids[:1], "hybrid")
