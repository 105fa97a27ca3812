"""The working set: the support, and the inactive coordinates that violate optimality the most.

While the set cannot hold every violator, c is raised by an increment that falls from set to set.
This continuation (Hale, Yin and Zhang, 2008) keeps x sparse. The increment is in proportion to a
column's norm, so that no column gains by its units.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from rcd._matrix.access import at
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.penalties.psi import LEFT_OUT, BuiltInPsi
from rcd._support.jit import compiled
from rcd._support.types import Indices, Scale, Vector, as_vector

_LEAST_STRONG = 0.9  # of c: on a coarse path the strong rule would take nearly all
_LIGHT = 0.5  # of the support's entries: what those that enter beyond a doubling may bring in all
_INCREMENT_FALL = 4  # from set to set: few sets, yet each a good start for the next
_MOST_FALL = 10  # in a set wider than A is tall, where a larger fall would fill the support
_SETTLED = 0.1  # violators per member of a support that will change little
_WIDE_REDUCTION = 1e-3  # of ‖g‖ in a wide set, where a rough solve leaves more nonzeros than rows
_AIM = 0.2  # of `tol`, since ‖g‖ is only roughly in proportion to the gap
_MOST_REDUCTION = 1e-8  # of ‖g‖ in one set: about what a float32 H can give


class Rule(NamedTuple):
    """How readily inactive coordinates enter the set."""

    near: float  # of c: a coordinate with so large a gradient may soon violate, so it may enter
    least_quota: int  # of those that enter: fewer would not pay for the certificate that found them
    cheap: float  # of A: passes over a set this small cost nothing beside one over all of it
    growth: int = 1  # the most that enter for each member of the support, while they are light
    reduction: float = 0.1  # of ‖g‖ before the next ones enter
    continuation: bool = True
    settled: bool = False  # whether the support is known to change little
    all_up_to: int = 0  # coordinates: so few are all taken
    smooth: bool = False  # whether Ψ is, so that all are taken that are not left out


# For a backend whose steps cost less than a certificate.
LARGE_SETS = Rule(near=0.8, least_quota=200, cheap=0.02, growth=4)
ALL_SMOOTH = Rule(near=0.0, least_quota=0, cheap=0.0, smooth=True)


class WorkingSet(NamedTuple):
    members: Indices  # in order
    psi: BuiltInPsi  # on the members, with the increment
    increment: float
    reduction: float  # of ‖g‖, that is asked for


def is_smooth(psi: BuiltInPsi) -> bool:
    """Whether Ψ is at most a ridge, on the coordinates that are not left out."""
    if not isinstance(psi, L1Psi):
        return False
    threshold = np.asarray(psi.threshold)
    return bool(((threshold == 0) | (threshold == LEFT_OUT)).all() and not threshold.all())


def strong_rule(fall: float) -> float:
    """The share of c from which a gradient may violate once c has fallen by this share.

    A gradient seldom grows faster than c falls (Tibshirani et al., 2012).
    """
    return max(1 - fall, _LEAST_STRONG)


def select(
    f: LinearFunction, psi: BuiltInPsi, now: Certificate, rule: Rule, increment: float, tol: float
) -> WorkingSet:
    """The set that follows one with this increment. A group goes by its norms, as one."""
    if rule.smooth:
        members = f.everything
        if np.count_nonzero(psi.threshold):
            members = np.flatnonzero(np.broadcast_to(psi.threshold, f.size) == 0)
            psi = psi.restrict(members)
        return WorkingSet(members, psi, 0.0, _AIM * tol / now.error if now.error else 0.0)
    if f.size <= rule.all_up_to:
        return WorkingSet(f.everything, psi, 0.0, 0.0)
    seen = now.point.x, now.gradient, f.column_norms
    if psi.labels is not None:
        seen = psi.norms(seen[0]), psi.norms(seen[1]), psi.norms(seen[2])
    terms = map(as_vector, (psi.threshold, psi.ridge, psi.lower, psi.upper))
    members, violation, active, violators, largest = _candidates(
        now.columns, *seen, *terms, rule.near
    )
    worst_left_out = 0.0
    if len(members) - active > max(active, rule.least_quota):
        members, worst_left_out = _within_quota(f, psi, members, violation, rule)
    psi = psi.restrict(members)

    increment = increment if rule.continuation else 0.0
    floor = 0.0
    wide = len(members) > f.matrix.n_rows
    if increment and wide and largest > _MOST_FALL:
        farthest = _far_beyond(psi, now.gradient[members], f.column_norms[members])
        floor = min(increment, farthest) / _MOST_FALL
    increment = max(min(increment, worst_left_out) / _INCREMENT_FALL, floor)
    if increment:
        norms = f.column_norms[members]
        if psi.labels is not None:  # one raw column would hold its whole group at zero
            norms /= f.excess(members)
        psi = psi.raised(increment * psi.norms(norms))

    # Accuracy is wasted until the support has settled, and is then asked for all at once.
    reduction = _WIDE_REDUCTION if floor else rule.reduction
    if increment == 0 and (rule.settled or violators <= _SETTLED * active):
        reduction = max(_AIM * tol / now.error, _MOST_REDUCTION)
    return WorkingSet(members, psi, increment, reduction)


def _within_quota(
    f: LinearFunction, psi: BuiltInPsi, members: Indices, violation: Vector, rule: Rule
) -> tuple[Indices, float]:
    """The set doubles, or grows faster while that is cheap. Also the worst violation left out."""
    support = members[violation == inf]
    near = members[violation < inf]
    violation = violation[violation < inf]
    quota = max(len(support), rule.least_quota)
    cheap = max(int(rule.cheap * f.matrix.n_columns), rule.growth * len(support))
    order = _largest_first(violation, max(quota, cheap) + 1)
    if cheap > quota:
        entries = np.cumsum(f.matrix.sizes(near[order]))
        allowed = max(rule.cheap * f.matrix.nnz, _LIGHT * f.matrix.sizes(support).sum())
        quota = max(quota, min(cheap, int(np.searchsorted(entries, allowed))))
    chosen = np.sort(np.append(support, near[order[:quota]]))
    if psi.labels is not None:  # the cut may have gone through a group
        taken = np.zeros(f.size, bool)
        taken[psi.labels[chosen]] = True
        chosen = members[taken[psi.labels[members]]]
    return chosen, violation[order[quota:]].max(initial=0.0)


def _far_beyond(psi: BuiltInPsi, gradient: Vector, norms: Vector) -> float:
    """The largest gradient over its column's norm, among those that are many times their c."""
    magnitude = psi.norms(gradient)
    far = (magnitude > _MOST_FALL * psi.threshold) & (psi.threshold > 0)
    return float((magnitude[far] / psi.norms(norms)[far]).max(initial=0.0))


@compiled
def _candidates(
    columns: Indices,
    x: Vector,
    gradient: Vector,
    norms: Vector,
    threshold: Scale,
    ridge: Scale,
    lower: Scale,
    upper: Scale,
    near: float,
) -> tuple[Indices, Vector, int, int, float]:
    """All that could be members, with their violations over their norms: inf for active ones.

    Then how many are active, how many others violate, and the largest gradient over its c.
    """
    members = np.empty(len(columns), np.intp)
    violation = np.empty(len(columns))
    n = active = violators = 0
    largest = 0.0
    for k in range(len(columns)):
        j = np.uint64(columns[k])
        c = at(threshold, j)
        can_rise = x[j] < at(upper, j)
        can_fall = x[j] > at(lower, j)
        magnitude = max(-gradient[j] * can_rise, gradient[j] * can_fall)
        unpenalised = c == 0 and at(ridge, j) == 0 and norms[j] > 0
        if can_rise and can_fall and (x[j] != 0 or unpenalised):
            violation[n] = inf
            active += 1
        elif magnitude > near * c and norms[j] > 0:
            violation[n] = (magnitude - c) / norms[j]
            violators += magnitude > c
        else:
            continue
        if c > 0:
            largest = max(largest, magnitude / c)
        members[n] = j
        n += 1
    return members[:n], violation[:n], active, violators, largest


def _largest_first(values: Vector, most: int) -> Indices:
    """The positions of the `most` largest values."""
    positions = (
        np.argpartition(-values, most)[:most] if len(values) > most else np.arange(len(values))
    )
    return positions[np.argsort(-values[positions])]
