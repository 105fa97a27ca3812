"""A pickle names the module of each class, and so outlives a move only if that name does."""

import pickle

import pytest

import rcd


@pytest.mark.parametrize(("module", "kind"), [("_result", rcd.Result), ("_model", rcd.LinearModel)])
def test_the_first_releases_names_still_load(module, kind):
    assert pickle.loads(f"crcd.{module}\n{kind.__name__}\n.".encode()) is kind


def test_a_result_is_pickled_under_its_public_name():
    result = rcd.solve(rcd.Problem(rcd.LeastSquares([[1.0]], [3.0]), rcd.L1(1.0)))
    saved = pickle.dumps(result)
    assert b"rcd._solve" not in saved
    assert pickle.loads(saved).x == pytest.approx([2.0])


@pytest.mark.parametrize("kind", [rcd.LeastSquares, rcd.Logistic])
def test_a_problem_whose_loss_had_a_flag_for_its_capabilities_still_solves(kind):
    problem = rcd.Problem(kind([[1.0], [-2.0]], [1, -1]), rcd.L1(0.5))
    wanted = rcd.solve(pickle.loads(pickle.dumps(problem))).x
    f = problem.loss.inside
    vars(f)["phi"] = f.phi._replace(capabilities=kind is rcd.Logistic)
    assert rcd.solve(pickle.loads(pickle.dumps(problem))).x == wanted != 0
