"""The files that the commands write. A bad name fails now, not after an hour's solving."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

import rcd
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


def plotter(path: str) -> Callable[[rcd.Result], None]:
    """The function that draws a run's convergence to `path`."""
    traces = rcd.plot.traces  # first, for its message if Matplotlib is missing
    from matplotlib.figure import Figure

    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot needs a name that ends in .png, .pdf or .svg, not {path}")

    def draw(result: rcd.Result) -> None:
        figure = Figure(layout="constrained")
        bounded = result.n_iter > 0 and result.gap < result.objective
        traces(result, y="error" if bounded else "objective", ax=figure.gca())
        with atomic_write(path) as temporary:
            figure.savefig(temporary, format=Path(path).suffix[1:], dpi=150)

    return draw
