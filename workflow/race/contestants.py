"""How each side gets ready for a job, and how one of its fits is measured."""

import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from workflow.experiment.calls import Call
from workflow.experiment.methods import Spec
from workflow.peers.guest import peak_mb
from workflow.race.course import Course
from workflow.race.jobs import Fit, Job

WARM_UP_TOL = 1e-4


class Contestant:
    """One of our methods."""

    def __init__(self, method: Any, job: Job, course: Course | Call, threads: int = 1) -> None:
        self.method = method
        self.job = job
        self.course = course
        self.threads = threads

    def get_ready(self) -> Fit:
        return self.job.ours(self.course, self.method, self.threads)

    def compile(self) -> None:
        """Load the kernels into this process, and so into all that it forks."""
        self.job.ours(self.course.rehearsal(), self.method, self.threads)(WARM_UP_TOL)

    def attempt(self, fit: Fit, tol: float | None) -> Iterator[Spec]:
        """What a fit cost, as soon as it ends, and then how good it was."""
        start = time.perf_counter()
        answer = fit(tol)
        seconds = time.perf_counter() - start
        yield {"time": seconds, "peak_mb": peak_mb(), **getattr(self.method, "usage", {})}
        good, figures = self.job.judge(self.course, answer.value)
        status = "reached" if good and answer.certified is not False else "missed"
        yield {"status": status, "certified": answer.certified, **figures}


class Rival(Contestant):
    """A peer. It rehearses, or it might be cut off while it imports or compiles."""

    def get_ready(self) -> Fit:
        warnings.simplefilter("ignore")  # its answers are scored, not trusted
        self._rehearse()
        return self._prepare(self.course)

    def compile(self) -> None:
        """Have a peer that compiles do so in this process, and so for all that it forks."""
        if getattr(self.method, "compiles", False):
            with warnings.catch_warnings(action="ignore"), suppress(NotImplementedError):
                self._rehearse()

    def _rehearse(self) -> None:
        fit = self._prepare(self.course.rehearsal())
        fit(WARM_UP_TOL)

    def _prepare(self, course: Course | Call) -> Fit:
        fit = self.job.theirs(course, self.method)
        if hasattr(self.method, "prepare"):
            self.method.prepare(course.last_problem if isinstance(course, Course) else course)
        return fit
