"""The present run's limit of time, for work that is too long to wait for."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_is_past: ContextVar[Callable[[], bool]] = ContextVar("is_past", default=bool)


class OutOfTime(Exception):
    """A computation was given up half way."""


@contextmanager
def deadline(is_past: Callable[[], bool]) -> Iterator[None]:
    """Within this, `out_of_time` asks `is_past` as well as any deadline round it."""
    outer = _is_past.get()
    token = _is_past.set(lambda: is_past() or outer())
    try:
        yield
    finally:
        _is_past.reset(token)


def hurried() -> AbstractContextManager[None]:
    """A deadline that has passed, for the work that follows Ctrl-C."""
    return deadline(lambda: True)


def out_of_time() -> bool:
    """For a loop whose last iterate is of use."""
    return _is_past.get()()


def check_time() -> None:
    """For one whose work is of use only when it is complete."""
    if out_of_time():
        raise OutOfTime
