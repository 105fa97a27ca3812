"""An audit of mid-sized problems and paths, with raw, empty and repeated columns."""

import os
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest
from scipy import sparse

import rcd
from rcd._auto.policy import Policy
from tests.backends import backends
from tests.problem.plain_losses import ROWS

N_PROBLEMS = int(os.environ.get("RCD_PROBLEMS", 60))
FIRST = int(os.environ.get("RCD_FIRST_SEED", 0))
TOL = 1e-5
EXACT_FIT = 1e-20  # of ‖b‖²: then F* ≥ 0 is the proof
UNRESOLVED = 1e-8  # of the sum of counts: the plain dual bound has no digits for so small an F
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
    """The same with more columns: raw, as the targets see them, and standardised. And where."""
    m, n = A.shape
    t = rng.random((m, rng.choice([0, 1, 3])))
    raw = [3e5 * np.exp(4 * t), 90 * t, 1.7e9 + 3e7 * t][rng.integers(2 + intercept)]
    if parallel:  # when each of some events began and ended
        t = rng.random((m, 1)) + [0, 3e-7] * rng.random((m, 1))
        raw = 1.7e9 + 3e7 * t
    kept = sparse.csc_array(A)
    same = [kept, kept[:, rng.integers(n, size=rng.choice([0, 10]))], sparse.csc_array((m, 20))]
    forms = raw, 3 * t - 1.5, (raw - raw.mean(axis=0)) / raw.std(axis=0)
    built = [sparse.hstack([*same, sparse.csc_array(last)], "csc") for last in forms]
    order = rng.permutation(built[0].shape[1])
    built = [B[:, order] if sparse.issparse(A) else B[:, order].toarray() for B in built]
    return *built, np.flatnonzero(order >= len(order) - t.shape[1])


class Case(NamedTuple):
    """Scores and dual points have a column for each class, or one; and x has a row for each."""

    A: object
    b: np.ndarray
    name: str  # of the loss
    intercept: bool
    raw: np.ndarray
    kind: str
    labels: np.ndarray  # of each column's group
    offset: np.ndarray
    factors: np.ndarray

    def loss(self):
        offset = self.offset.squeeze() if self.offset.any() else None
        return getattr(rcd, self.name)(self.A, self.b, None, self.intercept, offset=offset)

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
        factors = None if (self.factors == 1).all() else self.factors
        return rcd.L1L2(weight, ridge, positive=self.kind == "positive", weights=factors)

    def norms(self, x):
        """Of each coordinate's group."""
        return np.array([np.sqrt(np.bincount(self.labels, row**2))[self.labels] for row in x])

    def image(self, result):
        """Raw columns cancel with each other and the intercept, so they get more digits."""
        x = np.atleast_2d(result.coef).T.copy()
        raw = sparse.csc_array(self.A)[:, self.raw].toarray().astype(np.longdouble) @ x[self.raw]
        x[self.raw] = 0
        return self.A @ x + (raw + result.intercept).astype(float) + self.offset

    def objective(self, c, result):
        weight, ridge, _ = self.terms(c)
        x = np.atleast_2d(result.coef)
        terms = weight * self.norms(x) / np.bincount(self.labels)[self.labels] + ridge * x**2 / 2
        penalty = (terms * np.where(terms, self.factors, 0)).sum()
        return ROWS[self.name](self.b).value(self.image(result)).sum() + penalty

    def lower_bound(self, c, result):
        """Of nearly parallel raw columns, one may be in use by a coefficient that is all noise."""
        return max(self.dual_objective(c, result, raw) for raw in [self.raw, *self.raw])

    def dual_objective(self, c, result, raw):
        """After a Newton step on the free columns, and on those of `raw` that are in use."""
        weight, ridge, bound = self.terms(c)
        rows, x = ROWS[self.name](self.b), np.atleast_2d(result.coef)
        factors = np.broadcast_to(self.factors, x.shape)
        moving = (x != 0) & (np.abs(x) < bound)
        used = moving & np.isin(np.arange(x.shape[1]), raw)
        used |= (factors == 0) & (moving | (self.kind != "positive"))
        slopes = weight * x / np.where(moving, self.norms(x), 1) + ridge * x
        slopes *= np.where(used, factors, 0)
        if len(x) > 1:  # each row of u sums to 0
            slopes -= slopes.mean(axis=0) * used.all(axis=0)
            last = ~used & (used.sum(axis=0) == len(x) - 1)
            slopes -= last * slopes.sum(axis=0)
            used |= last
        u = self.corrected(*rows.derivatives(self.image(result)), used, slopes)
        v = np.where(used, slopes, -(self.A.T @ u).T)
        magnitudes = np.maximum(v, 0) if self.kind == "positive" else self.norms(v)
        if self.kind == "positive" and magnitudes[factors == 0].any():
            return -np.inf
        magnitudes = magnitudes[factors > 0] / factors[factors > 0]
        conjugate = 0.0
        if ridge:
            excess = np.maximum(magnitudes - weight, 0) ** 2
            conjugate = excess @ np.where(excess, factors[factors > 0], 0) / (2 * ridge)
        elif weight:
            u *= weight / max(magnitudes.max(), weight)
        else:
            conjugate = bound * magnitudes.sum()
        return (u * self.offset).sum() - rows.conjugate(u).sum() - conjugate

    def corrected(self, u, D, used, slopes):
        """u after a step along D that makes −Aᵀu the slopes where `used`, and any intercept's 0."""
        classes, columns = used.nonzero()
        Z = sparse.csc_array(self.A)[:, columns].toarray()
        if self.intercept:
            Z = np.c_[Z - Z.mean(axis=0), np.ones(u.shape)]
            classes = np.append(classes, np.arange(len(used)))
        scales = np.linalg.norm(Z, axis=0)
        scales[scales == 0] = 1
        Z /= scales
        wanted = np.append(slopes[used], np.zeros(len(classes) - len(columns)))
        moves = D[:, :, classes] * Z[:, None]
        H = np.einsum("ip,ipq->pq", Z, moves[:, classes])
        for _ in range(2):  # the second mends the rounding of the first
            left = (Z * u[:, classes]).sum(axis=0) + wanted / scales
            u = u - moves @ np.linalg.lstsq(H, left, rcond=1e-15)[0]
        return u


def draw(seed, name=None):
    """A case, the same with any raw columns scaled, and falling values of c.

    With the `name` of a loss, it may also have an offset and penalty factors.
    """
    rng = np.random.default_rng(seed)
    logistic, intercept = (bool(flag) for flag in rng.integers(2, size=2))
    is_plain = name is None
    name = name or ("Logistic" if logistic else "LeastSquares")
    K = 3 + seed % 3 if name == "Multinomial" else 1
    shape = rng.choice(["tall", "wide", "text", "fields"])
    parallel = shape == "tall" and intercept and seed % 2 and K == 1  # these need the QR backend
    A, scaled, standardised, raw = with_extras(rng, design(rng, shape), intercept, parallel)
    m, n = A.shape
    z = scaled @ (rng.normal(size=(n, K)) * (rng.random((n, K)) < 0.3))
    z = (z - np.median(z)) / (z.std() or 1) + 0.5 * rng.normal(size=(m, K))
    kinds = ["lasso", "lasso", "net", "ridge", "positive", "groups", "box"]
    kind = rng.choice(kinds[:4] if K > 1 else kinds)
    labels = np.arange(n) // (rng.choice([4, 25, 700]) if kind == "groups" else 1)
    fall = 10 ** rng.uniform(-2.3, -0.5)
    cs = fall * 2.0 ** np.arange(rng.choice([1, 1, 4]))
    offset, factors = np.zeros((m, K)), np.ones(n)
    if not is_plain:
        offset += rng.choice([0, 1]) * rng.normal(size=(m, K))
    if not is_plain and kind not in ("groups", "box") and rng.random() < 0.6:
        factors = rng.choice([0.3, 1, 3, np.inf], n)
        (full,) = ((scaled != 0).sum(axis=0) > m / 10).nonzero()  # a rare one may separate its rows
        factors[rng.permutation(full)[: rng.integers(3)]] = 0
    b = ROWS[name].draw(rng, z + offset)
    case = Case(A, b, name, intercept, raw, kind, labels, offset, factors)
    slope, _ = ROWS[name](b).derivatives(np.zeros((m, K)))
    gradient = scaled.T @ (slope - intercept * slope.mean(axis=0))
    # Scaled, the penalty would forbid the use of their difference, and leave a far easier problem.
    twin = case._replace(A=standardised) if len(raw) and not parallel else None
    return case, twin, case.norms(gradient.T).max() * cs


def reads_far_more(*paths):
    passes, usual = (sum(r.trace["passes"][-1] for r in path.values()) for path in paths)
    return passes > 5 * usual + 100


def audit(seed, loss=None):
    """What is wrong with one problem's answers, or None."""
    case, scaled, cs = draw(seed, loss)
    if len(cs) > 1 and seed % 4 < 2:  # on so fine a path, the corrector has predictions
        cs = np.geomspace(cs[0], cs[-1], 13)

    def path(case, cs, **options):
        return dict(rcd.path(case.loss(), cs, penalty=case.penalty, max_iter=300, **options))

    points = path(case, cs, tol=TOL)
    if short := {result.status for result in points.values()} - {"converged", "separable"}:
        return min(short)
    c = cs[seed % len(cs)]
    result = points[c]
    objective = case.objective(c, result)
    is_exact = case.name == "LeastSquares" and objective <= EXACT_FIT * case.b @ case.b
    is_exact |= case.name == "Poisson" and objective <= UNRESOLVED * case.b.sum()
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
        with backends(most_gram=0):
            if reads_far_more(path(case, cs, tol=TOL), path(scaled, cs, tol=TOL)):
                return "far more passes than with the columns scaled"
    return None


def test_counts_that_a_box_lets_fit_all_but_exactly():
    assert audit(10741, "Poisson") is None


@pytest.mark.parametrize("seed", [95, 210, 883, 980, 11086, 12787])
def test_many_classes_beside_a_raw_timestamp(seed):
    assert audit(seed, "Multinomial") is None


@pytest.mark.parametrize("losses", [[None], list(ROWS)], ids=["plain", "offsets and factors"])
def test_every_answer_is_proven_and_true_and_costs_little_more_than_if_scaled(losses, monkeypatch):
    reached = Counter()
    after_step = Policy.after_step

    def counting(policy, *args):
        reached[type(policy.corrector or policy.backend).__name__] += 1
        return after_step(policy, *args)

    monkeypatch.setattr(Policy, "after_step", counting)
    seeds = range(FIRST, FIRST + N_PROBLEMS)
    faults = {seed: audit(seed, losses[seed // 6 % len(losses)]) for seed in seeds}
    print("steps by backend:", reached)
    assert {seed: fault for seed, fault in faults.items() if fault} == {}
    assert reached.pop("Corrector") and len(reached) == 6, "not every backend was reached"
