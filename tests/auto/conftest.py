import pytest

from rcd._auto import solver
from rcd._auto.backends.groups import forms
from rcd._auto.backends.qr import barrier, pivoting
from tests.backends import backends


@pytest.fixture
def reached(monkeypatch):
    """The backends whose directions have moved x, and the inner solvers that they have called."""
    names = set()
    after_step = solver.Policy.after_step

    def noting(policy, working_set, direction, alpha):
        if alpha:
            names.add(type(policy.corrector or policy.backend).__name__)
        return after_step(policy, working_set, direction, alpha)

    def watch(owner, name):
        minimise = owner.minimise
        monkeypatch.setattr(owner, "minimise", lambda *args: names.add(name) or minimise(*args))

    monkeypatch.setattr(solver.Policy, "after_step", noting)
    watch(forms.GramForm, "on a Gram matrix")
    watch(forms.ColumnsForm, "on columns")
    watch(pivoting, "pivoting")
    watch(barrier, "barrier")
    return names


@pytest.fixture
def matrix_free(reached):
    with backends(most_gram=0):
        yield
    assert "GramBackend" not in reached
