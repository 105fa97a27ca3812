"""Every public name lists its parameters, and has an example that runs as printed."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import rcd
from rcd import datasets, estimators, parts, plot

MODULES = rcd, datasets, estimators, parts, plot
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
PUBLIC = {name: value for name, value in PUBLIC.items() if callable(value)}
BUILT_BY_RCD = {"Line", "Method", "Model", "Result", "State"}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - BUILT_BY_RCD))
def test_the_parameters_are_those_of_the_signature(name):
    section = re.search(r"^Parameters\n-+\n(.*?)\n\n", inspect.getdoc(PUBLIC[name]), re.M | re.S)
    heads = re.findall(r"^\**(\w[\w, ]*?)(?: :|$)", section[1] if section else "", re.M)
    listed = [parameter for head in heads for parameter in head.split(", ")]
    assert sorted(listed) == sorted(inspect.signature(PUBLIC[name]).parameters)


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_the_example_runs_as_printed(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RCD_DATA", str(tmp_path))
    (tmp_path / "a9a").touch()  # so that nothing is downloaded
    names = {"np": np, "rcd": rcd, "parts": parts, "Path": Path}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example, clear_globs=False)
    pyplot.close("all")
    assert attempted and not failed
    if "method" in example.globs:  # a part's example only composes one
        problem = rcd.Problem(rcd.LeastSquares(np.eye(2), [3.0, 0.5]), rcd.L1(1.0))
        assert rcd.solve(problem, example.globs["method"]).x == pytest.approx([2, 0], abs=1e-2)
