import dataclasses
import importlib
import io
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import rcd


@pytest.fixture(scope="module")
def result():
    instance = rcd.datasets.nesterov(n_features=64, n_samples=32, density=0.3, n_nonzero=3)
    problem = rcd.Problem(rcd.LeastSquares(instance.A, instance.b), rcd.L1(1.0))
    return rcd.solve(problem, rcd.method("rcd-v1", tau=8))


def with_trace(result, values, **changes):
    trace = {"time": np.array([0.0, 1, 10]), "objective": np.array(values)}
    return dataclasses.replace(result, trace=trace, **changes)


def draw(*arguments, **options):
    ax = rcd.plot.traces(*arguments, ax=Figure().subplots(), **options)
    ax.figure.savefig(io.BytesIO())
    return ax


@pytest.mark.parametrize("x", ["time", "iteration", "passes"])
def test_a_line_ends_at_the_returned_point(result, x):
    (line,) = draw(result, x=x).lines
    assert line.get_xydata()[-1] == pytest.approx([result.trace[x][-1], result.objective])


def test_runs_of_one_method_become_their_median_and_range(result):
    ax = draw([with_trace(result, [99, 50, end]) for end in (1, 2, 30)])
    (line,), (band,) = ax.lines, ax.collections
    assert line.get_xydata()[[0, -1]].tolist() == [[1, 50], [10, 2]]
    assert {y for x, y in band.get_paths()[0].vertices if x == 10} == {1, 30}


def test_a_seed_with_a_late_first_step_does_not_hide_the_median(result):
    def timed(*times):
        trace = {"time": np.array([0, *times]), "objective": np.array([9, 5, 1])}
        return dataclasses.replace(result, trace=trace)

    runs = [timed(1, 2), timed(1, 3), timed(4, 5)]
    median = draw(runs, x="time", y="objective").lines[0]
    assert median.get_xydata()[[0, -1]].ravel() == pytest.approx([1, 5, 3, 1], 0.01)


def test_a_path_of_many_classes_has_a_line_for_each_coefficient():
    loss = rcd.Multinomial(np.eye(3), ["ash", "elm", "oak"])
    ax = rcd.plot.coefficients(rcd.path(loss, n_points=3), names="xyz")
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert labels == {"x, class 0", "y, class 1", "z, class 2"}


def test_the_error_is_against_the_best_proven_bound(result):
    loose = with_trace(result, [9, 8, 6], objective=6, gap=5)
    tight = with_trace(result, [9, 4, 3], objective=3, gap=1)
    lines = draw({"loose": loose, "tight": tight}, y="error").lines
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx([2, 0.5])
    unproven = with_trace(result, [9, 4, 3], gap=np.nan)
    with pytest.raises(ValueError, match="pass f_star"):
        draw(unproven, y="error")
    assert draw(unproven, y="error", f_star=3).lines[0].get_ydata()[-1] > 0


def test_an_error_curve_ends_where_it_settles(result):
    (line,) = draw(with_trace(result, [9, 3, 3]), y="error", f_star=3).lines
    assert line.get_xydata()[-1] == pytest.approx([1, 1e-14], rel=1e-6, abs=0)


def test_labels_stay_text_and_lines_differ_in_grey(result):
    labels = ["rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2", "hybrid", "auto", "_mine", r"$\oops$"]
    ax = draw(dict.fromkeys(labels, result))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == labels
    assert len({line.get_marker() for line in ax.lines}) == len(labels)


def test_a_run_that_ended_at_its_start_is_drawn(result):
    start = {"time": np.zeros(1), "objective": np.ones(1)}
    assert len(draw(dataclasses.replace(result, trace=start)).lines) == 1


def test_bad_arguments_are_named(result):
    with pytest.raises(ValueError, match="x must be one of iteration, time, passes"):
        draw(result, x="epochs")
    with pytest.raises(ValueError, match="results is empty"):
        draw([])


def test_a_missing_matplotlib_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    monkeypatch.delitem(sys.modules, "rcd.plot", raising=False)
    monkeypatch.delitem(sys.modules, "rcd._drawing", raising=False)
    with pytest.raises(ImportError, match="pip install"):
        importlib.import_module("rcd.plot")


def test_coefficients_names_the_largest_and_skips_zeros(result):
    xs = {4.0: [0, 0, 0], 2.0: [0, 0, 1], 1.0: [-3, 0, 2]}
    points = {c: dataclasses.replace(result, x=np.array(x), n_features=3) for c, x in xs.items()}
    ax = rcd.plot.coefficients(points, names=["$\\a$", "b", "_c"], ax=Figure().subplots())
    ax.figure.savefig(io.BytesIO())
    assert [line.get_ydata().tolist() for line in ax.lines] == [[0, 0, -3], [0, 1, 2]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$\\a$", "_c"]
    assert not rcd.plot.coefficients([(4.0, points[4.0])], ax=Figure().subplots()).lines
    with pytest.raises(ValueError, match="1 entries for 3 features"):
        rcd.plot.coefficients(points, names=["a"])


def test_validation_marks_both_choices():
    ax = rcd.plot.validation([1, 100, 10], [[0, 8], [5, 7], [2, 4]], ax=Figure().subplots())
    mean, mark, _ = ax.lines
    assert mean.get_xydata().tolist() == [[100, 6], [10, 3], [1, 4]] and mark.get_xdata()[0] == 10
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {0, 8, 5, 7, 2, 4}
    wide = rcd.plot.validation([1, 100, 10], [[0, 8], [9, 9], [5, 7]], ax=Figure().subplots())
    assert [line.get_xdata()[0] for line in wide.lines[1:]] == [1, 10]
    with pytest.raises(ValueError, match="a row for each of 2"):
        rcd.plot.validation([1, 2], [[1, 2]])


def falling(result, end, last_error):
    passes = np.linspace(0, end, 20)
    trace = {"passes": passes, "objective": 1 + last_error ** (passes / end)}
    return dataclasses.replace(result, trace=trace)


def test_no_curve_is_drawn_where_a_seed_has_no_data(result):
    runs = [falling(result, 39, 1e-3), falling(result, 83, 1e-8)]
    median, tail = draw(runs, x="passes", y="error", f_star=1).lines
    assert median.get_xdata()[-1] == 39
    passes, errors = tail.get_data()
    assert passes[[0, -1]].tolist() == [39, 83]
    assert errors == pytest.approx(1e-8 ** (passes / 83), rel=1e-6)


@pytest.mark.parametrize(("first_error", "end"), [(1e-8, 60), (0.5, 39)])
def test_the_median_outlives_only_a_seed_that_ended_below_it(result, first_error, end):
    runs = [falling(result, 39, first_error), falling(result, 60, 1e-7), falling(result, 83, 1e-7)]
    assert draw(runs, x="passes", y="error", f_star=1).lines[0].get_xdata()[-1] == end


def test_the_median_of_staircases_takes_their_last_step(result):
    def staircase(end):
        trace = {"time": np.array([0, end, end]), "objective": np.array([2, 2, 1.001])}
        return dataclasses.replace(result, trace=trace)

    median = draw(list(map(staircase, (1, 2, 3))), x="time", y="error", f_star=1).lines[0]
    assert median.get_xydata()[-1] == pytest.approx([2, 0.001])


@pytest.mark.parametrize("y", ["objective", "error"])
def test_unknown_passes_are_not_drawn(result, y):
    unknown = falling(result, np.nan, 0.1)
    (line,) = draw(unknown, x="passes", y=y, f_star=1).lines
    assert not len(line.get_xdata())
