"""How high a measured value must be, and what the timings' noise does to that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workflow.bench.traces import Bounds
from workflow.claims.evidence import Evidence

HOLDS, TIE, FAILS, OPEN = "holds", "tie", "fails", "open"
LEAST_LEAD = 1.1  # a smaller lead is a tie, however well it is measured
DISSENT = 1.1  # one seed this far on the other side of a bar leaves the median's answer open
DRIFT = 1.5  # by which a timing may be off when the methods run one after another


@dataclass(frozen=True)
class Bar:
    """Between `fails` and `holds`, noise leaves a value open."""

    holds: float
    fails: float
    lead: bool = False  # the value compares two methods, so near 1 it is a tie
    strict: bool = False  # a theorem: its worst seed decides

    def outcome(self, seeds: Sequence[Bounds]) -> str:
        """What the seeds of one comparison say."""
        lows, highs = np.transpose(seeds)
        if self.strict:
            return HOLDS if min(lows) >= self.holds else FAILS if min(highs) < self.fails else OPEN
        if np.median(lows) >= self.holds and min(lows) >= self.holds / DISSENT:
            return HOLDS
        if np.median(highs) < self.fails and max(highs) < self.fails * DISSENT:
            return TIE if self.lead and np.median(lows) > 1 / LEAST_LEAD else FAILS
        return OPEN

    def __str__(self) -> str:
        return f"holds from {self.holds:.3g}, fails below {self.fails:.3g}"


COUNTED_LEAD = Bar(LEAST_LEAD, LEAST_LEAD, lead=True)  # passes and iterations need no clock


@dataclass(frozen=True)
class Timing:
    """How an experiment was timed."""

    turns: bool  # the methods took turns on one core, and one of them ran twice
    noise: float  # the factor by which a timing may be off

    @classmethod
    def of(cls, evidence: Evidence) -> "Timing":
        """The twins of all problems are pooled: a few alone would move the bar from run to run."""
        twins = evidence.twins.get("ratio", ())
        ratios = np.array(twins, dtype=float)
        ratios = ratios[ratios > 0]
        if not len(ratios) or set(evidence.problems.get("timing", ())) != {"turns"}:
            return cls(turns=False, noise=DRIFT)
        return cls(turns=True, noise=float(np.median(np.maximum(ratios, 1 / ratios))))

    @property
    def margin(self) -> float:
        """The lead by which one method beats another: each of two timings may be off."""
        return max(LEAST_LEAD, self.noise**2)

    def lead(self) -> Bar:
        """The bar for "A beats B". It fails if even the noise would not make the lead count."""
        fails = LEAST_LEAD / self.noise if self.turns else 1 / self.margin
        return Bar(self.margin, fails, lead=True)

    def level(self, threshold: float) -> Bar:
        """The bar for a ratio of two rates that must reach `threshold`."""
        return Bar(threshold * self.noise, threshold / self.noise)

    def __str__(self) -> str:
        if not self.turns:
            return (
                "The methods ran as separate jobs, between which a machine's speed drifts, "
                f"so a lead in time needs the wide margin of {self.margin:.3g}."
            )
        return (
            f"The methods took turns on one core. Two copies of one method agreed within "
            f"{self.noise - 1:.1%} in the median, so a lead in time needs a margin of "
            f"{self.margin:.3g}."
        )
