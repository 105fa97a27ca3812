"""Timed runs, their tables and the convergence figures."""

if experiment.timing == "turns":
    RUNS = expand(OUT + "/turns/{name}/{seed}.json", name=experiment.problems, seed=experiment.seeds)
else:
    RUNS = [
        f"{OUT}/runs/{name}/{method}/{seed}.json"
        for name, problem in experiment.problems.items()
        for method in problem["methods"]
        for seed in experiment.seeds
    ]
FIGURES = list(dict.fromkeys(problem["figure"] for problem in experiment.problems.values()))
MEASURED = (*SOLVER, "workflow/experiment/methods.py", "workflow/data/problems.py", "workflow/data/penalties.py")
if not experiment.race:
    TARGETS += [f"{OUT}/figures/{figure}.{kind}" for figure in FIGURES for kind in ("pdf", "png")]
    TARGETS += [f"{OUT}/traces.csv", f"{OUT}/summary.csv", f"{OUT}/twins.csv"]


def optimum_to_stop_at(wildcards):
    """Only a run that ends at a given error waits for F*. A seed's own instance holds its F*."""
    problem = settings(wildcards)
    needed = "stop_error" in problem and not problem.get("instance_per_seed")
    return experiment.reference(problem) if needed else []


def timed_turns(wildcards):
    return call(
        "paper.run.by_turns",
        (*MEASURED, "workflow/paper/turns.py"),
        key={"problem": wildcards.problem, "seed": int(wildcards.seed)},
        problem=settings(wildcards),
        methods=experiment.entrants(wildcards.problem),
        twin=experiment.twin(wildcards.problem),
    )


def all_budgets(wildcards):
    return settings(wildcards)["budget"] * (len(experiment.entrants(wildcards.problem)) + 1)


def timed_run(wildcards):
    method = experiment.methods[wildcards.method]
    return call(
        "paper.run.run",
        MEASURED,
        key={"problem": wildcards.problem, "method": wildcards.method, "seed": int(wildcards.seed)},
        problem=settings(wildcards),
        method=method,
        threads=method.get("threads", 1),
    )


rule run:
    priority: 1  # the paper's figures come before the studies beyond it
    input:
        store_of,
        optimum_to_stop_at,
    output:
        OUT + "/runs/{problem}/{method}/{seed}.json",
    params:
        job=timed_run,
    threads: ALL_CORES
    resources:
        mem_mb=memory(2),
        runtime=minutes(lambda w: settings(w)["budget"]),
        slurm_extra=exclusive,
    shell:
        TIMED_JOB


rule turns:
    priority: 1
    input:
        store_of,
        optimum_to_stop_at,
    output:
        OUT + "/turns/{problem}/{seed}.json",
    params:
        job=timed_turns,
    threads: ALL_CORES
    resources:
        mem_mb=memory(3),  # the methods share the data, but each has its own vectors
        runtime=minutes(all_budgets),
        slurm_extra=exclusive,
    shell:
        TIMED_JOB


rule twins:
    priority: 1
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
    priority: 1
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
    priority: 1
    localrule: True
    input:
        OUT + "/traces.csv",
        OUT + "/problems.csv",
    output:
        multiext(OUT + "/figures/{figure}", ".pdf", ".png"),
    wildcard_constraints:
        figure="|".join(map(re.escape, FIGURES)),
    params:
        job=lambda w: call("paper.figures.convergence", DRAWING, name=w.figure),
    shell:
        JOB
