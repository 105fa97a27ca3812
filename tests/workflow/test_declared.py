"""Data sets that are declared once, and the pages that are made from the races' kept results."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from sklearn.datasets import load_digits

from rcd.datasets._fetch import locate
from tests.workflow.snake import ROOT
from workflow.data import declared
from workflow.data.problems import load_call, load_data
from workflow.experiment.declared import declarations, source_of
from workflow.experiment.files import sha256_of
from workflow.report import kept, race, race_tables, ratios

PINNED = r"https://raw\.githubusercontent\.com/[\w.-]+/[\w.-]+/[0-9a-f]{40}/\S+"


@pytest.fixture
def cached(tmp_path, monkeypatch):
    """Have `write` put a file in the cache, and declare it. Nothing is downloaded."""
    monkeypatch.setenv("RCD_DATA", str(tmp_path))

    def put(name, write):
        url, path = locate(f"http://127.0.0.1/{name}")
        write(path)
        return {"url": url, "sha256": sha256_of(path)}

    return put


def test_every_data_set_has_a_credit_and_a_source_that_cannot_change():
    for name, entry in declarations().items():
        assert entry["credit"] and ("files" in entry) != ("scikit-learn" in entry), name
        for file in entry.get("files", ()):
            assert re.fullmatch(PINNED, file["url"]), name
            assert re.fullmatch("[0-9a-f]{64}", file["sha256"]), name


def test_a_column_becomes_the_target_and_the_rest_is_held_as_users_hold_it(tmp_path):
    images = load_digits().data
    for dense in False, True:
        store = tmp_path / f"{dense}.rcd"
        declared.build(store, "digits", source_of("digits"), target_column=36, dense=dense)
        call = load_call(store, {"estimator": "Lasso", "parameters": {}})
        assert call.X.flags.c_contiguous if dense else call.X.indices.dtype == np.int32
        assert np.array_equal(call.X if dense else call.X.toarray(), np.delete(images, 36, axis=1))
        assert np.array_equal(call.y, images[:, 36])
    with pytest.raises(ValueError, match="64 columns, so no column 64"):
        declared.build(store, "digits", source_of("digits"), target_column=64)


def test_a_mat_file_is_read_by_its_variables_and_pinned(tmp_path, cached):
    file = cached("a.mat", lambda path: savemat(path, {"F": np.c_[[1, 3]], "L": np.c_[[5, 7]]}))
    source = {"files": [file], "variables": ["F", "L"]}
    declared.build(tmp_path / "a.rcd", "a", source, standardise={"target": "centred"})
    A, b = load_data(tmp_path / "a.rcd")
    assert A.ravel().tolist() == b.tolist() == [-1, 1]
    with pytest.raises(ValueError, match="delete it to fetch it again"):
        declared.build(tmp_path / "b.rcd", "a", source | {"files": [file | {"sha256": 64 * "0"}]})


def test_a_column_for_each_class_becomes_a_label(tmp_path, cached):
    variables = {"X": np.c_[[1, 2, 3]], "Y": [[0, 1], [0, 0], [1, 0]]}
    file = cached("a.mat", lambda path: savemat(path, variables))
    declared.build(tmp_path / "a.rcd", "a", {"files": [file]})
    A, b = load_data(tmp_path / "a.rcd")
    assert (A.ravel().tolist(), b.tolist()) == ([1, 3], [1, 0])


def test_the_files_of_a_tutoring_log_are_joined(tmp_path, cached):
    train = cached("train.csv", lambda path: path.write_text("3\n7,7,12\n0,1,1\n"))
    test = cached("test.csv", lambda path: path.write_text("1\n7\n0\n"))
    declared.build(tmp_path / "a.rcd", "a", {"files": [train, test], "format": "tutor"})
    assert load_data(tmp_path / "a.rcd")[1].tolist() == [-1, 1, 1, -1]


def test_the_overview_sums_up_the_kept_races_and_hides_no_loss():
    times = {"a": (1, 8), "b": (0.001, 0.0005), "c": (1, 2), "d": (1, 9)}
    rows = [
        (problem, method, method == "p", "reached", seconds)
        for problem, pair in times.items()
        for method, seconds in zip(("auto", "p"), pair, strict=True)
    ]
    table = pd.DataFrame(rows, columns=race.COLUMNS[:5])
    table.loc[6, "status"] = "not certified"
    table["held_out"] = table["problem"] == "c"
    table["subsets"] = table["problem"].map({"a": "tall;text", "b": "text"})
    assert race_tables.overview({"poisson": ratios.add_ratios(table)}).to_numpy().tolist() == [
        ["poisson", "3 of 4", "2.00", "2.00, on 1", "0.50 (b)", "1"],
        ["– without our fits under 2 ms", "2 of 3", "4.00", "2.00, on 1", "2.00 (c)", "0"],
        ["– tall", "1", "8.00", "none", "8.00 (a)", "0"],
        ["– text", "2", "2.00", "none", "0.50 (b)", "1"],
    ]


def test_every_shipped_race_has_kept_results():
    shipped = {file.stem for file in ROOT.glob("config/races/*.yaml")}
    assert shipped == {file.parent.name for file in (ROOT / kept.FOLDER).glob("*/race.csv")}


def test_the_pages_are_in_step_with_the_kept_results():
    pages = kept.pages(ROOT / kept.FOLDER)
    stored = {file.name: file.read_text("utf-8") for file in (ROOT / kept.FOLDER).glob("*.md")}
    assert pages == stored, "run python -m workflow.report.kept"
