"""The theorems' measurements, the sweeps, the verdicts and the report."""

if not experiment.race:
    TARGETS += [f"{OUT}/{name}" for name in ("claims.csv", "rankings.csv", "report.html")]
    STUDIES = [name for name in ("theory", "sweeps") if experiment.config.get(name)]
    SWEEPS = experiment.config.get("sweeps", {})
    JUDGES = ("workflow/claims/rules.py", "workflow/claims/evidence.py")
    TABLES = [f"{OUT}/{name}.csv" for name in ("problems", "traces", "summary", *STUDIES)]
    if taken := set(FIGURES) & set(STUDIES):
        sys.exit(f"Error in the config: the figure name {min(taken)} is taken by that study")

    rule theory:
        output:
            multiext(OUT + "/theory", ".csv", ".json"),
        params:
            job=lambda w: call("claims.theory.measure", (*MEASURED, "workflow/paper/tables.py"), seeds=experiment.seeds),
        shell:
            JOB

    rule sweeps:
        input:
            [
                experiment.store({"data": {"nesterov": SWEEPS["nesterov"] | {"coupling": coupling}}})
                for coupling in SWEEPS.get("couplings", [])
            ],
        output:
            multiext(OUT + "/sweeps", ".csv", ".json"),
        params:
            job=lambda w: call("claims.sweeps.measure", MEASURED, seeds=experiment.seeds, **SWEEPS),
        threads: workflow.cores
        resources:
            mem_mb=memory(2),
            runtime=minutes(lambda w: 600 * len(experiment.seeds)),
            slurm_extra="--exclusive",
        shell:
            JOB

    rule study_figure:
        localrule: True
        input:
            OUT + "/{study}.csv",
        output:
            multiext(OUT + "/figures/{study}", ".pdf", ".png"),
        wildcard_constraints:
            study="|".join(STUDIES) or "(?!)",
        params:
            job=lambda w: call(f"claims.figures.{w.study}", (*JUDGES, "rcd/plot.py")),
        shell:
            JOB

    rule claims:
        localrule: True
        input:
            TABLES,
        output:
            OUT + "/claims.csv",
            OUT + "/rankings.csv",
        params:
            job=lambda w: call(
                "claims.rankings.publish",
                JUDGES,
                presets=[name for name, m in experiment.methods.items() if m.get("preset") == name],
            ),
        shell:
            JOB

    rule report:
        localrule: True
        input:
            rules.claims.output,
            TABLES,
            [f"{OUT}/figures/{name}.png" for name in FIGURES + STUDIES],
            RUNS,
            [f"{OUT}/{name}.json" for name in STUDIES],
        output:
            OUT + "/report.html",
        params:
            job=lambda w: call("report.page.write", name=experiment.name),
        shell:
            JOB
