"""The examples in the manual run as printed, and give the right answers."""

import re
import runpy
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

import rcd
from tests.reference import METHODS, named, soft_threshold


def examples(page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    script = tmp_path_factory.mktemp("manual") / "extending.py"
    script.write_text("\n".join(examples("extending.md")), encoding="utf-8")
    return runpy.run_path(str(script))


def test_the_examples_are_short():
    assert max(len(example.splitlines()) for example in examples("extending.md")) < 30


@pytest.mark.parametrize("name", METHODS)
def test_the_penalty(page, name):
    problem = rcd.Problem(page["problem"].loss, page["PositiveL1"](1.0))
    result = rcd.solve(problem, named(name, 4), tol=1e-11)
    lasso = Lasso(1 / 200, fit_intercept=False, positive=True, tol=1e-14)
    assert result.status == page["positive"].status == "converged"
    assert 0 < result.gap <= 1e-11 * result.objective
    assert_allclose(result.x, lasso.fit(page["A"].toarray(), page["b"]).coef_, atol=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_the_loss(page, name):
    A, b = page["A"], page["b"] + 50 * (np.arange(200) % 10 == 0)
    problem = rcd.Problem(page["Huber"](A, b), rcd.L1(10.0))
    result = rcd.solve(problem, named(name, 4), tol=1e-12)
    gradient = A.T @ np.clip(A @ result.x - b, -1, 1)
    assert result.status == page["robust"].status == "converged"
    assert 0 < result.gap <= 1e-12 * result.objective
    assert result.x.any()
    assert_allclose(result.x, soft_threshold(result.x - gradient, 10), atol=1e-4)


@pytest.mark.parametrize("result", ["neighbours", "steepest"])
def test_the_part_and_the_method(page, result):
    assert page[result].status == "converged"
    assert page[result].objective == pytest.approx(page["lasso"].f_star, rel=1e-6)


def test_the_reference_example(capsys):
    exec(examples("api.md")[0], {})
    assert "converged" in capsys.readouterr().out


@pytest.mark.parametrize(("tau", "eta"), [(1, 0.9), (8, 0.9), (40, 0.1)])
def test_rcd_v2_in_plain_numpy_gives_the_packages_iterates(page, tau, eta):
    plain = {}
    exec("\n".join(examples("rcd-v2.md")), plain)
    seen = []
    method = rcd.method("rcd-v2", tau=tau, eta=eta)
    n_iter = 160 // tau
    limits = {"tol": 0, "max_iter": n_iter, "seed": 3}
    rcd.solve(page["problem"], method, **limits, callback=lambda s, _: seen.append(s.x.copy()))
    iterates = plain["rcd_v2"](page["A"].toarray(), page["b"], 1.0, tau, seed=3, eta=eta)
    assert np.any(seen[-1])
    assert_allclose(list(islice(iterates, n_iter)), seen, rtol=1e-7, atol=1e-10)
