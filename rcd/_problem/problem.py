"""F(x) = f(x) + Ψ(x)."""

from typing import Any

from rcd._problem.certificate.certifier import Certifier
from rcd._problem.losses.loss import Loss
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import Psi, on_columns, psi_of
from rcd._support.checks import vector
from rcd._support.types import Vector


class Problem:
    """Minimise F(x) = loss(x) + penalty(x).

    Parameters
    ----------
    loss : LeastSquares, Logistic, Poisson, Multinomial, LinearLoss or Smooth
        f.
    penalty : Penalty
        Ψ.

    Attributes
    ----------
    psi
        Ψ on all of x, with the intercept left free, for a method to use. Besides a `Penalty`'s
        `value`, `prox` and `change`, it has:

        - `residual(z, gradient, beta)`: the paper's g, (z − prox(z − β gradient, β))/β;
        - `project(x)`: the nearest point at which Ψ is finite;
        - `labels`: the number of each coordinate's group, or None without groups;
        - `level(steps)`: no longer steps that `prox` accepts, equal within each group;
        - `l1_terms`: c and l2 if Ψ = Σ cⱼ|xⱼ| + l2ⱼxⱼ²/2, each a number or a vector; or None.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> problem.objective([2, 0])
    2.625
    """

    def __init__(self, loss: Loss, penalty: Penalty) -> None:
        if not isinstance(loss, Loss):
            raise TypeError(f"loss must be a loss such as rcd.LeastSquares(A, b), not {loss!r}")
        if not isinstance(penalty, Penalty):
            raise TypeError(f"penalty must be a penalty such as rcd.L1(c), not {penalty!r}")
        self.loss = loss
        self.penalty = on_columns(penalty, loss.columns)
        self.inside = Objective(loss, loss.inside.bind(psi_of(self.penalty)))

    def refresh(self) -> None:
        """Follow a change of A in place, or of a user's penalty. Whatever judges x calls it."""
        self.loss.refresh()
        self.inside = Objective(self.loss, self.loss.inside.bind(psi_of(self.penalty)))

    @property
    def psi(self) -> Psi:
        return self.inside.psi

    def __repr__(self) -> str:
        return f"Problem({self.loss!r}, {self.penalty!r})"

    def objective(self, x: Any) -> float:
        """F(x)."""
        self.refresh()
        x = vector("x", x, self.loss.size)
        return self.loss.inside.at(x).value() + self.psi.value(x)

    def gap(self, x: Any) -> float:
        """A proven upper bound on F(x) − F*, or NaN where the problem has no duality gap."""
        self.refresh()
        return self.inside.certifier.certify(vector("x", x, self.loss.size)).gap


class Objective:
    """The inside of a problem: f and Ψ on one x, and the judge of its solutions."""

    def __init__(self, loss: Loss, psi: Psi) -> None:
        self.f = loss.inside
        self.psi = psi
        self.certifier = Certifier(self.f, psi)

    def origin(self) -> Vector:
        """Where a run starts by default."""
        return self.psi.project(self.f.origin())
