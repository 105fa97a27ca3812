import pytest

from rcd._auto import costs


@pytest.fixture
def matrix_free(monkeypatch):
    monkeypatch.setattr(costs, "MAX_GRAM", 0)
