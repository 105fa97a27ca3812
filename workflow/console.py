"""Snakemake, with a line for each job: `python -m workflow.console CONFIG [SNAKEMAKE OPTION...]`.

This module is a logger plugin too. Snakemake keeps its own full log in .snakemake/log/.
"""

import io
import logging
import sys
import time
from pathlib import Path
from typing import Any

import yaml
from snakemake import cli
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from workflow.experiment.code import ROOT
from workflow.experiment.values import load


class LogHandler(LogHandlerBase):
    """A job that fails has printed its own error by then."""

    writes_to_stream = has_formatter = True
    writes_to_file = has_filter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self.start = time.monotonic()
        self.count = ""

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == LogEvent.PROGRESS:
            self.count = f"{record.done}/{record.total}"
        elif event == LogEvent.JOB_INFO:
            minutes, seconds = divmod(int(time.monotonic() - self.start), 60)
            job = record.rule_msg or record.rule_name
            print(f"{minutes:3}:{seconds:02} {self.count:>7}  {job}", flush=True)
        elif getattr(record, "exception", None) == "RuleException":
            pass  # it repeats the job's whole command
        elif record.levelno >= logging.WARNING or record.msg.startswith("Nothing to be done"):
            print(record.msg, flush=True)


def find(config: Path) -> Path:
    """A file, or else the shipped config of that name."""
    shipped = (ROOT / "config").rglob("*.yaml") if config.parent.name in ("", "config") else ()
    namesakes = (file for file in shipped if file.stem == config.name.removesuffix(".yaml"))
    return config if config.is_file() else next(namesakes, config)


def main(config: Path, options: list[str]) -> None:
    try:  # Snakemake reads it before any of our code runs, and has no short way to refuse it
        load(config.read_text(encoding="utf-8"))
    except UnicodeDecodeError:
        sys.exit(f"Error in the config: {config} is not UTF-8. Save it in that encoding.")
    except (OSError, yaml.YAMLError) as error:
        sys.exit(f"Error in the config: {' '.join(str(error).split())}")
    LoggerPluginRegistry().register_plugin("brief", sys.modules[__name__])
    cli.main([*options, "--logger", "brief", "--configfile", str(config)])


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every locale has the claims' Greek letters
    main(find(Path(sys.argv[1])), sys.argv[2:])
