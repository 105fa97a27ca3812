"""The files that the commands write. A bad name fails now, not after an hour's solving."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import rcd
from rcd._solve.validation import Validation
from rcd._support.files import atomic_write


def check_output(path: str | None, *others: str | None) -> None:
    """Refuse a `path` that cannot be written, or that is one of the command's `others`."""
    if path is None:
        return
    if os.path.realpath(path) in [os.path.realpath(other) for other in others if other]:
        raise ValueError(f"{path} is named twice, and would be overwritten; choose another name")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise ValueError(f"{path} is read-only")
    with suppress(InterruptedError), atomic_write(path):
        raise InterruptedError  # abandon the trial


def spare_model_file() -> str:
    """A place for the solution of an interrupted run that named none."""
    with NamedTemporaryFile(prefix="rcd-model-", suffix=".json", delete=False) as file:
        return file.name


def check_image(flag: str, path: str | None, *others: str | None) -> None:
    """Refuse a `path` that no plot can be drawn to."""
    if path is None:
        return
    check_output(path, *others)
    import_module("rcd.plot")  # for its message if Matplotlib is missing
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"{flag} needs a name that ends in .png, .pdf or .svg, not {path}")


def draw_convergence(path: str, result: rcd.Result) -> None:
    """Draw a run's error against time."""
    bounded = result.n_iter > 0 and result.gap < result.objective
    with _figure(path) as figure:
        rcd.plot.traces(result, y="error" if bounded else "objective", ax=figure.gca())


def draw_path(path: str, points: Iterable[tuple[float, rcd.Result]], found: Validation) -> None:
    """Draw the coefficients above the validation curve."""
    with _figure(path, figsize=(6.4, 7)) as figure:
        above, below = figure.subplots(2, sharex=True)
        rcd.plot.coefficients(points, chosen=found.c_min, ax=above).label_outer()
        rcd.plot.validation(found.cs, found.errors, ax=below)
        below.set_ylabel(f"held-out {found.measure}")


@contextmanager
def _figure(path: str, **options: Any) -> Iterator[Any]:
    """A figure that is saved once it is drawn."""
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained", **options)
    yield figure
    with atomic_write(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:], dpi=150)
