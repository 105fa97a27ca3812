"""Points of a path in compiled code, against a dual bound in plain NumPy."""

from collections import Counter
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import rcd
from rcd._auto.backends.backend import End
from rcd._auto.corrector import corrector
from tests.backends import backends
from tests.problem.plain_losses import ROWS

TOL = 1e-6


@pytest.fixture
def calls(monkeypatch):
    """How often the kernel has run on a Gram matrix or by sweeps, stepped, proved or stalled."""
    counted = Counter()
    newton, correct = corrector.newton, corrector.Corrector.correct

    def noting_the_form(A, f, start, gram, limits):
        counted["gram" if len(gram.local) else "sweeps"] += 1
        return newton(A, f, start, gram, limits)

    def noting_the_end(self, model):
        before = model.counts.line_searches
        move, found = correct(self, model)
        counted["proofs"] += bool(found and found.status)
        if move.direction.end is End.STALLED:
            counted["stalls"] += 1
        else:
            counted["steps"] += model.counts.line_searches - before
        return move, found

    monkeypatch.setattr(corrector, "newton", noting_the_form)
    monkeypatch.setattr(corrector.Corrector, "correct", noting_the_end)
    return counted


def draw(rng, name, m, n, density=1.0):
    A = (rng.normal(size=(m, n)) + rng.normal(size=(m, 1))) * (rng.random((m, n)) < density)
    z = A[:, :6] @ rng.normal(size=(6, 3 if name == "Multinomial" else 1))
    return A, ROWS[name].draw(rng, z / z.std() + rng.normal(size=z.shape) / 2)


def plain_gap(name, A, b, weight, offset, intercept, threshold, ridge, result):
    """F, and its gap at the better of two multiples of φ′, after a step on the intercepts."""
    rows, x, w = ROWS[name](b), np.atleast_2d(result.coef), weight[:, None]
    z = A @ x.T + result.intercept + offset
    u, D = rows.derivatives(z)
    if intercept:
        u = u - D @ np.linalg.lstsq(np.tensordot(weight, D, 1), weight @ u, rcond=1e-12)[0]
    used = x != 0
    penalty = np.where(used, threshold, 0) * np.abs(x) + np.where(used, ridge, 0) * x**2 / 2
    objective = weight @ rows.value(z).reshape(len(z)) + penalty.sum()
    v = np.abs(A.T @ (w * u)).T

    def dual(u):
        return (w * (u * offset - rows.conjugate(u))).sum()

    bounds = [dual(u / max((v / threshold).max(), 1))]
    if ridge.all():
        bounds.append(dual(u) - (np.maximum(v - threshold, 0) ** 2 / ridge).sum() / 2)
    return objective, objective - max(bounds)


@settings(max_examples=100)
@given(
    seed=st.integers(0, 10**6),
    name=st.sampled_from(list(ROWS)),
    shape=st.sampled_from([(25, 200), (400, 12), (80, 60)]),
    is_sparse=st.booleans(),
    dtype=st.sampled_from(["f8", "f4"]),
    intercept=st.booleans(),
    extras=st.booleans(),
    l2=st.sampled_from([0, 0, 3]),
    form=st.sampled_from(["gram", "sweeps"]),
)
def test_its_gap_is_never_below_a_plain_one(
    seed, name, shape, is_sparse, dtype, intercept, extras, l2, form
):
    rng = np.random.default_rng(seed)
    (m, n), K = shape, 3 if name == "Multinomial" else 1
    A, b = draw(rng, name, m, n, 0.15 if is_sparse else 1.0)
    A = np.c_[A, A[:, :2], np.zeros(m)].astype(dtype)
    weight = rng.choice([0.2, 1, 5], m) if extras else np.ones(m)
    offset = extras * rng.normal(size=(m, K)) / 2
    factors = rng.choice([0.3, 1, 3, np.inf], n + 3) if extras else np.ones(n + 3)
    given_A = sparse.csc_array(A) if is_sparse else A
    loss = getattr(rcd, name)(given_A, b, weight, intercept, offset=offset.squeeze())
    options = {"n_points": 12, "min_ratio": 0.1, "max_time": 1e3}  # a limit rules out moments
    with (
        patch.object(corrector.Choice, "_gram_is_cheaper", lambda *_: form == "gram"),
        patch.object(corrector, "_MOST_STALLS", 12),  # or a hard start would end its turn
        patch.object(corrector, "read_others", wraps=corrector.read_others) as proving,
    ):
        points = list(
            rcd.path(loss, penalty=lambda c: rcd.L1L2(c, l2 * c, weights=factors), **options)
        )
    assert proving.called
    for c, result in points:
        terms = c * factors, c * l2 * factors.clip(max=3)
        objective, gap = plain_gap(
            name, A.astype(float), b, weight, offset, intercept, *terms, result
        )
        assert result.status == "converged"
        assert result.objective == pytest.approx(objective, rel=1e-11)
        assert gap - 1e-10 * objective <= result.gap <= TOL * objective


@pytest.mark.parametrize("name", ROWS)
@pytest.mark.parametrize(
    "m, n, density, last_form", [(2000, 40, 1.0, "gram"), (500, 3000, 0.01, "sweeps")]
)
def test_it_proves_an_ordinary_path_with_few_evaluations(name, m, n, density, last_form, calls):
    A, b = draw(np.random.default_rng(0), name, m, n, density)
    A = A if density == 1 else sparse.csc_array(A)
    loss = getattr(rcd, name)(A, b, intercept=True)
    list(rcd.path(loss, n_points=50, min_ratio=0.1, max_time=1e3))
    assert calls["proofs"] >= 48 and calls[last_form] >= 15
    assert calls["steps"] < 4 * 49


def test_the_backends_finish_what_rounding_keeps_it_from_proving(calls):
    A, b = draw(np.random.default_rng(1), "Logistic", 200, 40)
    points = list(rcd.path(rcd.Logistic(A + 1e7, b, intercept=True), n_points=30))
    centred = list(rcd.path(rcd.Logistic((A + 1e7) - 1e7, b, intercept=True), n_points=30))
    assert calls["stalls"] == 2
    for (_, result), (_, expected) in zip(points, centred, strict=True):
        assert result.status == "converged"
        assert result.objective == pytest.approx(expected.objective, rel=2 * TOL)


def test_a_point_that_is_cut_short_has_the_gap_of_the_whole_problem(calls):
    """With so many violators, the first set cannot hold them all."""
    rng = np.random.default_rng(2)
    loss = rcd.LeastSquares(rng.normal(size=(400, 3000)), rng.normal(size=400))
    *_, (c, result) = rcd.path(loss, loss.c_max * np.array([1, 0.9, 0.46, 0.24]), max_iter=1)
    assert calls["sweeps"] and result.status == "max_iter"
    assert result.gap == pytest.approx(rcd.Problem(loss, rcd.L1(c)).gap(result.x))


def test_it_agrees_with_the_backends_on_a_wide_elastic_net():
    A, b = draw(np.random.default_rng(3), "Logistic", 30, 400)
    options = {"n_points": 40, "min_ratio": 1e-3, "penalty": lambda c: rcd.L1L2(c, 20 * c)}
    found = [result.objective for _, result in rcd.path(rcd.Logistic(A, b), **options)]
    with backends(corrector=False):
        expected = [result.objective for _, result in rcd.path(rcd.Logistic(A, b), **options)]
    np.testing.assert_allclose(found, expected, rtol=TOL)


def test_it_leaves_many_short_columns_to_the_screen(calls):
    rng = np.random.default_rng(4)
    common, b = draw(rng, "Logistic", 500, 10)
    rare = sparse.random_array((500, 50_000), density=0.004, rng=rng)
    loss = rcd.Logistic(sparse.hstack([sparse.csc_array(common), rare], format="csc"), b)
    passes = [result.trace["passes"][-1] for _, result in rcd.path(loss, min_ratio=0.1)]
    assert calls["proofs"] == 19 and np.median(passes) < 0.5
