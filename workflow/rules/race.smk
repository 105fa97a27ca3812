"""The race against peers, which replaces the timed runs in a config that has a `race`."""

if experiment.race:
    TARGETS += [f"{OUT}/race.csv", f"{OUT}/race.md"]

    def one_race(wildcards):
        methods = experiment.entrants(wildcards.problem)
        return call(
            "race.ladder.race",
            MEASURED,
            problem=settings(wildcards),
            methods=methods,
            threads=max(method.get("threads", 1) for method in methods.values()),
            **{**experiment.race, "peers": experiment.peers},
        )

    rule race:
        input:
            store_of,
            lambda w: experiment.reference(experiment.problems[w.problem]),
        output:
            OUT + "/races/{problem}.json",
        params:
            job=one_race,
        threads: ALL_CORES
        resources:
            mem_mb=memory(8),  # peers keep copies of their own
            runtime=minutes(
                lambda w: 5 * settings(w)["budget"] * len(experiment.methods | experiment.peers)
            ),
            slurm_extra=exclusive,
        shell:
            TIMED_JOB

    rule standings:
        localrule: True
        input:
            OUT + "/problems.csv",
            [f"{OUT}/races/{name}.json" for name in experiment.problems],
        output:
            OUT + "/race.csv",
            OUT + "/race.md",
            OUT + "/figures/race.pdf",
            OUT + "/figures/race.png",
        params:
            job=lambda w: call("race.standings.publish", (*DRAWING, "workflow/paper/figures.py")),
        shell:
            JOB

    ruleorder: standings > figure
