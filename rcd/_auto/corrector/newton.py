"""Proximal Newton steps on one working set, until its own gap is within the tolerance."""

from math import inf, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from rcd._auto.anderson import History
from rcd._auto.backends.gram.cholesky import Factor
from rcd._auto.backends.gram.lasso import GramLasso, descend, least_subgradient
from rcd._auto.corrector.members import Members, describe, gather, scatter
from rcd._auto.corrector.sweeps import ColumnLasso, minimise
from rcd._matrix.access import Columns, Stored
from rcd._problem.certificate.block_gap import (
    Correction,
    Measures,
    Net,
    block_gaps,
    correct_dual,
    penalty_of,
    rounding_of,
)
from rcd._problem.losses.families import GAUSSIAN, evaluate
from rcd._problem.losses.rows import Rows
from rcd._support.jit import helper, vectorised
from rcd._support.types import Indices, Scale, Table, Vector

SOLVED, UNFINISHED, STALLED = range(3)

_MAX_STEPS = 12  # Newton's method needs far fewer, unless the case is hard
_MAX_HALVINGS = 4  # likewise
_NOISE = 2e-14  # of F, in its sum over the rows
_DEPTH = 5  # sweeps that the extrapolation remembers: more save few, and each keeps an image
_FRESH = 0.003  # of the gap: what a step with a fresh H leaves
_FIRST_WASTE = 0.25  # of a first step that falls short, which is mostly the prediction's fault
_GRAM_MARGIN = 0.03  # of η, where accuracy costs little
_MOST_ETA = 0.3
_TIGHTENING = 0.5  # for each step that fell short: a sweep may meet less than it leaves
_PREDICTED_ETA = 0.05  # a predicted gradient deserves no closer solve
_NEWTON_ETA = 0.02  # nor does a model that is only near f,
_LAST_ETA = 0.002  # unless so much would end the work


class Glm(NamedTuple):
    """f, beside its A."""

    family: int
    n_intercepts: int
    offset: Scale
    offset_norm: float
    norms: Vector  # by coordinate


class Start(NamedTuple):
    """Vectors go by member. All but the first four are overwritten."""

    block: Indices
    threshold: Scale
    ridge: Scale
    loss: float  # at x
    x: Vector
    z: Vector  # the prediction
    gradient: Vector  # likewise
    rows: Rows  # sweeps start from their curvature and the chances, as they were at x
    chances: Table  # a row for each class. With one output, only its shape counts
    u: Vector


class OnGram(NamedTuple):
    """The Hessian at some earlier point. With no `local` indices, sweeps take its place."""

    H: Table
    order: int
    local: Indices
    factor: Factor


class Limits(NamedTuple):
    tol: float
    sweeps: int
    waste: float  # steps that an old H may cost


class Outcome(NamedTuple):
    """Why the steps ended, the measures at the last x, and the work."""

    end: int
    objective: float
    decrease: float
    gap: float
    loss: float
    error: float  # these three are `Measures`
    slope_norm: float
    most_curvature: float
    entries_read: int
    steps: int
    sweeps: int
    backtracks: int
    waste: float


@vectorised
def newton(A: Stored, f: Glm, start: Start, gram: OnGram, limits: Limits) -> tuple[Any, ...]:
    """Lay out the room for the steps, and take them. Returns the fields of an `Outcome`."""
    n, size = len(start.x), len(start.u)
    n_classes, m = start.chances.shape
    by_member = np.empty((6, n))
    by_sample = np.empty((4, m))
    by_class = np.empty((n_classes + 1, n_classes))
    indices = np.empty(n + n_classes + 1, np.intp)
    members = Members(indices[:n], indices[n:], by_member[3], by_member[4], by_member[5])
    describe(A, start.block, start.threshold, start.ridge, f.norms, members)
    state = start.rows, start.chances, start.gradient, start.z
    lasso = ColumnLasso(members, *state, start.u, by_member, by_sample)
    correction = Correction(start.u, by_class[0, : f.n_intercepts], by_class[1:], by_sample[0])
    depth = 0 if len(gram.local) else _DEPTH
    vectors = np.empty((2 * depth, n))
    squares = np.empty((2 * depth + 1, depth))
    history = History(
        vectors[:depth],
        np.empty((depth, size)),
        vectors[depth:],
        squares[:depth],
        squares[depth:-1],
        squares[-1],
    )
    by_local = np.zeros((10, gram.order))
    return _steps(A, f, start.x, start.loss, lasso, correction, history, gram, by_local, limits)


@helper
def _steps(
    A: Columns,
    f: Glm,
    x: Vector,
    loss: float,
    lasso: ColumnLasso,
    correction: Correction,
    history: History,
    gram: OnGram,
    by_local: Table,
    limits: Limits,
) -> tuple[Any, ...]:
    members, rows, chances, gradient, z = lasso[:5]
    stored = members.starts[-1]
    net = Net(z[:stored], gradient, members.threshold, members.ridge, members.norms)
    objective = before = loss + penalty_of(x, net)
    measures = Measures(0.0, 0.0, 0.0, 0.0, 0.0)
    scaled, unscaled = block_gaps(net, 0.0, measures)
    gap = inf
    rounding = waste = 0.0
    read = steps = sweeps = backtracks = 0
    while True:
        # The scaled gap is of first order in the subgradient, and the other of second.
        wanted = limits.tol * objective
        eta = max(wanted / scaled, sqrt(wanted / unscaled))
        if len(gram.local):
            _on_gram(gram, members, gradient, z, _GRAM_MARGIN * min(eta, _MOST_ETA), by_local)
        else:
            eta = _forcing_term(eta, f.family, steps)
            made, entries = minimise(A, lasso, history, eta, limits.sweeps - sweeps)
            sweeps += made
            read += entries

        # A bad prediction is dropped at once, and Newton's own step follows.
        most = _MAX_HALVINGS if steps else 0
        ceiling = objective * (1 + _NOISE) + rounding
        loss, halvings, entries = _search(A, f, x, lasso, net, ceiling, most)
        objective = loss + penalty_of(z, net)
        backtracks += halvings if steps else 0
        steps += 1

        measures = correct_dual(f.family, rows, chances, correction)
        read += entries + gather(A, members, correction.u, gradient)
        rounding = rounding_of(objective, z, members.norms, f.offset_norm, measures)
        scaled, unscaled = block_gaps(net, loss, measures)
        last_gap = gap
        gap = (unscaled if unscaled < scaled else scaled) + rounding
        if gap <= limits.tol * objective:
            end = SOLVED
            break
        if halvings > _MAX_HALVINGS or steps == _MAX_STEPS or rounding == inf:
            end = STALLED
            break
        waste += halvings + _wasted(gap, last_gap)
        if waste > limits.waste or sweeps >= limits.sweeps:
            end = UNFINISHED
            break
        for k in range(f.n_intercepts):  # the gradient is that after these steps
            z[stored + k] += correction.steps[k]
    found = objective, before - objective, gap, loss, *measures[:3]
    return end, *found, read, steps, sweeps, backtracks, waste


@helper
def _search(
    A: Columns, f: Glm, x: Vector, lasso: ColumnLasso, net: Net, ceiling: float, most: int
) -> tuple[float, int, int]:
    """Halve the way to z until F is under the ceiling, and go there; or after so many, stay at x.

    Returns f there, the halvings and the entries read.
    """
    members, rows, chances, _, z = lasso[:5]
    halvings = read = 0
    while True:
        read += scatter(A, members, z, f.offset, rows.z)
        loss = evaluate(f.family, rows, chances, lasso.by_sample)
        if loss + penalty_of(z, net) <= ceiling or halvings > most:
            break
        halvings += 1
        for p in range(len(x)):
            z[p] = (x[p] + z[p]) / 2 if halvings <= most else x[p]
    for p in range(len(x)):
        x[p] = z[p]
    return loss, halvings, read


@helper
def _forcing_term(eta: float, family: int, steps: int) -> float:
    """For sweeps, given the η that would end the work if the model were exact."""
    eta = min(eta, _MOST_ETA) * _TIGHTENING**steps
    if family == GAUSSIAN:
        return eta
    if steps == 0:
        return max(eta, _PREDICTED_ETA)
    return _NEWTON_ETA if steps == 1 and eta < _LAST_ETA else max(eta, _LAST_ETA)


@helper
def _wasted(gap: float, last_gap: float) -> float:
    """The share of a step that a fresh H would have saved."""
    if last_gap == inf:
        return _FIRST_WASTE
    return max(1 - log(min(gap / last_gap, 1.0)) / log(_FRESH), 0.0)


@helper
def _on_gram(
    gram: OnGram, members: Members, gradient: Vector, z: Vector, eta: float, room: Table
) -> None:
    lasso = GramLasso(gram.H, gram.local, room[0], room[1], room[2], room[3], room[4], room[5])
    for p, s in enumerate(gram.local):
        lasso.c[s] = members.threshold[p]
        lasso.ridge[s] = members.ridge[p]
        lasso.lower[s] = -inf
        lasso.upper[s] = inf
        lasso.z[s] = z[p]
        lasso.slope[s] = gradient[p] + members.ridge[p] * z[p]
    descend(lasso, gram.factor, 1.0, eta * least_subgradient(lasso), room[6:])
    for p, s in enumerate(gram.local):
        z[p] = lasso.z[s]
