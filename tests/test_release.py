"""What users of a release rely on. Add to these lists and samples; never edit what is there."""

import hashlib
import inspect
import json
import struct
from operator import attrgetter

import numpy as np
import pytest

import rcd
from rcd.cli._arguments import parser
from workflow import peers, tables
from workflow.experiment.config import Experiment

# Each call's parameters in order. Those after * are passed by name only.
CALLS = """
solve problem method x0 tol max_time max_iter seed threads * progress callback
method name
path loss cs * n_points min_ratio penalty
Problem loss penalty
LinearLoss A b sample_weight intercept
LeastSquares A b sample_weight intercept
Logistic A b sample_weight intercept
Smooth n_features value gradient hessian_product
L1 c weights
L1L2 c l2
GroupL2 c groups
Box lower upper
LinearModel coef intercept classes metadata
RCD sampling curvature solver inexactness step_rule beta
Step iterations coordinates model direction size decrease
parts.RandomSubset tau
parts.FixedBlocks blocks probabilities tau
parts.Coordinates probabilities
parts.SubBlocks blocks tau probabilities
parts.Hessian rho
parts.LBFGS memory
parts.OWLQN max_iter
parts.OWLQN max_iter * preconditioned
parts.ProximalGradient max_iter
parts.Constant eta * xi
parts.Adaptive * xi
parts.Vanishing * xi
parts.Backtracking theta max_halvings
parts.Block state indices penalty
parts.Operator diagonal product
datasets.load_libsvm path n_features zero_based * name
datasets.convert file store n_features zero_based * dtype progress name
datasets.fetch name_or_url sha256 * progress
datasets.nesterov n_features n_samples density n_nonzero c hard seed * coupling
datasets.open_store path
datasets.save_store store A b metadata
datasets.store_info path
plot.traces results x y * f_star ax
plot.coefficients points * names chosen ax
plot.validation cs errors * ax
estimators.LassoCV * eps alphas fit_intercept max_iter tol cv verbose n_jobs random_state
estimators.ElasticNetCV * l1_ratio eps alphas fit_intercept max_iter tol cv verbose n_jobs
estimators.LogisticRegressionCV * Cs l1_ratios cv scoring class_weight refit use_legacy_attributes
estimators.enet_path X y * l1_ratio eps alphas coef_init return_n_iter sample_weight tol max_iter
estimators.lasso_path X y
L1 c weights * positive
L1L2 c l2 * positive
GroupL2 c groups weights
estimators.GroupLasso groups alpha * weights fit_intercept max_iter tol warm_start verbose
estimators.GroupLasso * random_state max_epochs p0 prune ws_strategy
State.gradient self indices
State.move self indices t
precompile * progress
LinearLoss A b sample_weight intercept * offset
LeastSquares A b * offset
Logistic A b * offset
Poisson A b sample_weight intercept * offset
Multinomial A b sample_weight intercept * offset
L1L2 c l2 * weights
LinearModel coef intercept classes metadata link
cross_validate loss cs * penalty folds n_points min_ratio standardize n_jobs method tol
cross_validate loss * max_time max_iter seed threads progress
Validation cs errors measure accuracies statuses
estimators.Lasso * penalty_factor standardize
estimators.ElasticNet * penalty_factor standardize
estimators.LogisticRegression * penalty_factor standardize
estimators.LassoCV * penalty_factor standardize cv_rule
estimators.ElasticNetCV * penalty_factor standardize cv_rule
estimators.LogisticRegressionCV * penalty_factor standardize cv_rule
estimators.PoissonRegressor * alpha l1_ratio fit_intercept solver max_iter tol warm_start verbose
estimators.PoissonRegressor * random_state penalty_factor standardize
estimators.PoissonRegressorCV * l1_ratio eps alphas fit_intercept solver max_iter tol cv verbose
estimators.PoissonRegressorCV * n_jobs random_state penalty_factor standardize cv_rule
estimators.GroupLassoCV groups * weights eps alphas fit_intercept max_iter tol cv verbose n_jobs
estimators.GroupLassoCV * random_state cv_rule
estimators.Lasso.fit self X y sample_weight * offset
estimators.LassoCV.fit self X y sample_weight * offset
estimators.PoissonRegressor.fit self X y sample_weight * offset
estimators.PoissonRegressor.predict self X * offset
estimators.PoissonRegressor.score self X y sample_weight * offset
estimators.LogisticRegression.fit self X y sample_weight * offset
estimators.LogisticRegression.predict_proba self X * offset
estimators.LogisticRegression.decision_function self X * offset
""".strip().splitlines()


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.split()[0])
def test_a_released_call_still_binds(call):
    (name, *positional), named = (part.split() for part in call.partition("*")[::2])
    signature = inspect.signature(attrgetter(name)(rcd))
    bound = signature.bind(*positional, **{option: option for option in named})
    assert bound.arguments == {option: option for option in positional + named}


def test_solve_takes_the_flags_that_choose_c():
    line = "solve train.svm --loss logistic --folds 3 --plot-path path.png"
    arguments = parser().parse_args(line.split())
    assert (arguments.folds, str(arguments.plot_path)) == (3, "path.png")


@pytest.mark.parametrize(
    "problem",
    [{"group_size": 5, "c_ratio": 0.1}, {"positive": True, "c": 0}],
    ids=["groups", "nonnegative"],
)
@pytest.mark.parametrize("data", [{"imdb": "openings"}, {"file": __file__, "format": "tutor"}])
def test_a_race_takes_other_penalties_and_data(problem, data):
    config = {
        "name": "pinned",
        "budget": 1,
        "problems": {"p": {"data": data, "loss": "squared", **problem}},
        "methods": {"auto": None},
        "race": {"patience": 6, "peers": {"nnls": {"object": "workflow.peers:Nnls"}}},
    }
    experiment = Experiment(config)
    assert experiment.problems["p"].items() >= problem.items()
    assert (experiment.race["patience"], peers.Nnls.penalties) == (6, ("nonnegative",))


def test_an_experiment_takes_grids_labels_an_elastic_net_and_an_ablation():
    lasso = {"data": {"imdb": "words"}, "loss": "squared", "c": 1, "tau_ratio": 0.1}
    config = {
        "name": "pinned",
        "budget": 1,
        "problems": {
            "p": lasso,
            "net": lasso | {"l1_ratio": 0.5},
            "own": lasso | {"loss": "rcd:LeastSquares", "penalty": "rcd:L1"},
        },
        "methods": {"rcd-v1": {"label": "RCD", "grid": {"tau": [8]}}},
        "ablation": {"problems": ["p"], "max_passes": 10},
    }
    assert Experiment(config).labels == {"rcd-v1_tau-8": "RCD, τ = 8"}


def test_the_shell_takes_counts_a_net_and_weights_and_compiles():
    line = "solve f --loss poisson --c 1 --folds 3 --l1-ratio 0.5 --standardize"
    arguments = parser().parse_args([*line.split(), "--class-weight", "balanced"])
    assert (arguments.loss, arguments.l1_ratio, arguments.standardize) == ("poisson", 0.5, True)
    assert parser().parse_args(["compile"])


def test_many_classes_and_their_validation_keep_their_attributes():
    loss = rcd.Multinomial(np.tile(np.eye(3), (2, 1)), list("abcabc"), intercept=True)
    result = rcd.solve(rcd.Problem(loss, rcd.L1(0.1)))
    assert (loss.classes.tolist(), loss.n_classes, result.n_outputs) == (["a", "b", "c"], 3, 3)
    assert (result.coef.shape, result.intercept.shape) == ((3, 3), (3,))
    found = rcd.cross_validate(loss, [9, 0.1], folds=2)
    assert (found.c_min, found.c_1se, found.measure) == (0.1, 0.1, "log loss")


def test_a_race_takes_estimators_and_declared_data():
    call = {"estimator": "LogisticRegression", "parameters": {"l1_ratio": 1}, "n_points": 5}
    data = {"dataset": "digits", "dense": True, "target_column": 3}
    peer = {"object": "workflow.peers:ScikitLearnEstimator", "options": {"estimator": "Ridge"}}
    race = {"job": "fit", "subsets": {"some": ["p*"]}, "favourite": ["a"], "peers": {"a": peer}}
    config = {"name": "pinned", "budget": 1, "methods": {"auto": None}, "race": race}
    experiment = Experiment(config | {"problems": {"p": {"data": data, **call}}})
    assert experiment.problems["p"].items() >= call.items()
    for name in "ScikitLearnCV", "GlumEstimator", "SkglmEstimator", "AdelieEstimator":
        assert issubclass(getattr(peers, name), peers.EstimatorPeer)


def test_a_model_of_version_2_opens(tmp_path):
    (file := tmp_path / "model.json").write_text("""{
        "format": "rcd model", "version": 2, "metadata": {}, "classes": [1, 2, 5],
        "intercept": [0.0, 0.5, 0.0], "n_features": 2, "indices": [[0], [], [1]],
        "values": [[2.0], [], [1.0]], "link": "identity"}""")
    assert rcd.LinearModel.load(file).predict([[1, 0], [0, 0], [0, 1]]).tolist() == [1, 2, 5]


def test_a_regressors_coefficients_are_float64_whatever_x_is():
    X = np.eye(3, dtype=np.float32)
    assert rcd.estimators.Lasso(0.01).fit(X, [1, 2, 3]).coef_.dtype == np.float64


def test_a_store_of_version_1_opens(tmp_path):
    arrays = [
        struct.pack("<2d", 1, -1),
        struct.pack("<4q", 0, 2, 2, 3),
        struct.pack("<3i", 0, 1, 1),
        struct.pack("<3d", 0.5, 2, -3),
    ]
    digest = hashlib.sha256(b"".join(hashlib.sha256(array).digest() for array in arrays))
    info = {"version": 1, "shape": [2, 3], "nnz": 3, "dtype": "float64"}
    info |= {"sha256": digest.hexdigest(), "metadata": {"zero_based": True}}
    content = b"rcd column store\n" + json.dumps(info).encode() + b"\n"
    for array in arrays:
        content += bytes(-len(content) % 64) + array
    (store := tmp_path / "old.rcd").write_bytes(content)

    A, b = rcd.datasets.open_store(store)
    assert (A.toarray().tolist(), b.tolist()) == ([[0.5, 0, 0], [2, 0, -3]], [1, -1])
    assert rcd.datasets.store_info(store) == info
    assert rcd.datasets.save_store(tmp_path / "new.rcd", A, b)["sha256"] == info["sha256"]


def test_a_run_of_version_1_is_tabulated(tmp_path):
    (tmp_path / "run.json").write_text("""{
        "version": 1, "problem": "p", "method": "rcd-v1", "seed": 0, "status": "max_time",
        "gap": 0.5, "accuracy": null, "options": {}, "provenance": {},
        "trace": {
            "iteration": [0, 7], "time": [0.0, 1.5], "passes": [0.0, 3.0],
            "objective": [8.0, 2.01], "gap": [null, 0.5], "n_nonzero": [0, 2],
            "step_size": [0.0, 1.0], "line_searches": [0, 4], "unit_steps": [0, 3],
            "backtracks": [0, 1], "failed_searches": [0, 0], "inner_iterations": [0, 4],
            "capped_solves": [0, 0]}}""")
    (tmp_path / "problems.csv").write_text("problem,f_star\np,2\n")
    tables.aggregate(*(tmp_path / n for n in ("t.csv", "s.csv", "problems.csv", "run.json")))
    row = tables.read_table(tmp_path / "s.csv").iloc[0]
    wanted = {"time_to_1e-2": 1.5, "passes_to_1e-2": 3, "iteration_to_1e-2": 7}
    assert row[list(wanted)].to_dict() == wanted and row["unit_step_share"] == 0.75
