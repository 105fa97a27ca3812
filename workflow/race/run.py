"""Race our methods against peers."""

import math
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from workflow.data.problems import block_size, load_call
from workflow.experiment import records
from workflow.experiment.calls import Call
from workflow.experiment.methods import Spec, build_method
from workflow.experiment.values import listed
from workflow.race import fits, jobs
from workflow.race.contestants import Contestant, Rival
from workflow.race.course import Course
from workflow.race.ladder import Ladder, climb_ladders
from workflow.race.optima import tight_optima
from workflow.race.runner import Runner

PEER_PACKAGES = ("scikit-learn", "skglm", "celer", "blitzl1", "glum")
COMPILING = 60.0  # seconds beyond the budget, since our first fit may have to compile


def races(*paths: Path, entries: list[Spec], **rules: Any) -> None:
    """Race on each entry in turn. `paths` are their outputs, their stores and then their optima."""
    if rules["job"] in ("solve", "path"):  # a loose F* would undo all the races before it
        for optima in paths[-len(entries) :]:
            tight_optima(records.read(optima), rules["accuracy"])
    for number, entry in enumerate(entries):
        output, store, optima = paths[number :: len(entries)]
        race(output, store, optima, together=len(entries) > 1, **entry, **rules)


def race(
    output: Path,
    store: Path,
    optima: Path,
    *,
    problem: Spec,
    methods: dict[str, Spec],
    peers: dict[str, Spec],
    threads: int,
    job: str,
    accuracy: float,
    cutoff: float,
    patience: float | None = None,
    favourite: str | list[str] | None = None,
    together: bool = False,
) -> None:
    """One problem. `together` says that this process races on others too."""
    optimum = records.read(optima)
    course, task = _set_up(job, store, problem, optimum, accuracy)
    tau = block_size(problem, optimum["n_features"])
    ours = {
        name: Contestant(build_method(spec, tau), task, course, spec.get("threads", 1))
        for name, spec in methods.items()
    }
    rivals = {name: Rival(build_method(spec, tau), task, course) for name, spec in peers.items()}
    if together:
        # Only `auto` is known to end, and a process with threads cannot safely fork.
        plain = [ours[name] for name, spec in methods.items() if spec == {"preset": "auto"}]
        for contestant in (*plain, *rivals.values()):
            contestant.compile()
    with ExitStack() as stack:
        ladders = _line_up({**ours, **rivals}, stack)
        for name in methods:
            _time_ours(ladders[name], problem["budget"])
        limit = problem["budget"]
        if patience:
            wait = patience * _one_thread_time(ours, ladders)
            limit = min(limit, max(wait, task.least_wait))
        favourites = (ladders[name] for name in listed(favourite))
        first = next((ladder for ladder in favourites if not ladder.status), None)
        climb_ladders([ladders[name] for name in peers], limit, cutoff, first)
    options = {"problem": problem, "methods": methods, "peers": peers}
    record = {
        "job": job,
        "accuracy": accuracy,
        "options": options | {"cutoff": cutoff, "patience": patience, "favourite": favourite},
        "provenance": records.provenance(store, threads, PEER_PACKAGES),
        "rows": [_row(name, name in peers, ladder) for name, ladder in ladders.items()],
    }
    records.write(output, record)


def _set_up(
    job: str, store: Path, problem: Spec, optimum: Spec, accuracy: float
) -> tuple[Course | Call, jobs.Job]:
    if job == "fit":
        call = load_call(store, problem)
        return call, fits.make_job(call, optimum, accuracy)
    course = Course.load(store, problem, optimum)
    return course, jobs.make_job(job, course, optimum, accuracy)


def _line_up(contestants: dict[str, Contestant], stack: ExitStack) -> dict[str, Ladder]:
    """Start them all, and wait for them all: nothing else may run while one is timed."""
    runners = {
        name: stack.enter_context(closing(Runner(name, contestant)))
        for name, contestant in contestants.items()
    }
    return {name: _ladder(runner, contestants[name]) for name, runner in runners.items()}


def _ladder(runner: Runner, contestant: Contestant) -> Ladder:
    accuracy = contestant.job.accuracy
    if not runner.takes_part():
        return Ladder(runner.fit, [])
    if isinstance(contestant, Rival) and accuracy:
        return Ladder.starting_at(runner.fit, getattr(contestant.method, "first_tol", 1.0))
    return Ladder(runner.fit, [accuracy])


def _time_ours(ladder: Ladder, budget: float) -> None:
    """The warm-up is at full size, since which kernels we need depends on the data."""
    if not ladder.status:
        ladder.warm_up(budget + COMPILING)
    if not ladder.status:
        ladder.climb(budget)


def _one_thread_time(ours: dict[str, Contestant], ladders: dict[str, Ladder]) -> float:
    """That of the slowest of our methods that finished on one thread; inf if none did."""
    single = [ladders[name] for name, contestant in ours.items() if contestant.threads == 1]
    return max((ladder.time for ladder in single if ladder.status == "reached"), default=math.inf)


def _row(name: str, peer: bool, ladder: Ladder) -> Spec:
    outcome = {"status": ladder.status, "rungs": ladder.rungs}
    return {"method": name, "peer": peer} | ladder.result | outcome
