"""The findings in a few plain sentences, from the tables of a run of the paper's experiments."""

from collections.abc import Iterator

from workflow.claims.bars import HOLDS, OPEN
from workflow.claims.evidence import CLOSER, DIAGONAL, PRECONDITIONED, RESCALED, V2
from workflow.report import tables
from workflow.report.tables import Tables

RESULT = {"reproduced": "holds", "not reproduced": "does not hold", "mixed": "holds in part"}


def sentences(own: Tables) -> Iterator[tuple[str, str]]:
    """Each is a headline, and what was measured."""
    claims = own["claims"].set_index("claim")
    judged = {name: RESULT.get(verdict, "is left open") for name, verdict in claims.verdict.items()}
    if claims.verdict["C1"] != "not run":
        yield f"The paper's main result {judged['C1']}.", claims.detail["C1"]
    if claims.verdict["E1"] != "not run":
        headline = f"Its explanation, second-order information, {judged['E1']}."
        yield headline, _ablation(own)
    if claims.verdict["C5"] != "not run":
        yield f"Its ranking on logistic regression {judged['C5']}.", _logistic(own)


def _ablation(own: Tables) -> str:
    leads = own["leads"]
    first = leads[leads["problem"] == leads["problem"].iloc[0]]
    lead = {name: tables.lead(runs) for name, runs in first.groupby("method")}
    sizes = first.groupby("method")["largest_penalty"].median()
    return (
        f"RCD v2's widest lead over v1, in passes, is {lead[V2]}-fold, and {lead[DIAGONAL]}-fold "
        f"without the Hessian's off-diagonal entries. It becomes {lead[CLOSER]} with a closer "
        f"solve, {lead[PRECONDITIONED]} with a preconditioner and {lead[RESCALED]} on rescaled "
        f"columns, where under 1 is a loss. The closer solve lets ‖x‖₁ grow "
        f"{sizes[CLOSER] / sizes[V2]:,.0f} times as large as the paper's rough one does."
    )


def _logistic(own: Tables) -> str:
    told = []
    comparisons = own["comparisons"].query("claim == 'C5'")
    for part, rows in comparisons.groupby("part", sort=False):
        outcomes = rows.groupby("problem")["outcome"]
        won = outcomes.agg(lambda each: (each == HOLDS).all())
        unsure = " (noise leaves some open)" if (rows["outcome"] == OPEN).any() else ""
        told.append(f"RCD {part} UCDC versions on {won.sum()} of {len(won)} data sets{unsure}")
    return ", and ".join(told) + "."
