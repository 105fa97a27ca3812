"""The ways to list groups, and the penalty's kernels against its definition."""

import numpy as np
import pytest

import rcd

LISTS = [[4, 0], [2], [5, 1, 7]]


@pytest.mark.parametrize(
    "kind", [list, tuple, np.array, np.uint8, lambda group: list(np.array(group))]
)
def test_any_sequence_of_integers_is_a_group(kind):
    penalty = rcd.GroupL2(2, (kind(group) for group in LISTS), [1, 2, 3])
    x, t = np.random.default_rng(0).normal(size=(2, 8))
    value = 2 * sum(k * np.linalg.norm(x[group]) for k, group in enumerate(LISTS, 1))
    assert penalty.value(x) == pytest.approx(value)
    assert penalty.change(x, t) == pytest.approx(penalty.value(x + t) - value)
    with pytest.raises(AttributeError, match="cannot be changed"):
        penalty.groups = []
    assert [group.tolist() for group in penalty.groups] == LISTS


@pytest.mark.parametrize(
    "bad", [[], [1.0], [True, False], [-1], [[1]], [1, [2]], ["1"], [2**70], 1, np.ones(1), None]
)
def test_anything_else_is_refused(bad):
    with pytest.raises(ValueError, match=r"groups\[1\] must be|inhomogeneous"):
        rcd.GroupL2(1, [[5], bad])


@pytest.mark.parametrize("penalty", [rcd.GroupL2(1, LISTS), rcd.Box(np.zeros(8), 1)], ids=repr)
def test_a_vector_of_another_length_never_reaches_a_kernel(penalty):
    for ask in penalty.value, penalty.conjugate:
        with pytest.raises(ValueError, match="9 entries where 8 belong"):
            ask(np.zeros(9))
