"""An audit of mid-sized problems and paths, with raw, empty and repeated columns."""

import os
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest
from scipy import sparse, special

import rcd
from rcd._auto import costs
from rcd._auto.policy import Policy

N_PROBLEMS = int(os.environ.get("RCD_PROBLEMS", 60))
FIRST = int(os.environ.get("RCD_FIRST_SEED", 0))
TOL = 1e-5
EXACT_FIT = 1e-20  # of ‖b‖²: then F* ≥ 0 is the proof
FURTHER = {"tol": 0, "max_iter": 3}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def design(rng, kind):
    if kind in ("tall", "wide"):
        m, n = (rng.integers(200, 900), rng.integers(15, 120))[:: 1 if kind == "tall" else -1]
        return rng.normal(size=(m + 25, n)) + rng.choice([0, 1]) * rng.normal(size=(m + 25, 1))
    m = rng.integers(300, 1500)
    if kind == "text":
        columns = rng.zipf(1.2, (m, 12)) % rng.choice([1500, 6000])
    else:
        columns = np.minimum(rng.zipf(1.3, (m, 4)), 300) - 1 + 300 * np.arange(4)
    rows = np.repeat(np.arange(m), columns.shape[1])
    return sparse.csc_array((np.ones(columns.size), (rows, columns.ravel()))).sign()


def with_extras(rng, A, intercept, parallel):
    """The same with more columns: raw as they come, and scaled. And where the raw ones are."""
    m, n = A.shape
    t = rng.random((m, rng.choice([0, 1, 3])))
    raw = [3e5 * np.exp(4 * t), 90 * t, 1.7e9 + 3e7 * t][rng.integers(2 + intercept)]
    if parallel:  # when each of some events began and ended
        t = rng.random((m, 1)) + [0, 3e-7] * rng.random((m, 1))
        raw = 1.7e9 + 3e7 * t
    kept = sparse.csc_array(A)
    same = [kept, kept[:, rng.integers(n, size=rng.choice([0, 10]))], sparse.csc_array((m, 20))]
    both = [sparse.hstack([*same, sparse.csc_array(last)], "csc") for last in (raw, 3 * t - 1.5)]
    order = rng.permutation(both[0].shape[1])
    both = [B[:, order] if sparse.issparse(A) else B[:, order].toarray() for B in both]
    return *both, np.flatnonzero(order >= len(order) - t.shape[1])


class Case(NamedTuple):
    A: object
    b: np.ndarray
    logistic: bool
    intercept: bool
    raw: np.ndarray
    kind: str
    labels: np.ndarray  # of each column's group

    def loss(self):
        return [rcd.LeastSquares, rcd.Logistic][self.logistic](self.A, self.b, None, self.intercept)

    def terms(self, c):
        """The weights of the norm and of the ridge, and the bound."""
        shares = {"net": (1, 0.3), "ridge": (0, 1), "box": (0, 0)}.get(self.kind, (1, 0))
        return c * shares[0], c * shares[1], 0.3 / c if self.kind == "box" else np.inf

    def penalty(self, c):
        weight, ridge, bound = self.terms(c)
        if self.kind == "groups":
            order = self.labels.argsort()
            return rcd.GroupL2(c, np.split(order, np.flatnonzero(np.diff(self.labels[order])) + 1))
        if self.kind == "box":
            return rcd.Box(-bound, bound)
        return rcd.L1L2(weight, ridge, positive=self.kind == "positive")

    def norms(self, x):
        return np.sqrt(np.bincount(self.labels, x**2))

    def image(self, result):
        """Raw columns cancel with each other and the intercept, so they get more digits."""
        x = result.coef.copy()
        raw = sparse.csc_array(self.A)[:, self.raw].toarray().astype(np.longdouble) @ x[self.raw]
        x[self.raw] = 0
        return self.A @ x + (raw + result.intercept).astype(float)

    def objective(self, c, result):
        weight, ridge, _ = self.terms(c)
        x = result.coef
        z = self.image(result)
        rows = np.logaddexp(0, -self.b * z) if self.logistic else (z - self.b) ** 2 / 2
        return rows.sum() + weight * self.norms(x).sum() + ridge * x @ x / 2

    def lower_bound(self, c, result):
        """The dual objective, after a Newton step on the intercept and the raw columns in use."""
        weight, ridge, bound = self.terms(c)
        A, b, x = self.A, self.b, result.coef
        z = self.image(result)
        u = -b * special.expit(-b * z) if self.logistic else z - b
        D = special.expit(z) * special.expit(-z) if self.logistic else np.ones(len(z))
        sizes = self.norms(x)[self.labels]
        used = self.raw[(x[self.raw] != 0) & (np.abs(x[self.raw]) < bound)]
        slopes = weight * x[used] / sizes[used] + ridge * x[used]
        Z = sparse.csc_array(A)[:, used].toarray()
        if self.intercept:
            Z = np.c_[Z - Z.mean(axis=0), np.ones(len(z))]
        scales = np.linalg.norm(Z, axis=0)
        Z /= scales
        left = Z.T @ u + np.append(slopes, np.zeros(int(self.intercept))) / scales
        u -= D * (Z @ np.linalg.solve(Z.T @ (D[:, None] * Z), left))
        v = -A.T @ u
        v[used] = slopes
        magnitudes = np.maximum(v, 0) if self.kind == "positive" else self.norms(v)
        conjugate = 0.0
        if ridge:
            conjugate = (np.maximum(magnitudes - weight, 0) ** 2).sum() / (2 * ridge)
        elif weight:
            u *= weight / max(magnitudes.max(), weight)
        else:
            conjugate = bound * magnitudes.sum()
        if self.logistic:
            return (special.entr(-b * u) - special.xlog1py(1 + b * u, b * u)).sum() - conjugate
        return -u @ (u / 2 + b) - conjugate


def draw(seed):
    """A case, the same with any raw columns scaled, and falling values of c."""
    rng = np.random.default_rng(seed)
    logistic, intercept = (bool(flag) for flag in rng.integers(2, size=2))
    shape = rng.choice(["tall", "wide", "text", "fields"])
    parallel = shape == "tall" and intercept and seed % 2  # these need the QR backend
    A, scaled, raw = with_extras(rng, design(rng, shape), intercept, parallel)
    m, n = A.shape
    z = scaled @ (rng.normal(size=n) * (rng.random(n) < 0.3))
    z = (z - np.median(z)) / (z.std() or 1) + 0.5 * rng.normal(size=m)
    kind = rng.choice(["lasso", "lasso", "net", "ridge", "positive", "groups", "box"])
    labels = np.arange(n) // (rng.choice([4, 25, 700]) if kind == "groups" else 1)
    case = Case(A, np.sign(z) if logistic else z, logistic, intercept, raw, kind, labels)
    gradient = scaled.T @ (case.b - intercept * case.b.mean()) / (1 + logistic)
    last = case.norms(gradient).max() * 10 ** rng.uniform(-2.3, -0.5)
    # Scaled, the penalty would forbid the use of their difference, and leave a far easier problem.
    twin = case._replace(A=scaled) if len(raw) and not parallel else None
    return case, twin, last * 2.0 ** np.arange(rng.choice([1, 1, 4]))


def reads_far_more(*paths):
    passes, usual = (sum(r.trace["passes"][-1] for r in path.values()) for path in paths)
    return passes > 5 * usual + 100


def audit(seed):
    """What is wrong with one problem's answers, or None."""
    case, scaled, cs = draw(seed)

    def path(case, cs, **options):
        return dict(rcd.path(case.loss(), cs, penalty=case.penalty, max_iter=300, **options))

    points = path(case, cs, tol=TOL)
    if short := {result.status for result in points.values()} - {"converged", "separable"}:
        return min(short)
    c = cs[seed % len(cs)]
    result = points[c]
    objective = case.objective(c, result)
    is_exact = not case.logistic and objective <= EXACT_FIT * case.b @ case.b
    if result.status == "converged" and not is_exact:
        better = path(case, [c], x0=result.x, tol=1e-8)[c]
        if objective - case.objective(c, better) > result.gap + 1e-12 * objective:
            return "a false gap"
        least = objective - result.gap - 0.1 * TOL * objective
        if not case.lower_bound(c, better) >= least:  # ours may be of second order, and this is not
            better = rcd.solve(rcd.Problem(case.loss(), case.penalty(c)), x0=better.x, **FURTHER)
        if not case.lower_bound(c, better) >= least:
            return "a gap that NumPy does not confirm"
    if scaled and reads_far_more(points, path(scaled, cs, tol=TOL)):
        # Work on a Gram matrix reads nothing, and only one of the two may have had one.
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(costs, "MAX_GRAM", 0)
            if reads_far_more(path(case, cs, tol=TOL), path(scaled, cs, tol=TOL)):
                return "far more passes than with the columns scaled"
    return None


def test_every_answer_is_proven_and_true_and_costs_little_more_than_if_scaled(monkeypatch):
    """RCD_PROBLEMS=3000 gives the figures in docs/certificate.md."""
    reached = Counter()
    after_step = Policy.after_step

    def counting(policy, *args):
        reached[type(policy.backend).__name__] += 1
        return after_step(policy, *args)

    monkeypatch.setattr(Policy, "after_step", counting)
    faults = {seed: audit(seed) for seed in range(FIRST, FIRST + N_PROBLEMS)}
    print("steps by backend:", reached)
    assert {seed: fault for seed, fault in faults.items() if fault} == {}
    assert len(reached) == 6
