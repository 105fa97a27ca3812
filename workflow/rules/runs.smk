"""Timed runs, their tables and the convergence figures."""

RUNS = [
    f"{OUT}/runs/{name}/{method}/{seed}.json"
    for name, problem in experiment.problems.items()
    for method in problem["methods"]
    for seed in experiment.seeds
]
FIGURES = list(dict.fromkeys(problem["figure"] for problem in experiment.problems.values()))
MEASURED = (*SOLVER, "workflow/experiment/methods.py", "workflow/data/problems.py")
if not experiment.race:
    TARGETS += [f"{OUT}/figures/{figure}.{kind}" for figure in FIGURES for kind in ("pdf", "png")]
    TARGETS += [f"{OUT}/traces.csv", f"{OUT}/summary.csv"]


def settings(wildcards):
    """What a measurement depends on: not the figure that shows it, nor who else takes part."""
    problem = experiment.problems[wildcards.problem]
    return {key: value for key, value in problem.items() if key not in ("figure", "methods")}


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
    output:
        OUT + "/runs/{problem}/{method}/{seed}.json",
    params:
        job=timed_run,
    threads: workflow.cores  # nothing else runs beside a timed job
    resources:
        mem_mb=memory(2),
        runtime=minutes(lambda w: settings(w)["budget"]),
        slurm_extra="--exclusive",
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
        job=lambda w: call("paper.figures.convergence", ("rcd/plot.py",), name=w.figure),
    shell:
        JOB
