"""Run one experiment: snakemake --cores 1 [--configfile config/NAME.yaml]. See docs/workflow.md."""

import os
import sys
from pathlib import Path

from snakemake.utils import update_config

sys.path[:0] = [workflow.basedir, os.getcwd()]  # a user's method may be in the working directory

from workflow.experiment.config import SHARED, ConfigError, Experiment
from workflow.experiment.jobs import DRAWING, SOLVER, call, measuring, users_code
from workflow.experiment.records import failures
from workflow.experiment.values import from_command_line
from workflow.paper import outcome, plan, progress

# Snakemake would merge the default's problems into the experiment that the user names.
if not workflow.overwrite_configfiles:

    configfile: f"{workflow.basedir}/config/default.yaml"


update_config(config, from_command_line(dict(workflow.config_settings.config)))
try:
    experiment = Experiment(config)
except ConfigError as error:
    sys.exit(f"Error in the config: {error}")

OUT = f"results/{experiment.name}"
TARGETS = []  # each rule file adds what it makes for this experiment
TIMED = {}  # and how to describe a job of each of its timed rules


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/race.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/keep.smk"
include: "workflow/rules/events.smk"


rule all:
    default_target: True
    localrule: True
    input:
        TARGETS,
