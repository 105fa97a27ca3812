"""The paper's claims, each with its place in the paper and its rules. See docs/claims.md."""

from collections.abc import Callable
from dataclasses import dataclass

from workflow.claims import budgets, measures
from workflow.claims.bars import COUNTED_LEAD, Bar, Timing
from workflow.claims.evidence import (
    CLOSER,
    DIAGONAL,
    PRECONDITIONED,
    RCD,
    RESCALED,
    UCDC,
    V1,
    V2,
    Evidence,
)
from workflow.claims.measures import Measure, ablated, lead, swept, watched

FAR_FEWER = 10  # an order of magnitude
SIMILAR = 1 / 2  # within a factor of 2
WIDE = 2  # a range of budgets that one could hit without aiming
MOSTLY = Bar(0.5, 0.5)
NO_EXCEPTION = Bar(1, 1, strict=True)
BY_COST: dict[str, Bar | Callable[[Timing], Bar]] = {"passes": COUNTED_LEAD, "time": Timing.lead}
TO_THE_END = "to error 1e-8, or to the error that the slower method ends at"
AT_WIDEST_LEAD = "Passes to the error at which RCD v2 leads v1 the most"


@dataclass(frozen=True)
class Rule:
    """One part of a claim. On each problem, all the comparisons of `measure` must hold."""

    part: str
    quantity: str
    measure: Measure
    bar: Bar | Callable[[Timing], Bar] = Timing.lead


@dataclass(frozen=True)
class Claim:
    statement: str
    source: str  # where the paper says it
    rules: list[Rule]
    note: str = ""  # what a reader must know so as not to misread the verdict
    detail: Callable[[Evidence], str] = lambda evidence: ""  # measured, and not judged


CLAIMS = {
    "C1": Claim(
        "On the lasso, RCD v2 alone reaches higher accuracy within the budget.",
        "section 6.3, Figure 1b",
        [
            Rule(
                "v2 alone is far ahead",
                "Width of the range of budgets in which v2's error is under a tenth of all others'",
                measures.sole_lead,
                lambda timing: timing.level(WIDE),
            )
        ],
        "The paper's budget belongs to its machine, so the rule tries every budget. It does not "
        "ask who finishes first: given longer, both v1 methods reach the optimum too.",
        budgets.describe_v2_alone,
    ),
    "C2": Claim(
        "RCD v1 leads early, so v1 followed by v2 may beat both.",
        "section 6.3, Figure 1b",
        [
            Rule(
                "v1 leads v2 early",
                "Width of the range of early budgets in which v1's error is under half of v2's",
                measures.early_lead,
                lambda timing: timing.level(WIDE),
            ),
            Rule("v1 then v2 beats both", f"Time {TO_THE_END}", lead("squared", "hybrid", RCD)),
        ],
        "The paper suggests the combination and does not try it, so the rule for switching is "
        "ours: hybrid tries v2 for one epoch in nine, and keeps it once it gains more per pass. "
        "RCD v1's early steps leave ‖x‖₁ far too large, which v2 avoids, and which is the likely "
        "reason (E1).",
        budgets.describe_v1_early,
    ),
    "C3": Claim(
        "Block methods take far fewer iterations than UCDC v1.",
        "section 6.3, Figure 1a",
        [
            Rule(
                "ten times fewer",
                "Iterations a second",
                measures.fewer_iterations,
                lambda timing: timing.level(FAR_FEWER),
            )
        ],
        "This follows from τ and is no finding: a block iteration moves τ coordinates, and one of "
        "UCDC v1 moves a single coordinate.",
    ),
    "C4": Claim(
        "Both RCD versions accept unit steps most of the time.",
        "sections 6.3 and 6.4",
        [Rule("over half", "Share of unit steps until error 1e-9", measures.unit_steps, MOSTLY)],
    ),
    "C5": Claim(
        "On logistic problems both RCD versions beat both UCDC versions.",
        "section 6.4, Figures 2b and 2d",
        [
            Rule("v1 beats both", f"Time {TO_THE_END}", lead("logistic", V1, UCDC)),
            Rule("v2 beats both", f"Time {TO_THE_END}", lead("logistic", V2, UCDC)),
        ],
        "The paper judges by F at the end of the budget, and so does this rule. Where the curves "
        "cross, a shorter budget gives another order. UCDC v1 is compiled here and was not in the "
        "paper, and its iterations are so many that a fraction of a microsecond on each can "
        "reverse its lead: see “extra µs” in the table of pairs. The inner solver can decide the "
        "second part too.",
        budgets.describe_rcd_ahead,
    ),
    "C6": Claim(
        "On logistic problems RCD v1 is the fastest, and gains more per iteration than v2.",
        "section 6.4, Figure 2",
        [
            Rule("v1 is the fastest", f"Time {TO_THE_END}", lead("logistic", V1, (V2, *UCDC))),
            Rule(
                "v1 gains more per iteration",
                f"Iterations {TO_THE_END}",
                lead("logistic", V1, (V2,), "iteration"),
                COUNTED_LEAD,
            ),
        ],
        "The paper says that v1 gains more at all iterations, and the rule checks the end. The "
        "table of pairs gives that ratio at its worst on the way. With the preconditioned inner "
        "solver v2 takes nearly v1's steps, so what helps it in C5 turns this part into a tie.",
        budgets.describe_v1_fastest,
    ),
    "C7": Claim(
        "On logistic problems RCD v1 and v2 make a similar number of iterations.",
        "section 6.4, Figures 2a and 2c",
        [
            Rule(
                "within a factor of 2",
                "Iterations a second",
                measures.similar_iterations,
                lambda timing: timing.level(SIMILAR),
            )
        ],
        "A factor of 2 is loose, though small on the paper's logarithmic axis. Judge the values.",
    ),
    "C8": Claim(
        "c = 10 gives over 99% accuracy on webspam and kdda.",
        "section 6.4",
        [Rule("over 99%", "Training accuracy", measures.accuracy, Bar(0.99, 0.99))],
        "Only the real files can decide this. A stand-in's c is chosen to give that accuracy. "
        "On kdda it is doubtful: Hivemall's tutorial reports a test accuracy of 86.8% there for "
        "linear classifiers. The paper may mean training accuracy, of which we found no report.",
    ),
    "C9": Claim(
        "RCD is more robust on ill-conditioned or highly nonseparable problems.",
        "abstract and section 1",
        [
            Rule(f"{name} {part}", quantity, swept(method, compare), COUNTED_LEAD)
            for part, quantity, compare in (
                ("degrades less", "Growth in passes over a sweep", measures.degrades_less),
                ("ends up faster", "Passes on a sweep's hardest instance", measures.ends_up_faster),
            )
            for name, method in (("v1", V1), ("v2", V2))
        ]
        + [
            Rule(
                f"{name} leads in {cost} on real data",
                f"{cost.title()} at the quickest τ, on Figure 3's ill-conditioned problems",
                measures.on_real_data(method, cost),
                bar,
            )
            for cost, bar in BY_COST.items()
            for name, method in (("v1", V1), ("v2", V2))
        ],
        "No experiment in the paper varies this, so the sweeps are ours. They count passes over "
        "the data, and so “faster” means fewer passes, not less time. The rival is UCDC v1, the "
        "UCDC that reaches the target sooner. Rescaling columns cannot change the steps of UCDC v1 "
        "or RCD v1, so there the two must degrade alike, and a loss of v2's comes from its plain "
        "inner solver: compare the preconditioned one in the table of sweeps. A large τ is far "
        "above the paper's, and the sweep at the paper's τ ends at a lower coupling, so the two "
        "differ in difficulty as well. Seeds spread more than the margin of 1.1. The parts on "
        "real data are judged by Figure 3 (config/studies/fig3.yaml), where RCD takes its quickest "
        "τ, up to N.",
    ),
    "E1": Claim(
        "The paper's explanation: RCD v2's lead comes from second-order information.",
        "abstract and sections 1, 3.2.2 and 6.1.1; no experiment there isolates it",
        [
            Rule(part, AT_WIDEST_LEAD, ablated(favoured, rival), COUNTED_LEAD)
            for part, favoured, rival in (
                ("it needs H's off-diagonals", V2, DIAGONAL),
                ("it survives a closer solve", CLOSER, V1),
                ("it survives preconditioning", PRECONDITIONED, V1),
                ("it survives rescaled columns", RESCALED, V1),
            )
        ],
        "This is an explanation, not a result of the paper, and the tests are ours. RCD v1 has the "
        "diagonal of H too, so the off-diagonal entries are all that v2 adds. If they made its "
        "lead, it would last when the model is solved more closely (η = 0.1) or with a "
        "preconditioner, and in other units, which change neither F nor the steps of RCD v1. "
        "Where v2 has no lead, the claim is left open. The likely cause is in the figure, though "
        "no run varies it alone: a rough, unscaled solve keeps ‖x‖₁ small. The verdict is about "
        "this lead; where the Hessian does pay, see C9.",
    ),
    "T1": Claim(
        "The accepted step and the decrease of F have lower bounds.",
        "first lemma of section 4",
        [
            Rule(
                "as printed",
                "The least α over (1 − θ)λᵢ/(2Lᵢ)",
                watched("bounds", measures.printed_bound),
                NO_EXCEPTION,
            ),
            Rule(
                "with α's bound capped at 1",
                "The least α, and the least decrease, over its bound",
                watched("bounds", measures.step_size, measures.decrease),
                NO_EXCEPTION,
            ),
        ],
        "As printed, the lemma asks for α > 1 once λᵢ > 2Lᵢ/(1 − θ), which its assumptions allow "
        "and the search never tries. Its proof assumes the cap. The slip is harmless: neither RCD "
        "version has so large an H, and the convergence theorem needs only some positive bound.",
    ),
    "T2": Claim(
        "‖t‖ ≥ (1 − η) ‖gᵢ(x; 0)‖ / (1/β + 2Λᵢ).",
        "second lemma of section 4",
        [
            Rule(
                "at every step",
                "The least ‖t‖ over its bound",
                watched("bounds", measures.step_length),
                NO_EXCEPTION,
            )
        ],
        "Only this inequality of the lemma is measured. The bound is slack, so the test is weak.",
    ),
    "T3": Claim(
        "g(xₖ; 0) → 0 even where f is not convex.",
        "theorem of section 4",
        [
            Rule(
                "‖g‖ vanishes",
                "Digits by which ‖g‖ falls, in a run that meets negative curvature",
                watched("nonconvex", measures.digits_gained),
                Bar(6, 2, strict=True),
            )
        ],
    ),
    "T4": Claim(
        "Near the optimum, under the ξ condition, every step is a unit step.",
        "section 5, theorem on unit steps",
        [
            Rule(
                "at every step",
                "Share of unit steps among those with ‖t‖ ≤ 3λᵢ(ξ − θ)/Mᵢ",
                watched("local", measures.unit_share),
                NO_EXCEPTION,
            )
        ],
    ),
    "T5": Claim(
        "‖gᵢ‖ falls quadratically over a step with η = min(½, ‖gᵢ‖), superlinearly if η → 0.",
        "last theorem of section 5",
        [
            Rule(
                "quadratic",
                "Fitted order with η = min(½, ‖gᵢ‖)",
                watched("local", measures.fitted_order, variant="adaptive"),
                Bar(1.8, 1.5, strict=True),
            ),
            Rule(
                "superlinear",
                "With η → 0, the median of ‖gᵢ‖ after over before: first tenth over last",
                watched("local", measures.contraction_gain, variant="vanishing"),
                Bar(3, 1.5, strict=True),
            ),
        ],
        "The order is that of one block over one step. The whole ‖g‖ still falls linearly. With "
        "η → 0 the gain is about what η itself forces.",
    ),
}
