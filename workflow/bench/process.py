"""Time fits in a process of their own, which a timeout can end even inside compiled code."""

import math
import multiprocessing
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, wait

import psutil

from workflow.bench.fitter import Fitter
from workflow.experiment.methods import Spec
from workflow.experiment.records import told
from workflow.peers.peer import NotInstalled

# A peer that times itself in another interpreter also needs this long to hand its answer over.
HANDOVER_SECONDS = 0.25
HANDOVER_SHARE = 0.1  # of the limit, since a longer fit tends to have a larger answer


class NotReady(Exception):
    """An entrant raised before its first fit. The message says what, and where."""


class Process:
    """Starts to get ready at once, so that several can do so side by side."""

    def __init__(self, fitter: Fitter) -> None:
        self.absence: Spec = {}  # the status and the advice, if it is not installed
        self._fitter = fitter
        self._start()

    def takes_part(self) -> bool:
        """Wait until it is ready, and say whether it applies to the job. Ask once, before a fit."""
        try:
            reply = self._pipe.recv()
        except EOFError:
            reply = "its process died while it warmed up"
        if isinstance(reply, str):
            raise NotReady(reply)
        if isinstance(reply, NotInstalled):
            self.absence = {"status": "not installed", "message": str(reply)}
        return reply is True

    def fit(self, tol: float | None, limit: float) -> Spec:
        """One rung, whose status is reached, missed, timeout or crashed."""
        if self._pipe.closed:  # the last fit was cut off
            self._start()
            self.takes_part()
        try:
            return {"tol": tol, **self._request(tol, limit)}
        except (EOFError, OSError):
            return {"tol": tol, "time": math.nan, "status": "crashed"}

    def close(self) -> None:
        """End the process, and any that it started."""
        if self._pipe.closed:
            return
        started = psutil.Process(self._process.pid).children() if self._process.is_alive() else []
        self._process.kill()
        self._process.join()
        for child in started:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        self._pipe.close()

    def _start(self) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        fork = multiprocessing.get_context("fork")  # shares the data without a copy
        self._process = fork.Process(target=_serve, args=(theirs, self._fitter), daemon=True)
        self._process.start()
        theirs.close()

    def _request(self, tol: float | None, limit: float) -> Spec:
        self._pipe.send(tol)
        rung = self._receive(limit)
        return rung | self._receive(limit) if rung["status"] == "qualified" else rung

    def _receive(self, limit: float) -> Spec:
        handover = HANDOVER_SECONDS + HANDOVER_SHARE * limit if self._fitter.times_itself else 0
        if self._pipe.poll(limit + handover) and (cost := self._pipe.recv())["time"] <= limit:
            return cost | self._pipe.recv()
        self.close()
        return {"time": limit, "status": "timeout"}


def _serve(pipe: Connection, fitter: Fitter) -> None:
    """Get ready, then fit at each tolerance that arrives."""
    try:
        fit = fitter.get_ready()
    except NotInstalled as missing:
        return pipe.send(missing)
    except NotImplementedError:
        return pipe.send(False)
    except Exception as error:
        traceback.print_exc()
        return pipe.send(told(error))
    pipe.send(True)
    parent = multiprocessing.parent_process()
    while parent and pipe in wait([pipe, parent.sentinel]):
        for report in fitter.attempt(fit, pipe.recv()):
            pipe.send(report)
