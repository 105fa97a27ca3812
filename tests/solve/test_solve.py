"""The driver: limits, seeds, the trace, Ctrl-C and bad arguments."""

import signal
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rcd
from tests.reference import LOSSES, METHODS, Dense, data, named, steps_of

A, b = data(60, 25, density=0.5)
DENSE = Dense("logistic", A, b, 0.3)
every_method = pytest.mark.parametrize("name", METHODS)


@every_method
@pytest.mark.parametrize("loss", LOSSES)
def test_the_result_is_the_optimum_and_describes_its_own_x(name, loss):
    dense = Dense(loss, A, b, 1.5)
    result = rcd.solve(dense.problem(), named(name, 3), tol=1e-10)
    assert (result.status, result.method) == ("converged", name)
    assert result.objective == pytest.approx(dense.F(result.x), rel=1e-14)
    assert result.objective == pytest.approx(dense.optimum(), rel=1e-10)
    assert 0 < result.gap <= 1e-10 * result.objective
    assert "converged" in repr(result)


@every_method
def test_the_trace_runs_from_the_start_to_the_returned_x(name):
    result, steps = steps_of(DENSE.problem(), named(name, 5), max_iter=40)
    trace, points = result.trace, [steps[0][0], *(after for _, _, after in steps)]
    at = dict(zip(np.cumsum([0, *(step.iterations for _, step, _ in steps)]), points, strict=True))
    assert len({len(column) for column in trace.values()}) == 1
    assert (trace["iteration"][0], trace["iteration"][-1]) == (0, result.n_iter)
    assert (trace["time"][-1], trace["gap"][-1]) == (result.time, result.gap)
    assert trace["objective"] == pytest.approx([DENSE.F(at[k]) for k in trace["iteration"]])
    assert list(trace["n_nonzero"]) == [np.count_nonzero(at[k]) for k in trace["iteration"]]
    for growing in trace.keys() - {"objective", "gap", "n_nonzero", "step_size"}:
        assert (np.diff(trace[growing]) >= 0).all(), growing


@every_method
def test_one_seed_gives_one_sequence_however_it_is_recorded_or_limited(name, monkeypatch):
    problem, method = DENSE.problem(), named(name, 5)
    _, steps = steps_of(problem, method, max_iter=300, seed=7)
    middle = len(steps) // 2
    iterations = sum(step.iterations for _, step, _ in steps[:middle])
    for due, limits in (True, {}), (False, {"max_time": 1e6}):
        monkeypatch.setattr("rcd._solve.recorder.Recorder.is_due", lambda *_, due=due: due)
        result = rcd.solve(problem, method, tol=0, max_iter=iterations, seed=7, **limits)
        assert_array_equal(result.x, steps[middle][0])
    if name != "auto":  # it alone looks at tol
        assert_array_equal(rcd.solve(problem, method, max_iter=iterations, seed=7).x, result.x)
        assert (rcd.solve(problem, method, max_iter=iterations, seed=8).x != result.x).any()


@every_method
@pytest.mark.parametrize("limit", [0, 1, 3])
def test_max_iter_is_exact(name, limit):
    result = rcd.solve(DENSE.problem(), name, tol=1e-12, max_iter=limit)
    assert (result.status, result.n_iter) == ("max_iter", limit)


def test_max_iter_is_exact_within_a_compiled_batch():
    assert rcd.solve(DENSE.problem(), "ucdc-v1", tol=0, max_iter=70_001).n_iter == 70_001


@every_method
def test_ctrl_c_keeps_the_run_so_far(name):
    calls, seen = count(1), []

    def press(state, _):
        seen.append(state.x.copy())
        if next(calls) == 2:
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may ignore it
    try:
        with pytest.raises(KeyboardInterrupt) as stop:
            rcd.solve(DENSE.problem(), name, tol=0, max_iter=100, callback=press)
    finally:
        signal.signal(signal.SIGINT, before)
    result = stop.value.result
    assert (result.status, len(seen)) == ("interrupted", 2)
    assert_array_equal(result.x, seen[-1])
    assert result.objective == pytest.approx(DENSE.F(result.x))


def test_a_method_that_gives_up_has_stalled():
    class Idle:
        def steps(self, state):
            yield rcd.Step()

    result = rcd.solve(DENSE.problem(), Idle())
    assert (result.status, result.n_iter, result.method) == ("stalled", 1, "Idle")


@every_method
def test_the_arguments_are_not_changed(name):
    problem, x0 = DENSE.problem(), np.ones(25)
    rcd.solve(problem, name, x0=x0, max_iter=20)
    assert (x0 == 1).all()
    assert_array_equal(problem.loss.A.toarray(), A)


@pytest.mark.parametrize("labels", [(0, 1), (1, 2), (False, True), ("ham", "spam")])
def test_the_larger_label_is_positive(labels):
    loss = rcd.Logistic(DENSE.problem().loss.A, np.where(b > 0, labels[1], labels[0]))
    assert tuple(loss.classes) == labels
    assert_array_equal(loss.b, np.sign(b))


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("problem", None),
        ("method", "newton"),
        ("method", rcd.RCD),
        ("x0", np.ones(3)),
        ("x0", np.full(25, np.nan)),
        ("x0", np.full(25, 1j)),
        ("x0", np.full(25, 1e308)),
        ("tol", -1),
        ("tol", 0),
        ("tol", "1e-6"),
        ("max_time", np.nan),
        ("max_time", 10**400),
        ("max_iter", 2.5),
        ("max_iter", True),
        ("seed", -1),
        ("threads", 0),
        ("callback", 3),
    ],
    ids=lambda value: str(value)[:10],
)
def test_solve_names_a_bad_argument(argument, value):
    with pytest.raises((TypeError, ValueError), match=argument):
        rcd.solve(**{"problem": DENSE.problem(), argument: value})


@pytest.mark.parametrize(
    ("option", "value"),
    [("tau", 0), ("tau", 0.5), ("eta", 1), ("rho", 0), ("theta", 0.5), ("beta", 0), ("gamma", 1)],
)
def test_method_names_a_bad_option(option, value):
    with pytest.raises((TypeError, ValueError), match=option):
        rcd.method("rcd-v2", **{option: value})


def test_a_curve_has_no_bare_stretch_even_where_set_up_takes_all_the_time(monkeypatch):
    monkeypatch.setattr("rcd._support.clock.Clock.__call__", lambda clock: 1.0)
    iterations = rcd.solve(DENSE.problem(), "rcd-v1", tol=0, max_iter=20).trace["iteration"]
    assert list(iterations) == [0, 1, 2, 4, 8, 16, 20]
