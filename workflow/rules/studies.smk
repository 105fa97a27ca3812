"""Measurements beyond the paper's figures: its theorems, the sweeps, the ablation and the ingredients."""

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


INGREDIENTS = experiment.config.get("ingredients")
if INGREDIENTS:
    from workflow.claims.ingredients import GRIDDED, RUNGS

    for name in (*RUNGS, "cdn"):
        points = experiment.grids().get(name, {}).values()
        if name in GRIDDED and not (points and all(point.keys() == {"tau_ratio"} for point in points)):
            sys.exit(f"Error in the config: ingredients needs the method {name}, with a grid of tau_ratio")
        if name not in (*GRIDDED, *experiment.methods):
            sys.exit(f"Error in the config: ingredients needs the method {name}, with no grid")
    view(
        "properties",
        "claims.ingredients.measure",
        [experiment.store(problem) for problem in experiment.problems.values()],
        tables("properties"),
        problems={name: experiment.settings(name) for name in experiment.problems},
        **INGREDIENTS,
    )
    GIVEN = {entrant.name: entrant.given for entrant in experiment.cast}
    view("gains", "claims.ingredients.climb", tables("problems", "traces", "standings"), tables("gains"), given=GIVEN)

if ABLATED:
    VARIANTS = expand(OUT + "/ablation/{name}/{seed}.json", name=ABLATED, seed=experiment.seeds)
    view("ablation", "claims.ablation.gather", tables("problems") + VARIANTS, tables("ablation", "leads"))
