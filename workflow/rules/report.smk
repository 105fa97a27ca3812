"""The verdicts, the ranking, the further figures and the report."""

REPORTING = ("workflow/claims", "workflow/report", "workflow/paper/tables.py", *DRAWING)
PAGES = tuple(f"workflow/report/{name}.html" for name in ("base", "page", "claims", "race"))

if not experiment.race:
    VERDICTS = [f"{OUT}/{name}.csv" for name in ("claims", "comparisons", "rankings", "sensitivity")]
    MEASURED = [f"{OUT}/{name}.csv" for name in ("problems", "traces", "summary")]
    TABLES = [*MEASURED, *(f"{OUT}/{name}.csv" for name in ("twins", *STUDIES))]
    TABLES += [f"{OUT}/ablation.csv"] if ABLATED else []
    DERIVED = [f"{OUT}/standings.csv", *([f"{OUT}/leads.csv"] if ABLATED else [])]

    GRIDS = experiment.grids()
    EVERYWHERE = set.intersection(*(set(p["methods"]) for p in experiment.problems.values()))
    PROFILE = "performance-profile"
    PROFILED = len(experiment.problems) > 1 and len(EVERYWHERE) > 1 and PROFILE not in FIGURES
    WANTED = {"ablation": ABLATED, "grid": GRIDS, PROFILE: PROFILED}
    IN_PANELS = [name for name, wanted in WANTED.items() if wanted]
    WHOLE = [name for name in (*STUDIES, "sensitivity") if experiment.config.get(name)]
    if taken := set(FIGURES) & {*IN_PANELS, *WHOLE}:
        sys.exit(f"Error in the config: the figure name {min(taken)} is taken by that study")

    # The report shows these beside the reader's results, so it is redone when they change.
    KEPT = [
        str(file)
        for pattern in ("reference/*.*", "*.png", "fig1-full/*.*", "fig2-tutor/*.*")
        for file in sorted(Path(workflow.basedir, "docs").glob(pattern))
        if experiment.name == "default"
    ]
    TARGETS += [*VERDICTS, *TABLES, *DERIVED, f"{OUT}/summary.tex", f"{OUT}/report.html"]
    TARGETS += [f"{OUT}/{name}.json" for name in STUDIES]
    TARGETS += [path for name in IN_PANELS for path in drawn(name)]
    TARGETS += [f"{OUT}/figures/{name}.{kind}" for name in WHOLE for kind in ("pdf", "png")]

    rule study_figure:
        localrule: True
        input:
            OUT + "/{study}.csv",
        output:
            multiext(OUT + "/figures/{study}", ".pdf", ".png"),
        wildcard_constraints:
            study="|".join(WHOLE) or "(?!)",
        params:
            job=lambda w: call(
                f"report.figures.{w.study}",
                REPORTING,
                **{"labels": experiment.labels} if w.study == "sweeps" else {},
            ),
        shell:
            JOB

    def panel_call(wildcards):
        functions = {"ablation": "figures.ablation", "grid": "costs.grid", PROFILE: "costs.profile"}
        grids = {"grids": GRIDS} if wildcards.study == "grid" else {}
        return call(f"report.{functions[wildcards.study]}", REPORTING, labels=experiment.labels, **grids)

    rule panel_figure:
        localrule: True
        input:
            lambda w: f"{OUT}/ablation.csv" if w.study == "ablation" else MEASURED,
        output:
            figure_and_panels("{study}"),
        wildcard_constraints:
            study="|".join(IN_PANELS) or "(?!)",
        params:
            job=panel_call,
        shell:
            JOB

    rule claims:
        localrule: True
        input:
            TABLES,
        output:
            VERDICTS,
        params:
            job=lambda w: call("claims.publish.publish", REPORTING, methods=experiment.methods),
        shell:
            JOB

    rule rank:
        localrule: True
        input:
            MEASURED,
        output:
            OUT + "/standings.csv",
            OUT + "/summary.tex",
        params:
            job=lambda w: call("report.standings.publish", REPORTING, labels=experiment.labels),
        shell:
            JOB

    rule report:
        localrule: True
        input:
            VERDICTS,
            TABLES,
            DERIVED,
            [f"{OUT}/figures/{name}.png" for name in FIGURES + IN_PANELS + WHOLE],
            RUNS,
            [f"{OUT}/{name}.json" for name in STUDIES],
        output:
            OUT + "/report.html",
        params:
            job=lambda w: call(
                "report.page.write",
                (*REPORTING, *PAGES, *KEPT),
                name=experiment.name,
                labels=experiment.labels,
            ),
        shell:
            JOB

else:
    TARGETS += [f"{OUT}/report.html"]

    rule race_report:
        localrule: True
        input:
            [f"{OUT}/{file}" for file in ("race.csv", "problems.csv", "figures/race.png")],
            RACES,
        output:
            OUT + "/report.html",
        params:
            job=lambda w: call(
                "report.page.write_race",
                (*REPORTING, *PAGES, "workflow/race"),
                name=experiment.name,
                labels=experiment.labels,
            ),
        shell:
            JOB
