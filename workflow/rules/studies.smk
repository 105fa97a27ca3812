"""Measurements beyond the paper's figures: its theorems, the sweeps and the ablation."""

STUDIES = [name for name in ("theory", "sweeps") if experiment.config.get(name)]
ABLATED = experiment.config.get("ablation", {}).get("problems", [])


def settings(wildcards):
    return experiment.settings(wildcards.problem, int(wildcards.seed))


rule theory:
    output:
        multiext(OUT + "/theory", ".csv", ".json"),
    params:
        job=lambda w: call("claims.theory.measure", measuring(), seeds=experiment.seeds),
    shell:
        JOB


rule sweeps:
    output:
        multiext(OUT + "/sweeps", ".csv", ".json"),
    params:
        job=lambda w: call(
            "claims.sweeps.measure",
            measuring(),
            seeds=experiment.seeds,
            **experiment.config.get("sweeps", {}),
        ),
    resources:
        mem_mb=memory(2),
        runtime=minutes(lambda w: 600 * len(experiment.seeds)),
    shell:
        JOB  # it is judged by passes, so it may share the machine


rule ablate:
    input:
        lambda w: experiment.store(settings(w)),
        lambda w: experiment.reference(experiment.problems[w.problem]),
    output:
        OUT + "/ablation/{problem}/{seed}.json",
    params:
        job=lambda w: call(
            "claims.ablation.measure",
            measuring(),
            key={"problem": w.problem, "seed": int(w.seed)},
            problem=settings(w),
            max_passes=experiment.config["ablation"]["max_passes"],
        ),
    resources:
        mem_mb=memory(4),
        runtime=minutes(lambda w: 6 * settings(w)["budget"]),
    shell:
        JOB


if ABLATED:
    VARIANTS = expand(OUT + "/ablation/{name}/{seed}.json", name=ABLATED, seed=experiment.seeds)
    view("ablation", "claims.ablation.gather", tables("problems") + VARIANTS, tables("ablation", "leads"))
