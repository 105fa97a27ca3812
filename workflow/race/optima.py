"""F* at every c of a race."""

from pathlib import Path
from typing import Any

import numpy as np

import rcd
from workflow.experiment import records
from workflow.experiment.methods import Spec
from workflow.race.course import Course

OPTIMUM_SHARE = 0.01  # of the accuracy: F* must be this much tighter, or it would decide the race


def certify_path(
    output: Path, store: Path, reference: Path, budget: float, accuracy: float, **problem: Any
) -> None:
    """Copy the record of a problem's F*, with a proven lower bound at each c of its path."""
    optimum = records.read(reference)
    course = Course.load(store, problem, optimum)
    tol = OPTIMUM_SHARE * accuracy / 2
    points = rcd.path(
        course.new_loss(), course.cs, penalty=course.penalty, tol=tol, max_time=budget
    )
    objectives, gaps = np.transpose([(result.objective, result.gap) for _, result in points])
    records.write(output, optimum | {"f_star": objectives - gaps, "f_star_gap": gaps})


def floor_of(optimum: Spec) -> float:
    """Errors are relative to this where F* is less. Only a problem with no penalty has one."""
    return optimum.get("f_floor", 0.0)


def tight_optima(optimum: Spec, accuracy: float) -> np.ndarray:
    """A record's F* at each c, if they can judge this accuracy."""
    f_stars = np.array(optimum["f_star"], float, ndmin=1)
    gaps = np.array(optimum["f_star_gap"], float, ndmin=1)
    scales = np.maximum(f_stars, floor_of(optimum))
    tight = (gaps <= OPTIMUM_SHARE * accuracy * scales).all()
    if not tight and optimum.get("f_star_source") != "unproven":  # no budget would prove that one
        raise ValueError(
            "F* is too loose to score this race: raise reference_budget, or lower reference_tol"
        )
    return f_stars
