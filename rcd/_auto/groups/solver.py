"""The inner solver for groups: on a Gram matrix or on A's own columns, whichever is cheaper."""

from math import inf

import numpy as np

from rcd._algorithm.model import Operator
from rcd._auto.costs import GramCosts
from rcd._auto.forecast import Forecast
from rcd._auto.gram.matrix import Gram
from rcd._auto.groups.anderson import History
from rcd._auto.groups.eigenbases import Groups
from rcd._auto.groups.forms import ColumnsForm, Form, GramForm
from rcd._auto.groups.sweeps import GroupLasso, least_subgradient
from rcd._auto.stages import Stage
from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._problem.penalties.group import GroupPsi
from rcd._support.types import Indices, Vector

_LEAST_SWEEPS = 15  # that a step is expected to take
_MAX_SWEEPS = 500  # past this, a fresh gradient and set are worth more
_PATIENCE = 2  # times the price of Newton's steps: sweeps that cost more give way to them
_MARGIN = 0.4  # of η where a step may be the last: the gap goes by the worst group, not the mean
_MOST_RESCALING = 2  # of an old H: a larger error is not one of scale alone


class GroupSolver:
    """An `Inner` that takes any stage."""

    _form: Form  # of the stage that is held
    _order: Indices  # by place: the member

    def __init__(self, f: LinearFunction, may_use_gram: bool) -> None:
        self._f = f
        self._gram = Gram(f) if may_use_gram else None
        self._sweeps = _LEAST_SWEEPS  # the cost of the last step, which the next is taken to share
        self._last_image = np.zeros(f.matrix.n_rows)  # Ax before the last step
        self._scale = 1.0  # of the true H, beside the form's
        self._known: Groups | None = None  # the last step's, with their eigenbases
        self._known_weights: Vector | None = None

    @property
    def fresh(self) -> bool:
        return self._gram.fresh if self._gram and isinstance(self._form, GramForm) else True

    def hold(self, stage: Stage, point: LinearPoint, runs: int) -> bool:
        assert isinstance(stage.psi, GroupPsi)
        self._order = stage.psi.labels.argsort(kind="stable")
        self._form = self._cheaper_form(stage.members[self._order], point, runs)
        self._scale = 1.0 if self.fresh else self._true_scale(point)
        self._last_image = point.rows.z
        return True

    def minimise(
        self, stage: Stage, x: Vector, gradient: Vector, eta: float, forecast: Forecast | None
    ) -> Vector:
        assert isinstance(stage.psi, GroupPsi)
        z = x.copy()
        slope = gradient
        if forecast:
            change, slope_change = forecast.changes(stage.members, x, gradient)
            z += change
            slope = gradient + slope_change
        # Dividing all else by the scale multiplies H by it, and keeps its eigenbases.
        slope = slope / self._scale
        order = self._order[: len(x) - self._f.intercept]
        c = stage.psi.by_group / self._scale
        groups = Groups.of(stage.members[order], stage.psi.labels[order], c)
        reduced = slope[order]
        coupling = np.zeros(len(order))
        intercept = self._form.intercept() if self._f.intercept else None
        if intercept:
            reduced -= slope[-1] * intercept.means
            coupling = intercept.coupling
        image = np.zeros(self._form.image_size + 1)
        lasso = GroupLasso(groups, z[order], reduced, coupling, z[order], image)
        self._find_eigenbases(lasso)

        goal = eta * least_subgradient(groups, x[order], gradient[order] / self._scale)
        if self._f.phi.quadratic and not stage.surcharge:
            goal *= _MARGIN
        sweeps = self._form.minimise(lasso, History.empty(len(order), len(image)), goal)
        self._sweeps = max(sweeps, _LEAST_SWEEPS)
        z[order] = lasso.z
        if intercept:
            z[-1] -= slope[-1] / intercept.curvature + intercept.means @ (lasso.z - lasso.x)
        return z

    def blame(self, contraction: float, crawled: bool) -> None:
        if self._gram:
            self._gram.blame(contraction, crawled)

    def operator(self) -> Operator:
        H = self._form.operator(self._order.argsort())
        scale = self._scale
        return Operator(scale * H.diagonal, lambda t: scale * (H @ t))

    def _cheaper_form(self, columns: Indices, point: LinearPoint, runs: int) -> Form:
        def worth(costs: GramCosts) -> bool:
            return costs.in_group_sweeps(self._sweeps, runs) < self._sweeps

        gram = self._gram
        if gram and (slots := gram.hold(columns, point, worth)) is not None:
            return GramForm(gram, slots)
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
        if len(unknown):
            form.fill_squares(lasso, unknown)
            groups.diagonalise(unknown)
        self._known = groups
        self._known_weights = form.weights
