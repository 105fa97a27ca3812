"""The tests' one way to keep `auto` from a backend, so that small problems reach the others."""

from contextlib import contextmanager
from math import inf
from unittest.mock import patch

from rcd._auto import policy
from rcd._auto.backends.backend import Direction, End
from rcd._auto.backends.choice import backends_for
from rcd._auto.corrector.corrector import Corrector


@contextmanager
def backends(most_gram=inf, qr=True, corrector=True):
    """Within this, a Gram matrix holds no larger set. `qr/` and the corrector may be absent."""

    def limited(*args):
        found = backends_for(*args)
        first = found.iterative[0]
        minimise = first.minimise
        first.minimise = lambda model: (
            minimise(model) if len(model.block) <= most_gram else Direction(End.TOO_LARGE, model)
        )
        if gram := getattr(first, "gram", None):
            hold = gram.hold
            gram.hold = lambda block, *rest: hold(block, *rest) if len(block) <= most_gram else None
        return found if qr else found._replace(qr=None)

    begin = Corrector.begin if corrector else lambda *_: False
    with patch.object(policy, "backends_for", limited), patch.object(Corrector, "begin", begin):
        yield
