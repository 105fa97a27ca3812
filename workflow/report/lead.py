"""The findings in a few plain sentences, from the tables of a run of the paper's experiments."""

from collections.abc import Iterator

from workflow.claims.bars import HOLDS, LEAST_LEAD
from workflow.claims.evidence import CLOSER, DIAGONAL, PRECONDITIONED, RCD, RESCALED, UCDC, V2
from workflow.report import tables
from workflow.report.tables import Tables

RESULT = {"reproduced": "holds", "not reproduced": "does not hold", "mixed": "holds in part"}
CHANGES = {
    CLOSER: "the subproblem is solved more closely",
    PRECONDITIONED: "its solver is preconditioned",
    RESCALED: "the columns are rescaled",
}


def sentences(own: Tables) -> Iterator[tuple[str, str]]:
    """Each is a headline, and what was measured."""
    claims = own["claims"].set_index("claim")
    judged = {name: RESULT.get(verdict, "is left open") for name, verdict in claims.verdict.items()}
    if claims.verdict["C1"] != "not run":
        result = "holds over a range of budgets" if judged["C1"] == "holds" else judged["C1"]
        headline = f"The paper's claim that RCD v2 alone reaches higher accuracy {result}."
        yield headline, claims.detail["C1"]
    if claims.verdict["E1"] != "not run":
        headline = f"Its explanation, second-order information, {judged['E1']} on this lasso."
        yield headline, _ablation(own)
    if claims.verdict["C5"] != "not run":
        robust = f", and its claim of robustness {judged['C9']}" * (
            claims.verdict["C9"] != "not run"
        )
        yield f"Its ranking on logistic regression {judged['C5']}{robust}.", _logistic(own)


def _ablation(own: Tables) -> str:
    leads = own["leads"]
    runs = dict(list(leads[leads["problem"] == leads["problem"].iloc[0]].groupby("method")))
    told = (
        f"Where v2's lead is widest, at a relative error of {runs[V2]['error'].median():.2g}, "
        f"RCD v1 needs {tables.lead(runs[V2])} times the passes of v2, and "
        f"{tables.lead(runs[DIAGONAL])} times if v2 drops the Hessian's off-diagonal entries."
    )
    fatal = [how for name, how in CHANGES.items() if runs[name]["lead_high"].median() < LEAST_LEAD]
    return told + f" That lead is gone if {', or if '.join(fatal)}." * bool(fatal)


def _logistic(own: Tables) -> str:
    outcomes = own["comparisons"].query("claim == 'C5'").drop_duplicates(["problem", "comparison"])
    wins = (outcomes["outcome"] == HOLDS).groupby(outcomes["comparison"]).sum()
    told = []
    for method in RCD:
        counts = (f"{rival} on {wins[f'{rival} / {method}']}" for rival in UCDC)
        told.append(f"{method} beats {' and '.join(counts)}")
    return f"Of {outcomes['problem'].nunique()} data sets, within the budget, {'; '.join(told)}."
