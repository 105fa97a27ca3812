"""An entrant that is timed by whole fits: how it gets ready, and how one fit is measured."""

import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from workflow.bench.course import Course
from workflow.bench.jobs import Fit, Job
from workflow.experiment.calls import Call
from workflow.experiment.methods import Spec
from workflow.peers.guest import peak_mb

WARM_UP_TOL = 1e-4


@dataclass(frozen=True)
class Fitter:
    """One of our methods must prove its answer. An `outside` solver's is only scored."""

    method: Any
    job: Job
    course: Course | Call
    outside: bool = False
    threads: int = 1

    @property
    def times_itself(self) -> bool:
        """Whether its `usage` has each fit's time, which leaves out the passing of the answer."""
        return hasattr(self.method, "usage")

    def get_ready(self) -> Fit:
        """An outside solver rehearses, or it might be cut off while it imports or compiles."""
        if self.outside:
            warnings.simplefilter("ignore")
            self.rehearse()
        return self._fit_on(self.course)

    def rehearse(self) -> None:
        """Load or compile its code in this process, and so for all that this forks."""
        with warnings.catch_warnings(action="ignore"), suppress(NotImplementedError):
            fit: Fit | None = self._fit_on(self.course.rehearsal())
            while fit:
                fit = fit(WARM_UP_TOL).sequel

    def attempt(self, fit: Fit, tol: float | None) -> Iterator[Spec]:
        """What a fit cost, as soon as it ends, and then how good it was. Its sequel follows."""
        start = time.perf_counter()
        answer = fit(tol)
        seconds = time.perf_counter() - start
        yield {"time": seconds, "peak_mb": peak_mb(), **getattr(self.method, "usage", {})}
        good, figures = self.job.judge(self.course, answer.value)
        if good and answer.sequel:
            yield {"status": "qualified", **figures}
            yield from self.attempt(answer.sequel, tol)
            return
        status = "reached" if good and answer.certified is not False else "missed"
        yield {"status": status, "certified": answer.certified, **figures}

    def _fit_on(self, course: Course | Call) -> Fit:
        if not self.outside:
            return self.job.ours(course, self.method, self.threads)
        fit = self.job.theirs(course, self.method)
        if hasattr(self.method, "prepare"):
            self.method.prepare(course.last_problem if isinstance(course, Course) else course)
        return fit
