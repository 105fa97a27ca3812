"""What `make` shows of an experiment: `python -m workflow.console CONFIG [SNAKEMAKE OPTION...]`.

All that Snakemake and its jobs print goes to a log. The terminal gets the progress, and then the
outcome or the cause of a failure.
"""

import csv
import io
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import dropwhile, groupby
from operator import itemgetter
from pathlib import Path
from textwrap import shorten
from typing import TextIO

import yaml

from workflow.paper.progress import DIVERGED, FAILED, PLAN, SOME_FAILED, TIMING

PROGRESS_LINES = 25
CAUSE_LINES = 40
WIDTH = 100


def main(config: Path, options: list[str]) -> int:
    results = Path("results", _name(config))
    log = Path("results/_logs", f"{config.stem}.log")
    log.parent.mkdir(parents=True, exist_ok=True)
    print(f"Running {config}. The full log is {log}.", flush=True)
    status = _snakemake([*options, "--configfile", str(config)], log)
    lines = log.read_text(encoding="utf-8").splitlines()
    if status not in (0, SOME_FAILED):
        print(*cause(lines), sep="\n", file=sys.stderr)
        print(f"The experiment failed. The full log is {log}.", file=sys.stderr)
    elif plan := list(dropwhile(lambda line: not line.startswith(PLAN), lines)):
        print(*plan, sep="\n")
    else:
        troubles = [line for line in lines if line.startswith((FAILED, DIVERGED))]
        troubles += [f"The tracebacks are in {log}."] if status else []
        print("", *outcome(results), *troubles, sep="\n")
    return status


def progress(lines: Iterable[str]) -> Iterator[str]:
    """A line for each timed job, and each time that another share of the jobs is done."""
    start = time.monotonic()
    finished: Counter[str] = Counter()
    shown = 0
    for line in lines:
        if line.startswith(TIMING):
            yield f"{_elapsed(start)}  {line.rstrip()}"
        elif job := re.match(r"Finished jobid: \d+ \(Rule: (\w+)\)", line):
            finished[job[1]] += 1
        elif count := re.match(r"(\d+) of (\d+) steps", line):
            done, total = map(int, count.groups())
            if (share := PROGRESS_LINES * done // total) > shown:
                rules = ", ".join(
                    f"{rule} ({n})" if n > 1 else rule for rule, n in finished.items()
                )
                yield f"{_elapsed(start)}  {done:3} of {total} jobs  {rules}"
                finished.clear()
                shown = share


def _elapsed(start: float) -> str:
    minutes, seconds = divmod(int(time.monotonic() - start), 60)
    return f"{minutes:3}:{seconds:02}"


def cause(lines: list[str]) -> list[str]:
    """What led up to the first job's failure, or else the end of the log."""
    for number, line in enumerate(lines):
        if line.startswith("RuleException"):  # a job's own error comes just before this
            rule = [later for later in lines[number:] if later.startswith("Error in rule")]
            return [*lines[:number][-CAUSE_LINES:], *rule[:1]]
    return lines[-CAUSE_LINES:]


def outcome(results: Path) -> Iterator[str]:
    """The standings of a race; or else the ranking, and the verdicts that there are."""
    if (standings := results / "race.md").exists():
        yield standings.read_text(encoding="utf-8")
    for problem, rows in groupby(_rows(results / "standings.csv"), itemgetter("problem")):
        order = ", ".join(row["method"] for row in rows)
        yield f"Best first, on {problem}: {order}"
    for row in _rows(results / "claims.csv"):
        if row["verdict"] != "not run":
            head = f"{row['claim']:4}{row['verdict']:16}"
            yield head + shorten(row["statement"], WIDTH - len(head), placeholder=" ...")
    report = results / "report.html"
    yield f"\nThe report is {report}" if report.exists() else f"The results are in {results}"


def _rows(table: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(table.read_text("utf-8").splitlines())) if table.exists() else []


def _name(config: Path) -> str:
    """Snakemake reads a config before any of our code runs, and has no short way to refuse one."""
    try:
        content = yaml.safe_load(config.read_text(encoding="utf-8"))
    except UnicodeDecodeError:
        sys.exit(f"Error in the config: {config} is not UTF-8. Save it in that encoding.")
    except (OSError, yaml.YAMLError) as error:
        sys.exit(f"Error in the config: {' '.join(str(error).split())}")
    return str(content.get("name")) if isinstance(content, dict) else ""


def _snakemake(arguments: list[str], log: Path) -> int:
    with (
        log.open("w", encoding="utf-8", buffering=1) as file,
        subprocess.Popen(
            [sys.executable, "-m", "snakemake", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        assert process.stdout
        try:
            for line in progress(_copied(process.stdout, file)):
                print(line, flush=True)
        except KeyboardInterrupt:
            file.writelines(process.stdout)  # Ctrl-C reached Snakemake too: let it clean up
            sys.exit("Interrupted. The same command carries on from here.")
    return process.returncode


def _copied(lines: Iterable[str], file: TextIO) -> Iterator[str]:
    for line in lines:
        file.write(line)
        yield line


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every locale has the claims' Greek letters
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
