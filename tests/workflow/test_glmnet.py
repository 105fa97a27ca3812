"""glmnet solves our problems, and a race goes on without it. R starts slowly, so tests share it."""

import shutil
from contextlib import closing

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn import linear_model

import rcd
from tests.workflow.snake import snakemake
from tests.workflow.test_fits import LOGISTIC, POISSON, call_of, config_with, violation
from tests.workflow.test_peers import problem_of
from workflow import peers
from workflow.bench import estimator_jobs, jobs
from workflow.bench.course import Course
from workflow.bench.fitter import Fitter
from workflow.bench.process import Process
from workflow.bench.tables import read_table
from workflow.peers.peer import NotInstalled
from workflow.peers.r import R

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
    pytest.mark.xdist_group("glmnet"),
]
TIGHT = 1e-15  # its tolerance is on squared changes


def prepared(peer, problem):
    try:
        peer.prepare(problem)
    except NotInstalled as missing:
        pytest.skip(str(missing))
    return peer


@pytest.fixture(scope="module")
def glmnet():
    return peers.Glmnet()


@pytest.fixture(scope="module")
def estimator():
    return peers.GlmnetEstimator()


@pytest.mark.parametrize("density", [0.3, 1])
@pytest.mark.parametrize("loss", [rcd.LeastSquares, rcd.Logistic])
@pytest.mark.parametrize(
    "penalty", [rcd.L1(1.5), rcd.L1(1.5, positive=True), rcd.Box(0, np.inf)], ids=repr
)
def test_it_minimises_our_objective_without_an_intercept(glmnet, density, loss, penalty):
    problem = problem_of(density, loss, penalty)
    x = prepared(glmnet, problem).fit(TIGHT).ravel()
    assert x.any() and problem.gap(x) < 1e-4 * problem.objective(x)


def test_a_path_has_every_c_even_where_the_fit_is_all_but_exact(glmnet):
    A = np.random.default_rng(0).normal(size=(30, 5))
    loss = rcd.LeastSquares(A, A[:, 0] - A[:, 1])
    cs = loss.c_max * np.geomspace(1, 1e-4, 30)
    found = prepared(glmnet, rcd.Problem(loss, rcd.L1(1))).path(cs, TIGHT)
    expected = linear_model.lasso_path(A, loss.b, alphas=cs / 30, tol=1e-12)[1].T
    assert np.allclose(found.toarray(), expected, atol=1e-6)


def assert_optimal(peer, call):
    for alpha, coefficients in zip(call.alphas, prepared(peer, call).fit(TIGHT), strict=True):
        assert violation(call, alpha, coefficients) < 1e-5
    assert np.any(coefficients[0])


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("l1_ratio", "n_points"), [(0, 1), (0.5, 1), (1, 1), (1, 4)])
@pytest.mark.parametrize(
    ("name", "n_values", "strength"),
    [
        ("ElasticNet", 9, {"alpha": 0.05}),  # the spread of y is far from 1
        (LOGISTIC, 2, {"C": 0.3}),
        (LOGISTIC, 3, {"C": 0.3}),
        (POISSON, 3, {"alpha": 0.05}),
    ],
)
def test_it_minimises_a_calls_objective(
    estimator, name, n_values, strength, l1_ratio, n_points, sparse
):
    call = call_of(name, n_values, sparse, n_points, l1_ratio=l1_ratio, **strength)
    assert_optimal(estimator, call)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "call"),
    [
        ("covariance", call_of("ElasticNet", 9, alpha=0.05)),
        ("modified.Newton", call_of(LOGISTIC, l1_ratio=1, C=0.3)),
    ],
)
def test_so_do_its_other_algorithms(algorithm, call):
    assert_optimal(peers.GlmnetEstimator(algorithm), call)


@pytest.mark.parametrize(
    ("algorithm", "call"),
    [
        ("covariance", call_of(POISSON)),
        ("modified.Newton", call_of("Lasso")),
        ("plain", call_of("LogisticRegressionCV", l1_ratios=[0.5, 1])),
    ],
)
def test_it_sits_out_what_it_would_repeat_or_get_wrong(algorithm, call):
    with pytest.raises(NotImplementedError, match="does not fit"):
        peers.GlmnetEstimator(algorithm).prepare(call)


@pytest.mark.parametrize(
    "call",
    [
        call_of("LassoCV", 9, sparse=True, n_points=5, c_ratio=0.05),
        call_of("LogisticRegressionCV", 2, n_points=5, c_ratio=0.05, l1_ratios=[1]),
        call_of("LogisticRegressionCV", 3, n_points=5, c_ratio=0.05, l1_ratios=[1]),
        call_of("PoissonRegressorCV", n_points=5, c_ratio=0.05, l1_ratio=1),
    ],
    ids=lambda call: call.family,
)
def test_both_sides_cross_validate_the_same_models_on_a_grid(estimator, call):
    theirs = prepared(estimator, call).cross_validate(TIGHT)
    job = estimator_jobs.make_job(call, {"f_stars": []}, 1e-8)
    ours = Fitter("auto", job, call).get_ready()(1e-8)
    assert job.judge(call, ours.value)[1]["score"] == pytest.approx(theirs, rel=1e-4)


def test_it_cross_validates_where_a_class_has_one_feature_all_along(estimator):
    call = call_of("LogisticRegressionCV", 3, n_points=3, c_ratio=0.7, l1_ratios=[1])
    assert 0 < prepared(estimator, call).cross_validate(1e-7) < np.log(3)


def test_its_own_grid_scores_as_scikit_learns_does(estimator):
    call = call_of("LassoCV", 9)
    expected = linear_model.LassoCV().fit(call.X, call.y).mse_path_.mean(axis=1).min()
    assert prepared(estimator, call).cross_validate() == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize("loss", [rcd.LeastSquares, rcd.Logistic])
def test_it_cross_validates_a_course_as_scikit_learn_does(glmnet, loss):
    problem = problem_of(0.3, loss)
    cs = problem.loss.c_max * np.array([0.4, 0.3])
    folds = jobs.CrossValidation(
        Course(sp.csc_array(problem.loss.A), problem.loss.b, loss, cs)
    ).folds
    expected = prepared(peers.ScikitLearn(), problem).cross_validate(cs, folds)
    assert prepared(glmnet, problem).cross_validate(cs, folds) == pytest.approx(expected, rel=1e-3)


def test_without_r_it_says_how_to_get_it_and_only_where_it_would_take_part(monkeypatch):
    monkeypatch.setenv("PATH", "")
    job = estimator_jobs.SingleFit([1], 1e-4)
    absences = []
    for algorithm in "plain", "modified.Newton":
        rival = Fitter(peers.GlmnetEstimator(algorithm), job, call_of("Lasso"), outside=True)
        with closing(Process(rival)) as runner:
            assert not runner.takes_part()
            absences.append(runner.absence)
    assert absences[0]["status"] == "not installed" and not absences[1]
    assert "r-cran-glmnet or conda-forge's r-glmnet" in absences[0]["message"]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is missing")
def test_r_tells_a_missing_package_from_an_error(tmp_path):
    adapter = tmp_path / "adapter.R"
    adapter.write_text("twice <- function(x, word) list(2 * x, nchar(word))\n")
    with pytest.raises(NotInstalled, match="r-cran-absent"):
        R("absent", adapter).call("twice")
    r = R("base", adapter)
    doubled, length = r.call("twice", x=[[1, 2], [3, 4]], word="abc")
    assert (doubled.tolist(), length.tolist()) == ([2, 6, 4, 8], [3])
    with pytest.raises(RuntimeError, match="base's process ended"):
        r.call("twice")


@pytest.mark.slow
@pytest.mark.parametrize("has_r", [True, False])
def test_a_race_on_a_grid_runs_with_or_without_r(tmp_path, estimator, has_r):
    if has_r:
        prepared(estimator, call_of("Lasso"))
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/bash").symlink_to(shutil.which("bash"))
    adapters = {"glmnet": "GlmnetEstimator", "scikit-learn": "ScikitLearnPath"}
    rivals = {name: {"object": f"workflow.peers:{kind}"} for name, kind in adapters.items()}
    problem = {"estimator": "LassoCV", "n_points": 5, "c_ratio": 0.01}
    config = config_with(problem, accuracy=1e-6, cutoff=1000, peers=rivals)
    snakemake(tmp_path, config, env={} if has_r else {"PATH": str(tmp_path / "bin")})
    table = read_table(tmp_path / "results/everyday/race.csv")
    assert list(table["status"]) == ["reached", "reached" if has_r else "not installed", "reached"]
    assert np.allclose(table["score"].dropna(), table["score"][0], rtol=1e-3)
    assert table["error"].dropna().between(-1e-12, 1e-6).all()
    page = (tmp_path / "results/everyday/race.md").read_text(encoding="utf-8")
    assert "the same grid and folds" in page
    assert ("| not installed " in page) == ("r-cran-glmnet" in page) != has_r
