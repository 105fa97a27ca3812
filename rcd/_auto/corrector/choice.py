"""Sweeps or a Gram matrix. Sweeps go on until they have cost as much more as a factor would."""

from math import inf

import numpy as np

from rcd._auto.backends.backend import Subproblem
from rcd._auto.backends.gram.cholesky import Factor
from rcd._auto.backends.gram.lasso import LEAST_BLOCKED
from rcd._auto.backends.gram.matrix import Gram
from rcd._auto.corrector.newton import Limits, OnGram
from rcd._auto.costs import PointCosts
from rcd._problem.losses.linear_function import LinearFunction

_NO_GRAM = OnGram(np.empty((0, 0)), 0, np.empty(0, np.intp), Factor.empty(0))
_HYSTERESIS = 1.5  # sweeps get slower as the support grows, so an old count of them flatters
_FEWEST_SWEEPS = 10  # in a call, since the extrapolation starts afresh in each
_MOST_SWEEPS = 100  # at one c: conjugate gradients are then quicker
_LARGEST_SWEEP = 3e6  # so are they on a set that is past the cache, with their packed copy


class Choice:
    """For one path."""

    _costs: PointCosts
    _fresh: bool  # whether the last call's H was that of its start

    def __init__(self, f: LinearFunction, gram: Gram) -> None:
        self.on_gram = False
        self._f = f
        self._gram = gram
        self._order = -1  # of the set that the costs are for
        self._sweeps = 0  # at the last c that had any
        self._regret = 0.0  # what sweeps have cost beyond a Gram matrix
        self._waste = 0.0  # the steps that its age has cost

    def prepare(self, model: Subproblem, tol: float) -> tuple[OnGram, Limits] | None:
        """For the next call of the kernel; None if neither way serves this set."""
        if len(model.block) != self._order:  # as many columns cost about as much
            self._order = len(model.block)
            self._costs = PointCosts.of(self._gram.costs_of(model.block), self._f.matrix)
        costs = self._costs
        sweeps_serve = self._sweeps < _MOST_SWEEPS and costs.sweep < _LARGEST_SWEEP
        if self._gram_is_cheaper(sweeps_serve) and (gram := self._held(model)):
            allowance = inf if self._f.phi.quadratic else costs.refresh / costs.step - self._waste
            self.on_gram = True
            self._regret = 0.0
            return gram, Limits(tol, 1, allowance + 1)

        if len(self._gram.columns):
            self._gram.release()
        self.on_gram = False
        sweeps = (costs.on_gram + costs.refresh - self._regret) / costs.sweep
        limits = Limits(tol, int(min(max(sweeps, _FEWEST_SWEEPS), _MOST_SWEEPS)), inf)
        return (_NO_GRAM, limits) if sweeps_serve else None

    def charge(self, sweeps: int, waste: float, resumed: bool) -> None:
        """With that call's work. Unless it `resumed` the path, it went on at the last call's c."""
        if self.on_gram:
            self._waste += waste
            return
        self._sweeps = sweeps if resumed else self._sweeps + sweeps
        instead = self._costs.on_gram if resumed else 0.0
        self._regret = max(self._regret + sweeps * self._costs.sweep - instead, 0.0)

    def renew(self) -> bool:
        """Give the next call a new H. Returns whether the last had an old one."""
        self._waste = inf
        return self.on_gram and not self._fresh

    def _gram_is_cheaper(self, sweeps_serve: bool) -> bool:
        costs = self._costs
        if self.on_gram or not sweeps_serve:
            sweeps = _HYSTERESIS * self._sweeps if self._sweeps else _FEWEST_SWEEPS
            return costs.on_gram < min(sweeps, _MOST_SWEEPS) * costs.sweep
        return self._regret > costs.refresh

    def _held(self, model: Subproblem) -> OnGram | None:
        """H on the set, refreshed once its age has cost as much as that."""
        gram, costs = self._gram, self._costs
        is_due = not self.on_gram or self._waste * costs.step > costs.refresh
        self._fresh = is_due or self._f.phi.quadratic
        if is_due and not self._f.phi.quadratic:
            gram.age(1.0, stagnant=True)
            self._waste = 0.0
        local = gram.hold(model.block, model.point, lambda _: True)
        if local is None:
            return None
        if len(local) >= LEAST_BLOCKED and (not gram.factor.size[0] or np.any(model.psi.ridge)):
            (support,) = model.x.nonzero()  # the kernel cannot call LAPACK
            ridge = np.broadcast_to(model.psi.ridge, len(local))[support]
            gram.factor.replace(gram.H, local[support], ridge)
        return OnGram(gram.H, len(gram.columns), local, gram.factor)
