"""Kinds of fault that users have reported of other solvers."""

from itertools import count

import numpy as np
import pytest
from numba import njit
from numba.extending import overload
from scipy import sparse

import rcd
from tests.reference import LOSSES, METHODS, Dense, data, named

A, b = data()
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_method = pytest.mark.parametrize("name", METHODS)
both_losses = pytest.mark.parametrize("loss", LOSSES)


def solved(problem, name, least, tau=1, **options):
    """Check that a run converges to F* = `least`, with an honest gap."""
    method = name if isinstance(name, rcd.Method) else named(name, tau)
    result = rcd.solve(problem, method, **{"tol": 1e-8, "max_iter": 50_000} | options)
    assert result.status == "converged"
    assert result.objective == pytest.approx(least, rel=2e-8, abs=0)
    assert not result.objective - least > result.gap + 1e-13 * least
    return result


def honest(problem, name, least, **options):
    """A method may be too slow for a problem, but must then say so."""
    result = rcd.solve(problem, name, tol=1e-8, max_iter=500, **options)
    assert np.isfinite(result.x).all()
    assert result.objective <= result.trace["objective"][0] * (1 + 1e-14)
    assert not result.objective - least > result.gap + 1e-13 * result.objective
    assert result.status != "converged" or result.objective <= least * (1 + 2e-8)


def solved_by(able, problem, name, least, tau=1, **options):
    if name in able and name in ("rcd-v2", "hybrid"):  # the paper's OWL-QN has a fixed scale
        solved(problem, rcd.method(name, tau=tau, preconditioned=True), least, **options)
        honest(problem, name, least, **options)
    elif name in able:
        solved(problem, name, least, tau, **options)
    else:
        honest(problem, name, least, **options)


@every_method
@both_losses
def test_a_tolerance_below_rounding_stalls_with_the_true_gap(name, loss):
    problem = Dense(loss, A, b).problem()
    result = rcd.solve(problem, named(name, 4), tol=1e-18)
    assert result.status == "stalled"
    assert 1e-18 * result.objective < result.gap == problem.gap(result.x) < 1e-11


@pytest.mark.parametrize("scale", [1e-200, 1e150])
def test_extreme_magnitudes_are_refused(scale):
    with pytest.raises(ValueError, match="rescale A"):
        Dense("logistic", scale * A, b).problem()
    with pytest.raises(ValueError, match="rescale b"):
        Dense("squared", A, scale * b).problem()


@every_method
@both_losses
@pytest.mark.parametrize("scale", [1e-50, 1e-6, 1e50])
def test_the_scale_of_a_does_not_matter(name, loss, scale):
    able = set(METHODS) - ({"rcd-v2", "hybrid"} if scale < 1 else set())  # their ρ is absolute
    solved_by(able, Dense(loss, scale * A, b, scale).problem(), name, Dense(loss, A, b).optimum())


@every_method
@pytest.mark.parametrize("c", [0.0, 1.0])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_columns_of_very_different_scale(name, scale, c):
    scales = np.append(scale, np.ones(7))
    least = Dense("squared", A, b, np.minimum(c / scales, 1e3)).optimum()
    able = set(METHODS) - ({"rcd-v2", "hybrid"} if scale < 1 and c == 0 else set())
    solved_by(able, Dense("squared", A * scales, b, c).problem(), name, least)


@every_method
@pytest.mark.parametrize("c", [0.0, 1.0])
@pytest.mark.parametrize("scale", [1e-160, 1e-200])
def test_a_column_whose_square_underflows_counts_as_empty(name, scale, c):
    problem = Dense("squared", A * np.append(scale, np.ones(7)), b, c).problem()
    solved(problem, name, Dense("squared", A[:, 1:], b, c).optimum())


@every_method
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_scaling_b_and_c_keeps_the_relative_accuracy(name, scale):
    least = scale**2 * Dense("squared", A, b).optimum()
    solved(Dense("squared", A, scale * b, scale).problem(), name, least, tau=3)


@every_method
@both_losses
def test_an_unfinished_run_reports_the_objective_and_gap_of_its_x(name, loss):
    dense = Dense(loss, A, b)
    exact_at_once = (name, loss) == ("auto", "squared")
    result = rcd.solve(dense.problem(), name, tol=0, max_iter=0 if exact_at_once else 1)
    assert result.objective == pytest.approx(dense.F(result.x), rel=1e-14)
    assert result.gap == dense.problem().gap(result.x)
    assert 0 < result.objective - dense.optimum() <= result.gap <= result.objective


@every_method
@both_losses
@pytest.mark.parametrize("c", [0.0, 1e-300, 1e-13, 1e-8])
def test_a_zero_or_tiny_c(name, loss, c):
    result = solved(Dense(loss, A, b, c).problem(), name, Dense(loss, A, b, c).optimum())
    assert 0 < result.gap <= 1e-8 * result.objective


@every_method
@both_losses
@pytest.mark.parametrize("intercept", [False, True])
def test_c_max_is_where_zero_becomes_optimal(name, loss, intercept):
    dense = Dense(loss, A + 1, b + 0.5, intercept=intercept)
    c_max = dense.problem().loss.c_max
    for c in c_max, 1e300:
        result = rcd.solve(dense.problem(rcd.L1(c)), name)
        assert (result.status, result.n_iter, result.coef.any()) == ("converged", 0, False)
    assert rcd.solve(dense.problem(rcd.L1(0.99 * c_max)), name).coef.any()


@every_method
@pytest.mark.parametrize(
    "dense",
    [
        Dense("squared", A, 0 * b),
        Dense("squared", A, 0 * b, c=0.0),
        Dense("squared", 0 * A, b),
        Dense("squared", 0 * A, b, intercept=True),
        Dense("logistic", 0 * A, b, intercept=True),
    ],
)
def test_nothing_to_fit_converges_at_once(name, dense):
    result = rcd.solve(dense.problem(), name)
    assert (result.status, result.n_iter, result.coef.any()) == ("converged", 0, False)


@every_method
@both_losses
def test_zero_penalty_weights(name, loss):
    dense = Dense(loss, A, b, np.array([0, 3, 0, 3, 3, 1, 0, 2.0]))
    assert solved(dense.problem(), name, dense.optimum(), tau=2).gap > 0


@pytest.mark.parametrize("name", ["ucdc-v1", "rcd-v1"])
def test_drift_in_the_running_ax_reaches_neither_the_report_nor_the_answer(name):
    dense, x0 = Dense("squared", A, b), np.full(8, 1e12)  # leaves errors near 1e-3 in Ax
    result = rcd.solve(dense.problem(), name, x0=x0, tol=0, max_iter=2000)
    assert result.objective == pytest.approx(dense.F(result.x), rel=1e-14)
    assert 1e-9 < result.objective - dense.optimum() <= result.gap
    solved(dense.problem(), name, dense.optimum(), x0=x0)


@every_method
def test_an_intercept_with_one_positive_in_a_hundred(name):
    X, noise = data(300, 4)
    score = X[:, 0] + 2 * noise
    dense = Dense("logistic", X, score - np.sort(score)[-4], 0.5, intercept=True)
    solved_by(set(METHODS) - {"ucdc-v2"}, dense.problem(), name, dense.optimum())


@every_method
@both_losses
def test_an_intercept_with_features_far_from_zero_mean(name, loss):
    centred, far = (Dense(loss, A + shift, b, intercept=True) for shift in (0, 100))
    assert far.problem().loss.c_max == pytest.approx(centred.problem().loss.c_max)
    solved_by({"auto"}, far.problem(), name, centred.optimum())


@every_method
@pytest.mark.parametrize("c", [0.0, 1.0])
def test_a_warm_start_at_the_optimum_stops_at_once(name, c):
    problem = Dense("logistic", A, b, c).problem()
    result = rcd.solve(problem, name, x0=rcd.solve(problem, tol=1e-10).x * (1 + 1e-9))
    assert (result.status, result.n_iter) == ("converged", 0)


@every_method
def test_mapped_arrays_with_64_bit_indices_are_used_in_place(name, tmp_path):
    mapped = sparse.csc_array(A)
    for part, dtype in ("data", float), ("indices", np.int64), ("indptr", np.int64):
        np.save(tmp_path / part, getattr(mapped, part).astype(dtype))
        setattr(mapped, part, np.load(tmp_path / f"{part}.npy", mmap_mode="r"))
    problem = rcd.Problem(rcd.LeastSquares(mapped, b), rcd.L1(1.0))
    assert np.shares_memory(problem.loss.inside.matrix.columns.values, mapped.data)
    assert np.shares_memory(problem.loss.inside.matrix.columns.rows, mapped.indices)
    solved(problem, name, Dense("squared", A, b).optimum())


@pytest.mark.parametrize("name", ["rcd-v1", "ucdc-v1"])
def test_counters_pass_two_to_the_32(name):
    class Late:
        """Takes up a run that has already read 2³² entries in as many iterations."""

        def steps(self, state):
            state.inside.point.products.entries_read = 2**32
            yield rcd.Step(2**32)
            yield from rcd.method(name).steps(state)

    result = rcd.solve(Dense("squared", A, b).problem(), Late(), tol=0, max_iter=2**32 + 8)
    assert result.n_iter == result.trace["iteration"][-1] == 2**32 + 8
    assert 1 <= result.trace["passes"][-1] - 2**32 / A.size <= 3


@every_method
@both_losses
def test_empty_and_duplicate_columns_and_empty_rows(name, loss):
    X = np.hstack([A, A[:, :3], 0 * A[:, :2]]) * (np.arange(30) % 5 > 0)[:, None]
    dense = Dense(loss, X, b)
    solved(dense.problem(), name, dense.optimum(), tau=4, x0=np.ones(13))


@every_method
def test_duplicate_and_unsorted_entries(name):
    rows, offsets = np.tile(np.arange(29, -1, -1), 16), np.arange(9) * 60
    values = np.vstack([A[::-1] / 4, 3 * A[::-1] / 4]).ravel("F")
    messy = sparse.csc_array((values.copy(), rows.astype(np.int32), offsets.astype(np.int32)))
    problem = rcd.Problem(rcd.LeastSquares(messy, b), rcd.L1(1.0))
    solved(problem, name, Dense("squared", A, b).optimum())
    assert np.array_equal(messy.data, values)


@every_method
def test_separable_classes(name):
    dense = Dense("logistic", A, A[:, 0], 1e-3)
    solved_by({"auto", "rcd-v2"}, dense.problem(), name, dense.optimum(), tau=8)


@every_method
def test_margins_beyond_700(name):
    dense, x0 = Dense("logistic", A, b), np.full(8, 1e3)
    assert dense.problem().objective(x0) == pytest.approx(dense.F(x0))
    solved_by({"auto", "rcd-v2"}, dense.problem(), name, dense.optimum(), x0=x0)


def spoiled(array, value):
    array = array.copy()
    array.flat[11] = value
    return array


S = sparse.csc_array(A)


def corrupt(field, position, value):
    broken = S.copy()
    getattr(broken, field)[position] = value
    return broken


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Dense("squared", spoiled(A, np.nan), b).problem(), r"A\[1, 3\] is nan"),
        (lambda: Dense("logistic", spoiled(A, np.inf), b).problem(), r"A\[1, 3\] is inf"),
        (lambda: rcd.LeastSquares(1j * S, b), "A must hold real"),
        (lambda: rcd.LeastSquares(b, b), "A must be a matrix"),
        (lambda: rcd.LeastSquares(corrupt("indices", 0, 30), b), "row index outside"),
        (lambda: rcd.LeastSquares(corrupt("indptr", -1, 10**6), b), "offsets do not fit"),
        (lambda: rcd.LeastSquares(S, ["a"] * 30), "b must hold real"),
        (lambda: rcd.LeastSquares(S, b, intercept="no"), "intercept must be"),
        (lambda: rcd.Problem(rcd.L1(1), rcd.LeastSquares(S, b)), "loss must be"),
        (lambda: rcd.Problem(rcd.LeastSquares(S, b), 1.0), "penalty must be"),
        (lambda: rcd.LeastSquares(S, spoiled(b, np.inf)), r"b\[11\] is inf"),
        (lambda: rcd.LeastSquares(S, np.ma.masked_greater(b, 1)), "b has masked"),
        (lambda: rcd.Logistic(S, spoiled(np.sign(b), np.nan)), r"b\[11\] is nan"),
        (lambda: rcd.Logistic(S, spoiled(np.ones(30, object), np.nan)), "b .* missing"),
        (lambda: rcd.Logistic(S, np.ones(30)), "b must hold two classes, but holds 1"),
        (lambda: rcd.Logistic(S, np.arange(30) % 3), "b must hold two classes, but holds 3"),
        (lambda: rcd.LeastSquares(S, b[1:]), "A has 30 rows, but b"),
        (lambda: rcd.LeastSquares(S, b, b), "sample_weight"),
        (lambda: rcd.LeastSquares(S, b, 0 * b), "sample_weight"),
        (lambda: rcd.Logistic(S, b > 0, b > 0, intercept=True), "sample_weight"),
        (lambda: rcd.solve(Dense("squared", A, b).problem(), named("rcd-v1", 9)), "tau"),
        (lambda: rcd.L1(-1), "c must"),
        (lambda: rcd.L1(1, [1, -1]), r"weights\[1\]"),
        (lambda: rcd.L1(1e200, [1e200]), "c × weights"),
        (lambda: rcd.L1L2(1, np.nan), "l2 must"),
        (lambda: rcd.Box([0, 2], 1), "lower exceeds upper at coordinate 1"),
        (lambda: rcd.Box(np.nan, 1), "lower must"),
        (lambda: rcd.Box([0, 0], [1, 1, 1]), "the same length"),
        (lambda: rcd.GroupL2(1, [[0, 1], [1]]), "groups must not overlap"),
        (lambda: Dense("squared", A, b).problem(rcd.L1(1, [1, 2])), "weights has 2 entries"),
        (lambda: Dense("squared", A, b).problem(rcd.GroupL2(1, [[8]])), "groups holds index 8"),
    ],
)
def test_bad_data_is_named(build, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        build()


class Slow:
    """Each iteration takes 10 seconds of a clock that moves only when it is told to."""

    def __init__(self, monkeypatch):
        self.now = 0
        monkeypatch.setattr("rcd._support.clock.perf_counter", lambda: self.now)

    def wait(self, *_):
        self.now += 10

    def steps(self, state):
        for _ in count():
            self.wait()
            yield rcd.Step()


def test_an_iteration_longer_than_the_budget_is_recorded_at_its_true_time(monkeypatch):
    result = rcd.solve(Dense("squared", A, b).problem(), Slow(monkeypatch), max_time=1)
    assert (result.status, result.n_iter, result.time) == ("max_time", 1, 10)
    assert list(result.trace["time"]) == [0, 10]


def test_compilation_and_callbacks_are_off_the_clock(monkeypatch):
    class Compiling(Slow):
        def steps(self, state):
            def nothing(): ...

            overload(nothing)(lambda: self.wait() or (lambda: None))  # runs inside the compiler
            njit(lambda: nothing())()
            yield from super().steps(state)

    slow = Compiling(monkeypatch)
    result = rcd.solve(Dense("squared", A, b).problem(), slow, max_iter=2, callback=slow.wait)
    assert result.time == 20
    assert slow.now >= 50
