"""The race against peers, which replaces the timed runs in a config that has a `race`."""

if experiment.race:
    TARGETS += [f"{OUT}/race.csv", f"{OUT}/race.md", f"{OUT}/figures/race.pdf", f"{OUT}/figures/race.png"]
    RACES = [f"{OUT}/races/{name}.json" for name in experiment.problems]
    RACING = tuple(
        f"workflow/race/{name}.py" for name in ("contestants", "course", "fits", "jobs", "ladder", "optima", "runner")
    )
    RACING += (*SOLVER, "workflow/peers", "workflow/experiment/methods.py", "workflow/data/problems.py")
    RACING += ("workflow/experiment/penalties.py", "workflow/experiment/calls.py")
    RACING += ("rcd/estimators",) if experiment.race["job"] in ("cv", "fit") else ()
    TABULATING = tuple(f"workflow/race/{name}.py" for name in ("figure", "ratios", "tables"))
    TOGETHER = experiment.race.get("together", False)

    def raced(wildcards):
        """The names of one job's problems."""
        return list(experiment.problems) if TOGETHER else [wildcards.problem]

    def race_call(wildcards):
        names = raced(wildcards)
        entries = [{"problem": experiment.settings(name), "methods": experiment.entrants(name)} for name in names]
        return call(
            "race.run.races",
            RACING + sum(map(users_code, (experiment.methods | experiment.peers).values()), ()),
            entries=entries,
            peers=experiment.peers,
            threads=max(method.get("threads", 1) for entry in entries for method in entry["methods"].values()),
            **{key: experiment.race.get(key) for key in ("job", "accuracy", "cutoff", "patience", "favourite")},
        )

    def race_seconds(wildcards):
        budgets = [experiment.problems[name]["budget"] for name in raced(wildcards)]
        return 5 * sum(budgets) * len(experiment.methods | experiment.peers)

    TIMED["race"] = lambda w: (f"the race on {', '.join(raced(w))}", race_seconds(w))

    rule path_optima:
        priority: DATA
        input:
            lambda w: experiment.store(experiment.references[w.digest]),
            rules.reference.output,
        output:
            SHARED + r"/optimum-{digest}-{n_points,\d+}-points-to-{accuracy}.json",
        params:
            job=lambda w: call(
                "race.optima.certify_path",
                (*PROVING, "workflow/race/course.py"),
                n_points=int(w.n_points),
                accuracy=float(w.accuracy),
                **{key: value for key, value in experiment.references[w.digest].items() if key not in ("data", "tol")},
            ),
        resources:
            mem_mb=memory(3),
            runtime=minutes(lambda w: 10 * experiment.references[w.digest]["budget"]),
        shell:
            JOB

    rule race:
        input:
            lambda w: [experiment.store(experiment.problems[name]) for name in raced(w)],
            lambda w: [experiment.optima(experiment.problems[name]) for name in raced(w)],
        output:
            RACES if TOGETHER else OUT + "/races/{problem}.json",
        params:
            job=race_call,
        threads: ALL_CORES
        resources:
            mem_mb=memory(8),  # peers keep copies of their own
            runtime=minutes(race_seconds),
            slurm_extra=exclusive,
        shell:
            TIMED_JOB

    rule standings:
        localrule: True
        input:
            OUT + "/problems.csv",
            RACES,
        output:
            OUT + "/race.csv",
            OUT + "/race.md",
            OUT + "/figures/race.pdf",
            OUT + "/figures/race.png",
        params:
            job=lambda w: call(
                "race.standings.publish",
                (*DRAWING, *TABULATING),
                held_out=experiment.matching(experiment.race.get("held_out", [])),
                subsets={name: experiment.matching(names) for name, names in experiment.race.get("subsets", {}).items()},
                labels=experiment.labels,
            ),
        shell:
            JOB

    ruleorder: standings > figure
