"""From a config's description of a method to the method."""

import inspect
from importlib import import_module
from typing import Any

import rcd
from rcd import parts

Spec = dict[str, Any]


def build_method(spec: Spec, tau: int | None) -> Any:
    """A preset, a composition of parts or a user's object. `tau` is the problem's block size."""
    options = spec.get("options", {})
    if "preset" in spec:
        default = {"tau": tau} if hasattr(rcd.method(spec["preset"]), "tau") else {}
        return rcd.method(spec["preset"], **default | options)
    if "parts" in spec:
        tau = options.get("tau", tau)  # so that a grid can vary it
        chosen = {role: _part(part, tau) for role, part in spec["parts"].items()}
        return rcd.RCD(**chosen, **{key: options[key] for key in options.keys() - {"tau"}})
    method = _find(spec["object"])
    if inspect.isclass(method) or not hasattr(method, "steps"):
        method = _make(method, options, tau)
    elif options:
        raise ValueError(f"{spec['object']} is already built, so it takes no options")
    if not hasattr(method, "steps") and not hasattr(method, "takes"):  # or an estimator's peer
        raise ValueError(f"{spec['object']} is not a method: it has no steps(state)")
    return method


def is_outside(spec: Spec) -> bool:
    """Whether it is a black box, which is fitted afresh at each tolerance."""
    return "object" in spec and hasattr(build_method(spec, tau=1), "first_tol")


def block_size_of(spec: Spec, tau: int | None, n_features: int) -> int | None:
    """The τ that a method runs with, if it has one. `tau` is the problem's."""
    method = build_method(spec, tau)
    if "preset" in spec:
        return method.block_size(n_features) if hasattr(method, "tau") else None
    found = getattr(getattr(method, "sampling", method), "tau", None)
    return found if isinstance(found, int) else None


def _part(spec: str | Spec, tau: int | None) -> Any:
    ((name, options),) = spec.items() if isinstance(spec, dict) else [(spec, None)]
    return _make(_find(name) if ":" in name else getattr(parts, name), options or {}, tau)


def _find(name: str) -> Any:
    module, attribute = name.split(":")
    return getattr(import_module(module), attribute)


def _make(factory: Any, options: Spec, tau: int | None) -> Any:
    """Call `factory`, with the problem's τ if it takes one and its blocks are still open."""
    parameter = inspect.signature(factory).parameters.get("tau")
    if tau and parameter and ("blocks" not in options or parameter.default is parameter.empty):
        options = {"tau": tau} | options
    return factory(**options)
