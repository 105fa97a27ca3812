"""What each release's docs show still runs, and what its users stored still opens.

The samples in releases/ were written by each release's own code. Never edit them.
"""

import io
import json
import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone

import rcd
from tests.releases import manuals
from tests.releases.manuals import RELEASES, reader  # noqa: F401
from tests.releases.write_samples import ESTIMATORS, X, Y
from workflow.bench import tables

SAMPLES = Path(__file__).parent / "releases"
SLOW = "estimators.md", "extending.md"  # these search grids or compile; see `make slow`
QUICK_PAGES = [page for page in manuals.blocks("python") if not page.endswith(SLOW)]


@pytest.mark.parametrize("page", QUICK_PAGES)
def test_a_page_runs(page, reader):  # noqa: F811
    manuals.run_python(page, reader)


@pytest.mark.parametrize("line", manuals.commands("rcd"))
def test_a_command_runs(line, reader, capsys):  # noqa: F811
    manuals.run_rcd(line, capsys)


def samples(pattern):
    files = sorted(SAMPLES.glob(f"*/{pattern}"))
    assert files
    return pytest.mark.parametrize("file", files, ids=lambda f: str(f.relative_to(SAMPLES)))


def answer(file):
    """What the release itself made of the sample."""
    return json.loads(file.with_name("answers.json").read_text())[file.stem]


@pytest.mark.parametrize("release", RELEASES)
def test_the_public_names_remain(release):
    for module, names in answer(SAMPLES / release / "public").items():
        assert set(names) <= set(import_module(module).__all__)


@samples("store.rcd")
def test_a_store_opens(file, tmp_path):
    A, b = rcd.datasets.open_store(file)
    assert_allclose(A.toarray(), X, atol=1e-14)
    assert_allclose(b, Y, atol=1e-14)
    again = rcd.datasets.save_store(tmp_path / "again.rcd", A, b, {"zero_based": True})
    assert rcd.datasets.store_info(file) == again


@samples("model-*")
def test_a_model_opens(file):
    saved = file.suffix == ".json"
    model = rcd.LinearModel.load(file) if saved else pickle.loads(file.read_bytes())
    assert_allclose(model.decision_function(X[:4]), answer(file))
    assert set(model.predict(X)) == set(model.classes)


@samples("result-*")
def test_a_result_opens(file):
    result = pickle.loads(file.read_bytes())
    assert_array_equal(result.x, answer(file))
    assert result.coef.size + np.size(result.intercept) == result.x.size
    assert result.trace["objective"][-1] == result.objective
    assert "converged" in str(result)


@samples("validation-*")
def test_a_validation_opens(file):
    found = pickle.loads(file.read_bytes())
    assert [found.c_min, found.c_1se] == answer(file)
    assert repr(found)


@samples("problem-*")
def test_a_problem_opens_and_solves(file):
    result = rcd.solve(pickle.loads(file.read_bytes()), tol=1e-10)
    assert result.objective == pytest.approx(answer(file), rel=1e-9)


class Unmigrated(pickle.Unpickler):
    """Reads an estimator's attributes as they were written, into a class with no code."""

    def find_class(self, module, name):
        return (
            type(name, (), {}) if module == "rcd.estimators" else super().find_class(module, name)
        )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@samples("estimator-*")
def test_an_estimator_predicts_and_fits_again(file):
    estimator = pickle.loads(file.read_bytes())
    for name, value in vars(Unmigrated(io.BytesIO(file.read_bytes())).load()).items():
        if not name.startswith("_"):
            assert_equal(getattr(estimator, name), value, name)
    assert estimator.predict(X[:4]).tolist() == pytest.approx(answer(file))
    fresh = clone(estimator)
    assert repr(estimator) == repr(fresh)
    _, y = ESTIMATORS[type(estimator).__name__]
    assert_allclose(estimator.fit(X, y).coef_, fresh.fit(X, y).coef_)


@pytest.mark.parametrize("name", [*ESTIMATORS, "Result", "LinearModel", "Validation"])
def test_a_new_pickle_names_a_public_module(name):
    module = rcd.estimators if name in ESTIMATORS else rcd
    assert getattr(module, name).__module__ == module.__name__


@samples("results/runs/*/*/*.json")
def test_a_record_gives_the_summary_that_it_gave(file):
    results = file.parents[3]
    _, summary = tables.gather(tables.read_table(results / "problems.csv"), [file])
    wanted = tables.read_table(results / "summary.csv").dropna(axis="columns")
    assert_frame_equal(summary[wanted.columns], wanted, check_dtype=False)
