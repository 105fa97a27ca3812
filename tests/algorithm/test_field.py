"""The field's methods, step by step against their formulas in dense NumPy."""

from itertools import count, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit

import rcd
from rcd import parts
from rcd.methods._shared import random_subsets

BOUNDED = ["cyclic", "shuffled", "importance", "anderson", "pcdm", "approx"]
ANY_LOSS = ["cdn", "greedy", "fista", "rcd-support"]
FIELD = BOUNDED + ANY_LOSS
PHI = {  # φ, φ′ and φ″
    rcd.LeastSquares: lambda z, b: ((z - b) ** 2 / 2, z - b, 1 + 0 * z),
    rcd.Logistic: lambda z, b: (np.logaddexp(0, -b * z), -b * expit(-b * z), expit(z) * expit(-z)),
    rcd.Poisson: lambda z, b: (np.exp(z) - b * z, np.exp(z) - b, np.exp(z)),
}


class Case:
    """`full` is dense, with weights, offsets, an intercept and a ridge. Else a sparse lasso."""

    def __init__(self, kind, full, seed=0, n=14):
        rng = np.random.default_rng(seed)
        m = 40
        A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.3) * rng.uniform(0.5, 2, n)
        A[:, 3] = 0
        self.b = rng.poisson(2, m) if kind is rcd.Poisson else rng.choice([-1.0, 1.0], m)
        self.w = rng.uniform(0.5, 2, m) * (np.arange(m) > 1) if full else np.ones(m)
        self.offset = rng.normal(size=m) / 3 * full
        extras = {"sample_weight": self.w, "intercept": True, "offset": self.offset}
        loss = kind(A, self.b, **extras) if full else kind(sparse.csc_array(A), self.b)
        self.problem = rcd.Problem(loss, rcd.L1L2(0.8, 0.3 * full))
        self.kind, self.n = kind, n + full
        self.A = np.c_[A, np.ones(m)][:, : self.n]
        penalised = np.arange(self.n) < n
        self.c, self.ridge = 0.8 * penalised, 0.3 * full * penalised
        self.x0 = rng.normal(size=self.n) * (rng.random(self.n) < 0.6)
        self.x0[3] = 0.5

    def rows(self, x):
        return self.w * np.array(PHI[self.kind](self.A @ x + self.offset, self.b))

    def f(self, x):
        return self.rows(x)[0].sum()

    def psi(self, x):
        return self.c * abs(x) + self.ridge * x**2 / 2

    def objective(self, x):
        return self.f(x) + self.psi(x).sum()

    def gradient(self, x):
        return self.A.T @ self.rows(x)[1]

    def hessian(self, x):
        return self.A.T * self.rows(x)[2] @ self.A

    def diagonal(self, x):
        return positive(self.hessian(x).diagonal())

    def eso(self, tau):
        beta = 1 + (np.count_nonzero(self.A, axis=1) - 1) * (tau - 1) / (self.n - 1)
        return positive(self.kind.max_curvature * (self.w * beta) @ self.A**2)

    def step(self, x, g, h, block=slice(None)):
        """The minimiser of gᵀt + Σ hⱼtⱼ²/2 + Ψ(x + t) on a block."""
        v = h * x - g
        t = np.zeros(self.n)
        t[block] = (np.sign(v) * np.maximum(abs(v) - self.c, 0) / (h + self.ridge) - x)[block]
        return t

    def linear(self, x, t):
        return self.gradient(x) @ t + (self.psi(x + t) - self.psi(x)).sum()

    def run(self, name, n_iter, **options):
        """x at each iteration that the run shows."""
        seen = {}

        def note(state, _):
            seen[state.iteration] = state.x.copy()

        method = rcd.method(name, **options)
        rcd.solve(self.problem, method, self.x0, tol=0, max_iter=n_iter, callback=note)
        assert max(seen) == n_iter
        return seen


def positive(h):
    return np.where(h > 0, h, 1.0)


def cases(*kinds):
    chosen = list(product(kinds, [False, True]))
    ids = [f"{kind.__name__}-{full}" for kind, full in chosen]
    return pytest.mark.parametrize("case", [Case(*pair) for pair in chosen], ids=ids)


bounded = cases(rcd.LeastSquares, rcd.Logistic)
any_loss = cases(*PHI)


@pytest.fixture
def drawn(monkeypatch):
    """The coordinates or blocks that a run sweeps."""
    draws, batches = [], rcd.State.batches

    def spy(state, indices):
        for batch in batches(state, indices):
            draws.extend(batch.copy())
            yield batch

    monkeypatch.setattr(rcd.State, "batches", spy)
    return draws


def assert_follows(seen, expected):
    for k, x in zip(range(1, max(seen) + 1), expected, strict=False):
        if k in seen:
            np.testing.assert_allclose(seen.pop(k), x, rtol=1e-7, atol=1e-9, err_msg=f"step {k}")
    assert not seen


def descent(case, blocks, h, x):
    for block in blocks:
        x = x + case.step(x, case.gradient(x), h, block)
        yield x


@bounded
@pytest.mark.parametrize("name", ["cyclic", "shuffled", "importance"])
def test_single_coordinates_take_ucdcs_step(case, name, drawn):
    seen = case.run(name, 3 * case.n)
    assert_follows(seen, descent(case, drawn, case.eso(1), case.x0))
    epochs = np.reshape(drawn, (3, case.n))
    assert (np.sort(epochs) == np.arange(case.n)).all() == (name != "importance")
    assert (epochs[0] == epochs[1]).all() == (name == "cyclic")


@pytest.mark.parametrize("power", [0.5, 1])
def test_importance_draws_by_the_lipschitz_constants(power, drawn):
    case = Case(rcd.LeastSquares, False)
    case.run("importance", 30_000, power=power)
    L = (case.A**2).sum(axis=0)
    odds = np.maximum(L, L[L > 0].min()) ** power
    np.testing.assert_allclose(np.bincount(drawn) / len(drawn), odds / odds.sum(), atol=0.007)


def test_subsets_are_uniform_and_without_repeats():
    class Drawing:
        def steps(self, state):
            self.subsets = random_subsets(state, 3, 60_000)
            yield rcd.Step()

    rcd.solve(Case(rcd.LeastSquares, False, n=5).problem, method := Drawing(), max_iter=1)
    subsets, counts = np.unique(np.sort(method.subsets), axis=0, return_counts=True)
    assert len(subsets) == 10 and (np.diff(subsets) > 0).all()
    np.testing.assert_allclose(counts, 2000, rtol=0.1)


@any_loss
@pytest.mark.parametrize("shrinking", [False, True])
def test_cdn(case, shrinking, drawn):
    def expected(x):
        for j in drawn:
            t = case.step(x, case.gradient(x), case.diagonal(x), j)
            allowed = 0.01 * case.linear(x, t)
            while not case.objective(x + t) - case.objective(x) <= allowed + 1e-13:
                t, allowed = t / 2, allowed / 2
            x = x + t
            yield x

    assert_follows(case.run("cdn", 4 * case.n, shrinking=shrinking), expected(case.x0))


def test_cdn_halves_a_step_that_overshoots():
    problem = rcd.Problem(rcd.Poisson([[1.0]], [100.0]), rcd.L1(0))
    # The Newton step is 99. exp(t) − 100t is above its start at 99/8, and well below at 99/16.
    assert rcd.solve(problem, "cdn", tol=0, max_iter=1).x == pytest.approx([99 / 16])


def test_shrinking_saves_passes():
    lasso = rcd.datasets.nesterov(400, 100, 0.2, 4)
    problem = rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(lasso.c))
    results = (rcd.solve(problem, rcd.method("cdn", shrinking=on)) for on in (True, False))
    with_it, without = (result.trace["passes"][-1] for result in results)
    assert with_it < without


@bounded
def test_anderson(case):
    def expected(x):
        while True:
            past = [x]
            for _ in range(2):
                epoch = list(descent(case, range(case.n), case.eso(1), past[-1]))
                yield from epoch
                past.append(epoch[-1])
            U = np.diff(past, axis=0)
            weights = np.linalg.inv(U @ U.T).sum(axis=1)
            x = min(past[-1], weights @ past[1:] / weights.sum(), key=case.objective)

    assert_follows(case.run("anderson", 7 * case.n, memory=2), expected(case.x0))


@bounded
@pytest.mark.parametrize("tau", [1, 2, 9])
def test_pcdm(case, tau, drawn):
    seen = case.run("pcdm", 30, tau=tau)
    assert_follows(seen, descent(case, drawn, case.eso(tau), case.x0))


@bounded
@pytest.mark.parametrize("tau", [1, 2, 9])
def test_approx_is_its_papers_algorithm_1(case, tau, drawn):
    def expected(x):
        blocks, period = iter(drawn), -(-case.n // tau)
        for periods in 1, 2, 1, 4:
            start, z, theta = x, x, tau / case.n
            for _ in range(periods * period):
                y = (1 - theta) * x + theta * z
                share = case.n * theta / tau
                t = case.step(z, case.gradient(y), share * case.eso(tau), next(blocks))
                x, z = y + share * t, z + t
                theta = (np.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2
                yield x
            x = min(x, start, key=case.objective)

    assert_follows(case.run("approx", 8 * case.n // tau, tau=tau, period=1), expected(case.x0))


@any_loss
def test_greedy(case):
    def expected(x):
        while True:
            g, h = case.gradient(x), case.diagonal(x)
            t = case.step(x, g, h)
            q = g * t + h * t**2 / 2 + case.psi(x + t) - case.psi(x)
            t[np.argsort(q)[3:]] = 0
            while case.objective(x + t) - case.objective(x) > 0.1 * case.linear(x, t):
                t /= 2
            x = x + t
            yield x

    assert_follows(case.run("greedy", 10, tau=3), expected(case.x0))


@any_loss
def test_fista(case):
    def expected(x):
        y, weight, L = x, 1, case.diagonal(x).max()
        while True:
            g = case.gradient(y)
            t = case.step(y, g, L)
            if case.f(y + t) > case.f(y) + g @ t + L * t @ t / 2 + 1e-13:
                L *= 2
                continue
            last = 1 if t @ (y + t - x) < 0 else weight
            weight = (1 + np.sqrt(1 + 4 * last**2)) / 2
            x, y = y + t, y + t + (last - 1) / weight * (y + t - x)
            L *= 0.9
            yield x

    assert_follows(case.run("fista", 16), expected(case.x0))


@any_loss
def test_rcd_support(case):
    def residual(x, g, block):
        return np.linalg.norm(case.step(x, g, 1.0, block))

    def expected(x):
        while True:
            g, H = case.gradient(x), case.hessian(x) + 1e-6 * np.eye(case.n)
            block = np.flatnonzero((x != 0) | (abs(g) > case.c))  # there is room for all
            t = np.zeros(case.n)
            for k in count():
                for j in np.tile(block, 2**k):
                    t += case.step(x + t, g + H @ t, H.diagonal(), j)
                if residual(x + t, g + H @ t, block) <= 0.1 * residual(x, g, block):
                    break
            while case.objective(x + t) - case.objective(x) > 1e-3 * case.linear(x, t):
                t /= 2
            x = np.where(abs(x + t) < 1e-14, 0, x + t)
            yield x

    assert_follows(case.run("rcd-support", 3), expected(case.x0))


def test_the_support_grows_by_its_worst_violators():
    problem = rcd.Problem(rcd.LeastSquares(np.eye(60), np.arange(60.0)), rcd.L1(1))
    blocks = []
    rcd.solve(problem, "rcd-support", callback=lambda _, s: blocks.append(s.model.block.indices))
    assert [list(block) for block in blocks[:2]] == [list(range(50, 60)), list(range(35, 60))]


def test_a_large_sparse_support_is_not_formed(monkeypatch):
    sizes, hessian = [], rcd.Block.hessian
    monkeypatch.setattr(rcd.Block, "hessian", lambda b: sizes.append(len(b.x)) or hessian(b))
    lasso = rcd.datasets.nesterov(4000, 8000, 0.001, 3000)
    problem = rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(lasso.c))
    assert rcd.solve(problem, "rcd-support").objective == pytest.approx(lasso.f_star, rel=1e-6)
    assert max(sizes) <= 512


@pytest.mark.parametrize("sampling", [parts.SupportSampling(), parts.RandomSubset(5)])
@pytest.mark.parametrize("H", [parts.Diagonal(), parts.Hessian(), parts.ExplicitHessian()])
@pytest.mark.parametrize("solver", [parts.OWLQN(), parts.CoordinateSweeps()])
def test_the_new_parts_compose_with_the_old(sampling, H, solver):
    problem = Case(rcd.Logistic, True).problem
    assert rcd.solve(problem, rcd.RCD(sampling, H, solver)).status == "converged"


@pytest.mark.parametrize("name", FIELD)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from(list(PHI)), st.booleans(), st.integers(0, 1000), st.booleans())
def test_each_ends_with_a_true_certificate(name, kind, full, seed, warm):
    case = Case(kind if kind.max_curvature or name in ANY_LOSS else rcd.Logistic, full, seed)
    result = rcd.solve(case.problem, name, case.x0 if warm else None)
    assert result.status == "converged"
    best = rcd.solve(case.problem, "rcd-v2", tol=1e-8)
    assert case.objective(result.x) - case.objective(best.x) <= result.gap + 1e-12


@pytest.mark.parametrize(
    ("name", "options", "per_step"),
    [
        ("cyclic", {}, 2 / 6),  # a derivative and a move
        ("cdn", {}, 2 / 6),
        ("pcdm", {"tau": 3}, 1),
        ("approx", {"tau": 3}, 1),
        ("greedy", {"tau": 3}, 1.5),
        ("fista", {}, 2),
        ("rcd-support", {}, 3),  # the gradient, H and the move
    ],
)
def test_passes_are_the_entries_read(name, options, per_step):
    rng = np.random.default_rng(0)
    problem = rcd.Problem(rcd.LeastSquares(rng.normal(size=(9, 6)), rng.random(9)), rcd.L1(0))
    method = rcd.method(name, **options)
    runs = (rcd.solve(problem, method, tol=0, max_iter=k) for k in (1, 2))
    before, after = (run.trace["passes"][-1] for run in runs)
    assert after - before == pytest.approx(per_step)


@pytest.mark.parametrize("name", FIELD)
def test_each_refuses_what_it_cannot_serve(name):
    A, b = np.eye(3), np.arange(3.0)
    refused = {
        "needs L1 or L1L2": rcd.Problem(rcd.LeastSquares(A, b), rcd.L1(1, positive=True)),
        "needs a LinearLoss": rcd.Problem(rcd.Multinomial(A, b), rcd.L1(1)),
    }
    if name in BOUNDED:
        refused["needs a loss with a max_curvature"] = rcd.Problem(rcd.Poisson(A, b), rcd.L1(1))
    for reason, problem in refused.items():
        with pytest.raises(ValueError, match=f"{name} {reason}"):
            rcd.solve(problem, name)
    if hasattr(rcd.method(name), "tau"):
        with pytest.raises(ValueError, match="tau"):
            rcd.solve(rcd.Problem(rcd.LeastSquares(A, b), rcd.L1(1)), rcd.method(name, tau=4))
