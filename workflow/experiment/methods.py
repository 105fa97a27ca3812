"""From a config's description of a method to the method."""

import inspect
from importlib import import_module
from typing import Any

import rcd
from rcd import parts
from rcd._solve.presets import PRESETS

Spec = dict[str, Any]


def build_method(spec: Spec, tau: int | None) -> Any:
    """A preset, a composition of parts or a user's object. `tau` is the problem's block size."""
    options = spec.get("options", {})
    if "preset" in spec:
        preset = PRESETS.get(spec["preset"])  # `rcd.method` explains an unknown name
        default = {"tau": tau} if tau and preset and "tau" in preset.options else {}
        return rcd.method(spec["preset"], **default | options)
    if "parts" in spec:
        return rcd.RCD(**{role: _part(p, tau) for role, p in spec["parts"].items()}, **options)
    method = _find(spec["object"])
    if inspect.isclass(method) or not hasattr(method, "steps"):
        method = _make(method, options, tau)
    elif options:
        raise ValueError(f"{spec['object']} is already built, so it takes no options")
    if not hasattr(method, "steps"):
        raise ValueError(f"{spec['object']} is not a method: it has no steps(state)")
    return method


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
