"""The saved model."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from rcd import LinearModel

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
VERSION_1 = {
    "format": "rcd model", "version": 1, "metadata": {}, "classes": ["no", "yes"],
    "intercept": -1.0, "n_features": 3, "indices": [0, 2], "values": [2.0, -3.0],
}  # fmt: skip
MULTINOMIAL = {
    "format": "rcd model", "version": 2, "metadata": {}, "classes": [1, 2, 5],
    "intercept": [0.0, 0.5, 0.0], "n_features": 3, "indices": [[0, 2], [], [2]],
    "values": [[2.0, -3.0], [], [1.0]], "link": "identity",
}  # fmt: skip
POISSON = VERSION_1 | {"version": 2, "classes": None, "link": "log"}


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.just(0.0) | FLOATS), FLOATS, st.sampled_from([None, [0, 7], ["é", "ß"]]))
def test_round_trip_is_exact(tmp_path_factory, coef, intercept, classes):
    file = tmp_path_factory.getbasetemp() / "round-trip.json"
    LinearModel(coef, intercept, classes, {"c": 1}).save(file)
    model = LinearModel.load(file)
    assert (model.coef.tolist(), model.intercept, model.metadata) == (coef, intercept, {"c": 1})
    assert_array_equal(model.classes, classes)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(arrays(float, st.tuples(st.integers(2, 4), st.integers(1, 5)), elements=st.just(0) | FLOATS))
def test_round_trip_of_many_classes_is_exact(tmp_path_factory, table):
    file = tmp_path_factory.getbasetemp() / "round-trip.json"
    classes = list("wxyz"[: len(table)])
    LinearModel(table[:, 1:], table[:, 0], classes).save(file)
    model = LinearModel.load(file)
    assert_array_equal(np.column_stack([model.intercept, model.coef]), table)
    assert model.classes.tolist() == classes


@pytest.mark.parametrize(
    "model, content, predictions",
    [
        (LinearModel([2, 0, -3], -1, ["no", "yes"]), VERSION_1, ["yes", "no", "no"]),
        (LinearModel([2, 0, -3], -1), VERSION_1 | {"classes": None}, [1, -1, -4]),
        (LinearModel([2, 0, -3], -1, link="log"), POISSON, np.exp([1, -1, -4]).tolist()),
        (
            LinearModel([[2, 0, -3], [0, 0, 0], [0, 0, 1]], [0, 0.5, 0], [1, 2, 5]),
            MULTINOMIAL,
            [1, 2, 5],
        ),
    ],
)
def test_a_file_has_the_oldest_version_that_predicts_rightly(tmp_path, model, content, predictions):
    model.save(file := tmp_path / "m")
    assert file.read_text() == json.dumps(content) + "\n"
    assert LinearModel.load(file).predict(np.eye(3)).tolist() == predictions


def test_a_model_pickled_without_a_link_still_predicts():
    model = LinearModel([2.0])
    del vars(model)["link"]
    assert pickle.loads(pickle.dumps(model)).predict([[3]]) == [6]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reads_version_1_however_an_editor_saved_it(tmp_path, encoding):
    (file := tmp_path / "m").write_text(json.dumps(VERSION_1, indent=2, sort_keys=True), encoding)
    assert LinearModel.load(file).predict(np.eye(3)).tolist() == ["yes", "no", "no"]


@pytest.mark.parametrize("layout", [sparse.csr_array, sparse.csc_array, sparse.coo_matrix])
@pytest.mark.parametrize("width", [0, 2, 4, 6])
def test_sparse_data_may_be_narrower_or_wider(layout, width):
    A, coef = np.random.default_rng(0).normal(size=(5, width)), np.array([1, 0, 2, 3, 0, 0])
    assert_allclose(LinearModel(coef[:4], 7).predict(layout(A)), A @ coef[:width] + 7)
    rows = np.outer([1, 0, -2], coef)
    scores = LinearModel(rows[:, :4], 7, [1, 2, 3]).decision_function(layout(A))
    assert_allclose(scores, A @ rows[:, :width].T + 7)


def test_dense_data_must_fit_and_be_finite():
    with pytest.raises(ValueError, match="must have 2 columns"):
        LinearModel([1, 2]).predict(np.eye(3))
    with pytest.raises(ValueError, match="finite"):
        LinearModel([1, 2], classes=[0, 1]).predict([[np.nan, 1]])
    with pytest.raises(ValueError, match=r"exp\(A @ coef\)\[1\] is inf"):
        LinearModel([1], link="log").predict([[1], [1000]])


@pytest.mark.parametrize(
    "content, message",
    [
        ({"version": 3}, "newer; upgrade"),
        ({"version": 2}, "lacks 'link'"),
        (POISSON | {"link": "probit"}, "link must be"),
        (POISSON | {"classes": [0, 1]}, "takes no classes"),
        (MULTINOMIAL | {"version": 1}, ""),
        (MULTINOMIAL | {"classes": [1, 2]}, "a row for each"),
        (MULTINOMIAL | {"classes": None}, "a row for each"),
        (MULTINOMIAL | {"intercept": [0, 1]}, "an entry for every class"),
        (MULTINOMIAL | {"intercept": [0, 1, np.inf]}, "finite"),
        (MULTINOMIAL | {"indices": [[0, 3], [], [2]]}, "out of bounds"),
        (MULTINOMIAL | {"n_features": 2**30}, "n_features"),
        ({"format": "other"}, "another kind of file"),
        ({"indices": [0, 3]}, "out of bounds"),
        ({"indices": [0, -1]}, "indices"),
        ({"indices": [0, 0]}, "twice"),
        ({"values": [1.0]}, "values"),
        ({"values": [1.0, np.nan]}, "finite"),
        ({"n_features": 10**15}, "n_features"),
        ({"classes": [1, 2, 3]}, "two labels"),
        (b'{"format": "rcd model", "version": 1}', "lacks 'n_features'"),
        (json.dumps(VERSION_1).encode()[:-9], "line 1"),
        (pickle.dumps(VERSION_1), ""),
        (b"1 1:1\n", "another kind of file"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, message):
    text = content if isinstance(content, bytes) else json.dumps(VERSION_1 | content).encode()
    (file := tmp_path / "bad").write_bytes(text)
    with pytest.raises(ValueError, match=f"cannot read .*bad as a model: .*{message}"):
        LinearModel.load(file)


def test_a_failed_save_keeps_the_old_model(tmp_path):
    LinearModel([1.0]).save(file := tmp_path / "m")
    with pytest.raises(TypeError):
        LinearModel([2.0], metadata={"not JSON": object()}).save(file)
    assert LinearModel.load(file).coef == [1] and list(tmp_path.iterdir()) == [file]
