"""The race keeps its rules."""

import os
import time
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import rcd
from tests.workflow.snake import snakemake
from workflow import peers
from workflow.bench import jobs
from workflow.bench.course import Course
from workflow.bench.fitter import Fitter
from workflow.bench.ladder import Ladder, climb_ladders
from workflow.bench.optima import tight_optima
from workflow.bench.process import Process
from workflow.bench.run import by_race
from workflow.bench.tables import read_table
from workflow.bench.trial import Trial
from workflow.data import standardised
from workflow.data.problems import load_data, reference
from workflow.experiment import records
from workflow.experiment.penalties import Family
from workflow.report import race, race_tables, ratios

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

# At c the solution is 3 − c in each coordinate, and F* = 6c − c².
COURSE = Course(np.eye(2), np.full(2, 3.0), rcd.LeastSquares, np.array([1.0]))


def scripted(*times, first=1.0, enough=None):
    """A ladder whose fits take these times at 1, 0.1, …; by default only the last is accurate."""

    def measure(tol, limit):
        rung = round(-np.log10(tol))
        if rung < 0:
            return {"tol": tol, "time": 0, "status": "missed"}
        if times[rung] > limit:
            return {"tol": tol, "time": limit, "status": "timeout"}
        reached = rung == len(times) - 1 if enough is None else tol <= enough
        status = "reached" if reached else "missed"
        return {"tol": tol, "time": times[rung], "status": status, "error": min(tol, 0.01)}

    return Ladder.starting_at(measure, first)


def test_the_best_peer_is_never_cut_off_and_the_others_get_true_bounds():
    ladders = [scripted(3, 500), scripted(1, 2, 12), scripted(4, 10), scripted(16, 17)]
    climb_ladders(ladders, limit=100, cutoff=1.5)
    assert [(ladder.status, ladder.time) for ladder in ladders] == [
        ("timeout", 18),
        ("reached", 12),
        ("reached", 10),
        ("timeout", 16),
    ]
    assert [rung["tol"] for rung in ladders[1].rungs] == [1, 0.1, 0.01]


def test_a_favourite_sets_the_limit_early_but_can_still_lose():
    slow, quick, favourite = scripted(90, 95), scripted(2, 3), scripted(5, 10)
    climb_ladders([slow, quick, favourite], limit=100, cutoff=1.5, favourite=favourite)
    assert (slow.status, slow.time) == ("timeout", 15)
    assert (quick.status, quick.time) == ("reached", 3)


def test_a_peer_gets_a_looser_tolerance_than_its_first_if_that_is_enough():
    ladder = scripted(2, 3, 4, first=0.01, enough=0.1)
    ladder.climb(100)
    assert (ladder.status, ladder.time) == ("reached", 3)


def test_loosening_ends_once_the_answer_stays_the_same():
    ladder = scripted(2, 2, 2, 3, first=0.001, enough=1)
    ladder.climb(100)
    assert [rung["tol"] for rung in ladder.rungs] == [0.1, 0.01, 0.001]


@pytest.mark.parametrize(
    ("enough", "outcome"), [(0.1, ("reached", 2)), (1, ("reached", 1)), (0.01, ("timeout", 10))]
)
def test_a_peer_is_given_a_bound_only_once_a_looser_tolerance_has_missed(enough, outcome):
    ladder = scripted(1, 2, 50, 60, first=0.001, enough=enough)
    ladder.climb(10)
    assert (ladder.status, ladder.time) == outcome


def test_a_peer_that_is_cut_off_at_a_tolerance_of_one_is_tried_at_looser_ones():
    outcomes = {1: (10, "timeout"), 10: (3, "reached"), 100: (1, "missed")}

    def measure(tol, limit):
        seconds, status = outcomes[tol]
        return {"time": seconds, "status": status, "error": tol}

    ladder = Ladder.starting_at(measure, 1.0)
    ladder.climb(10)
    assert (ladder.status, ladder.time) == ("reached", 3)


def test_a_warm_up_counts_only_if_it_fails_and_then_without_the_time_to_compile():
    ladder = scripted(65)
    ladder.warm_up(10)
    assert not ladder.status and not ladder.rungs
    ladder.warm_up(2)
    assert (ladder.status, ladder.time) == ("timeout", 2)


class Misbehaving:
    """Behaves during the warm-up, whose tolerance is lower."""

    def __init__(self, how):
        self.how = how

    def steps(self, state):
        if state.tol > 0.01:
            {"hang": time.sleep, "crash": os._exit, "idle": abs}[self.how](200)
        yield rcd.Step()


@pytest.mark.parametrize(
    ("how", "limit", "status"),
    [("hang", 0.1, "timeout"), ("crash", 600, "crashed"), ("idle", 600, "missed")],
)
def test_a_peer_is_scored_by_us_and_cannot_stop_the_race(how, limit, status):
    rival = Fitter(Misbehaving(how), jobs.OneC(np.array([5.0]), 1e-6), COURSE, outside=True)
    with closing(Process(rival)) as runner:
        assert runner.takes_part()
        rung = runner.fit(0.1, limit)
        if how == "hang":
            assert runner.fit(0.01, 600)["status"] == "missed"  # in a new process
    assert rung["status"] == status
    if how == "idle":
        assert rung["error"] == pytest.approx(9 / 5 - 1)


class SlowToHandOver:
    def __init__(self, seconds):
        self.usage = {"time": seconds}

    def steps(self, state):
        time.sleep(0.02)
        state.reset(np.full(2, 2.0))
        yield rcd.Step()


@pytest.mark.parametrize(("seconds", "status"), [(0.005, "reached"), (0.015, "timeout")])
def test_a_peer_that_times_itself_is_cut_off_by_its_own_clock(seconds, status):
    rival = Fitter(SlowToHandOver(seconds), jobs.OneC([5.0], 1e-6), COURSE, outside=True)
    with closing(Process(rival)) as runner:
        assert runner.takes_part()
        assert runner.fit(0.1, 0.01)["status"] == status


def test_a_peer_with_no_path_sits_out():
    rival = Fitter(Misbehaving("idle"), jobs.Path(np.array([5.0]), 1e-6), COURSE, outside=True)
    with closing(Process(rival)) as runner:
        assert not runner.takes_part()


@pytest.mark.parametrize(
    ("xs", "good"),
    [([1, 2], True), ([1.1, 2], False), ([1, 2.1], False), ([1], False), ([1, np.nan], False)],
)
def test_a_path_must_be_accurate_at_every_c(xs, good):
    course = Course(COURSE.A, COURSE.b, rcd.LeastSquares, np.array([2.0, 1.0]))
    job = jobs.Path(np.array([8.0, 5.0]), 1e-4)
    assert job.judge(course, np.outer(xs, [1, 1]))[0] is good


def test_a_loose_optimum_scores_no_race():
    with pytest.raises(ValueError, match="too loose"):
        tight_optima({"f_star": [1, 1], "f_star_gap": [0, 1e-5]}, accuracy=1e-4)


@pytest.mark.parametrize("loss", [rcd.LeastSquares, rcd.Logistic])
def test_both_sides_cross_validate_the_same_models(loss):
    rng = np.random.default_rng(0)
    A = np.asfortranarray(rng.normal(size=(80, 10)))
    b = np.sign(A[:, 0] + rng.normal(size=80))
    course = Course(A, b, loss, loss(A, b).c_max * np.geomspace(1, 0.01, 5))
    job = jobs.CrossValidation(course)
    ours = Fitter("auto", job, course).get_ready()(None)
    theirs = Fitter(peers.ScikitLearn(), job, course, outside=True).get_ready()(None)
    assert ours.certified and ours.value == pytest.approx(theirs.value, rel=1e-2)


def lines(table):
    return [f"| {' | '.join(row)} |" for row in table.to_numpy()]


def test_a_bound_is_rounded_down():
    rows = [("a", "auto", False, "reached", 1.0), ("a", "p", True, "timeout", 1.996)]
    table = pd.DataFrame(rows, columns=race.COLUMNS[:5]).assign(held_out=False)
    assert lines(race_tables.times(ratios.add_ratios(table))) == ["| a | 1 | > 1.99 | > 1.99 |"]


def test_ratios_use_the_best_peer_and_keep_bounds_and_failures_in_sight():
    rows = [
        ("a", "auto", False, "reached", 1.0),
        ("a", "p", True, "reached", 2.0),
        ("a", "q", True, "not reached", 0.1),
        ("b", "auto", False, "reached", 5.0),
        ("b", "p", True, "timeout", 40.0),
    ]
    table = pd.DataFrame(rows, columns=race.COLUMNS[:5])
    table["held_out"] = table["problem"] == "b"
    assert lines(race_tables.summary(ratios.add_ratios(table))) == [
        "| best peer / auto, all | 2 | > 4.00 | 2.00 (a) |",
        "| best peer / auto, tuned | 1 | 2.00 | 2.00 (a) |",
        "| best peer / auto, held out (†) | 1 | > 8.00 | > 8.00 (b) |",
    ]
    assert "| b † | 5 | > 40 |  | > 8.00 |" in lines(race_tables.times(ratios.add_ratios(table)))
    table.loc[3, "status"] = "not certified"
    assert "| best peer / auto, all | 2 | none | none (b) |" in lines(
        race_tables.summary(ratios.add_ratios(table))
    )


def test_more_threads_are_set_against_one_and_not_against_the_peers():
    methods = {
        "two": {"preset": "auto", "threads": 2},
        "one": {"preset": "auto"},
        "alone": {"preset": "hybrid", "threads": 2},
    }
    forms = ratios.one_thread_forms(methods)
    assert forms == {"two": "one"}
    rows = [
        (problem, method, method == "p", "reached", seconds)
        for problem, times in {"a": (1.0, 4.0, 8.0), "b": (3.0, 3.0, 6.0)}.items()
        for method, seconds in zip(("two", "one", "p"), times, strict=True)
    ]
    table = pd.DataFrame(rows, columns=race.COLUMNS[:5]).assign(held_out=False)
    assert lines(race_tables.summary(ratios.add_ratios(table, forms))) == [
        "| one / two, all | 2 | 2.00 | 1.00 (b) |",
        "| best peer / one, all | 2 | 2.00 | 2.00 (a) |",
    ]


@pytest.mark.parametrize(
    ("family", "c_max"), [(Family(), 4), (Family(positive=True), 3), (Family(group_size=2), 5)]
)
def test_each_penalty_has_its_own_c_max(family, c_max):
    assert family.c_max(rcd.LeastSquares(np.eye(3), [3, -4, 1])) == pytest.approx(c_max)


def files_of(folder, A, b, problem):
    """A store, and the record of its F*."""
    store = folder / "data.rcd"
    optimum = folder / "optimum.json"
    rcd.datasets.save_store(store, A, b)
    reference(optimum, store, **problem)
    return store, optimum


def test_an_exact_fit_is_judged_against_a_share_of_the_first_objective(tmp_path):
    problem = {"loss": "squared", "c": 0, "positive": True, "budget": 300}
    store, file = files_of(tmp_path, np.array([[1.0, 1], [1, -1]]), [2, 0], problem)
    optimum = records.read(file)
    course = Course.load(store, problem, optimum)
    job = jobs.make_job("solve", course, optimum, 1e-6)
    assert job.judge(course, np.array([1, 1 + 1e-6]))[1]["error"] == pytest.approx(5e-7)
    assert not job.judge(course, np.array([1, 1 + 1e-5]))[0]


def test_patience_cuts_a_peer_off_at_a_multiple_of_our_time(tmp_path):
    problem = {"loss": "squared", "c": 1, "budget": 300}
    files = files_of(tmp_path, COURSE.A, COURSE.b, problem)
    hangs = {"object": f"{__name__}:Misbehaving", "options": {"how": "hang"}}
    entrants = {"methods": {"auto": {"preset": "auto"}}, "peers": {"hangs": hangs}}
    trial = Trial(problem | {"stop_error": 1e-6}, 0, *files)
    ours, theirs = by_race(trial, **entrants, job="solve", cutoff=1, patience=6)
    wait = max(6 * ours["trace"]["time"][0], 0.25)
    assert (theirs["status"], theirs["budget"]) == ("timeout", wait)


def test_products_of_columns_are_standardised_and_constants_dropped(tmp_path):
    u = np.array([0.0, 1, 2, 5])
    v = np.array([1.0, -1, -1, 1])  # its square is constant
    savemat(tmp_path / "data.mat", {"X": np.c_[u, v], "Y": np.c_[[1, 2, 3, 4]]})
    standardised.build(tmp_path / "s.rcd", tmp_path / "data.mat", degree=2, target="split")
    A, b = load_data(tmp_path / "s.rcd")
    products = np.c_[u, v, u * u, u * v]
    assert np.allclose(A, (products - products.mean(axis=0)) / products.std(axis=0))
    assert b.tolist() == [-1, -1, 1, 1]


def test_a_mat_file_without_samples_is_refused(tmp_path):
    savemat(tmp_path / "data.mat", {"Z": np.eye(2)})
    with pytest.raises(ValueError, match="samples as X"):
        standardised.build(tmp_path / "s.rcd", tmp_path / "data.mat")


def test_a_race_through_snakemake(tmp_path):
    data = {"nesterov": {"n_features": 400, "n_samples": 100, "density": 0.1, "n_nonzero": 5}}
    config = {
        "name": "race",
        "budget": 300,
        "problems": {"lasso": {"data": data, "loss": "squared", "c": 1}},
        "methods": {"auto": None, "auto-2": {"preset": "auto", "threads": 2}},
        "race": {"peers": {"celer": {"object": "workflow.peers:Celer"}, "ucdc-v1": None}},
    }
    snakemake(tmp_path, config)
    results = tmp_path / "results/race"
    table = read_table(results / "race.csv").set_index("method")
    assert list(table["status"]) == 4 * ["reached"] and (table["error"] <= 1e-6).all()
    assert table["ratio"]["auto"] == pytest.approx(table["time"][2:].min() / table["time"]["auto"])
    assert table["ratio"]["auto-2"] == pytest.approx(table.time["auto"] / table.time["auto-2"])
    assert (table["peak_mb"] > 10).all()
    standings = read_table(results / "standings.csv")
    assert list(standings["method"]) == list(table["time"].sort_values().index)
    assert "| geometric mean " in (results / "race.md").read_text(encoding="utf-8")
    report = (results / "report.html").read_text(encoding="utf-8")
    assert "<img" in report and "<th>best peer / auto</th>" in report


@pytest.mark.slow
def test_a_race_of_paths_in_one_job(tmp_path):
    rng = np.random.default_rng(0)
    savemat(tmp_path / "data.mat", {"X": rng.normal(size=(30, 4)), "Y": rng.normal(size=(30, 1))})
    data = {"file": "data.mat", "standardise": {"degree": 2, "target": "split"}}
    problem = {"data": data, "c_ratio": 0.1, "n_points": 5}
    rules = {"job": "path", "accuracy": 1e-4, "together": True, "held_out": ["logistic"]}
    config = {
        "name": "race",
        "budget": 300,
        "problems": {
            "squared": problem | {"loss": "squared"},
            "logistic": problem | {"loss": "logistic"},
            "groups": problem | {"loss": "squared", "group_size": 5},
        },
        "methods": {"auto": None},
        "race": rules | {"peers": {"lars": {"object": "workflow.peers:Lars"}}},
    }
    snakemake(tmp_path, config)
    table = read_table(tmp_path / "results/race/race.csv")
    assert list(table["status"]) == 2 * ["reached"] + 2 * ["reached", "not applicable"]
    assert table["error"][:3].between(-1e-12, 1e-4).all()
    assert list(table["held_out"]) == [False, False, True, True, False, False]
