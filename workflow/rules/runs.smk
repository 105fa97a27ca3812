"""The timed jobs. An entry is what goes into one record; a job makes one record or several."""

from workflow.bench.ladder import TOLERANCES
from workflow.experiment.code import digest
from workflow.experiment.methods import build_method

RACE_FITS = 5  # budgets that an entrant may use up in a race, where the losers are cut off


def entries_of(name):
    """Each of a problem's records, with its entry."""
    methods = experiment.problems[name]["methods"]
    if experiment.race:
        yield f"{OUT}/races/{name}.json", experiment.entry(name, experiment.seeds[0], methods)
        return
    turns = experiment.taking_turns(name)
    for seed in experiment.seeds if turns else ():
        entry = experiment.entry(name, seed, turns)
        yield f"{OUT}/turns/{name}/{seed}.json", entry | {"twin": experiment.twin(name)}
    for method in methods:
        for seed in () if method in turns else experiment.seeds:
            yield f"{OUT}/runs/{name}/{method}/{seed}.json", experiment.entry(name, seed, [method])


ENTRIES = {record: entry for name in experiment.problems for record, entry in entries_of(name)}
RULES = {}
if experiment.race:
    RULES = {key: experiment.race.get(key) for key in ("job", "cutoff", "patience", "favourite")}
    RULES["peers"] = experiment.peers


def entrants(entry):
    return [*entry["methods"].items(), *experiment.peers.items(), *filter(None, [entry.get("twin")])]


def seconds(entry):
    """The most that it may take."""
    budget = entry["settings"]["budget"]
    if experiment.race:
        return RACE_FITS * budget * len(entrants(entry))
    return sum(min(budget, spec.get("budget", budget)) * tries(entry, name, spec) for name, spec in entrants(entry))


def tries(entry, name, spec):
    """The budgets that an entrant may use up. A job chooses τ once for all of its seeds."""
    if name in experiment.outside:
        return len(TOLERANCES)
    chosen = experiment.timing == "by-method" and entry["seed"] != experiment.seeds[0]
    return 1 if chosen else 1 + len(spec.get("tau_ratios", ()))


def timed_call(entries):
    specs = [spec for entry in entries for _, spec in entrants(entry)]
    sources = measuring(*specs, *(entry["settings"] for entry in entries))
    sources += ("rcd/estimators",) if RULES.get("job") in ("cv", "fit") else ()
    threads = max(spec.get("threads", 1) for spec in specs)
    return call("bench.run.measure", sources, entries=entries, threads=threads, **RULES)


def announcement(entries):
    methods = ", ".join(dict.fromkeys(name for entry in entries for name, _ in entrants(entry)))
    names = list(dict.fromkeys(entry["problem"] for entry in entries))
    problems = ", ".join(names) if len(names) < 4 else f"{len(names)} problems"
    seeds = ", ".join(dict.fromkeys(str(entry["seed"]) for entry in entries))
    return f"Timing {methods} on {problems}, seed {seeds}: at most {plan.duration(sum(map(seconds, entries)))}"


def timed(rule_name, patterns, copies):
    """A rule whose jobs have the machine to themselves, and hold the data `copies` times."""

    def made(wildcards):
        return [pattern.format(**wildcards) for pattern in patterns]

    def entries(wildcards):
        return [ENTRIES[record] for record in made(wildcards)]

    rule:
        name:
            rule_name
        priority: PAPER
        message:
            "{params.announcement}"
        input:
            lambda w: [entry[key] for entry in entries(w) for key in ("store", "optimum") if key in entry],
        output:
            patterns,
        params:
            job=lambda w: timed_call(entries(w)),
            failures=lambda w: sum(map(failures, made(w))),
            announcement=lambda w: announcement(entries(w)),
        threads: ALL_CORES
        resources:
            mem_mb=memory(copies),
            runtime=minutes(lambda w: sum(map(seconds, entries(w)))),
            slurm_extra=exclusive,
        shell:
            TIMED_JOB


# In a job of its own, an outside solver holds the store, a copy in memory, and its own form of that.
timed("run", [OUT + "/runs/{problem}/{method}/{seed}.json"], copies=4 if experiment.outside else 2)
timed("turns", [OUT + "/turns/{problem}/{seed}.json"], copies=3)  # each method has its own vectors
if experiment.race:
    timed("race", list(ENTRIES) if experiment.race.get("together") else [OUT + "/races/{problem}.json"], copies=8)
else:
    for name, spec in experiment.methods.items():
        own = [record for record, entry in ENTRIES.items() if name in entry["methods"]]
        compiles = name in experiment.outside and getattr(build_method(spec, tau=1), "compiles", False)
        if own and (compiles or experiment.timing == "by-method"):
            timed(f"runs_{digest(name)}", own, copies=4)  # in one job, which starts and compiles once
