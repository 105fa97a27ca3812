"""The race of estimators: its objective, its peers, and a whole run."""

from contextlib import closing

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import linear_model, metrics
from sklearn.model_selection import cross_val_score

import rcd
from tests.workflow.snake import snakemake
from workflow import peers
from workflow.bench import estimator_jobs, ladder
from workflow.bench.fitter import Fitter
from workflow.bench.optima import certify_call
from workflow.bench.process import Process
from workflow.bench.tables import read_table
from workflow.data.problems import load_call
from workflow.experiment import records
from workflow.experiment.calls import Call
from workflow.experiment.config import ConfigError, Experiment

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*fork.*:DeprecationWarning", "ignore::FutureWarning", "ignore::UserWarning"
)

SKLEARN = "workflow.peers:ScikitLearnEstimator"
LOGISTIC = "LogisticRegression"
POISSON = "PoissonRegressor"


def call_of(estimator, n_values=3, sparse=False, n_points=1, seed=0, c_ratio=None, **parameters):
    """The targets are 0, 1, …, and so serve every loss."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(90, 6)) * (rng.random((90, 6)) < 0.6)
    y = np.argsort(np.argsort(X[:, 0] + rng.normal(size=90))) * n_values // 90
    X = sp.csr_matrix(X) if sparse else X
    return Call(X, y.astype(float), estimator, parameters, n_points, c_ratio)


def violation(call, alpha, coefficients):
    """Of the optimality conditions, by central differences of the loss."""
    coef, intercept = coefficients
    point = np.c_[np.atleast_2d(coef), np.atleast_1d(intercept)]

    def loss(at):
        return call.objective(0, (at[:, :-1], at[:, -1]))

    steps = 1e-6 * np.eye(point.size).reshape(-1, *point.shape)
    slope = np.reshape([loss(point + s) - loss(point - s) for s in steps], point.shape) / 2e-6
    strength = alpha * np.append(np.ones(call.X.shape[1]), 0)
    moved = point - slope - strength * (1 - call.l1_ratio) * point
    shrunk = np.sign(moved) * np.maximum(np.abs(moved) - strength * call.l1_ratio, 0)
    return np.abs(shrunk - point).max()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(seed=st.integers(0, 99), l1_ratio=st.floats(0, 1))
def test_the_objective_is_scikit_learns_metric_plus_the_penalty(seed, l1_ratio):
    W = np.random.default_rng(seed).normal(size=(3, 6))
    call = call_of(LOGISTIC, seed=seed, l1_ratio=l1_ratio)
    X, y = call.X, call.y
    odds = np.exp(X @ W.T + 1)
    cases = [
        (LOGISTIC, y, W, metrics.log_loss(y, odds / odds.sum(axis=1, keepdims=True))),
        (LOGISTIC, y > 0, W[:1], metrics.log_loss(y > 0, odds[:, 0] / (1 + odds[:, 0]))),
        (POISSON, y, W[0], metrics.mean_poisson_deviance(y, odds[:, 0]) / 2),
        ("ElasticNet", y, W[0], metrics.mean_squared_error(y, X @ W[0] + 1) / 2),
    ]
    for estimator, targets, coef, loss in cases:
        penalty = l1_ratio * np.abs(coef).sum() + (1 - l1_ratio) * (coef**2).sum() / 2
        found = Call(X, targets, estimator, call.parameters).objective(0.3, (coef, 1))
        assert found == pytest.approx(loss + 0.3 * penalty)


def sklearn(estimator, **options):
    return lambda: peers.ScikitLearnEstimator(estimator, **options)


@pytest.mark.parametrize(
    ("make", "call"),
    [
        (sklearn("ElasticNet"), call_of("Lasso", sparse=True, alpha=0.05)),
        (sklearn("ElasticNet", precompute=True), call_of("ElasticNet", alpha=0.05)),
        (sklearn("Ridge", solver="lsqr"), call_of("ElasticNet", alpha=0.5, l1_ratio=0)),
        (sklearn("LinearRegression"), call_of("Lasso", alpha=0)),
        (sklearn(LOGISTIC, solver="newton-cg"), call_of(LOGISTIC, 2, l1_ratio=0, C=np.inf)),
        (sklearn(LOGISTIC, solver="lbfgs"), call_of(LOGISTIC, l1_ratio=0, C=0.2)),
        (sklearn(LOGISTIC, solver="saga"), call_of(LOGISTIC, l1_ratio=1, n_points=3)),
        (sklearn(POISSON), call_of(POISSON)),
        (peers.ScikitLearnPath, call_of("Lasso", n_points=3, c_ratio=0.1)),
        (peers.ScikitLearnPath, call_of("Lasso", sparse=True, n_points=3, c_ratio=0.1)),
        (peers.GlumEstimator, call_of(POISSON, sparse=True, alpha=0.05, l1_ratio=0.5)),
        pytest.param(
            peers.SkglmEstimator,
            call_of(POISSON, sparse=True, alpha=0.05, l1_ratio=0.5),
            marks=pytest.mark.slow,
        ),
        (peers.AdelieEstimator, call_of(POISSON, sparse=True, alpha=0.05, l1_ratio=0.5)),
        (peers.AdelieEstimator, call_of(POISSON)),
        (peers.AdelieEstimator, call_of(LOGISTIC, l1_ratio=1, C=0.3)),
        (peers.AdelieEstimator, call_of(LOGISTIC, sparse=True, l1_ratio=1, n_points=3)),
        (peers.AdelieEstimator, call_of(LOGISTIC, 2, l1_ratio=1, n_points=3)),
        (peers.AdelieEstimator, call_of("Lasso", n_points=3, c_ratio=0.1)),
    ],
)
def test_a_peer_minimises_the_calls_objective(make, call):
    try:
        peer = make()
    except ImportError as missing:
        pytest.skip(str(missing))
    peer.prepare(call)
    tol = 1e-14 if make is peers.AdelieEstimator else 1e-8  # its tolerance is on squared changes
    for alpha, coefficients in zip(call.alphas, peer.fit(tol), strict=True):
        assert violation(call, alpha, coefficients) < 1e-5
    assert np.any(coefficients[0])


@pytest.mark.parametrize(
    ("make", "call"),
    [
        (sklearn(LOGISTIC, solver="lbfgs"), call_of(LOGISTIC, l1_ratio=1)),
        (sklearn(LOGISTIC, solver="liblinear"), call_of(LOGISTIC, l1_ratio=1)),
        (sklearn(POISSON), call_of(POISSON, l1_ratio=0.5)),
        (sklearn("Ridge"), call_of("Lasso")),
        (sklearn("ElasticNet"), call_of("LassoCV")),
        (peers.ScikitLearnCV, call_of("Lasso")),
        (peers.ScikitLearnCV, call_of("LassoCV", n_points=3, c_ratio=0.1)),
        (peers.ScikitLearnCV, call_of("PoissonRegressorCV")),
    ],
)
def test_a_peer_sits_out_what_it_would_get_wrong(make, call):
    with pytest.raises(NotImplementedError):
        make().prepare(call)


def test_a_misspelt_solver_is_an_error_and_no_walkover():
    with pytest.raises(ValueError, match="solver"):
        sklearn(LOGISTIC, solver="lbgfs")().prepare(call_of(LOGISTIC, l1_ratio=0))


@pytest.mark.parametrize(
    "call",
    [
        call_of("ElasticNet", sparse=True, alpha=0.05),
        call_of(LOGISTIC, 2, l1_ratio=1, n_points=3),
    ],
    ids=str,
)
def test_the_optimum_is_a_close_lower_bound_that_judges_both_sides(call, tmp_path):
    store = tmp_path / "data.rcd"
    rcd.datasets.save_store(store, call.X, call.y)
    problem = {key: getattr(call, key) for key in ("estimator", "parameters", "n_points")}
    certify_call(tmp_path / "optimum.json", store, 5e-7, **problem)
    optimum = records.read(tmp_path / "optimum.json")
    assert optimum["f_star_source"] == "certified"
    call = load_call(store, problem)
    job = estimator_jobs.make_job(call, optimum, 1e-4)
    solver = {"solver": "saga"} if call.estimator == LOGISTIC else {}
    rival = Fitter(peers.ScikitLearnEstimator(call.estimator, **solver), job, call, outside=True)
    exact = rival.get_ready()(1e-10).value
    assert -1e-12 < job.judge(call, exact)[1]["error"] < 1e-6
    assert not job.judge(call, [(coef, intercept + 0.1) for coef, intercept in exact])[0]
    ours = Fitter("auto", job, call).get_ready()(1e-4)
    assert ours.certified and job.judge(call, ours.value)[0]


def test_a_fit_of_ours_that_warns_does_not_count(monkeypatch):
    monkeypatch.setattr(rcd.estimators, "Lasso", lambda: linear_model.Lasso(0.01, max_iter=1))
    ours = Fitter("auto", estimator_jobs.SingleFit([1e9], 1e-4), call_of("Lasso"))
    with closing(Process(ours)) as runner:
        assert runner.takes_part()
        rung = runner.fit(1e-4, 60)
    assert (rung["status"], rung["certified"]) == ("missed", False)


@pytest.mark.parametrize(("tol", "status"), [(0.5, "missed"), (1e-10, "reached")])
def test_a_peer_cross_validates_only_at_a_tolerance_that_solves_its_path(tol, status):
    call = call_of("LassoCV", n_points=3, c_ratio=0.1)
    exact = [linear_model.LassoLars(alpha).fit(call.X, call.y) for alpha in call.alphas]
    f_stars = [call.objective(model.alpha, (model.coef_, model.intercept_)) for model in exact]
    job = estimator_jobs.make_job(call, {"f_stars": f_stars}, 1e-6)
    with closing(Process(Fitter(peers.ScikitLearnPath(), job, call, outside=True))) as runner:
        assert runner.takes_part()
        rung = runner.fit(tol, 60)
    assert rung["status"] == status
    assert ("score" in rung) == (rung["error"] <= 1e-6) == (status == "reached")


@pytest.mark.parametrize(("seconds", "n_fits"), [(2, 1), (0.1, 3), (0.012, 5), (1e-4, 25)])
def test_the_shorter_a_fit_the_more_often_it_is_timed(seconds, n_fits):
    asked = []

    def measure(tol, limit):
        asked.append(tol)
        return {"time": seconds, "status": "reached"}

    ladder.best_of_several(measure)(1e-4, 10)
    assert len(asked) == n_fits


def config_with(problem, **rules):
    peer = {"object": SKLEARN, "options": {"estimator": "ElasticNet"}}
    return {
        "name": "everyday",
        "budget": 300,
        "problems": {"p": {"data": {"dataset": "diabetes"}} | problem},
        "methods": {"auto": None},
        "race": {"job": "fit", "peers": {"enet": peer}} | rules,
    }


LASSO = {"estimator": "Lasso"}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (config_with({"estimator": "SVC"}), "problems.p: estimator must be one of .*'SVC'"),
        (config_with(LASSO | {"parameters": {"tol": 1}}), "Lasso no parameter tol"),
        (config_with(LASSO | {"parameters": {"alpha": -1}}), "p.parameters.alpha: -1"),
        (config_with({"estimator": LOGISTIC}), "needs l1_ratio"),
        (config_with({"estimator": "ElasticNet", "n_points": 5}), "need an ℓ1 penalty"),
        (config_with({"estimator": "LassoCV", "n_points": 5}), "LassoCV needs c_ratio"),
        (config_with(LASSO | {"c_ratio": 0.1}), "c_ratio .* needs n_points"),
        (config_with(LASSO | {"n_points": 5, "c_ratio": 1}), "c_ratio is below 1"),
        (config_with(LASSO | {"c": 1}), "problems.p: 'c' is not one of"),
        (config_with({"loss": "squared", "c": 1}), "need each other"),
        (config_with(LASSO, job="solve"), "need each other"),
        (config_with(LASSO, peers={"hybrid": None}), "hybrid: it is no peer for the job fit"),
        (config_with(LASSO, subsets={"wide": ["q*"]}), r"subsets.wide: q\* is not under"),
        (config_with(LASSO | {"data": {"dataset": "lue"}}), "p.data: .* has no 'lue'.*leu"),
        (config_with(LASSO | {"data": {"dataset": "leu", "dtype": "float32"}}), "goes with"),
    ],
)
def test_a_bad_config_names_the_place_and_the_cause(config, message):
    with pytest.raises(ConfigError, match=message):
        Experiment(config)


@pytest.mark.slow
def test_a_race_of_estimators_is_run_kept_and_shown(tmp_path):
    config = config_with(LASSO, together=True, held_out=["*-cv"], subsets={"single": ["p"]})
    config["problems"]["p-cv"] = config["problems"]["p"] | {"estimator": "LassoCV"}
    config["race"]["peers"]["default"] = {"object": "workflow.peers:ScikitLearnCV"}
    snakemake(tmp_path, config, "all", "keep")
    table = read_table(tmp_path / "docs/results/everyday/race.csv")
    assert list(table["status"][[2, 4]]) == 2 * ["not applicable"]
    table = table.drop([2, 4]).reset_index()
    assert list(table["method"]) == ["auto", "enet", "auto", "default"]
    assert set(table["status"]) == {"reached"}
    assert table["error"][:2].between(-1e-12, 1e-4).all()
    assert table["score"][2] == pytest.approx(table["score"][3], rel=1e-3)
    page = (tmp_path / "docs/results/races.md").read_text(encoding="utf-8")
    assert "| p-cv † " in page and "| – single " in page and "Measured at commit" in page


def test_both_sides_of_a_logistic_cross_validation_are_scored_by_log_loss():
    call = call_of("LogisticRegressionCV", 2, l1_ratios=[0])
    job = estimator_jobs.ValidatedFit()
    model = Fitter(peers.ScikitLearnCV(), job, call, outside=True).get_ready()(None).value
    best = linear_model.LogisticRegression(C=np.ravel(model.C_)[0])
    loss = -cross_val_score(best, call.X, call.y, scoring="neg_log_loss").mean()
    assert job.judge(call, model)[1]["score"] == pytest.approx(loss, rel=1e-2)
