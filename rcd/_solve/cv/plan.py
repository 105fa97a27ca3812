"""What is to be cross-validated."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from rcd._solve.cv.held_out import Measure, Scorer
from rcd._solve.samples import LossKind, PenaltyOfC, Samples
from rcd._support.types import Vector


class PenaltyPath(NamedTuple):
    """One path to try."""

    cs: Vector  # falling
    penalty: PenaltyOfC


@dataclass(frozen=True)
class CrossValidation:
    """How to fit a fold, and how to measure its fits."""

    kind: LossKind
    samples: Samples
    intercept: bool
    measure: Measure
    options: dict[str, Any] = field(default_factory=dict)  # for `solve`
    standardize: bool = False  # the penalty, by each fold's training rows
    proportional: bool = True  # whether each penalty(c) is c times penalty(1)
    n_classes: int = 0
    scorer: Scorer | None = None
    scorer_weight: Vector | None = None  # where it weighs the samples otherwise than a fit
    scorer_chooses: bool = False
    scale_c: bool = True  # by the fold's share of the weight, since the loss is a sum
    keep_models: bool = False

    @cached_property
    def total_weight(self) -> float:
        return float(self.samples.weight.sum())

    def share(self, weight: float) -> float:
        """What multiplies c, for training rows of this weight."""
        return weight / self.total_weight if self.scale_c else 1.0
