"""A package of R, in a process of its own. `guest.R` is the far end, and describes the messages."""

import shutil
import subprocess
import weakref
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from workflow.peers.foreign import end
from workflow.peers.peer import NotInstalled

_GUEST = Path(__file__).with_name("guest.R")


class R:
    """Calls the functions of `adapter`, an R script that needs `package`."""

    def __init__(self, package: str, adapter: Path) -> None:
        self.package = package
        self.adapter = adapter

    def call(self, function: str, **arguments: Any) -> list[np.ndarray]:
        """The vectors that it returns. An array is passed as a vector, column by column."""
        message = [_text(function)]
        for name, value in arguments.items():
            message += [_text(name), *_encoded(value)]
        try:
            self._process.stdin.writelines([*message, _text("")])
            self._process.stdin.flush()
            return _reply(self._process)
        except (EOFError, ConnectionError):
            raise RuntimeError(f"{self.package}'s process ended; its error is above") from None

    @cached_property
    def _process(self) -> Any:
        """It lives as long as this object."""
        if shutil.which("Rscript"):
            command = ["Rscript", "--no-init-file", str(_GUEST), self.package, str(self.adapter)]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            weakref.finalize(self, end, process)
            (installed,) = _reply(process)
            if installed.all():
                return process
        advice = f"install Debian's r-cran-{self.package} or conda-forge's r-{self.package}"
        raise NotInstalled(f"R's {self.package} is missing ({advice}), so the ratios leave it out")


def _text(text: str) -> bytes:
    return text.encode() + b"\0"


def _encoded(value: Any) -> list[bytes]:
    if isinstance(value, str):
        return [_text("text"), _text(value)]
    numbers = np.asarray(value, float)
    return [_text("numbers"), np.float64(numbers.size).tobytes(), numbers.tobytes(order="F")]


def _reply(process: Any) -> list[np.ndarray]:
    (count,) = _numbers(process, 1)
    return [_numbers(process, size) for size in _numbers(process, count)]


def _numbers(process: Any, count: float) -> np.ndarray:
    numbers = np.empty(int(count))
    if process.stdout.readinto(numbers) < numbers.nbytes:
        raise EOFError
    return numbers
