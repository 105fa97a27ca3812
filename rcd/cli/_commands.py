"""What each command does."""

import sys
from argparse import Namespace
from typing import Any

import numpy as np
from scipy.special import softmax

import rcd
from rcd import datasets
from rcd._support.files import atomic_write
from rcd._support.types import Vector
from rcd.cli._choosing import summarise_validation, validate, whole_path
from rcd.cli._inputs import note_base, read_data, read_test_data
from rcd.cli._objective import Objective
from rcd.cli._outputs import (
    check_image,
    check_output,
    draw_convergence,
    draw_path,
    spare_model_file,
)
from rcd.cli._printing import (
    Summary,
    listed,
    note,
    note_unfinished,
    plain,
    report,
    score_table,
    solve_table,
    without_nan,
)
from rcd.cli._scores import score
from rcd.datasets._libsvm import IndexBase
from rcd.datasets._store import is_store


def solve(args: Namespace) -> None:
    """Fit a model, save it and report on it."""
    if args.tau and not hasattr(rcd.method(args.method), "tau"):
        raise ValueError(f"--tau needs a block method, and {args.method} is not one")
    method = rcd.method(args.method, tau=args.tau)
    _check_flags(args)
    start = rcd.LinearModel.load(args.start) if args.start else None

    data = read_data(args.file, args.zero_based)
    data.A = data.A.tocsc()  # here, so that the rows' memory is freed
    objective = Objective(args, data)
    x0 = _starting_point(start, args.start, objective) if start else None
    given = args.c if args.c_ratio is None else args.c_ratio * objective.c_max
    chosen = given is None
    validation = validate(args, objective, given) if chosen or args.folds else None
    c = validation.c_min if validation else given
    result = _minimise(args, rcd.Problem(objective.loss, objective.penalty(c)), method, x0)

    summary = _summarise(result, args, objective, c)
    if validation:
        summary["cv"] = summarise_validation(validation)
    metadata = without_nan(summary) | {"rcd": rcd.__version__}
    metadata |= data.base.metadata() if data.base else {"zero_based": None}
    model = rcd.LinearModel(
        result.coef, result.intercept, objective.classes, metadata, objective.link
    )
    interrupted = result.status == "interrupted"
    output = spare_model_file() if interrupted and not args.output else args.output
    if output:
        model.save(output)

    summary |= score(model, model.predict(data.A), data.b, args.file)
    summary["model"] = output
    report(summary, solve_table(summary, chosen), args.json)
    if result.status != "converged":
        note_unfinished(result.status, output, c if chosen else None)
    if args.plot:
        draw_convergence(args.plot, result)
    if interrupted:
        raise SystemExit(130)  # as after any other Ctrl-C
    if validation and args.plot_path:
        draw_path(args.plot_path, whole_path(args, objective, validation.cs), validation)


def predict(args: Namespace) -> None:
    """Print or save a model's predictions, and score them."""
    check_output(args.output, args.file, args.model)
    model = rcd.LinearModel.load(args.model)
    if args.probability and model.classes is None:
        raise ValueError(f"--probability needs a logistic model, and {args.model} is not one")
    n_features = model.coef.shape[-1]
    data, model = read_test_data(args.file, args.zero_based, model)
    if data.A.shape[1] > model.coef.shape[-1]:
        note(f"the model has {n_features:,} features; later ones in {args.file} are ignored")

    values = model.predict(data.A)
    summary: Summary = {"n_samples": len(data.b)}
    summary |= score(model, values, data.b, args.file)
    if args.probability:
        values = _probabilities(model.decision_function(data.A))
    if values.ndim == 2:
        summary["classes"] = [plain(label) for label in model.classes.tolist()]
        note(f"the columns are for the classes {listed(model.classes)}")

    predictions = map(plain, values.tolist())
    lines = map(_line, predictions)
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


def _check_flags(args: Namespace) -> None:
    """Refuse what can be refused before the data is read."""
    if args.tol == 0 and args.max_time is None and args.max_iter is None:
        raise ValueError("--tol 0 turns the stopping test off, so give --max-time or --max-iter")
    if args.class_weight and args.loss != "logistic":
        raise ValueError(f"--class-weight needs --loss logistic, not {args.loss}")
    if args.l1_ratio == 0 and args.c_ratio is not None:
        raise ValueError(
            "no c gives x = 0 with --l1-ratio 0, so there is no c_max for --c-ratio; "
            "give --c, or neither to have c chosen"
        )
    check_output(args.output, args.file)
    if args.plot_path and (args.c is not None or args.c_ratio is not None):
        raise ValueError("--plot-path draws the choice of c, so leave out --c and --c-ratio")
    check_image("--plot", args.plot, args.file, args.output, args.start)
    check_image("--plot-path", args.plot_path, args.file, args.output, args.start, args.plot)


def _starting_point(start: rcd.LinearModel, file: str, objective: Objective) -> Vector:
    loss = objective.loss
    if start.coef.shape[-1] != loss.n_features:
        raise ValueError(f"{file} has {start.coef.shape[-1]} features, not {loss.n_features}")
    multinomial = isinstance(loss, rcd.Multinomial)
    if start.link != objective.link or (start.coef.ndim == 2) != multinomial:
        raise ValueError(f"{file} is a model of another loss, or of another number of classes")
    if multinomial and not np.array_equal(start.classes, objective.classes):
        raise ValueError(
            f"{file} has the classes {listed(start.classes)}, "
            f"but the data has {listed(objective.classes)}"
        )
    return np.append(start.coef, start.intercept if loss.intercept else [])


def _minimise(
    args: Namespace, problem: rcd.Problem, method: rcd.Method, x0: Vector | None
) -> rcd.Result:
    """The run's result, even after Ctrl-C."""
    names = "tol", "max_time", "max_iter", "seed", "threads", "progress"
    try:
        return rcd.solve(problem, method, x0, **{name: getattr(args, name) for name in names})
    except rcd.Interrupted as interrupt:
        return interrupt.result


def _summarise(result: rcd.Result, args: Namespace, objective: Objective, c: float) -> Summary:
    summary = {
        "status": result.status,
        "objective": result.objective,
        "gap": result.gap,
        "n_iter": result.n_iter,
        "time": result.time,
        "method": result.method,
        "loss": args.loss,
        "c": c,
        "c_max": objective.c_max,
        "n_samples": objective.loss.n_samples,
        "n_features": objective.loss.n_features,
        "intercept": np.asarray(result.intercept).tolist(),
        "n_nonzero": int(np.count_nonzero(result.coef)),
    }
    if result.coef.ndim == 2:
        summary["classes"] = [plain(label) for label in objective.classes.tolist()]
    flags = {name: getattr(args, name) for name in ("l1_ratio", "standardize", "class_weight")}
    return summary | {name: value for name, value in flags.items() if value is not None}


def _probabilities(scores: np.ndarray) -> np.ndarray:
    return softmax(scores, axis=1) if scores.ndim == 2 else np.exp(-np.logaddexp(0, -scores))


def _line(prediction: Any) -> str:
    cells = map(plain, prediction) if isinstance(prediction, list) else [prediction]
    return " ".join(map(str, cells)) + "\n"
