"""Columns that repeat exactly, as rare words and pairs do. One of each kind is enough."""

import numpy as np

from rcd._algorithm.state import State
from rcd._auto.stages import Stage
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.types import Mask, Vector


def without_twins(state: State, stage: Stage, now: Certificate) -> Stage:
    """Leave out the newcomers that repeat another member, and pay the same plain ℓ1 penalty.

    They could only share its value, and would make H singular and its zeros restless.
    """
    members, psi, point = stage.members, stage.psi, state.inside.point
    assert isinstance(point, LinearPoint)
    if psi.labels is not None:
        return stage
    threshold = np.broadcast_to(psi.threshold, len(members))
    plain = (threshold > 0) & (psi.ridge == 0)
    suspects = np.flatnonzero(plain & _repeated(now.gradient[members]))
    if not len(suspects):
        return stage
    columns = members[suspects]
    marks = point.products.gather(columns, state.rng.random(point.f.matrix.n_rows))
    resting = state.x[columns] == 0
    order = np.argsort(
        resting, kind="stable"
    )  # so that one in the support is the first of its kind
    _, first = np.unique((marks / threshold[suspects])[order], return_index=True)
    resting[order[first]] = False
    kept = np.delete(np.arange(len(members)), suspects[resting])
    return stage._replace(members=members[kept], psi=psi.restrict(kept))


def _repeated(values: Vector) -> Mask:
    _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[kinds] > 1
