"""Columns that repeat exactly, as rare words and pairs do. One of each kind is enough."""

import numpy as np

from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.types import Indices, Mask, Vector


def without_duplicates(
    rng: np.random.Generator, members: Indices, psi: BuiltInPsi, now: Certificate
) -> Indices:
    """Leave out the inactive members that repeat another, and pay the same plain ℓ1 penalty.

    They could only share its value, and would make H singular. Columns are compared by a random
    projection.
    """
    point = now.point
    assert isinstance(point, LinearPoint)
    psi = psi.restrict(members)
    threshold = np.broadcast_to(psi.threshold, len(members))
    plain = (threshold > 0) & (psi.ridge == 0)
    suspects = np.flatnonzero(plain & _repeated(now.gradient[members]))
    if not len(suspects):
        return members
    columns = members[suspects]
    projections = point.products.gather(columns, rng.random(point.f.matrix.n_rows))
    spare = point.x[columns] == 0
    order = np.argsort(spare, kind="stable")  # so that one in the support is the first of its kind
    _, first = np.unique((projections / threshold[suspects])[order], return_index=True)
    spare[order[first]] = False
    return np.delete(members, suspects[spare])


def _repeated(values: Vector) -> Mask:
    _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[kinds] > 1
