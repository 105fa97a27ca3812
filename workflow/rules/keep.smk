"""A thinned copy of the results in docs/. It is made only when asked for by name."""

if not experiment.race:
    COPIED = [f"{name}.csv" for name in ("problems", "summary", "twins", "claims", "comparisons")]
    COPIED += [f"figures/{figure}.png" for figure in FIGURES]

    rule keep:
        localrule: True
        input:
            [f"{OUT}/{file}" for file in ("traces.csv", *COPIED)],
            RUNS,
        output:
            [
                f"docs/{experiment.name}/{os.path.basename(file)}"
                for file in ("traces.csv", "provenance.json", *COPIED)
            ],
        params:
            job=lambda w: call("paper.keep.keep"),
        shell:
            JOB

else:

    rule keep:
        localrule: True
        input:
            OUT + "/race.csv",
            OUT + "/problems.csv",
            RACES,
        output:
            multiext(f"docs/races/{experiment.name}", ".csv", ".json"),
        params:
            job=lambda w: call("race.standings.keep"),
        shell:
            JOB
