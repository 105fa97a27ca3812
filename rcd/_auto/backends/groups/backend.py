"""The backend for groups: on a Gram matrix or on A's own columns, whichever is cheaper."""

from math import inf

import numpy as np

from rcd._auto.anderson import History
from rcd._auto.backends.backend import Backend, Direction, End, Hessian, Subproblem, found
from rcd._auto.backends.damping import SHARE
from rcd._auto.backends.gram.backend import forcing_term, small_sets
from rcd._auto.backends.gram.matrix import Gram
from rcd._auto.backends.groups.eigenbases import Groups
from rcd._auto.backends.groups.forms import ColumnsForm, Form, GramForm
from rcd._auto.backends.groups.sweeps import GroupLasso, least_subgradient
from rcd._auto.costs import GramCosts, longest_eigenbasis
from rcd._matrix.blocked import SPARSE_PAIR, blocks
from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._problem.penalties.group import GroupPsi
from rcd._support.types import Indices, Vector

_LEAST_SWEEPS = 15  # that a step is expected to take
_MAX_SWEEPS = 500  # past this, a fresh gradient and set are worth more
_PATIENCE = 2  # times the price of Newton's steps: sweeps that cost more give way to them
_MARGIN = 0.4  # of η where a step may be the last: the gap goes by the worst group, not the mean
_MOST_RESCALING = 2  # of an old H: a larger error is not one of scale alone


class GroupBackend(Backend):
    """It takes a set of any size, and gives each one Newton step."""

    warm_starts = True
    _form: Form  # of H on the present set
    _order: Indices  # by place: the member
    _scale: float  # of the true H, beside the form's

    def __init__(self, f: LinearFunction, gram: bool) -> None:
        self.rule = small_sets(f)
        self._f = f
        self._gram = Gram(f) if gram else None
        self._sweeps = _LEAST_SWEEPS  # the cost of the last step, which the next is taken to share
        self._all_sweeps = 0
        self._last_image = np.zeros(f.matrix.n_rows)  # Ax before the last step
        self._known: Groups | None = None  # the last step's, with their eigenbases
        self._known_weights: Vector | None = None

    def minimise(self, model: Subproblem) -> Direction:
        psi, point = model.psi, model.point
        assert isinstance(psi, GroupPsi)
        self._order = psi.labels.argsort(kind="stable")
        self._longest = longest_eigenbasis(self._f.matrix, self._all_sweeps)
        columns = model.block[self._order]
        if np.bincount(psi.labels).max(initial=0) > self._longest:
            self._form = ColumnsForm(point, columns, _MAX_SWEEPS)
        else:
            self._form = self._cheaper_form(columns, point, model.runs)
        self.fresh = self._gram.fresh if self._gram and isinstance(self._form, GramForm) else True
        self._scale = 1.0 if self.fresh else self._true_scale(point)
        self._last_image = point.rows.z
        model.counts.inner_iterations += 1
        return found(End.SOLVED, model, self._solution(model, psi) - model.x, self._hessian)

    def review(self, contraction: float, stagnant: bool) -> None:
        if self._gram:
            self._gram.age(contraction, stagnant)

    def _solution(self, model: Subproblem, psi: GroupPsi) -> Vector:
        x, gradient = model.start, model.gradient
        z = x.copy()
        slope = gradient
        if model.prediction:
            products = model.point.products
            change, slope_change = model.prediction.changes(model.block, x, gradient, products)
            z += change
            slope = gradient + slope_change
        # Dividing all else by the scale multiplies H by it, and keeps its eigenbases.
        slope = slope / self._scale
        order = self._order[: len(x) - self._f.intercept]
        c = psi.by_group / self._scale
        reduced = slope[order]
        coupling = np.zeros(len(order))
        intercept = self._form.intercept() if self._f.intercept else None
        if intercept:
            reduced -= slope[-1] * intercept.means
            coupling = intercept.coupling
        diagonal = self._form.diagonal[: len(order)]
        norms = np.sqrt(np.maximum(diagonal - coupling**2, SHARE * diagonal))
        groups = Groups.of(model.block[order], norms, psi.labels[order], c, self._longest)
        image = np.zeros(self._form.image_size + 1)
        lasso = GroupLasso(groups, z[order], reduced, coupling, z[order], image)
        self._find_eigenbases(lasso)

        goal = least_subgradient(groups, x[order], gradient[order] / self._scale)
        goal *= forcing_term(model)
        if self._f.phi.quadratic and not model.working_set.increment:
            goal *= _MARGIN
        sweeps = self._form.minimise(lasso, History.empty(len(order), len(image)), goal)
        self._sweeps = max(sweeps, _LEAST_SWEEPS)
        self._all_sweeps += sweeps
        z[order] = lasso.z
        if intercept:
            z[-1] -= slope[-1] / intercept.curvature + intercept.means @ (lasso.z - lasso.x)
        return z

    def _hessian(self) -> Hessian:
        diagonal, product = self._form.hessian(self._order.argsort())
        scale = self._scale
        return scale * diagonal, lambda t: scale * product(t)

    def _cheaper_form(self, columns: Indices, point: LinearPoint, runs: int) -> Form:
        def worth(costs: GramCosts) -> bool:
            return costs.in_group_sweeps(self._sweeps, runs) < self._sweeps

        gram = self._gram
        if gram and (local := gram.hold(columns, point, worth)) is not None:
            return GramForm(gram, local)
        most = inf
        if gram and (costs := gram.costs_of(columns)).fits:
            most = max(_PATIENCE * costs.in_group_sweeps(inf, runs), _LEAST_SWEEPS)
        return ColumnsForm(point, columns, int(min(most, _MAX_SWEEPS)))

    def _true_scale(self, point: LinearPoint) -> float:
        """The curvature along the last step, over what an old D makes of it."""
        squares = (point.rows.z - self._last_image) ** 2
        old = float(squares @ self._form.weights)
        scale = float(squares @ point.rows.curvature) / old if old > 0 else 1.0
        return min(max(scale, 1 / _MOST_RESCALING), _MOST_RESCALING)

    def _find_eigenbases(self, lasso: GroupLasso) -> None:
        groups, form = lasso.groups, self._form
        same = self._f.phi.quadratic or form.weights is self._known_weights
        unknown = groups.inherit(self._known if same else None)
        pairs = groups.offsets[-1] / max(len(groups.c), 1)  # of columns, in a typical group
        entries = self._f.matrix.nnz / self._f.matrix.n_columns
        for block in blocks(len(unknown), SPARSE_PAIR * pairs * (entries + pairs**0.5)):
            form.fill_squares(lasso, unknown[block])
            groups.diagonalise(unknown[block])
        self._known = groups
        self._known_weights = form.weights
