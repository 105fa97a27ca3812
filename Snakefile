"""Run one experiment: snakemake --cores 1 [--configfile config/NAME.yaml]. See docs/workflow.md."""

import os
import sys
from pathlib import Path

from snakemake.utils import update_config

sys.path[:0] = [workflow.basedir, os.getcwd()]  # a user's method may be in the working directory

from workflow.experiment import outcome, plan
from workflow.experiment.config import SHARED, ConfigError, Experiment
from workflow.experiment.jobs import VIEWS, call, measuring, users_code
from workflow.experiment.records import failures
from workflow.experiment.values import load

# Snakemake has read these as YAML 1.1, and would merge the default's problems into the user's.
config = {}
for file in workflow.overwrite_configfiles or [f"{workflow.basedir}/config/default.yaml"]:
    update_config(config, load(Path(file).read_bytes()))
for key, _, value in (change.partition("=") for change in workflow.config_settings.config_args or ()):
    update_config(config, {key: value if key == "name" else load(value)})
try:
    experiment = Experiment(config)
except ConfigError as error:
    sys.exit(f"Error in the config: {error}")

OUT = f"results/{experiment.name}"
TARGETS = []  # each rule file adds what it makes for this experiment


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    localrule: True
    input:
        TARGETS,


rule plan:
    localrule: True
    run:
        print(*plan.describe(experiment, sum(map(seconds, ENTRIES.values()))), sep="\n")


onstart:
    outcome.set_aside(Path(OUT), TARGETS)


onsuccess:
    if status := outcome.tell(Path(OUT), ENTRIES):
        sys.exit(status)
