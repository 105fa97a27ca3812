"""Whatever a sampling or a method of the user's draws is solved truly, or refused by name."""

from itertools import cycle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rcd
from rcd import parts

A = np.random.default_rng(0).normal(size=(30, 8))
LOSS = rcd.LeastSquares(A, A.sum(axis=1), intercept=True)
GROUPS = [[5, 0, 3], [1, 2], [4, 6]]  # the last is unpenalised, and 7 is in none
GROUPED = rcd.Problem(LOSS, rcd.GroupL2(10.0, GROUPS, [1, 1, 0]))
PLAIN = rcd.Problem(LOSS, rcd.L1(1.0))


class Given(parts.Sampling):
    def __init__(self, *draws, make=parts.Block):
        self.draws = draws
        self.make = make

    def blocks(self, state):
        return (self.make(state, indices) for indices in cycle(self.draws))


def method(sampling):
    return rcd.RCD(sampling, parts.Hessian(), parts.ProximalGradient())


@given(st.lists(st.integers(0, 8), unique=True))
def test_a_block_is_refused_just_if_it_splits_a_penalised_group(indices):
    if any(0 < len(set(group) & set(indices)) < len(group) for group in GROUPS[:2]):
        with pytest.raises(ValueError, match="splits a group"):
            rcd.solve(GROUPED, method(Given(indices)), max_iter=1)
    else:
        result = rcd.solve(GROUPED, method(Given(indices, range(9))))
        assert result.objective == pytest.approx(rcd.solve(GROUPED).objective, rel=2e-6)


def test_no_other_way_splits_a_group():
    class Unchecked:
        steps = method(parts.RandomSubset(1)).steps

    def with_penalty(state, indices):
        return parts.Block(state, indices, rcd.L1(1.0))

    for own in Unchecked(), method(Given([1], make=with_penalty)):
        with pytest.raises(ValueError, match="splits a group"):
            rcd.solve(GROUPED, own)
    with pytest.raises(ValueError, match="index 1 but not 2"):
        GROUPED.penalty.restrict(np.array([1, 1]))


@pytest.mark.parametrize(
    ("indices", "reason"),
    [
        ([3, 1, 3], "repeated index 3"),
        ([-1], "one is -1"),
        ([0, 9], "between 0 and 8, but one is 9"),
        (np.array([2**63], np.uint64), f"one is {2**63}"),
        ([False, True], "integers, not bool"),
        ([0.5], "integers, not float"),
        ([[0, 1]], "shape"),
        ({0, 1}, "list of integers"),
        (3, "list of integers"),
    ],
)
def test_bad_indices_are_refused(indices, reason):
    with pytest.raises(ValueError, match=reason):
        rcd.solve(PLAIN, method(Given(indices)))
    for use in lambda s, _: s.gradient(indices), lambda s, _: s.move(indices, [1.0]):
        with pytest.raises(ValueError, match=reason):
            rcd.solve(PLAIN, "rcd-v1", callback=use)


def test_bare_indices_are_no_block():
    with pytest.raises(TypeError, match="must yield"):
        rcd.solve(PLAIN, method(Given([0], make=lambda _, indices: indices)))


def test_a_sampling_of_nothing_stalls():
    assert rcd.solve(PLAIN, method(Given([]))).status == "stalled"
