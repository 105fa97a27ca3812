"""The timed job. However its entrants share the machine, each leaves the same kind of run."""

import traceback
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from workflow.bench.ladder import Ladder, best_of_several, climb_ladders
from workflow.bench.optima import tight_optima
from workflow.bench.process import Process
from workflow.bench.trial import Trial, ladder_of
from workflow.bench.turns import take_turns
from workflow.experiment import records
from workflow.experiment.methods import Spec, is_outside
from workflow.experiment.values import listed

SLICES = 100  # to a budget: enough to average out drift, and few enough to keep the caches warm
LONGEST_SLICE = 0.5  # seconds; a shared machine's speed changes within a few
TUNING_SEED = 10**6  # so that τ is not chosen on the runs that are reported


def measure(*paths: Path, entries: list[Spec], threads: int = 1, **race: Any) -> None:
    """Write a record for each entry, from `Experiment.entry`. `paths` start with those records."""
    if race.get("job") in ("solve", "path"):  # a loose F* would undo all the races before it
        for entry in entries:
            tight_optima(records.read(Path(entry["optimum"])), entry["settings"]["stop_error"])
    tuned: dict[tuple[str, str], Spec] = {}  # so that a problem's seeds share a method's τ
    for output, entry in zip(paths, entries, strict=False):
        store = Path(entry["store"])
        optimum = Path(entry["optimum"]) if "optimum" in entry else None
        trial = Trial(entry["settings"], entry["seed"], store, optimum)
        key = {"problem": entry["problem"], "seed": entry["seed"]}
        for name, spec in entry["methods"].items():
            if (entry["problem"], name) not in tuned:
                tuning = Trial(entry["settings"], TUNING_SEED, store, optimum)
                tuned[entry["problem"], name] = with_best_tau(tuning, spec)
        methods = {name: tuned[entry["problem"], name] for name in entry["methods"]}
        if race:
            runs = by_race(trial, methods, together=len(entries) > 1, **race)
            record = {"race": race, "runs": [key | run for run in runs]}
        elif "twin" in entry:
            name, spec = entry["twin"]
            *runs, twin = by_turns(trial, [*methods.items(), (name, methods[name] | spec)])
            record = {"runs": [key | run for run in runs], "twin": key | twin}
        else:
            (entrant,) = methods.items()
            record = alone(trial, *entrant)
        if any(run["status"] == "failed" for run in records.runs(record)):
            records.note_failure(output)
        records.write(output, key | record | {"provenance": records.provenance(store, threads)})


def with_best_tau(trial: Trial, spec: Spec) -> Spec:
    """Of a method's `tau_ratios`, choose the quickest to the target, or else that of least F."""
    scores: dict[float, tuple[float, float]] = {}
    limit = trial.budget(spec)
    for ratio in spec.get("tau_ratios", ()):
        tried = spec | {"tau_ratio": ratio, "budget": limit}
        run = alone(trial, "", tried)
        if run["status"] == "stop_error":
            limit = run["trace"]["time"][-1]  # a later one need only show whether it is quicker
            scores[ratio] = limit, 0.0
        else:
            scores[ratio] = inf, _least_in_time(run)
    return spec | {"tau_ratio": min(scores, key=scores.__getitem__)} if scores else spec


def _least_in_time(run: Spec) -> float:
    """A long step that ends after the budget does not count."""
    if run["status"] in records.TROUBLES:
        return inf
    return run["trace"]["objective"][run["trace"]["time"] <= run["budget"]].min()


def alone(trial: Trial, name: str, spec: Spec) -> Spec:
    if is_outside(spec):
        return _run(trial, name, spec, trial.curve)
    trial.warm_up(spec)
    return _run(trial, name, spec, trial.steps)


def by_turns(trial: Trial, entrants: list[tuple[str, Spec]]) -> list[Spec]:
    for _, spec in entrants[:-1]:  # the last is the twin of another
        trial.warm_up(spec)
    tasks = [partial(_run, trial, name, spec, trial.steps) for name, spec in entrants]
    return take_turns(tasks, min(trial.spec["budget"] / SLICES, LONGEST_SLICE))


def by_race(
    trial: Trial,
    methods: dict[str, Spec],
    peers: dict[str, Spec],
    job: str,
    cutoff: float,
    patience: float | None = None,
    favourite: str | list[str] | None = None,
    together: bool = False,
) -> list[Spec]:
    """Each peer is cut off once it has lost. `together` says that this process has other races."""
    task = trial.job(job)
    specs = methods | peers
    fitters = {name: trial.fitter(spec, task, name in peers) for name, spec in specs.items()}
    for name, fitter in fitters.items() if together else ():
        # Of ours only `auto` is known to end, and a process with threads cannot safely fork.
        if specs[name] == {"preset": "auto"} or getattr(fitter.method, "compiles", False):
            fitter.rehearse()
    with ExitStack() as stack:
        started = {name: stack.enter_context(closing(Process(fitters[name]))) for name in specs}
        ladders = {  # all are ready before any is timed
            name: ladder_of(fitters[name], best_of_several(process.fit), process.takes_part())
            for name, process in started.items()
        }
        limit = trial.spec["budget"]
        for name, ladder in ladders.items():
            if not (fitters[name].outside or ladder.status):
                ladder.warm_up(limit)  # at full size, since the kernels depend on the data
            if name in methods:
                climb_ladders([ladder], limit)
        if patience:
            single = [ladders[name] for name in methods if fitters[name].threads == 1]
            limit = min(limit, max(patience * _slowest(single), task.least_wait))
        favourites = (ladders[name] for name in listed(favourite))
        first = next((ladder for ladder in favourites if not ladder.status), None)
        climb_ladders([ladders[name] for name in peers], limit, cutoff, first)
    return [
        _described(trial, name, specs[name])
        | {"peer": name in peers, "budget": trial.spec["budget"]}
        | records.fitted(ladder.status, ladder.rungs)
        | started[name].absence
        for name, ladder in ladders.items()
    ]


def _slowest(ladders: list[Ladder]) -> float:
    """Of those that finished; inf if none did."""
    return max((ladder.time for ladder in ladders if ladder.status == "reached"), default=inf)


def _run(trial: Trial, name: str, spec: Spec, timed: Callable[..., Spec], *arguments: Any) -> Spec:
    try:
        outcome = timed(spec, *arguments)
    except (Exception, SystemExit) as error:  # one method must not end the others' experiment
        traceback.print_exc()
        outcome = {"status": "failed", "message": records.told(error)}
    return _described(trial, name, spec) | outcome


def _described(trial: Trial, name: str, spec: Spec) -> Spec:
    options = {"problem": trial.spec, "method": spec, "tau": trial.tau(spec)}
    return {"method": name, "options": options, "budget": trial.budget(spec)}
