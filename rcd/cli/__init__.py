"""The `rcd` command's arguments. Nothing heavy is imported here, so that `--help` is quick."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Callable, Sequence
from math import inf
from typing import Any, NoReturn

from rcd import __version__

__all__ = ["main"]

_DATA = "a LIBSVM file (plain, bz2, xz or gz), or a store from `rcd convert`"
_METHODS = "auto (the default), rcd-v1, rcd-v2, ucdc-v1, ucdc-v2 or hybrid"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0, or 2 for bad input, or 130 after Ctrl-C."""
    args = _parser().parse_args(argv)
    atexit.register(gc.freeze)  # collecting Numba's objects at exit takes longer than a small solve
    try:
        from rcd.cli import _commands

        _commands.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("rcd: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `rcd predict … | head`; Python's last flush must not fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        cause = str(error)
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        elif isinstance(error, MemoryError):
            cause = "out of memory; `rcd convert` makes a store, which is read from disk as needed"
        print(f"rcd {args.command}: error: {cause}", file=sys.stderr)
        return 2
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _at_least(low: int, kind: type = float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if not low <= (value := kind(text)) < inf:
            raise argparse.ArgumentTypeError(f"must be finite and at least {low}, not {text}")
        return value

    parse.__name__ = kind.__name__  # argparse names the type in its errors
    return parse


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rcd",
        description="Sparse linear models, with a proof of how near they are to the optimum.",
        epilog="example: rcd solve data.svm --loss logistic --c-ratio 0.01 --output model.json",
    )
    parser.add_argument("--version", action="version", version=f"rcd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    real, count, size = _at_least(0), _at_least(0, int), _at_least(1, int)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    solve = command("solve", "fit a model: minimise the summed loss plus c * sum(|x|)")
    add = solve.add_argument
    add("file", metavar="FILE", help=_DATA)
    add("--loss", required=True, choices=["logistic", "squared"], help="for two classes, or values")
    strength = solve.add_mutually_exclusive_group(required=True).add_argument
    strength("--c", type=real, help="the penalty's weight; a larger c leaves fewer nonzeros")
    strength("--c-ratio", type=real, metavar="R", help="c = R * c_max; 1 gives x = 0, try 0.01")
    add("--intercept", action="store_true", help="fit an unpenalised intercept")
    add("--method", default="auto", metavar="M", help=_METHODS)
    add("--tol", type=real, default=1e-6, metavar="T", help="stop at gap <= T * objective (1e-6)")
    add("--max-time", type=real, metavar="S", help="stop after S seconds of solving")
    add("--max-iter", type=count, metavar="N", help="stop after N iterations")
    add("--seed", type=count, default=0, metavar="N", help="of the method's random choices (0)")
    add("--threads", type=size, default=1, metavar="N", help="for passes over the data (1)")
    add("--start", metavar="MODEL", help="start from a saved model")
    add("-o", "--output", metavar="MODEL", help="save the model, as JSON")
    add("--plot", metavar="IMAGE", help="draw the convergence (png, pdf or svg)")

    predict = command("predict", "print a model's prediction for each sample")
    add = predict.add_argument
    add("model", metavar="MODEL", help="from `rcd solve --output`")
    add("file", metavar="FILE", help=_DATA)
    add("--probability", action="store_true", help="give the probability of the larger label")
    add("-o", "--output", metavar="TEXT", help="write the predictions here")
    base = "whether FILE's indices start at 0 (default: as in training)"
    add("--zero-based", action=argparse.BooleanOptionalAction, help=base)

    convert = command("convert", "turn a LIBSVM file into a store, which need not fit in memory")
    add = convert.add_argument
    add("file", metavar="FILE", help="a LIBSVM file (plain, bz2, xz or gz)")
    add("store", metavar="STORE", help="the file to write, such as data.rcd")
    add("--n-features", type=size, metavar="N", help="default: the largest index")
    add("--dtype", choices=["float64", "float32"], default="float64", help="of the stored values")

    add = command("fetch", "download a data set, and print its path").add_argument
    add("name", nargs="?", metavar="NAME", help="a name or a URL; without one, list the names")
    add("--sha256", metavar="HEX", help="refuse a file with another checksum")

    for each in solve, convert:
        each.add_argument("--zero-based", action="store_true", help="FILE's indices start at 0")
    for each in solve, predict, convert:
        each.add_argument("--json", action="store_true", help="print one JSON object")
    return parser
