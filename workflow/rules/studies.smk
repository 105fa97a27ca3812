"""Measurements beyond the paper's figures: its theorems, the sweeps and the ablation."""

STUDIES = [name for name in ("theory", "sweeps") if experiment.config.get(name)]
ABLATED = experiment.config.get("ablation", {}).get("problems", [])


rule theory:
    output:
        multiext(OUT + "/theory", ".csv", ".json"),
    params:
        job=lambda w: call("claims.theory.measure", measuring("claims.theory"), seeds=experiment.seeds),
    shell:
        JOB


rule sweeps:
    output:
        multiext(OUT + "/sweeps", ".csv", ".json"),
    params:
        job=lambda w: call(
            "claims.sweeps.measure",
            (*measuring("claims.sweeps"), "rcd/paper/nesterov.py"),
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
        store_of,
        lambda w: experiment.reference(experiment.problems[w.problem]),
    output:
        OUT + "/ablation/{problem}/{seed}.json",
    params:
        job=lambda w: call(
            "claims.ablation.measure",
            measuring("claims.ablation"),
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
        expand(OUT + "/ablation/{name}/{seed}.json", name=ABLATED, seed=experiment.seeds),
    output:
        OUT + "/ablation.csv",
    params:
        job=lambda w: call("claims.ablation.gather"),
    shell:
        JOB


rule leads:
    localrule: True
    input:
        OUT + "/problems.csv",
        OUT + "/ablation.csv",
    output:
        OUT + "/leads.csv",
    params:
        job=lambda w: call("claims.leads.tabulate", ("workflow/claims/evidence.py",)),
    shell:
        JOB
