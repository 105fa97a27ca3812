"""A method by name. Its parts are chosen when it meets a problem."""

from collections.abc import Iterator
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from rcd._algorithm.method import Method, Step
from rcd._algorithm.paper import Options
from rcd._algorithm.state import State
from rcd._problem.problem import Problem
from rcd._solve.presets import PRESETS

_MAKERS = {name: resolve_name(preset.maker) for name, preset in PRESETS.items()}


@dataclass(frozen=True)
class Named(Options):
    """A preset with its options."""

    name: str

    def steps(self, state: State) -> Iterator[Step]:
        return _MAKERS[self.name](state.problem, self).steps(state)

    def check(self, problem: Problem) -> None:
        composed = _MAKERS[self.name](problem, self)
        if hasattr(composed, "check"):
            composed.check(problem)

    def __repr__(self) -> str:
        options = "".join(f", {key}={getattr(self, key)}" for key in PRESETS[self.name].options)
        return f"method({self.name!r}{options})"


def method(name: str, **options: Any) -> Method:
    """A method by name, such as "auto" or "rcd-v1", with the paper's parameters unless given.

    The block methods take `tau`, by default ⌈0.01N⌉. RCD and hybrid also take `eta`, `theta`,
    `beta` and `max_halvings`, and where they use the Hessian, `rho` and `preconditioned`.
    """
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"method must be one of {', '.join(sorted(PRESETS))}, not {name!r}")
    known = PRESETS[name].options
    for option in options.keys() - set(known):
        raise TypeError(f"{name} has no option {option!r}; it takes {', '.join(known) or 'none'}")
    return Named(name, **options)
