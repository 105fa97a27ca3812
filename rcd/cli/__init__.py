"""The `rcd` command. Heavy imports wait until the arguments are read, so `--help` is quick."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from rcd.cli._arguments import parser

__all__ = ["main"]

# Exit statuses. A shell reports a signal as 128 plus its number.
_BAD_INPUT = 2
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0, or 2 for bad input, or 130 after Ctrl-C."""
    args = parser().parse_args(argv)
    args.progress = sys.stderr.isatty()
    atexit.register(gc.freeze)  # collecting Numba's objects at exit takes longer than a small solve
    try:
        from rcd.cli._commands import COMMANDS

        COMMANDS[args.command](args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("rcd: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as in `rcd predict … | head`; Python's last flush must not fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"rcd {args.command}: error: {_cause(error)}", file=sys.stderr)
        return _BAD_INPUT
    return 0


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory; `rcd convert` makes a store, which is read from disk as needed"
    return str(error)
