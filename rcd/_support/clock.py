"""A clock for a method's own work."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import local
from time import perf_counter
from typing import Any

from numba.core import event


class _Compiling(local, event.Listener):
    """How long Numba has compiled or loaded code. Another thread's wait does not count."""

    seconds = 0.0
    _depth = 0  # its lock is taken again while it is held
    _since = 0.0

    def on_start(self, _: Any) -> None:
        if not self._depth:
            self._since = perf_counter()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        if self._depth == 1:
            self.seconds += perf_counter() - self._since
        self._depth = max(self._depth - 1, 0)


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)


class Clock:
    """Runs from its creation, except while paused and while Numba compiles or loads code."""

    def __init__(self) -> None:
        self._origin = perf_counter() - _compiling.seconds
        self._paused_at: float | None = None

    def __call__(self) -> float:
        if self._paused_at is not None:
            return self._paused_at
        return perf_counter() - _compiling.seconds - self._origin

    def set_back(self, time: float) -> None:
        """As if it had been paused since it showed this time."""
        self._origin = perf_counter() - _compiling.seconds - time

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._paused_at = paused_at = self()
        try:
            yield
        finally:
            self._paused_at = None
            self._origin += self() - paused_at
