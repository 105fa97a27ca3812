"""When to certify an iterate, and what the certificates say."""

from math import inf

from rcd._algorithm.state import State, Step

_PATIENCE = 50  # epochs; a uniform sampling misses a coordinate for so long with odds of e⁻⁵⁰
_MOST_UNEVEN = 1e3  # an uneven sampling gets more patience, but never an endless amount


class Stopping:
    """Tests are paced by coordinates visited, never by time, so one seed gives one result."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._work = self._next_test = 0.0  # in epochs; a step of unknown size counts as one
        self._epochs = self._progressed_at = 0.0  # here it counts as one coordinate
        self._objective = self._error = inf  # the best so far

    def status(self, step: Step | None) -> str | None:
        state, size = self._state, len(self._state.x)
        if step is not None:
            self._work += step.iterations if step.coordinates is None else step.coordinates / size
            self._epochs += (step.coordinates or step.iterations) / size
        if state.tol == 0 or (self._work < self._next_test and state._certificate is None):
            return None
        due, certificate = self._work >= self._next_test, state._certify()
        if certificate.error <= state.tol:
            return "converged"
        if due:
            self._next_test = max(self._work + 4, 1.1 * self._work)
            fell = certificate.objective + 1e-15 * abs(certificate.objective) < self._objective
            patience = _PATIENCE * min(state._unevenness, _MOST_UNEVEN)
            if fell or certificate.error < 0.99 * self._error:
                self._objective = min(self._objective, certificate.objective)
                self._error, self._progressed_at = min(self._error, certificate.error), self._epochs
            elif self._epochs > max(self._progressed_at + patience, 1.5 * self._progressed_at):
                return "stalled"
            else:
                state._point.reset(state.x)  # drift in the running Ax may be what holds it back
        return None
