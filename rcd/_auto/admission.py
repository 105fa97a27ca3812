"""The working set: the support, and the coordinates that most want to join it."""

from math import inf
from typing import NamedTuple

import numpy as np

from rcd._algorithm.state import State
from rcd._matrix.access import at
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.psi import Sparse
from rcd._support.jit import compiled
from rcd._support.types import Indices, Scale, Vector

_LIGHT = 0.5  # of the support's entries: what newcomers beyond a doubling may bring in all


class Door(NamedTuple):
    """How readily resting coordinates join."""

    near: float  # of c: a coordinate pulled so hard may cross soon, so it may join
    least_room: int  # newcomers: fewer would not pay for the certificate that found them
    cheap: float  # of A: passes over a set this small cost nothing beside one over all of it
    growth: int = 1  # the most newcomers for each member of the support, while they are light
    reduction: float = 0.1  # of ‖g‖ before the next ones join


WIDE = Door(near=0.8, least_room=200, cheap=0.02, growth=4)


class Admission(NamedTuple):
    members: Indices  # the support and the newcomers, in order
    reduction: float  # the door's
    held: int  # coordinates that rest neither at a kink nor at a bound
    violators: int  # resting ones that are not optimal, admitted or not
    strongest: float  # the largest pull, over its c
    worst_left_out: float = 0.0  # violation, over the column's norm


def admit(state: State, now: Certificate, door: Door = WIDE) -> Admission:
    """Choose the resting coordinates that join the set. A group goes by its norms, as one."""
    f, psi, x = state.problem.inside.f, state.inside.psi, state.inside.x
    assert isinstance(f, LinearFunction) and isinstance(psi, Sparse)
    seen = x, now.gradient, f.reach
    if psi.labels is not None:
        seen = psi.norms(x), psi.norms(now.gradient), psi.norms(f.reach)
    terms = psi.threshold, psi.ridge, psi.lower, psi.upper
    members, violation, *counts = _candidates(now.columns, *seen, *terms, door.near)
    everyone = Admission(members, door.reduction, *counts)
    # The set doubles, or grows faster while that is cheap.
    doubling = max(everyone.held, door.least_room)
    if len(members) - everyone.held <= doubling:
        return everyone
    support = members[violation == inf]
    near = members[violation < inf]
    violation = violation[violation < inf]
    cheap = max(int(door.cheap * f.matrix.n_columns), door.growth * everyone.held)
    order = _largest_first(violation, max(doubling, cheap) + 1)
    room = doubling
    if cheap > doubling:
        entries = np.cumsum(f.matrix.sizes(near[order]))
        allowed = max(door.cheap * f.matrix.nnz, _LIGHT * f.matrix.sizes(support).sum())
        room = max(doubling, min(cheap, int(np.searchsorted(entries, allowed))))
    chosen = np.sort(np.append(support, near[order[:room]]))
    if psi.labels is not None:  # the cut may have gone through a group
        taken = np.zeros(len(x), bool)
        taken[psi.labels[chosen]] = True
        chosen = members[taken[psi.labels[members]]]
    left_out = violation[order[room:]].max(initial=0.0)
    return everyone._replace(members=chosen, worst_left_out=left_out)


@compiled
def _candidates(
    columns: Indices,
    x: Vector,
    gradient: Vector,
    reach: Vector,
    threshold: Scale,
    ridge: Scale,
    lower: Scale,
    upper: Scale,
    near: float,
) -> tuple[Indices, Vector, int, int, float]:
    """All that could be members, with their violations over their norms: inf for those held."""
    members = np.empty(len(columns), np.intp)
    violation = np.empty(len(columns))
    n = held = violators = 0
    strongest = 0.0
    for k in range(len(columns)):
        j = np.uint64(columns[k])
        c = at(threshold, j)
        can_rise = x[j] < at(upper, j)
        can_fall = x[j] > at(lower, j)
        pull = max(-gradient[j] * can_rise, gradient[j] * can_fall)
        unpenalised = c == 0 and at(ridge, j) == 0 and reach[j] > 0
        if can_rise and can_fall and (x[j] != 0 or unpenalised):
            violation[n] = inf
            held += 1
        elif pull > near * c and reach[j] > 0:
            violation[n] = (pull - c) / reach[j]
            violators += pull > c
        else:
            continue
        if c > 0:
            strongest = max(strongest, pull / c)
        members[n] = j
        n += 1
    return members[:n], violation[:n], held, violators, strongest


def _largest_first(values: Vector, most: int) -> Indices:
    """The places of the `most` largest values."""
    places = np.argpartition(-values, most)[:most] if len(values) > most else np.arange(len(values))
    return places[np.argsort(-values[places])]
