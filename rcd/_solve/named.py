"""A method by name. This loads no Numba, so that `rcd --help` can list them."""

from dataclasses import fields
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rcd._core.method import Method


def _modules_in(package: str) -> dict[str, str]:
    """Each file there is a method: rcd_v1.py is "rcd-v1", and has the dataclass `RcdV1`."""
    folder = Path(__file__).parents[2].joinpath(*package.split("."))
    files = [file.name for file in iter_modules([str(folder)]) if not file.name.startswith("_")]
    return {file.replace("_", "-"): f"{package}.{file}" for file in files}


_MODULES = (
    {"auto": "rcd._solve.auto"} | _modules_in("rcd.paper.methods") | _modules_in("rcd.methods")
)
NAMES = tuple(_MODULES)


def method(name: str, **options: Any) -> "Method":
    """A method by name, with its paper's parameters unless others are given.

    Parameters
    ----------
    name : str
        "auto"; the paper's "rcd-v1", "rcd-v2", "ucdc-v1" and "ucdc-v2"; "hybrid", which is RCD v1
        and then v2; or the field's "cyclic", "shuffled", "importance", "cdn", "anderson", "pcdm",
        "approx", "greedy", "fista" and "rcd-support".
    **options
        Printing a method shows those that it takes, and None stands for the default. `tau` is the
        block size τ, by default ⌈0.01N⌉. RCD also takes the paper's `eta`, `theta` and `beta`, and
        the line search's `max_halvings`. RCD v2 adds `rho`, and `preconditioned`, which turns the
        paper's inner solver into our variant.

    Returns
    -------
    Method
        For `solve` or `path`.

    Examples
    --------
    >>> rcd.method("rcd-v1", tau=2)
    RcdV1(tau=2, eta=0.9, theta=0.001, beta=1.0, max_halvings=10)
    """
    if not isinstance(name, str) or name not in _MODULES:
        raise ValueError(f"method must be one of {', '.join(sorted(NAMES))}, not {name!r}")
    kind = getattr(import_module(_MODULES[name]), name.title().replace("-", ""))
    options = {option: value for option, value in options.items() if value is not None}
    known = [field.name for field in fields(kind)]
    for option in options.keys() - known:
        raise TypeError(f"{name} has no option {option!r}; it takes {', '.join(known) or 'none'}")
    return kind(**options)
