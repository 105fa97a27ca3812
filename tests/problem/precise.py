"""Awkward small problems, and their optima to 30 digits by mpmath alone."""

from dataclasses import dataclass
from itertools import combinations, islice, product

import numpy as np
from scipy import sparse

import rcd
from tests.problem.precise_losses import LOSSES, mp

PENALTIES = ["L1", "weighted L1", "L1L2", "GroupL2", "Box"]
MOST_FACES = 30  # that are tried with many classes, where there may be half a million


@dataclass
class Case:
    """Σ wᵢφ((Xx + offset)ᵢ, bᵢ) + Σ over groups of c‖x_g‖ + (l2/2)‖x_g‖², within bounds."""

    problem: rcd.Problem
    loss: str
    X: np.ndarray  # the rows of positive weight, with the intercept's column; once for each class
    b: np.ndarray
    w: np.ndarray
    offset: np.ndarray
    groups: list
    c: list  # by group
    l2: np.ndarray  # by coordinate, as are the bounds
    lower: np.ndarray
    upper: np.ndarray

    @property
    def condition(self):
        """Of the scaled columns. With more columns than rows, that of the rows."""
        X = self.X[:, self.X.any(axis=0)] * np.sqrt(np.resize(self.w, len(self.X)))[:, None]
        return np.linalg.cond(X / np.linalg.norm(X, axis=0)) if X.size else 1.0


def draw(seed, name=None):
    """With the `name` of a loss, it may also have an offset and penalty factors."""
    rng = np.random.default_rng(seed)
    m, n = int(rng.integers(4, 26)), int(rng.integers(1, 4 if name == "Multinomial" else 6))
    logistic, intercept = (bool(coin) for coin in rng.random(2) < 0.5)
    kinds = [*PENALTIES, "factors", "factors"] if name else PENALTIES
    has_offset = name and seed % 3
    name = name or ("Logistic" if logistic else "LeastSquares")
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.5, 1]))
    b = A @ rng.normal(size=n) + rng.choice([0, 1e-3, 1, 3]) * rng.normal(size=m)
    if rng.random() < 0.5:
        nearness = rng.choice([0, 1, 1, 1]) * 10 ** -rng.uniform(1, 13)
        A[:, -1] = A[:, 0] + nearness * rng.normal(size=m)
    if rng.random() < 0.5:
        A += 10 ** rng.uniform(0, 9, n) * (rng.random(n) < 0.6)
    if rng.random() < 0.5:
        A *= 10 ** rng.uniform(-8, 8, n)
    b = targets(rng, name, b)
    K = int(b.max()) + 1 if name == "Multinomial" else 1
    weight = None
    if rng.random() < 0.4:
        weight = rng.choice([0, 0.01, 1, 30], m)
        weight[: max(K, 2)] = 1
        A[weight == 0], b[weight == 0] = 1e300, -7e200
    form = sparse.csc_array if rng.random() < 0.5 else np.asarray
    offset = np.zeros((m, K))
    if has_offset:
        offset += rng.choice([0.3, 3]) * rng.normal(size=(m, K)) + rng.choice([0, 0, -12, 12], K)
    given = (offset if K > 1 else offset[:, 0]) if has_offset else None
    loss = getattr(rcd, name)(form(A), b, weight, intercept, offset=given)

    c = rng.choice([0, 1, 1, 1, 1]) * loss.c_max * 10 ** rng.uniform(-rng.choice([3, 18]), 0.2)
    groups, cs, l2 = [[j] for j in range(n)], [c] * n, np.zeros(n)
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    left_out = np.zeros(n, bool)
    kind = rng.choice([*PENALTIES[:3], "factors"] if K > 1 else kinds)
    extra = seed % 4 == 2 and K == 1  # x ≥ 0 under ℓ1, and weights for groups
    if extra and kind not in ("GroupL2", "Box"):
        lower = np.zeros(n)
    match kind:
        case "L1":
            penalty = rcd.L1(c, positive=extra)
        case "weighted L1":
            weights = rng.choice([0, 1e-3, 1, 5], n)
            penalty, cs = rcd.L1(c, weights, positive=extra), list(c * weights)
        case "L1L2":
            l2 += 10 ** rng.uniform(-12, 2)
            penalty = rcd.L1L2(c, l2[0], positive=extra)
        case "factors":
            weights = rng.choice([0, 1e-3, 1, 5, np.inf], n)
            ridge = rng.choice([0, 1]) * 10 ** rng.uniform(-12, 2)
            penalty = rcd.L1L2(c, ridge, positive=extra, weights=weights)
            left_out = weights == np.inf
            weights = np.where(left_out, 1, weights)
            cs, l2 = list(c * weights + left_out), ridge * weights
        case "GroupL2":
            groups = [list(g) for g in np.array_split(rng.permutation(n), rng.integers(1, n + 1))]
            held = len(groups) - (len(groups) > 1 and rng.random() < 0.3)
            weights = rng.choice([0, 1e-3, 1, 5], held) if extra else np.ones(held)
            penalty = rcd.GroupL2(c, groups[:held], weights)
            cs = list(c * weights) + [0] * (len(groups) - held)
        case "Box":
            width = 10 ** rng.uniform(-2, 10, n)
            lower = np.choose(rng.integers(3, size=n), [lower, 0, -width])
            upper = np.choose(rng.integers(2, size=n), [upper, width])
            penalty, cs = rcd.Box(lower, upper), [0] * n

    if name == "LeastSquares":  # its targets lose the offset once, in float64
        b, offset = b - offset[:, 0], 0 * offset
    w = np.ones(m) if weight is None else weight
    kept = w > 0
    X = np.kron(np.eye(K), A[kept] * ~left_out)  # an empty column is as good as none
    groups = [[k * n + j for j in group] for k in range(K) for group in groups]
    cs, l2, lower, upper = cs * K, np.tile(l2, K), np.tile(lower, K), np.tile(upper, K)
    for column in np.kron(np.eye(K), np.ones(kept.sum())) if intercept else ():
        groups, cs, l2 = [*groups, [X.shape[1]]], [*cs, 0], np.append(l2, 0)
        lower, upper = np.append(lower, -np.inf), np.append(upper, np.inf)
        X = np.column_stack([X, column])
    rows = X, b[kept], w[kept], offset[kept].T.ravel()
    return Case(rcd.Problem(loss, penalty), name, *rows, groups, cs, l2, lower, upper)


def targets(rng, loss, signal):
    if loss == "LeastSquares":
        return (signal + rng.choice([0, 0, 1e6])) * 10 ** rng.uniform(-3, 3)
    if loss == "Poisson":
        counts = rng.poisson(np.exp(signal.clip(max=8) + rng.choice([-2, 0, 12])))
        counts[0] += 1
        return counts * rng.choice([1, 1, 1e-4])
    if loss == "Logistic":
        return np.r_[1, -1, np.where(signal[2:] > 0, 1.0, -1.0)]
    K = rng.integers(3, 5)
    return np.r_[np.arange(K), np.digitize(signal[K:], np.linspace(-1, 1, K - 1))].astype(float)


def precisely(array):
    return np.vectorize(lambda value: mp.mpf(float(value)), otypes=[object])(array)


def norm(v):
    return mp.sqrt(v @ v)


def times(rows, v):
    return np.array([mp.fdot(row, v) for row in rows.tolist()], object)


class Oracle:
    """Tries each face of Ψ by Newton's method, until one's minimiser meets the KKT conditions."""

    def __init__(self, case):
        self.case = case
        self.X, self.offset = precisely(case.X), precisely(case.offset)
        self.loss = LOSSES[case.loss](precisely(case.b), precisely(case.w))
        self.c, self.l2 = precisely(case.c), precisely(case.l2)

    def scores(self, x):
        return times(self.X, x) + self.offset

    def F(self, x):
        psi = sum(c * norm(x[g]) for c, g in zip(self.c, self.case.groups, strict=True))
        return self.loss.value(self.scores(x)) + psi + self.l2 @ x**2 / 2

    def optimum(self, hint):
        """F*. The hint only says which face to try first, and where to start on it."""
        hint = precisely(hint)
        choices = [self._states(k, hint) for k in range(len(self.c))]
        most = MOST_FACES if self.case.loss == "Multinomial" else None
        for face in islice(nearest_first(choices), most):
            x = self._minimise(face, hint)
            if x is not None:
                return self.F(x)
        raise ArithmeticError("no face holds the minimum")

    def _states(self, k, hint):
        """Pairs (differs from the hint, state). A group is held, or moves with a sign or 0."""
        x = hint[self.case.groups[k]]
        if len(x) > 1:
            moving = [(not x.any(), ("moves", 0))]
            return moving + [(x.any(), ("held", 0))] * bool(self.c[k])
        if self.c[k]:
            signs = [(x[0] * sign <= 0, ("moves", sign)) for sign in (1, -1)]
            signs = signs[:1] if self.case.lower[self.case.groups[k][0]] == 0 else signs
            return [*signs, (x[0] != 0, ("held", 0))]
        (j,) = self.case.groups[k]
        bounds = [bound for bound in (self.case.lower[j], self.case.upper[j]) if np.isfinite(bound)]
        return [(x[0] in bounds, ("moves", 0))] + [(x[0] != at, ("held", at)) for at in bounds]

    def _derivatives(self, x):
        slope, curved = self.loss.derivatives(self.scores(x))
        hessian = np.array([times(self.X.T, curved(column)) for column in self.X.T])
        return times(self.X.T, slope) + self.l2 * x, hessian + np.diag(self.l2)

    def _minimise(self, face, hint):
        x, moving = hint.copy(), []
        parts = list(zip(self.case.groups, self.c, face, strict=True))
        for g, _, (kind, value) in parts:
            if kind == "held":
                x[g] = mp.mpf(float(value))
            else:
                moving += g
        if (x != hint).any():  # let the others make up for the held coordinates' moves
            columns = self.X[:, moving]
            x[moving] += solve(columns.T @ columns, columns.T @ times(self.X, hint - x))
        for g, c, (kind, sign) in parts:
            if kind == "moves" and c and not sign and not x[g].any():
                gradient, hessian = self._derivatives(x)
                x[g] = -gradient[g] / (hessian.trace() * 1000)

        def on_face(x):
            wrong = (c * (abs(x[g[0]]) - s * x[g[0]]) for g, c, (_, s) in parts if c and s)
            return self.F(x) - sum(wrong)

        value, scale = on_face(x), self.F(0 * x)
        for _ in range(400):
            smooth, hessian = self._derivatives(x)
            gradient = smooth.copy()
            for g, c, (kind, sign) in parts:
                if kind == "moves" and c and sign:
                    gradient[g] += c * sign
                elif kind == "moves" and c:
                    unit = x[g] / norm(x[g])
                    gradient[g] += c * unit
                    across = np.eye(len(g)) - np.outer(unit, unit)
                    hessian[np.ix_(g, g)] += c * across / norm(x[g])
            d = 0 * x
            d[moving] = -solve(hessian[np.ix_(moving, moving)], gradient[moving])
            decrement = -gradient @ d
            if decrement <= 1e-50 * value or value < 0 or value < 1e-60 * scale:
                return x if value >= 0 and self._is_optimal(x, parts, smooth, scale) else None
            d /= max(1, self.loss.excess(self.scores(x), times(self.X, d)))
            for halvings in range(60):
                if (new := on_face(x + d / 2**halvings)) < value:
                    break
            else:
                return None
            x, value = x + d / 2**halvings, new
        return None

    def _is_optimal(self, x, parts, gradient, scale):
        if not ((self.case.lower <= x) & (x <= self.case.upper)).all():
            return False
        objective = self.F(x)
        if objective < 1e-60 * scale:
            return True
        for g, c, (kind, value) in parts:
            rounding = 1e-22 * np.linalg.norm(self.case.X[:, g]) * mp.sqrt(objective)
            if kind == "moves":
                wrong = c and value * x[g[0]] < 0
            elif c and self.case.lower[g[0]] == 0:
                wrong = -gradient[g[0]] > c + rounding
            elif c:
                wrong = norm(gradient[g]) > c + rounding
            else:
                wrong = gradient[g[0]] * (1 if value == self.case.upper[g[0]] else -1) > rounding
            if wrong:
                return False
        return True


def nearest_first(choices):
    """Each way to take one of every list of (differs, state), by how many of them differ."""
    for count in range(len(choices) + 1):
        for differing in combinations(range(len(choices)), count):
            yield from product(
                *(
                    [state for differs, state in states if differs == (k in differing)]
                    for k, states in enumerate(choices)
                )
            )


def solve(H, g):
    """H⁻¹g by elimination. A trace of damping lets H be singular."""
    rows = np.column_stack([H + np.diag(H.diagonal() * 1e-80 + mp.mpf("1e-400")), g])
    for k in range(len(g)):
        rows[k] /= rows[k, k]
        others = np.arange(len(g)) != k
        rows[others] -= np.outer(rows[others, k], rows[k])
    return rows[:, -1]
