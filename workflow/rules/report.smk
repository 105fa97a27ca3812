"""Views of the records: the tables, the figures, the verdicts, the report and the kept copy."""

PAGES = tuple(f"workflow/report/{name}.html" for name in ("base", "page", "claims", "race"))
PAGES += ("workflow/report/notes.txt",)
KEPT = "docs/results"
MEASURED = tables("problems", "traces", "summary")
LABELS = {"labels": experiment.labels}
FAMILIES = experiment.families()


def describing(function, rule_name, problems, outputs, **arguments):
    """A view that reads these problems' optima and records."""
    optima = [experiment.reference(problem) for problem in problems.values()]
    records = [record for record, entry in ENTRIES.items() if entry["problem"] in problems]
    facts = {"problems": problems, "methods": experiment.methods, "timing": experiment.timing}
    view(rule_name, function, optima + records, outputs, **facts, **LABELS, **arguments)


describing("bench.tables.tabulate", "tabulate", experiment.problems, MEASURED + tables("standings", "twins"))
view("latex", "report.latex.write", tables("standings"), [f"{OUT}/summary.tex"], **LABELS)
RECORDS = [*ENTRIES, *(f"{OUT}/{name}.json" for name in STUDIES)]
view("provenance", "bench.tables.provenance", RECORDS, tables("provenance"))

if experiment.race:
    SHOWN = tables("race", "problems", "provenance")
    view(
        "ratios",
        "report.race.publish",
        tables("problems", "summary", "standings", "provenance"),
        [*tables("race"), f"{OUT}/race.md", *drawn("race", panels=False)],
        job=experiment.race["job"],
        methods=experiment.methods,
        held_out=experiment.matching(experiment.race.get("held_out", [])),
        subsets={name: experiment.matching(names) for name, names in experiment.race.get("subsets", {}).items()},
        **LABELS,
    )
    view(
        "report",
        "report.page.write_race",
        [f"{OUT}/figures/race.png", *SHOWN],
        [f"{OUT}/report.html"],
        PAGES,
        name=experiment.name,
        peers=experiment.peers,
        **LABELS,
    )
else:
    FIGURES = list(dict.fromkeys(problem["figure"] for problem in experiment.problems.values()))
    for number, figure in enumerate(FIGURES, start=1):
        shown = {name: p for name, p in experiment.problems.items() if p["figure"] == figure}
        describing("report.convergence.convergence", f"figure_{number}", shown, drawn(figure), families=FAMILIES)

    def further(figure, function, inputs, panels=True, **arguments):
        if figure in FIGURES:
            sys.exit(f"Error in the config: the figure name {figure} is taken by that study")
        FIGURES.append(figure)
        view(f"draw_{figure.replace('-', '_')}", f"report.{function}", inputs, drawn(figure, panels), **arguments)

    EVERYWHERE = set.intersection(*(set(p["methods"]) for p in experiment.problems.values()))
    if ABLATED:
        further("ablation", "figures.ablation", tables("ablation"), **LABELS)
    CLIMBED = tables("properties", "gains") * bool(INGREDIENTS)
    WINNERS = tables("winners") * bool(FAMILIES and not INGREDIENTS)
    if INGREDIENTS:
        RANKED = tables("problems", "standings") + CLIMBED
        further("block-sizes", "ingredients.block_sizes", RANKED, grids=experiment.grids())
        further("ladder", "ingredients.ladder", RANKED)
    else:
        if experiment.grids():
            further("grid", "costs.grid", MEASURED, grids=experiment.grids(), **LABELS)
        if len(experiment.problems) > 1 and len(EVERYWHERE) > 1 and "performance-profile" not in FIGURES:
            further("performance-profile", "costs.profile", MEASURED, families=FAMILIES, **LABELS)
    if WINNERS:
        LIBRARIES = [name for name, spec in experiment.methods.items() if spec.get("preset") == "auto"]
        view(
            "winners",
            "report.winners.publish",
            tables("standings"),
            [*WINNERS, f"{OUT}/winners.tex"],
            libraries=LIBRARIES + experiment.outside,
            **LABELS,
        )
    for study, arguments in {"theory": {}, "sweeps": LABELS, "sensitivity": {}}.items():
        if experiment.config.get(study):
            further(study, f"figures.{study}", tables(study), panels=False, **arguments)

    EVIDENCE = MEASURED + tables("twins", *STUDIES) + tables("ablation") * bool(ABLATED) + CLIMBED
    VERDICTS = tables("claims", "comparisons", "rankings", "sensitivity")
    view("claims", "claims.publish.publish", EVIDENCE, VERDICTS, methods=experiment.methods)
    SHOWN = VERDICTS + EVIDENCE + tables("standings", "provenance") + tables("leads") * bool(ABLATED) + WINNERS
    SHOWN += [f"{OUT}/figures/{figure}.png" for figure in FIGURES]
    # The default's report shows the kept results too, so it is redone when they change.
    BESIDE = Path(workflow.basedir, KEPT).rglob("*.*") if experiment.name == "default" else ()
    BESIDE = (*PAGES, *map(str, BESIDE))
    view(
        "report",
        "report.page.write",
        SHOWN,
        [f"{OUT}/report.html"],
        BESIDE,
        name=experiment.name,
        by_family=bool(FAMILIES),
        **LABELS,
    )

TARGETS += RECORDS + tables(*STUDIES)
LARGE = tables("theory", "ablation") + tables("traces") * bool(FAMILIES)  # of hundreds of runs
SMALL = [file for file in SHOWN if file not in LARGE]


rule keep:
    localrule: True
    input:
        SMALL,
    output:
        [f"{KEPT}/{experiment.name}/{Path(file).name}" for file in SMALL],
    params:
        job=lambda w: call("report.kept.keep", VIEWS),
    shell:
        JOB
