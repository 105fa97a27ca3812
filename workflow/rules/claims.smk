"""The theorems' measurements, the sweeps, the verdicts and the report."""

from pathlib import Path

if not experiment.race:
    VERDICTS = [f"{OUT}/{name}.csv" for name in ("claims", "comparisons", "rankings", "sensitivity")]
    TARGETS += [*VERDICTS, f"{OUT}/report.html"]
    STUDIES = [name for name in ("theory", "sweeps") if experiment.config.get(name)]
    ABLATED = experiment.config.get("ablation", {}).get("problems", [])
    ABLATIONS = expand(OUT + "/ablation/{name}/{seed}.json", name=ABLATED, seed=experiment.seeds)
    DRAWN = [name for name in ("ablation", *STUDIES, "sensitivity") if experiment.config.get(name)]
    TABLES = [f"{OUT}/{name}.csv" for name in ("problems", "traces", "summary", "twins", *STUDIES)]
    TABLES += [f"{OUT}/ablation.csv"] if ABLATED else []
    COUNTING = (*MEASURED, "workflow/claims/counted.py")
    JUDGES = ("workflow/claims", "workflow/paper/tables.py")
    # The report shows these beside the reader's results, so it is redone when they change.
    KEPT = [
        str(file.relative_to(workflow.basedir))
        for pattern in ("reference/*.csv", "sensitivity.png", "fig1-full/*.*")
        for file in sorted(Path(workflow.basedir, "docs").glob(pattern))
        if experiment.name == "default"
    ]
    if taken := set(FIGURES) & set(DRAWN):
        sys.exit(f"Error in the config: the figure name {min(taken)} is taken by that study")

    rule theory:
        output:
            multiext(OUT + "/theory", ".csv", ".json"),
        params:
            job=lambda w: call(
                "claims.theory.measure",
                (*MEASURED, "workflow/paper/tables.py"),
                seeds=experiment.seeds,
            ),
        shell:
            JOB

    rule sweeps:
        output:
            multiext(OUT + "/sweeps", ".csv", ".json"),
        params:
            job=lambda w: call(
                "claims.sweeps.measure",
                (*COUNTING, "rcd/datasets/_nesterov.py"),
                seeds=experiment.seeds,
                **experiment.config.get("sweeps", {}),
            ),
        threads: ALL_CORES
        resources:
            mem_mb=memory(2),
            runtime=minutes(lambda w: 600 * len(experiment.seeds)),
            slurm_extra=exclusive,
        shell:
            TIMED_JOB

    rule ablate:
        input:
            store_of,
            lambda w: experiment.reference(experiment.problems[w.problem]),
        output:
            OUT + "/ablation/{problem}/{seed}.json",
        params:
            job=lambda w: call(
                "claims.ablation.measure",
                COUNTING,
                key={"problem": w.problem, "seed": int(w.seed)},
                problem=settings(w),
                max_passes=experiment.config["ablation"]["max_passes"],
            ),
        resources:
            mem_mb=memory(4),
            runtime=minutes(lambda w: 6 * settings(w)["budget"]),
        shell:
            JOB

    rule ablation:
        localrule: True
        input:
            ABLATIONS,
        output:
            OUT + "/ablation.csv",
        params:
            job=lambda w: call("claims.ablation.gather"),
        shell:
            JOB

    rule study_figure:
        localrule: True
        input:
            OUT + "/{study}.csv",
        output:
            multiext(OUT + "/figures/{study}", ".pdf", ".png"),
        wildcard_constraints:
            study="|".join(DRAWN) or "(?!)",
        params:
            job=lambda w: call(f"report.figures.{w.study}", (*JUDGES, "rcd/_drawing.py")),
        shell:
            JOB

    rule claims:
        localrule: True
        input:
            TABLES,
        output:
            VERDICTS,
        params:
            job=lambda w: call("claims.publish.publish", JUDGES, methods=experiment.methods),
        shell:
            JOB

    rule report:
        localrule: True
        input:
            VERDICTS,
            TABLES,
            [f"{OUT}/figures/{name}.png" for name in FIGURES + DRAWN],
            RUNS,
            [f"{OUT}/{name}.json" for name in STUDIES],
        output:
            OUT + "/report.html",
        params:
            job=lambda w: call(
                "report.page.write",
                (*JUDGES, "workflow/report", "workflow/report/page.html", *KEPT),
                name=experiment.name,
            ),
        shell:
            JOB
