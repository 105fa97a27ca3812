"""The tests' one way to keep `auto` from a backend, so that small problems reach the others."""

from contextlib import contextmanager
from math import inf
from unittest.mock import patch

from rcd._auto import policy
from rcd._auto.backends.backend import Direction, End
from rcd._auto.backends.choice import backends_for


@contextmanager
def backends(most_gram=inf, qr=True):
    """Within this, the backend on a Gram matrix refuses larger sets, and `qr/` may be absent."""

    def limited(*args):
        found = backends_for(*args)
        gram = found.iterative[0]
        minimise = gram.minimise
        gram.minimise = lambda model: (
            minimise(model) if len(model.block) <= most_gram else Direction(End.TOO_LARGE, model)
        )
        return found if qr else found._replace(qr=None)

    with patch.object(policy, "backends_for", limited):
        yield
