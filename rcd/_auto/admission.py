"""The working set: the support, and the coordinates that most want to join it."""

from math import inf
from typing import NamedTuple

import numpy as np

from rcd._matrix.access import at
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.l1 import L1Psi
from rcd._support.jit import compiled
from rcd._support.types import Indices, Scale, Vector


class Door(NamedTuple):
    """How readily zero coordinates join."""

    near: float  # of c: a coordinate pulled so hard may cross soon, so it may join
    least_room: int  # newcomers: fewer would not pay for the certificate that found them
    cheap: float  # of A: passes over a set this small cost nothing beside one over all of it


WIDE = Door(near=0.8, least_room=200, cheap=0.02)


class Admission(NamedTuple):
    members: Indices  # the support and the newcomers, in order
    held: int  # the nonzero and the unpenalised coordinates
    violators: int  # zero coordinates that are not optimal, admitted or not
    strongest: float  # the largest pull, over its c
    worst_left_out: float = 0.0  # violation, over the column's norm


def admit(
    f: LinearFunction, psi: L1Psi, x: Vector, now: Certificate, door: Door = WIDE
) -> Admission:
    """Choose the zero coordinates that join the set."""
    members, violation, *counts = _candidates(
        now.columns, x, now.gradient, psi.threshold, psi.ridge, f.reach, door.near
    )
    everyone = Admission(members, *counts)
    # The set doubles, or grows faster while that is cheap.
    doubling = max(everyone.held, door.least_room)
    if len(members) - everyone.held <= doubling:
        return everyone
    support = members[violation == inf]
    near = members[violation < inf]
    violation = violation[violation < inf]
    cheap = int(door.cheap * f.matrix.n_columns)
    order = _largest_first(violation, max(doubling, cheap) + 1)
    room = doubling
    if cheap > doubling:
        entries = np.cumsum(f.matrix.sizes(near[order]))
        room = max(doubling, min(cheap, int(np.searchsorted(entries, door.cheap * f.matrix.nnz))))
    return everyone._replace(
        members=np.sort(np.append(support, near[order[:room]])),
        worst_left_out=violation[order[room:]].max(initial=0.0),
    )


@compiled
def _candidates(
    columns: Indices,
    x: Vector,
    gradient: Vector,
    threshold: Scale,
    ridge: Scale,
    reach: Vector,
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
        pull = abs(gradient[j])
        if x[j] != 0 or (c == 0 and at(ridge, j) == 0 and reach[j] > 0):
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
