"""When to certify an iterate, and when a method has stalled."""

from math import inf

from rcd._core.method import Step
from rcd._core.state import State
from rcd._problem.certificate.certifier import Certificate

_LEAST_INTERVAL = 4  # epochs between tests, each of which costs about a pass
_INTERVAL_GROWTH = 1.1  # a long run then overshoots its end by a tenth at most
_PATIENCE = 50  # epochs; a uniform sampling misses a coordinate for so long with odds of e⁻⁵⁰
_PATIENCE_GROWTH = 1.5  # a slow run gets half as long again as it has had
_MOST_UNEVEN = 1e3  # an uneven sampling gets more patience, but never an endless amount
_ROUNDING = 1e-15  # a smaller fall of F is no progress
_PROGRESS = 0.99  # nor is an error that stays above this share of its best


class Stopping:
    """Tests are paced by coordinates visited, never by time, so one seed gives one result."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._work = 0.0  # in epochs; a step of unknown size counts as one
        self._next_test = 0.0
        self._epochs = 0.0  # here it counts as one coordinate
        self._progressed_at = 0.0
        self._best_objective = inf
        self._best_error = inf

    def test(self, step: Step | None) -> str | None:
        """The status with which the run ends after this step, if it does."""
        iterate = self._state.inside
        if step is not None:
            size = len(iterate.x)
            epochs = (step.coordinates or step.iterations) / size  # an empty block counts too
            self._work += step.iterations if step.coordinates is None else epochs
            self._epochs += epochs
        due = self._work >= self._next_test
        if not due and iterate.certificate is None:
            return None
        certificate = iterate.certify()
        if certificate.status:
            return certificate.status
        if not due:
            return None
        self._next_test = max(self._work + _LEAST_INTERVAL, _INTERVAL_GROWTH * self._work)
        if self._note_progress(certificate):
            return None
        if self._out_of_patience():
            return "stalled"
        iterate.refresh()  # drift in the running Ax may be what holds it back
        return None

    def _note_progress(self, now: Certificate) -> bool:
        fell = now.objective + _ROUNDING * abs(now.objective) < self._best_objective
        if not (fell or now.error < _PROGRESS * self._best_error):
            return False
        self._best_objective = min(self._best_objective, now.objective)
        self._best_error = min(self._best_error, now.error)
        self._progressed_at = self._epochs
        return True

    def _out_of_patience(self) -> bool:
        patience = _PATIENCE * min(self._state.unevenness, _MOST_UNEVEN)
        since = self._progressed_at
        return self._epochs > max(since + patience, _PATIENCE_GROWTH * since)
