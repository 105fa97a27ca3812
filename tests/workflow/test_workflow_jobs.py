"""The workflow's modules, called directly."""

import hashlib
import itertools
import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rcd
from tests.datasets.loopback import serve
from tests.workflow.snake import ROOT
from workflow.bench import tables
from workflow.data import imdb, problems, sources
from workflow.experiment import records
from workflow.experiment.config import ConfigError, Experiment
from workflow.experiment.methods import build_method
from workflow.experiment.values import load
from workflow.report import convergence

EXPERIMENTS = sorted(set((ROOT / "config").rglob("*.yaml")) - {ROOT / "config/datasets.yaml"})
RACE = {"peers": {"hybrid": None}}
TEXT = b"+1 1:1 3:2\n-1 2:1\n"
TEXTS = st.lists(st.text("ab C'é.", max_size=12).map(lambda s: f"{s} a b c".encode()), min_size=1)


def config_with(problem=(), **changes):
    base = {"data": {"imdb": "words"}, "loss": "logistic", "c": 1} | dict(problem)
    return {"name": "x", "budget": 1, "problems": {"p": base}, "methods": {"auto": None}} | changes


@pytest.mark.parametrize("path", EXPERIMENTS, ids=lambda p: p.stem)
def test_every_shipped_config_is_valid(path, monkeypatch):
    text = path.read_text(encoding="utf-8")
    for peer, module in {"Blitz": "blitzl1", "Glum": "glum"}.items():
        if peer in text:
            pytest.importorskip(module)
    monkeypatch.setattr("workflow.peers.Adelie.python", Path(sys.executable))  # it is not run
    assert Experiment(load(text)).name == path.stem


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (config_with(sedes=[1]), "'sedes' was unexpected"),
        (config_with(name="../up"), "name: a name is .* not '../up'"),
        (config_with(budget=0), "budget: 0 is less"),
        (config_with(budget=load(".nan")), "budget: '.nan' is not of type"),
        (config_with({"c_ratio": 0.1}), "problems.p: give exactly one of c and c_ratio"),
        (config_with({"data": {"imdb": "words", "file": "x"}}), "p.data: give exactly one of"),
        (config_with({"data": {"catalogue": "spam"}}), "'spam' is not one of .*webspam"),
        (config_with({"data": {"file": "$NO_SUCH_VARIABLE/x"}}), "is the variable set"),
        (config_with({"methods": ["rcd-v1"]}), "p.methods: rcd-v1 is not under"),
        (config_with(methods={"=1+1": {"preset": "auto"}}), "methods: a name is"),
        (config_with(methods={"rcd-v3": None}), "methods.rcd-v3: .*rcd-v2"),
        (config_with(methods={"rcd-v1": {"options": {"etta": 1}}}), "methods.rcd-v1: .*etta"),
        (config_with(methods={"m": {"preset": "auto", "object": "a:b"}}), "at most one of"),
        (config_with(methods={"m": {"parts": {"sampling": "Random"}}}), "methods.m: .*Random"),
        (config_with(methods={"m": {"object": "no_such_module:M"}}), "no_such_module"),
        (config_with(methods={"m": {"object": "fractions:Fraction"}}), "no steps"),
        (config_with(race={"peers": {"auto": None}}), "also the name of a method"),
        (config_with(race=RACE | {"favourite": "x"}), "race.favourite: x is not under"),
        (config_with(race=RACE | {"held_out": ["x"]}), "race.held_out: x is not under"),
        (config_with(race=RACE | {"job": "cv"}, methods={"rcd-v1": None}), "plain `auto`"),
        (config_with({"n_points": 5}, race=RACE), "p.n_points: it needs a race"),
        (config_with({"data": {"file": "x", "standardise": {}, "dtype": "float32"}}), "not go"),
        (config_with({"data": {"file": "x", "format": "tutor", "standardise": {}}}), "not go"),
        (config_with({"l1_ratio": 0.5}, race=RACE), "p.l1_ratio: the peers .* do not take it"),
        (config_with(ablation={"problems": ["q"], "max_passes": 1}), "q is not under"),
        (config_with(ablation={"problems": ["p"], "max_passes": 1}), "p needs a tau_ratio"),
        (config_with({"positive": True}, race=RACE | {"job": "cv"}), "p.positive: the peers"),
        (config_with({"group_size": 5, "positive": True}, race=RACE), "at most one of group"),
        (config_with({"c": 0}, race=RACE), "p.c: 0 needs `positive"),
        (config_with({"c": 0, "positive": True}, race=RACE | {"job": "path"}), "p.c: 0 needs"),
        (config_with(race=RACE | {"patience": 0.5}), "race.patience"),
        (config_with(twin={}), "twin: only `timing: turns`"),
        (config_with(timing="turns", twin={"method": "x"}), "twin.method: x does not run on p"),
        (config_with(timing="turns", methods={"auto": {"threads": 2}}), "share one core"),
        (config_with(timing="turns", race={"peers": {"hybrid": None}}), "cannot take turns"),
        (config_with({"instance_per_seed": True}), "instance_per_seed: it needs `nesterov`"),
    ],
)
def test_a_bad_config_names_the_place_and_the_cause(config, message):
    with pytest.raises(ConfigError, match=message):
        Experiment(config)


def test_equal_problems_share_files_however_they_are_written():
    one, other = (
        Experiment(config_with({"c": 1})),
        Experiment(config_with(load("c: 1e0"), name="y")),
    )
    assert one.reference(one.problems["p"]) == other.reference(other.problems["p"])
    assert one.reference(one.problems["p"] | {"c": 2}) != one.reference(one.problems["p"])


def test_another_penalty_has_another_optimum():
    experiment = Experiment(config_with())
    changes = [{}, {"positive": True}, {"group_size": 2}, {"group_size": 3}]
    assert len({experiment.reference(experiment.problems["p"] | c) for c in changes}) == 4


def test_only_cross_validation_has_a_patience_by_default():
    assert "patience" not in Experiment(config_with(race=RACE)).race
    assert Experiment(config_with(race=RACE | {"job": "cv"})).race["patience"] == 20


def test_an_opening_is_the_first_fifteen_words():
    start = b", ".join(b"w%d" % k for k in range(15))
    assert (imdb.openings([start + b" and more", b"w0"]) != imdb.words([start, b"w0"])).nnz == 0


def test_the_problems_block_size_is_only_a_default():
    assert build_method({"preset": "rcd-v1"}, 7) == rcd.method("rcd-v1", tau=7)
    assert build_method({"preset": "rcd-v1", "options": {"tau": 3}}, 7).tau == 3
    assert build_method({"preset": "ucdc-v1"}, 7) == rcd.method("ucdc-v1")
    parts = {"sampling": "RandomSubset", "curvature": "Diagonal", "solver": "ClosedForm"}
    assert build_method({"parts": parts}, 7).sampling.tau == 7
    parts["sampling"] = {"FixedBlocks": {"blocks": [[0], [1]]}}
    assert build_method({"parts": parts}, 7).sampling.tau is None
    assert problems.block_size({"tau_ratio": 0.07}, 100) == 7


def columns(rows):
    """The sorted columns of the matrix whose rows are these counters."""
    return sorted([row[feature] for row in rows] for feature in set().union(*rows))


@settings(derandomize=True, deadline=None, max_examples=30)
@given(TEXTS)
def test_text_features_match_a_plain_count(texts):
    grams = [Counter(text[i : i + 5] for i in range(len(text) - 4)) for text in texts]
    norms = np.array([[np.linalg.norm(list(row.values()))] for row in grams])
    counts = (imdb.chars(texts).toarray() * norms).round(9)
    assert sorted(counts.T.tolist()) == columns(grams)
    words = [re.findall(rb"[a-z0-9']+", text.lower()) for text in texts]
    present = [Counter({*row, *itertools.pairwise(row)}) for row in words]
    assert sorted(imdb.words(texts).toarray().T.tolist()) == columns(present)


def test_gaussian_data_is_dense_and_correlated_as_asked(tmp_path):
    sources.gaussian(tmp_path / "s.rcd", 5000, 3, 1, correlation=0.8)
    A, _ = problems.load_data(tmp_path / "s.rcd")
    assert isinstance(A, np.ndarray)
    assert np.cov(A.T)[0] == pytest.approx([1, 0.8, 0.64], abs=0.05)


def test_a_url_and_a_local_file_honour_their_pin(tmp_path, monkeypatch):
    monkeypatch.setenv("RCD_DATA", str(tmp_path / "cache"))
    link, store, pin = tmp_path / "link", tmp_path / "s.rcd", hashlib.sha256(TEXT).hexdigest()
    with serve({"mine.svm": TEXT}) as server:
        sources.fetch(link, server.url + "mine.svm", pin)
    with pytest.raises(ValueError, match=f"SHA-256 {pin}, not the pinned"):
        sources.convert(store, link, "0" * 64)
    assert not store.exists()
    sources.convert(store, link, pin.upper())
    assert problems.load_data(store)[0].toarray().tolist() == [[1, 0, 2], [0, 1, 0]]


def test_an_uncertified_optimum_is_a_lower_bound_and_the_figure_says_so(tmp_path):
    store, spec = tmp_path / "s.rcd", {"loss": "squared", "c_ratio": 0.1}
    sources.gaussian(store, 50, 200, 10, correlation=0.5)
    problems.reference(tmp_path / "good.json", store, budget=600, **spec)
    problems.reference(tmp_path / "poor.json", store, budget=1e-9, **spec)
    good, poor = records.read(tmp_path / "good.json"), records.read(tmp_path / "poor.json")
    assert poor["f_star"] < good["f_star"] < poor["f_star"] + poor["f_star_gap"]
    described = spec | {"figure": "f", "budget": 1, "data": {"file": "dir/$x$.svm"}}
    paths = [tmp_path / "good.json", tmp_path / "poor.json"]
    table = tables.describe(paths, {"good": described, "poor": described}, {}, {}, "separate")
    captions = [convergence.caption(row, 1) for row in table.itertuples()]
    assert "τ" not in captions[0]
    assert "F* certified" in captions[0] and "F* NOT certified" in captions[1]


def test_a_caption_says_whose_block_size_is_whose(tmp_path):
    facts = {"n_samples": 5, "n_features": 8400, "nnz": 9, "c": 1}
    records.write(
        tmp_path / "f.json", facts | {"f_star": 1, "f_star_gap": 0, "f_star_source": "known"}
    )
    methods = {"rcd-v1": {"grid": {"tau": [8, 4096]}}, "ucdc-v1": None}
    methods |= {"rcd-v2": {"label": "RCD v2"}, "hybrid": None, "ucdc-v2": {"options": {"tau": 416}}}
    experiment = Experiment(config_with({"tau_ratio": 0.01}, methods=methods))
    given = experiment.problems, experiment.methods, experiment.labels, "turns"
    caption = convergence.caption(tables.describe([tmp_path / "f.json"], *given).iloc[0], 1)
    assert "τ = 84 (RCD v2, hybrid), 416 (ucdc-v2), as labelled;" in caption


def test_the_summary_takes_the_first_point_at_each_accuracy(tmp_path):
    trace = {
        "time": [0, 1, 2, 3],
        "passes": [0, 10, 20, 30],
        "objective": [8, 2.01, 2.0001, 2.0001],
    }
    trace |= dict.fromkeys(["iteration", "n_nonzero", "line_searches"], (0, 1, 2, 4))
    run = {"problem": "1", "method": "m", "seed": 0, "status": "max_time", "accuracy": np.nan}
    records.write(tmp_path / "run.json", run | {"trace": trace | {"unit_steps": [0, 1, 2, 3]}})
    optima = pd.DataFrame({"problem": ["1"], "f_star": [2]})
    row = tables.gather(optima, [tmp_path / "run.json"])[1].iloc[0]
    assert (row["time_to_1e-2"], row["passes_to_1e-4"], row["unit_step_share"]) == (1, 20, 0.75)
    assert np.isnan(row["time_to_1e-6"])
    solved = trace | {"objective": [8, 3, 2.01, 2], "unit_steps": [0, 1, 2, 2]}
    records.write(tmp_path / "run.json", run | {"trace": solved})
    # The searches that fail once the run has converged are rounding noise.
    assert tables.gather(optima, [tmp_path / "run.json"])[1].iloc[0]["unit_step_share"] == 1


def test_a_newer_record_is_refused(tmp_path):
    (tmp_path / "r.json").write_text('{"version": 99}')
    with pytest.raises(ValueError, match="format 99"):
        records.read(tmp_path / "r.json")
