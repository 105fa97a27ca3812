"""Columns that repeat exactly, as rare words and pairs do. One of each kind is enough."""

import numpy as np

from rcd._algorithm.state import State
from rcd._auto.admission import Admission
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.penalties.psi import Sparse
from rcd._support.types import Mask, Vector


def without_twins(state: State, admission: Admission, gradient: Vector) -> Admission:
    """Leave out the newcomers that repeat another member, and pay the same plain ℓ1 penalty.

    They could only share its value, and would make H singular and its zeros restless.
    """
    members = admission.members
    point = state.inside.point
    psi = state.inside.psi.restrict(members)
    assert isinstance(point, LinearPoint) and isinstance(psi, Sparse)
    threshold = np.broadcast_to(psi.threshold, len(members))
    plain = (threshold > 0) & (psi.ridge == 0)
    suspects = np.flatnonzero(plain & _repeated(gradient[members]))
    if not len(suspects):
        return admission
    columns = members[suspects]
    marks = point.products.gather(columns, state.rng.random(point.f.matrix.n_rows))
    spare = state.inside.x[columns] == 0
    order = np.argsort(spare, kind="stable")  # so that one in the support is the first of its kind
    _, first = np.unique((marks / threshold[suspects])[order], return_index=True)
    spare[order[first]] = False
    return admission._replace(members=np.delete(members, suspects[spare]))


def _repeated(values: Vector) -> Mask:
    _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[kinds] > 1
