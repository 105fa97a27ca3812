"""A clock for a method's own work."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import get_ident
from time import perf_counter
from typing import Any

from numba.core import event


class Clock(event.Listener):
    """Runs from its creation, except while paused and while Numba compiles or loads code."""

    def __init__(self) -> None:
        self._origin = perf_counter()
        self._thread = get_ident()  # another thread's compiling does not hold this one up
        self._pauses = 0  # they nest
        self._paused_at = 0.0

    def __call__(self) -> float:
        return (self._paused_at if self._pauses else perf_counter()) - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.on_start()
        try:
            yield
        finally:
            self.on_end()

    def on_start(self, _: Any = None) -> None:
        if get_ident() == self._thread:
            if not self._pauses:
                self._paused_at = perf_counter()
            self._pauses += 1

    def on_end(self, _: Any = None) -> None:
        if get_ident() == self._thread and self._pauses:
            self._pauses -= 1
            if not self._pauses:
                self._origin += perf_counter() - self._paused_at


@contextmanager
def running_clock() -> Iterator[Clock]:
    """A new clock, which hears when Numba starts and stops."""
    clock = Clock()
    with event.install_listener("numba:compiler_lock", clock):
        yield clock
