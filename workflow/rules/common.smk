import re
import shlex

# Jobs find this checkout even when Snakemake works in another directory.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [workflow.basedir, os.environ.get("PYTHONPATH")])
)

JOB = shlex.quote(sys.executable) + " -m workflow {params.job:q} {output:q} {input:q}"
NAME = r"[A-Za-z0-9][\w.-]*"


wildcard_constraints:
    problem=NAME,
    method=NAME,
    seed=r"\d+",
    digest="[0-9a-f]{12}",


def store_of(wildcards):
    return experiment.store(experiment.problems[wildcards.problem])


def memory(copies):
    """Megabytes for a job that holds its input this many times."""
    return lambda wildcards, input: int(1500 + copies * input.size_mb)


def minutes(seconds):
    """A job's run time, with room to compile, read its input and overrun by one iteration."""
    return lambda wildcards, input: int(10 + 1.5 * seconds(wildcards) / 60 + input.size_mb / 500)
