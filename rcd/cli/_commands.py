"""What each command does."""

import sys
from argparse import Namespace
from math import nan

import numpy as np

import rcd
from rcd import datasets
from rcd._support.files import atomic_write
from rcd._support.types import Vector
from rcd.cli._choosing import choose, whole_path
from rcd.cli._inputs import Data, note_base, read_data, read_test_data
from rcd.cli._outputs import (
    check_image,
    check_output,
    draw_convergence,
    draw_path,
    spare_model_file,
)
from rcd.cli._printing import (
    Summary,
    note,
    note_unfinished,
    plain,
    report,
    score_table,
    solve_table,
    without_nan,
)
from rcd.datasets._libsvm import IndexBase
from rcd.datasets._store import is_store

_LABELS_SHOWN = 5  # enough to recognise a column of values, on one line


def solve(args: Namespace) -> None:
    """Fit a model, save it and report on it."""
    method = rcd.method(args.method)
    if args.tol == 0 and args.max_time is None and args.max_iter is None:
        raise ValueError("--tol 0 turns the stopping test off, so give --max-time or --max-iter")
    check_output(args.output, args.file)
    c_given = args.c is not None or args.c_ratio is not None
    if args.plot_path and c_given:
        raise ValueError("--plot-path draws the choice of c, so leave out --c and --c-ratio")
    check_image("--plot", args.plot, args.file, args.output, args.start)
    check_image("--plot-path", args.plot_path, args.file, args.output, args.start, args.plot)
    start = rcd.LinearModel.load(args.start) if args.start else None

    data = read_data(args.file, args.zero_based)
    data.A = data.A.tocsc()  # here, so that the rows' memory is freed
    loss = _loss(args, data)
    x0 = _starting_point(start, args.start, loss) if start else None
    choice = None if c_given else choose(args, loss)
    c = choice.c if choice else _given_c(args, loss)
    result = _minimise(args, rcd.Problem(loss, rcd.L1(c)), method, x0)

    summary = _summarise(result, args.loss, loss, c)
    if choice:
        summary["cv"] = choice.summary()
    metadata = without_nan(summary) | {"rcd": rcd.__version__}
    metadata |= data.base.metadata() if data.base else {"zero_based": None}
    model = rcd.LinearModel(result.coef, result.intercept, getattr(loss, "classes", None), metadata)
    interrupted = result.status == "interrupted"
    output = spare_model_file() if interrupted and not args.output else args.output
    if output:
        model.save(output)

    summary |= _score(model, model.predict(data.A), data.b)
    summary["model"] = output
    report(summary, solve_table(summary), args.json)
    if result.status != "converged":
        note_unfinished(result.status, output, choice.c if choice else None)
    if args.plot:
        draw_convergence(args.plot, result)
    if interrupted:
        raise SystemExit(130)  # as after any other Ctrl-C
    if choice and args.plot_path:
        draw_path(args.plot_path, whole_path(args, loss, choice.cs), choice)


def predict(args: Namespace) -> None:
    """Print or save a model's predictions, and score them."""
    check_output(args.output, args.file, args.model)
    model = rcd.LinearModel.load(args.model)
    if args.probability and model.classes is None:
        raise ValueError(f"--probability needs a logistic model, and {args.model} is not one")
    n_features = len(model.coef)
    data, model = read_test_data(args.file, args.zero_based, model)
    if data.A.shape[1] > len(model.coef):
        note(f"the model has {n_features:,} features; later ones in {args.file} are ignored")

    values = model.predict(data.A)
    summary: Summary = {"n_samples": len(data.b)}
    summary |= _score(model, values, data.b)
    if args.probability:
        values = np.exp(-np.logaddexp(0, -model.decision_function(data.A)))

    predictions = map(plain, values.tolist())
    lines = (f"{prediction}\n" for prediction in predictions)
    if args.output:
        with atomic_write(args.output) as temporary, temporary.open("w", encoding="utf-8") as file:
            file.writelines(lines)
    elif args.json:
        summary["predictions"] = list(predictions)
    else:
        sys.stdout.writelines(lines)
        sys.stdout.flush()
    table = score_table(summary, f"{len(data.b):,} samples")
    report(summary, table, args.json, sys.stdout if args.output else sys.stderr)


def convert(args: Namespace) -> None:
    """Turn text into a store."""
    check_output(args.store, args.file)
    if is_store(args.file):
        raise ValueError(f"{args.file} is a store already")
    info = datasets.convert(
        args.file,
        args.store,
        args.n_features,
        args.zero_based,
        dtype=args.dtype,
        progress=args.progress,
    )
    note_base(args.file, IndexBase.recorded_in(info["metadata"]))
    n_samples, n_features = info["shape"]
    size = f"{n_samples:,} samples, {n_features:,} features, {info['nnz']:,} entries"
    report(info, {"store": args.store, "size": size}, args.json)


def fetch(args: Namespace) -> None:
    """Download a data set, or list the catalogue."""
    if args.name is not None:
        print(datasets.fetch(args.name, args.sha256, progress=args.progress))
        return
    for name, entry in datasets.CATALOGUE.items():
        print(f"{name:9}{entry.n_samples:10,} samples{entry.n_features:12,} features  {entry.task}")


def compile_all(args: Namespace) -> None:
    """Fill the cache of machine code."""
    rcd.precompile(progress=args.progress)


COMMANDS = {"solve": solve, "predict": predict, "convert": convert, "fetch": fetch}
COMMANDS["compile"] = compile_all


def _loss(args: Namespace, data: Data) -> rcd.LinearLoss:
    if args.loss == "logistic":
        _require_two_classes(args.file, data.b)
    kind = rcd.Logistic if args.loss == "logistic" else rcd.LeastSquares
    try:
        return kind(data.A, data.b, intercept=args.intercept)
    except ValueError as error:
        raise ValueError(f"{args.file}, with features A and labels b: {error}") from None


def _given_c(args: Namespace, loss: rcd.LinearLoss) -> float:
    return args.c_ratio * loss.c_max if args.c is None else args.c


def _require_two_classes(file: str, b: Vector) -> None:
    labels = np.unique(b)
    if len(labels) == 2:
        return
    shown = [str(plain(label)) for label in labels[:_LABELS_SHOWN].tolist()]
    if len(labels) > _LABELS_SHOWN:
        shown.append("...")
    raise ValueError(
        f"--loss logistic needs two classes, but {file} has {len(labels):,} ({', '.join(shown)}); "
        "for regression, use --loss squared"
    )


def _starting_point(start: rcd.LinearModel, file: str, loss: rcd.LinearLoss) -> Vector:
    if len(start.coef) != loss.n_features:
        raise ValueError(f"{file} has {len(start.coef)} features, not {loss.n_features}")
    return np.append(start.coef, start.intercept) if loss.intercept else start.coef


def _minimise(
    args: Namespace, problem: rcd.Problem, method: rcd.Method, x0: Vector | None
) -> rcd.Result:
    """The run's result, even after Ctrl-C."""
    names = "tol", "max_time", "max_iter", "seed", "threads", "progress"
    try:
        return rcd.solve(problem, method, x0, **{name: getattr(args, name) for name in names})
    except rcd.Interrupted as interrupt:
        return interrupt.result


def _summarise(result: rcd.Result, loss_name: str, loss: rcd.LinearLoss, c: float) -> Summary:
    return {
        "status": result.status,
        "objective": result.objective,
        "gap": result.gap,
        "n_iter": result.n_iter,
        "time": result.time,
        "method": result.method,
        "loss": loss_name,
        "c": c,
        "c_max": loss.c_max,
        "n_samples": loss.n_samples,
        "n_features": loss.n_features,
        "intercept": result.intercept,
        "n_nonzero": int(np.count_nonzero(result.coef)),
    }


def _score(model: rcd.LinearModel, predicted: np.ndarray, b: Vector) -> Summary:
    """R² or accuracy; NaN where it has no meaning."""
    if model.classes is None:
        return {"r2": 1 - np.mean((b - predicted) ** 2) / b.var() if np.ptp(b) else nan}
    unknown = b[~np.isin(b, model.classes)]
    if len(unknown):
        known = " and ".join(str(plain(label)) for label in model.classes.tolist())
        note(f"no accuracy: the file has the label {plain(unknown[0])}, the model {known}")
        return {"accuracy": nan}
    return {"accuracy": float(np.mean(predicted == b))}
