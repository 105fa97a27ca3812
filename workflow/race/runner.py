"""A contestant in a process of its own, which a timeout can kill even inside compiled code."""

import math
import multiprocessing
import sys
from contextlib import suppress
from multiprocessing.connection import Connection, wait

import psutil

from workflow.experiment.methods import Spec
from workflow.race.contestants import Contestant


class Runner:
    """Starts to get ready at once, so that several can do so side by side."""

    def __init__(self, name: str, contestant: Contestant) -> None:
        self.name = name
        self.pipe, theirs = multiprocessing.Pipe()
        fork = multiprocessing.get_context("fork")  # shares the data without a copy
        self.process = fork.Process(target=_serve, args=(theirs, name, contestant), daemon=True)
        self.process.start()
        theirs.close()

    def takes_part(self) -> bool:
        """Wait until it is ready, and say whether it applies to the job. Ask once, before a fit."""
        try:
            return self.pipe.recv()
        except EOFError:
            raise RuntimeError(f"{self.name} failed while warming up; its error is above") from None

    def fit(self, tol: float | None, limit: float) -> Spec:
        """One rung, whose status is reached, missed, timeout or crashed."""
        try:
            rung = self._request(tol, limit)
        except (EOFError, OSError):
            rung = {"time": math.nan, "status": "crashed"}
        print(self.name, tol, rung, file=sys.stderr)
        return {"tol": tol, **rung}

    def close(self) -> None:
        """End the process, and any that it started."""
        if self.pipe.closed:
            return
        started = psutil.Process(self.process.pid).children() if self.process.is_alive() else []
        self.process.kill()
        self.process.join()
        for child in started:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        self.pipe.close()

    def _request(self, tol: float | None, limit: float) -> Spec:
        self.pipe.send(tol)
        if not self.pipe.poll(limit):
            self.close()
            return {"time": limit, "status": "timeout"}
        return self.pipe.recv() | self.pipe.recv()


def _serve(pipe: Connection, name: str, contestant: Contestant) -> None:
    """Get ready, then fit at each tolerance that arrives."""
    try:
        fit = contestant.get_ready()
    except NotImplementedError as reason:
        print(f"{name} does not apply: {reason}", file=sys.stderr)
        pipe.send(False)
        return
    pipe.send(True)
    parent = multiprocessing.parent_process()
    while parent and pipe in wait([pipe, parent.sentinel]):
        for report in contestant.attempt(fit, pipe.recv()):
            pipe.send(report)
