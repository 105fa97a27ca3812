"""Let tasks share one core in short slices, so that the machine's drift hits them all alike."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from threading import Semaphore, Thread
from time import perf_counter
from typing import Any

# A task calls its argument often, with its clock stopped. The call returns on the task's turn.
Task = Callable[[Callable[[], None]], Any]


def take_turns(tasks: Sequence[Task], seconds: float) -> list[Any]:
    """Run the tasks, one at a time and for `seconds` a turn, and return what they return.

    If one raises, the others are ended and its error is raised here.
    """
    with _one_core():
        players = [_Player(task) for task in tasks]
        while waiting := [player for player in players if not player.done]:
            # Whoever has had least goes next, so a task with long steps gets no more than others.
            player = min(waiting, key=lambda player: player.used)
            player.play(seconds)
            if player.error:
                for other in waiting:
                    other.cancel()
                raise player.error
    return [player.result for player in players]


class _Player:
    """A task in a thread of its own, which sleeps except during `play`."""

    def __init__(self, task: Task) -> None:
        self.used = 0.0  # seconds on the core so far
        self.done = False
        self.result: Any = None
        self.error: BaseException | None = None
        self._cancelled = False
        self._deadline = 0.0
        self._turn_began = Semaphore(0)
        self._turn_ended = Semaphore(0)
        Thread(target=self._run, args=(task,), daemon=True).start()

    def play(self, seconds: float) -> None:
        start = perf_counter()
        self._deadline = start + seconds
        self._turn_began.release()
        self._turn_ended.acquire()
        self.used += perf_counter() - start

    def cancel(self) -> None:
        self._cancelled = True
        if not self.done:
            self.play(0)

    def _run(self, task: Task) -> None:
        try:
            self._await_turn()
            self.result = task(self._give_way)
        except BaseException as error:  # even sys.exit must hand the core back
            self.error = error
        self.done = True
        self._turn_ended.release()

    def _give_way(self) -> None:
        if perf_counter() >= self._deadline:
            self._turn_ended.release()
            self._await_turn()

    def _await_turn(self) -> None:
        self._turn_began.acquire()
        if self._cancelled:
            raise CancelledError


@contextmanager
def _one_core() -> Iterator[None]:
    """Keep this thread, and those that it starts, on its present core. Only Linux allows that."""
    status = Path("/proc/thread-self/stat")
    if not (hasattr(os, "sched_setaffinity") and status.exists()):
        yield
        return
    allowed = os.sched_getaffinity(0)
    core = int(status.read_text().rpartition(")")[2].split()[36])  # field 39 of proc_pid_stat(5)
    os.sched_setaffinity(0, {core} & allowed or allowed)
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
