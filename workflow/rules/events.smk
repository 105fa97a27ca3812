"""What the user is told before and after the jobs, and the clearing of outdated outputs."""

import atexit


def jobs_to_do(rules):
    """A dry run counts its jobs as finished."""
    rules = set(rules)
    return [job for job in workflow.dag.needrun_jobs(exclude_finished=False) if job.rule.name in rules]


def timed_jobs():
    """A description and the most seconds of each that is still to do, by its record."""
    return {str(job.output[0]): TIMED[job.rule.name](job.wildcards) for job in jobs_to_do(TIMED)}


def last_words():
    """Snakemake has no hook for a dry run, nor for a run that had nothing to do."""
    if workflow.dag is None:
        return
    if workflow.dryrun:
        specs = (experiment.references[job.wildcards.digest] for job in jobs_to_do(["reference"]))
        proving = sum(spec["budget"] for spec in specs if "nesterov" not in spec["data"])
        timing = sum(seconds for _, seconds in timed_jobs().values())
        lines = plan.describe(experiment, timing, proving, len(jobs_to_do(rule.name for rule in workflow.rules)))
    else:
        lines = outcome.troubles(RUNS)
    sys.stderr.writelines(f"{line}\n" for line in lines)


if workflow.is_main_process:
    atexit.register(last_words)


onstart:
    outcome.set_aside(Path(OUT), TARGETS)
    progress.write_queue(Path(OUT), timed_jobs())


onsuccess:
    if any(line.startswith(progress.FAILED) for line in outcome.troubles(RUNS)):
        sys.exit(progress.SOME_FAILED)
