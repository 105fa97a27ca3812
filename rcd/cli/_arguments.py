"""The commands' arguments and help."""

import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import Any, NoReturn

from rcd import __version__
from rcd._solve.named import NAMES

_TEXT = "a LIBSVM file (plain, bz2, xz or gz)"
_DATA = f"{_TEXT}, or a store from `rcd convert`"
_WEIGHTS = "balanced, or LABEL:WEIGHT pairs such as 1:5,-1:0.5"


def parser() -> ArgumentParser:
    """The parser of the whole command line."""
    whole = _Parser(
        prog="rcd",
        description="Sparse linear models, with a proof of how near they are to the optimum.",
        epilog="example: rcd solve data.svm --loss logistic --output model.json",
    )
    whole.add_argument("--version", action="version", version=f"rcd {__version__}")
    commands = whole.add_subparsers(dest="command", required=True)

    def command(name: str, text: str) -> ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    _solve(command("solve", "fit a model: minimise the summed loss plus c * sum(|x|)"))
    _predict(command("predict", "print a model's prediction for each sample"))
    _convert(command("convert", "turn a LIBSVM file into a store, which need not fit in memory"))
    _fetch(command("fetch", "download a data set, and print its path"))
    command("compile", "compile all the machine code now, so that no later run waits for it")
    return whole


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Otherwise the value in `--class-weight -1:5` is taken for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _at_least(low: int, kind: type[float]) -> Callable[[str], float]:
    def parse(text: str) -> float:
        value = kind(text)
        if not low <= value < inf:
            raise ArgumentTypeError(f"must be finite and at least {low}, not {text}")
        return value

    parse.__name__ = kind.__name__  # argparse names the type in its errors
    return parse


_REAL = _at_least(0, float)
_COUNT = _at_least(0, int)
_SIZE = _at_least(1, int)


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise ArgumentTypeError(f"must be a number from 0 to 1, not {text}")


def _class_weight(text: str) -> str | dict[float, float]:
    if text == "balanced":
        return text
    weights = {}
    for pair in text.split(","):
        try:
            label, weight = map(float, pair.split(":"))
        except ValueError:
            raise ArgumentTypeError(f"must be {_WEIGHTS}, not {pair!r}") from None
        name = pair.partition(":")[0].strip()
        if label in weights:
            raise ArgumentTypeError(f"the label {name} is given twice")
        if not 0 < weight < inf:
            raise ArgumentTypeError(
                f"the label {name} needs a finite weight above 0, not {weight:g}"
            )
        weights[label] = weight
    return weights


def _solve(command: ArgumentParser) -> None:
    add = command.add_argument
    add("file", metavar="FILE", help=_DATA)
    losses = "for two or more classes, for values, or for counts"
    add("--loss", required=True, choices=["logistic", "squared", "poisson"], help=losses)
    strength = command.add_mutually_exclusive_group().add_argument
    strength("--c", type=_REAL, help="the penalty's weight; a larger c leaves fewer nonzeros")
    strength("--c-ratio", type=_REAL, metavar="R", help="c = R * c_max; 1 gives x = 0, try 0.01")
    folds = "cross-validate the given c on K folds; with no c, K folds choose it (5)"
    add("--folds", type=_at_least(2, int), metavar="K", help=folds)
    mix = "penalise by L * sum(|x|) + (1 - L) * sum(x^2) / 2; 0 is a ridge (1)"
    add("--l1-ratio", type=_share, metavar="L", help=mix)
    scaled = "penalise as if each feature had variance 1"
    add("--standardize", action="store_const", const=True, help=scaled)
    add("--class-weight", type=_class_weight, metavar="W", help=_WEIGHTS)
    add("--intercept", action="store_true", help="fit an unpenalised intercept")
    add("--method", default="auto", metavar="M", help=f"one of {', '.join(NAMES)} (auto)")
    add("--tau", type=_SIZE, metavar="N", help="block size, for a block method (1%% of features)")
    add("--tol", type=_REAL, default=1e-6, metavar="T", help="stop at gap <= T * objective (1e-6)")
    add("--max-time", type=_REAL, metavar="S", help="stop after S seconds of solving")
    add("--max-iter", type=_COUNT, metavar="N", help="stop after N iterations")
    add("--seed", type=_COUNT, default=0, metavar="N", help="of the method and the folds (0)")
    add("--threads", type=_SIZE, default=1, metavar="N", help="for passes over the data (1)")
    add("--start", metavar="MODEL", help="start from a saved model")
    add("-o", "--output", metavar="MODEL", help="save the model, as JSON")
    add("--plot", metavar="IMAGE", help="draw the convergence (png, pdf or svg)")
    add("--plot-path", metavar="IMAGE", help="draw the coefficients and validation curve over c")
    _zero_based(command)
    _json(command)


def _predict(command: ArgumentParser) -> None:
    add = command.add_argument
    add("model", metavar="MODEL", help="from `rcd solve --output`")
    add("file", metavar="FILE", help=_DATA)
    chances = "give the probability of the larger of two labels, or of each of more, ascending"
    add("--probability", action="store_true", help=chances)
    add("-o", "--output", metavar="TEXT", help="write the predictions here")
    base = "whether FILE's indices start at 0 (default: as in training)"
    add("--zero-based", action=BooleanOptionalAction, help=base)
    _json(command)


def _convert(command: ArgumentParser) -> None:
    add = command.add_argument
    add("file", metavar="FILE", help=_TEXT)
    add("store", metavar="STORE", help="the file to write, such as data.rcd")
    add("--n-features", type=_SIZE, metavar="N", help="default: the largest index")
    add("--dtype", choices=["float64", "float32"], default="float64", help="of the stored values")
    _zero_based(command)
    _json(command)


def _fetch(command: ArgumentParser) -> None:
    add = command.add_argument
    add("name", nargs="?", metavar="NAME", help="a name or a URL; without one, list the names")
    add("--sha256", metavar="HEX", help="refuse a file with another checksum")


def _zero_based(command: ArgumentParser) -> None:
    text = "FILE's indices start at 0 (default: only if it holds index 0)"
    command.add_argument(
        "--zero-based", action="store_const", const=True, default="auto", help=text
    )


def _json(command: ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print one JSON object")
