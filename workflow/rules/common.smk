# Jobs find this checkout even when Snakemake works in another directory.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [workflow.basedir, os.environ.get("PYTHONPATH")])
)

# Snakemake redoes a job whose command changes, but not for what fills a placeholder.
PYTHON = sys.executable
JOB = "{PYTHON:q} -m workflow shared {params.job:q} {output:q} {input:q}"
TIMED_JOB = JOB.replace("shared", "alone")
ALL_CORES = 4096  # Snakemake lowers this to --cores, and `workflow.cores` fails without that flag
# Priorities. A timed job needs every core, so none starts while a job on the data can.
DATA = 2
PAPER = 1  # its figures come before the studies beyond it
NAME = r"[A-Za-z0-9][\w.-]*"


wildcard_constraints:
    problem=NAME,
    method=NAME,
    seed=r"\d+",
    digest="[0-9a-f]{12}",


def tables(*names):
    return [f"{OUT}/{name}.csv" for name in names]


def drawn(figure, panels=True):
    files = [f"{OUT}/figures/{figure}.pdf", f"{OUT}/figures/{figure}.png"]
    return files + [directory(f"{OUT}/panels/{figure}")] * panels


def view(rule_name, function, inputs, outputs, sources=(), /, **arguments):
    """A rule that makes tables, figures or pages, all of which the experiment then wants."""
    TARGETS.extend(map(str, outputs))

    rule:
        name:
            rule_name
        priority: PAPER
        localrule: True
        input:
            inputs,
        output:
            outputs,
        params:
            job=lambda w: call(function, (*VIEWS, *sources), **arguments),
        shell:
            JOB


def exclusive(wildcards, **context):
    """The user's own options for sbatch, and the whole node."""
    own = (workflow.resource_settings.default_resources or {}).get("slurm_extra")
    if own is not None:
        own = own.evaluate(wildcards, **context).value
    return f"{own} --exclusive" if own else "--exclusive"


def memory(copies):
    """Megabytes for a job that holds its input this many times."""
    return lambda wildcards, input: int(1500 + copies * input.size_mb)


def minutes(seconds):
    """A job's run time, with room to compile, read its input and overrun by one iteration."""
    return lambda wildcards, input: int(10 + 1.5 * seconds(wildcards) / 60 + input.size_mb / 500)
