"""What the commands print. Results go to stdout, and all else to stderr."""

import json
import sys
from math import isfinite
from typing import Any, TextIO

import numpy as np
from tqdm import tqdm

from rcd._solve.result import advice

Summary = dict[str, Any]  # what --json prints
Table = dict[str, str | None]  # what people read instead; an empty row is left out

_LONGEST_WHOLE = 1e16  # from here on, Python writes a float with an exponent, which is shorter
_LABELS_SHOWN = 10  # enough to recognise a column of values, on one line
_SCORES = {"accuracy": "accuracy", "r2": "R^2", "d2": "D^2"}


def report(summary: Summary, table: Table, as_json: bool, to: TextIO | None = None) -> None:
    """Print a command's outcome. JSON always goes to stdout."""
    if as_json:
        print(json.dumps(without_nan(summary), allow_nan=False))
        return
    for name, text in table.items():
        if text:
            print(f"{name:10} {text}", file=to)


def note(text: str) -> None:
    """Tell the user something, above the progress line if there is one."""
    tqdm.write(f"rcd: {text}", sys.stderr)


def solve_table(run: Summary, chosen: bool) -> Table:
    """The summary of `rcd solve`, for people. `chosen` says if cross-validation chose c."""
    c_max = f" (c_max = {run['c_max']:.6g})" if isfinite(run["c_max"]) else ""
    validation = _validation(run["cv"], "class_weight" in run) if "cv" in run else None
    rows = f"{len(run['classes'])} classes x " if "classes" in run else ""
    return {
        "status": run["status"],
        "objective": f"{run['objective']:.12g} at c = {run['c']:.6g}{c_max}",
        "c": f"chosen by {validation}" if chosen else None,
        "simpler": f"--c {run['cv']['c_1se']:.6g} is within one standard error" if chosen else None,
        "gap": f"{run['gap']:.3g}" if isfinite(run["gap"]) else "unknown: no bound was proven",
        "nonzeros": f"{run['n_nonzero']:,} of {rows}{run['n_features']:,}",
        **score_table(run, "the training data"),
        "held out": None if chosen else validation,
        "time": f"{run['time']:.3g} s, {run['n_iter']:,} iterations of {run['method']}",
        "model": run["model"],
    }


def _validation(cv: Summary, weighted: bool) -> str:
    accuracy = f", accuracy {cv['accuracy']:.4f}" if "accuracy" in cv else ""
    scores = f"mean {cv['measure']} {cv['error']:.4g}{accuracy}"
    return f"{cv['folds']}-fold cross-validation: {scores}" + ", with the class weights" * weighted


def score_table(summary: Summary, data: str) -> Table:
    """The row for the summary's accuracy, R² or D², if that exists."""
    return {
        name: f"{summary[key]:.4f} on {data}"
        for key, name in _SCORES.items()
        if key in summary and isfinite(summary[key])
    }


def flag_advice(status: str) -> str:
    """What to do after a run, in terms of the command's flags."""
    return advice(status, lambda option: "--" + option.replace("_", "-"))


def note_unfinished(status: str, model_file: str | None, chosen_c: float | None) -> None:
    """Say why a run did not converge, and what to do."""
    unfinished = status in ("max_time", "max_iter", "interrupted")  # else more work cannot help
    resume = f" To go on, add --start {model_file}" if model_file and unfinished else ""
    if resume and chosen_c is not None:  # so that the choice is not made again
        resume += f" --c {chosen_c!r}"
    note(f"not converged. {flag_advice(status)}{resume}")


def without_nan(value: Any) -> Any:
    """JSON has neither NaN nor infinity, so they become null, at any depth."""
    if isinstance(value, dict):
        return {name: without_nan(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return list(map(without_nan, value))
    return None if isinstance(value, float) and not isfinite(value) else value


def listed(labels: np.ndarray, separator: str = ", ") -> str:
    """The first few labels."""
    shown = separator.join(str(plain(label)) for label in labels[:_LABELS_SHOWN].tolist())
    return shown + ", ..." * (len(labels) > _LABELS_SHOWN)


def plain(value: Any) -> Any:
    """The label 1, not 1.0."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < _LONGEST_WHOLE
    return int(value) if whole else value
