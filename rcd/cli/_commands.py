"""What the `rcd` command does. Results go to stdout, and all else to stderr."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from math import isfinite, nan
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np
from tqdm import tqdm

import rcd
from rcd import datasets
from rcd._solve.result import advice
from rcd._support.files import atomic_write
from rcd.datasets._store import is_store


def run(args: Namespace) -> None:
    args.progress = sys.stderr.isatty()
    commands = {"solve": solve, "predict": predict, "convert": convert, "fetch": fetch}
    commands[args.command](args)


def solve(args: Namespace) -> None:
    method = rcd.method(args.method)
    if args.tol == 0 and args.max_time is None and args.max_iter is None:
        raise ValueError("--tol 0 turns the stopping test off, so give --max-time or --max-iter")
    _check_output(args.output, args.file)
    _check_output(args.plot, args.file, args.output, args.start)
    draw = _plotter(args.plot) if args.plot else None
    start = rcd.LinearModel.load(args.start) if args.start else None
    A, b, zero_based = _read(args.file, args.zero_based)
    A = A.tocsc()  # here, so that the rows' memory is freed
    loss = _loss(args, A, b)
    c = args.c_ratio * loss.c_max if args.c is None else args.c
    x0 = None
    if start:
        if len(start.coef) != A.shape[1]:
            raise ValueError(f"{args.start} has {len(start.coef)} features, not {A.shape[1]}")
        x0 = np.append(start.coef, start.intercept)[: loss.size]
    options = {k: vars(args)[k] for k in ("tol", "max_time", "max_iter", "seed", "threads")}
    try:
        result = rcd.solve(
            rcd.Problem(loss, rcd.L1(c)), method, x0, progress=args.progress, **options
        )
    except rcd.Interrupted as interrupt:
        result = interrupt.result
        if not args.output:
            with NamedTemporaryFile(prefix="rcd-model-", suffix=".json", delete=False) as file:
                args.output = file.name

    summary = {k: getattr(result, k) for k in ("status", "objective", "gap", "n_iter", "time")}
    summary |= {"method": result.method, "loss": args.loss, "c": c, "c_max": loss.c_max}
    summary |= {"n_samples": A.shape[0], "n_features": A.shape[1], "intercept": result.intercept}
    summary["n_nonzero"] = int(np.count_nonzero(result.coef))
    metadata = _finite(summary) | {"zero_based": zero_based, "rcd": rcd.__version__}
    model = rcd.LinearModel(result.coef, result.intercept, getattr(loss, "classes", None), metadata)
    if args.output:
        model.save(args.output)
    summary |= (score := _score(model, model.predict(A), b)) | {"model": args.output}
    rows = {
        "status": result.status,
        "objective": f"{result.objective:.12g} at c = {c:.6g} (c_max = {loss.c_max:.6g})",
        "gap": f"{result.gap:.3g}" if isfinite(result.gap) else "none exists at so small a c",
        "nonzeros": f"{summary['n_nonzero']:,} of {A.shape[1]:,}",
        **_score_row(score, "the training data"),
        "time": f"{result.time:.3g} s, {result.n_iter:,} iterations of {result.method}",
        "model": args.output,
    }
    _report(args, summary, rows)
    if result.status != "converged":
        resume = f" To go on, add --start {args.output}" if args.output else ""
        flags = advice(result.status, lambda option: "--" + option.replace("_", "-"))
        _note(f"not converged. {flags}{resume}")
    if draw:
        draw(result)
    if result.status == "interrupted":
        raise SystemExit(130)


def predict(args: Namespace) -> None:
    _check_output(args.output, args.file, args.model)
    model = rcd.LinearModel.load(args.model)
    if args.probability and model.classes is None:
        raise ValueError(f"--probability needs a logistic model, and {args.model} is not one")
    trained = bool(model.metadata.get("zero_based"))
    A, b, _ = _read(args.file, trained if args.zero_based is None else args.zero_based)
    if A.shape[1] > len(model.coef):
        _note(f"the model has {len(model.coef):,} features; later ones in {args.file} are ignored")
    values = model.predict(A)
    summary: dict[str, Any] = {"n_samples": len(b)} | (score := _score(model, values, b))
    if args.probability:
        values = np.exp(-np.logaddexp(0, -model.decision_function(A)))
    lines = (f"{_plain(value)}\n" for value in values.tolist())
    if args.output:
        with atomic_write(args.output) as temporary, temporary.open("w", encoding="utf-8") as file:
            file.writelines(lines)
    elif args.json:
        summary["predictions"] = [_plain(value) for value in values.tolist()]
    else:
        sys.stdout.writelines(lines)
        sys.stdout.flush()
    rows = _score_row(score, f"{len(b):,} samples")
    _report(args, summary, rows, sys.stdout if args.output else sys.stderr)


def convert(args: Namespace) -> None:
    _check_output(args.store, args.file)
    if is_store(args.file):
        raise ValueError(f"{args.file} is a store already")
    options = {k: vars(args)[k] for k in ("n_features", "zero_based", "dtype", "progress")}
    info = datasets.convert(args.file, args.store, **options)
    size = "{:,} samples, {:,} features, {:,} entries".format(*info["shape"], info["nnz"])
    _report(args, info, {"store": args.store, "size": size})


def fetch(args: Namespace) -> None:
    if args.name is not None:
        return print(datasets.fetch(args.name, args.sha256, progress=args.progress))
    for name, entry in datasets.CATALOGUE.items():
        print(f"{name:9}{entry.n_samples:10,} samples{entry.n_features:12,} features  {entry.task}")


def _read(file: str, zero_based: bool) -> tuple[Any, np.ndarray, bool]:
    """A, b, and whether the text that they came from counts its indices from 0."""
    if is_store(file):
        zero_based = datasets.store_info(file)["metadata"].get("zero_based", zero_based)
        return *datasets.open_store(file), zero_based
    return *datasets.load_libsvm(file, zero_based=zero_based), zero_based


def _loss(args: Namespace, A: Any, b: np.ndarray) -> "rcd.LinearLoss":
    if args.loss == "logistic" and len(labels := np.unique(b)) != 2:
        some = ", ".join(str(_plain(x)) for x in labels[:5].tolist()) + ", ..." * (len(labels) > 5)
        raise ValueError(
            f"--loss logistic needs two classes, but {args.file} has {len(labels):,} ({some}); "
            "for regression, use --loss squared"
        )
    try:
        kind = rcd.Logistic if args.loss == "logistic" else rcd.LeastSquares
        return kind(A, b, intercept=args.intercept)
    except ValueError as error:
        raise ValueError(f"{args.file}, with features A and labels b: {error}") from None


def _score(model: "rcd.LinearModel", predicted: np.ndarray, b: np.ndarray) -> dict[str, float]:
    if model.classes is None:
        return {"r2": 1 - np.mean((b - predicted) ** 2) / b.var() if np.ptp(b) else nan}
    if len(unknown := b[~np.isin(b, model.classes)]):
        known = " and ".join(str(_plain(label)) for label in model.classes.tolist())
        _note(f"no accuracy: the file has the label {_plain(unknown[0])}, the model {known}")
        return {"accuracy": nan}
    return {"accuracy": float(np.mean(predicted == b))}


def _score_row(score: dict[str, float], data: str) -> dict[str, str]:
    return {k.replace("r2", "R^2"): f"{v:.4f} on {data}" for k, v in score.items() if isfinite(v)}


def _check_output(path: str | None, *others: str | None) -> None:
    """Fail now rather than after an hour's solving."""
    if path is None:
        return
    if os.path.realpath(path) in [os.path.realpath(other) for other in others if other]:
        raise ValueError(f"{path} is named twice, and would be overwritten; choose another name")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise ValueError(f"{path} is read-only")
    with suppress(InterruptedError), atomic_write(path):
        raise InterruptedError  # abandon the trial


def _plotter(path: str) -> Callable[["rcd.Result"], None]:
    traces = rcd.plot.traces  # first, for its message if Matplotlib is missing
    from matplotlib.figure import Figure

    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot needs a name that ends in .png, .pdf or .svg, not {path}")

    def draw(result: "rcd.Result") -> None:
        figure = Figure(layout="constrained")
        bounded = result.n_iter > 0 and result.gap < result.objective
        traces(result, y="error" if bounded else "objective", ax=figure.gca())
        with atomic_write(path) as temporary:
            figure.savefig(temporary, format=Path(path).suffix[1:], dpi=150)

    return draw


def _report(args: Namespace, summary: dict[str, Any], rows: dict[str, Any], to: Any = None) -> None:
    if args.json:
        return print(json.dumps(_finite(summary), allow_nan=False))
    for name, text in rows.items():
        if text:
            print(f"{name:10} {text}", file=to)


def _finite(summary: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN."""
    return {k: None if isinstance(v, float) and not isfinite(v) else v for k, v in summary.items()}


def _plain(value: Any) -> Any:
    """The label 1, not 1.0."""
    return (
        int(value) if isinstance(value, float) and value % 1 == 0 and abs(value) < 1e16 else value
    )


def _note(text: str) -> None:
    tqdm.write(f"rcd: {text}", sys.stderr)  # above the progress line, if there is one
