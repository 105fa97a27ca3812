"""Labels, scorers, frames and groups, as people give them."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from matplotlib.figure import Figure
from sklearn import metrics
from sklearn.model_selection import PredefinedSplit

import rcd
from rcd.estimators import GroupLasso, LassoCV, LogisticRegression, LogisticRegressionCV

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 4))
Y = (X[:, 0] + RNG.normal(size=60) > 0.4).astype(int)
FOR_REGRESSION = ("neg_mean", "neg_median", "neg_root", "neg_max", "r2", "d2_abs", "explained")
SCORERS = [
    name
    for name in metrics.get_scorer_names()
    if not (name.startswith(FOR_REGRESSION) or name.endswith("_samples"))
]
HALVES = [(np.arange(40), np.arange(40, 60))]
NEGATIVES_ALONE = [(np.arange(40), 40 + np.flatnonzero(Y[40:] == 0))]


def fitted(y, scoring, cv=HALVES, weight=None):
    model = LogisticRegressionCV(Cs=[1], cv=cv, scoring=scoring, use_legacy_attributes=False)
    return model.fit(X, y, sample_weight=weight)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
@pytest.mark.parametrize("name", SCORERS)
def test_relabelling_the_classes_changes_no_score(name):
    plain = LogisticRegression(tol=1e-10).fit(X[:40], Y[:40])
    wanted = metrics.get_scorer(name)(plain, X[40:], Y[40:])
    for labels in [1, 2], ["no", "yes"]:
        y = np.take(labels, Y)
        model = fitted(y, name)
        assert model.scores_.item() == pytest.approx(wanted, abs=1e-3)
        assert np.isfinite(model.score(X, y))


@pytest.mark.parametrize("labels", [[0, 1], [1, 2], [-1, 1], ["no", "yes"]])
def test_a_test_fold_of_one_class_is_scored_against_the_right_one(labels):
    ((train, test),) = NEGATIVES_ALONE
    p = LogisticRegression(tol=1e-10).fit(X[train], Y[train]).predict_proba(X[test])[:, 1]
    wanted = {"neg_brier_score": -np.mean(p**2), "neg_log_loss": np.mean(np.log1p(-p))}
    for name, score in wanted.items():
        model = fitted(np.take(labels, Y), metrics.get_scorer(name), NEGATIVES_ALONE)
        assert model.scores_.item() == pytest.approx(score, abs=1e-3)


def test_a_scorer_may_name_its_own_positive_class():
    own = metrics.make_scorer(metrics.recall_score, pos_label="no")
    assert fitted(np.take(["no", "yes"], Y), own).scores_ == fitted(1 - Y, "recall").scores_


@pytest.mark.parametrize("request_", [True, False, None])
def test_with_routing_a_scorer_gets_weights_only_if_it_asks(request_):
    weight = np.where(np.arange(60) < 50, 1.0, 9.0)  # the training rows' are all 1
    wanted = fitted(Y, "neg_brier_score", weight=weight if request_ else None).scores_
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = metrics.get_scorer("neg_brier_score").set_score_request(sample_weight=request_)
        assert fitted(Y, scorer, weight=weight).scores_ == pytest.approx(wanted, abs=1e-4)


FRAME = pd.get_dummies(pd.DataFrame({"size": X[:, 0], "kind": list("abc") * 20}))
FRAME["count"] = pd.array(range(60), "Int64")
READERS = {
    "loss": lambda A, path: rcd.LeastSquares(A, X[:, 1]).c_max,
    "model": lambda A, path: rcd.LinearModel(np.arange(5.0)).predict(A).sum(),
    "store": lambda A, path: rcd.datasets.save_store(path / "s.rcd", A, Y)["nnz"],
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_a_frame_of_mixed_numbers_is_taken_and_a_bad_column_is_named(read, tmp_path):
    assert read(FRAME, tmp_path) == pytest.approx(read(FRAME.to_numpy(float), tmp_path))
    with pytest.raises(TypeError, match="column 'size' of A must hold numbers"):
        read(FRAME.assign(size="1.5"), tmp_path)
    with pytest.raises(ValueError, match="missing value in column 'count', row 7"):
        read(FRAME.assign(count=FRAME["count"].mask(FRAME.index == 7)), tmp_path)


@pytest.mark.parametrize("labels", [list("bcab"), [1, 2, 0, 1], [5, 7, 1, 5], [1.0, 2.0, 0.5, 1.0]])
def test_groups_may_be_a_label_for_each_column(labels):
    weights = [1, 2, 3]
    wanted = GroupLasso([[2], [0, 3], [1]], 0.01, weights=weights).fit(X, Y).coef_
    assert GroupLasso(labels, 0.01, weights=weights).fit(X, Y).coef_ == pytest.approx(wanted)


def test_the_validation_plot_draws_one_fold_one_value_and_one_ratio():
    def drawn(cs, errors):
        return rcd.plot.validation(cs, errors, ax=Figure().subplots()).lines[0].get_ydata()

    for alphas, cv in (3, PredefinedSplit(Y - 1)), ([0.1], 3), ([0.1], PredefinedSplit(Y - 1)):
        model = LassoCV(alphas=alphas, cv=cv).fit(X[:, 1:], X[:, 0] + X[:, 1])
        means = model.mse_path_.reshape(len(model.alphas_), -1).mean(axis=1)
        assert drawn(model.alphas_, model.mse_path_) == pytest.approx(means)
    model = LogisticRegressionCV(Cs=[0.1, 1], l1_ratios=[1], cv=3).fit(X, Y)
    scores = model.scores_[1]
    assert drawn(1 / model.Cs_, -scores.T) == pytest.approx(-scores.mean(axis=0).ravel())
