"""Timed runs, their tables and the convergence figures."""


def runs_on(problems):
    if experiment.timing == "turns":
        return expand(OUT + "/turns/{name}/{seed}.json", name=problems, seed=experiment.seeds)
    return [
        f"{OUT}/runs/{name}/{method}/{seed}.json"
        for name in problems
        for method in experiment.problems[name]["methods"]
        for seed in experiment.seeds
    ]


def shown_in(wildcards):
    """A figure's problems."""
    return {name: p for name, p in experiment.problems.items() if p["figure"] == wildcards.figure}


RUNS = [] if experiment.race else runs_on(list(experiment.problems))
FIGURES = list(dict.fromkeys(problem["figure"] for problem in experiment.problems.values()))
if not experiment.race:
    TARGETS += [path for figure in FIGURES for path in drawn(figure)]
    TARGETS += [f"{OUT}/traces.csv", f"{OUT}/summary.csv", f"{OUT}/twins.csv"]


def optimum_to_stop_at(wildcards):
    """Only a run that ends at a given error waits for F*. A seed's own instance holds its F*."""
    problem = settings(wildcards)
    needed = "stop_error" in problem and not problem.get("instance_per_seed")
    return experiment.reference(problem) if needed else []


def timed_turns(wildcards):
    methods = experiment.entrants(wildcards.problem)
    return call(
        "paper.run.by_turns",
        measuring("paper.run", settings(wildcards), *methods.values()),
        key={"problem": wildcards.problem, "seed": int(wildcards.seed)},
        problem=settings(wildcards),
        methods=methods,
        twin=experiment.twin(wildcards.problem),
    )


def timed_run(wildcards):
    method = experiment.methods[wildcards.method]
    return call(
        "paper.run.run",
        measuring("paper.run", settings(wildcards), method),
        key={"problem": wildcards.problem, "method": wildcards.method, "seed": int(wildcards.seed)},
        problem=settings(wildcards),
        method=method,
        threads=method.get("threads", 1),
    )


def timing_of(wildcards):
    """Who runs in a timed job, and for how many seconds at most."""
    methods = experiment.entrants(wildcards.problem)
    if name := wildcards.get("method"):
        names, specs = [name], [methods[name]]
    else:
        names, specs = list(methods), [*methods.values(), experiment.twin(wildcards.problem)[1]]
    budget = settings(wildcards)["budget"]
    seconds = sum(min(budget, spec.get("budget", budget)) for spec in specs)
    return f"{', '.join(names)} on {wildcards.problem}, seed {wildcards.seed}", seconds


TIMED["run"] = TIMED["turns"] = timing_of


rule run:
    priority: PAPER
    input:
        store_of,
        optimum_to_stop_at,
    output:
        OUT + "/runs/{problem}/{method}/{seed}.json",
    params:
        job=timed_run,
        failures=lambda w: failures(f"{OUT}/runs/{w.problem}/{w.method}/{w.seed}.json"),
    threads: ALL_CORES
    resources:
        mem_mb=memory(2),
        runtime=minutes(lambda w: timing_of(w)[1]),
        slurm_extra=exclusive,
    shell:
        TIMED_JOB


rule turns:
    priority: PAPER
    input:
        store_of,
        optimum_to_stop_at,
    output:
        OUT + "/turns/{problem}/{seed}.json",
    params:
        job=timed_turns,
        failures=lambda w: failures(f"{OUT}/turns/{w.problem}/{w.seed}.json"),
    threads: ALL_CORES
    resources:
        mem_mb=memory(3),  # the methods share the data, but each has its own vectors
        runtime=minutes(lambda w: timing_of(w)[1]),
        slurm_extra=exclusive,
    shell:
        TIMED_JOB


rule twins:
    priority: PAPER
    localrule: True
    input:
        RUNS,
    output:
        OUT + "/twins.csv",
    params:
        job=lambda w: call("paper.tables.compare_twins"),
    shell:
        JOB


rule aggregate:
    priority: PAPER
    localrule: True
    input:
        OUT + "/problems.csv",
        RUNS,
    output:
        OUT + "/traces.csv",
        OUT + "/summary.csv",
    params:
        job=lambda w: call("paper.tables.aggregate"),
    shell:
        JOB


rule figure:
    priority: PAPER
    localrule: True
    input:
        lambda w: [experiment.reference(problem) for problem in shown_in(w).values()],
        lambda w: runs_on(list(shown_in(w))),
    output:
        figure_and_panels("{figure}"),
    wildcard_constraints:
        figure="|".join(map(re.escape, FIGURES)),
    params:
        job=lambda w: call(
            "paper.figures.convergence",
            (*DRAWING, "workflow/paper/tables.py"),
            problems=shown_in(w),
            methods=experiment.methods,
            timing=experiment.timing,
            labels=experiment.labels,
        ),
    shell:
        JOB
