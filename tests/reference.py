"""Small problems, and the paper's formulas in dense NumPy. The formulas use nothing of rcd's."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse
from scipy.special import expit

import rcd

PAPER_METHODS = ["rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2"]
METHODS = [*PAPER_METHODS, "hybrid", "auto"]
LOSSES = ["squared", "logistic"]


def data(m=30, n=8, seed=0, density=1.0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((m, n)) * (rng.random((m, n)) < density), rng.standard_normal(m)


def named(name, tau):
    return rcd.method(name) if name in ("ucdc-v1", "auto") else rcd.method(name, tau=tau)


def soft_threshold(u, v):
    return np.sign(u) * np.maximum(np.abs(u) - v, 0)


@dataclass
class Dense:
    """f(x) + Σ cⱼ|xⱼ|. For the logistic loss, the labels are the signs of b."""

    loss: str
    A: np.ndarray
    b: np.ndarray
    c: float | np.ndarray = 1.0
    weight: np.ndarray | None = None
    intercept: bool = False

    def __post_init__(self):
        ones = np.ones((len(self.b), int(self.intercept)))
        self.X, self.y = np.hstack([self.A, ones]), np.where(self.b > 0, 1.0, -1.0)
        self.w = np.ones(len(self.b)) if self.weight is None else self.weight
        self.cs = np.append(np.broadcast_to(self.c, self.A.shape[1]), 0 * ones[0])

    def problem(self, penalty=None):
        kind, b = (rcd.LeastSquares, self.b) if self.loss == "squared" else (rcd.Logistic, self.y)
        penalty = penalty or (rcd.L1(1.0, self.c) if np.ndim(self.c) else rcd.L1(self.c))
        return rcd.Problem(kind(sparse.csc_array(self.A), b, self.weight, self.intercept), penalty)

    def rows(self, x):
        z = self.X @ x
        if self.loss == "squared":
            return (z - self.b) ** 2 / 2, z - self.b, np.ones(len(z))
        return np.logaddexp(0, -self.y * z), -self.y * expit(-self.y * z), expit(z) * expit(-z)

    def f(self, x):
        return self.w @ self.rows(x)[0]

    def gradient(self, x):
        return self.X.T @ (self.w * self.rows(x)[1])

    def hessian(self, x):
        return self.X.T * (self.w * self.rows(x)[2]) @ self.X

    def bound(self):
        """A matrix above every Hessian of f."""
        return self.hessian(np.zeros(len(self.cs)))

    def F(self, x):
        return self.f(x) + self.cs @ np.abs(x)

    def linear_change(self, x, t):
        """ℓ(x; t) − ℓ(x; 0)."""
        return self.gradient(x) @ t + self.cs @ (np.abs(x + t) - np.abs(x))

    def g(self, x, block, t=0.0, Ht=0.0, beta=1.0):
        """gᵢ(x; t) as the paper writes it: the prox of (βΨ)* projects onto a box."""
        G, c = self.gradient(x)[block] + Ht, beta * self.cs[block]
        return G + np.clip(x[block] + t - beta * G, -c, c) / beta

    def optimum(self):
        """F* by SciPy, with x split into its positive and negative parts."""
        n, cs = len(self.cs), np.tile(self.cs, 2)

        def split(p):
            gradient = self.gradient(x := p[:n] - p[n:])
            return self.f(x) + cs @ p, np.append(gradient, -gradient) + cs

        options = {"ftol": 0, "gtol": 1e-12, "maxcor": 30}
        bounds = [(0, None)] * 2 * n
        return optimize.minimize(split, 0 * cs, jac=True, bounds=bounds, options=options).fun


def steps_of(problem, method, x0=None, **options):
    """A run's result, and (x before, step, x after) for each of its steps."""
    points, steps = [np.zeros(problem.loss.size) if x0 is None else x0], []

    def keep(state, step):
        points.append(state.x.copy())
        steps.append(step)

    result = rcd.solve(problem, method, x0=points[0], callback=keep, **{"tol": 0} | options)
    return result, list(zip(points[:-1], steps, points[1:], strict=True))
