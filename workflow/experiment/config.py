"""A config, checked and completed, and the names of the files that it shares with others."""

import math
import os
import re
from importlib import import_module
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from rcd.datasets import CATALOGUE
from workflow.experiment.jobs import ROOT, checksum, digest
from workflow.experiment.methods import Spec, build_method

SHARED = "results/_shared"  # no experiment's name starts with an underscore
SOURCES = ("nesterov", "gaussian", "imdb", "catalogue", "url", "file")


class ConfigError(Exception):
    """The config is wrong; the message says where and why."""


class Experiment:
    """`config` with its defaults filled in. Whatever can be checked before any work is checked."""

    def __init__(self, config: Spec) -> None:
        self.config = config = _read_numbers(config)
        if isinstance(seeds := config.get("seeds"), list):  # `--config seeds=[0,1]` gives text
            config["seeds"] = [int(seed) if str(seed).isdecimal() else seed for seed in seeds]
        schema = yaml.safe_load((ROOT / "workflow/schemas/config.yaml").read_bytes())
        errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
        if error := next(errors, None):
            # These rules explain themselves better than jsonschema can.
            terse = error.validator in {"oneOf", "anyOf", "pattern"}
            hint = error.schema.get("$comment") if terse else None
            place = ".".join(map(str, error.absolute_path)) or "top level"
            found = f", not {error.instance!r}" if hint and isinstance(error.instance, str) else ""
            raise ConfigError(f"{place}: {hint or error.message}{found}")
        self.name: str = config["name"]
        self.seeds: list[int] = config.get("seeds", [0])
        self.race: Spec | None = config.get("race")
        self.methods = _methods(config["methods"], "methods")
        self.peers = _methods(self.race["peers"], "race.peers") if self.race else {}
        if both := self.methods.keys() & self.peers.keys():
            raise ConfigError(f"race.peers: {min(both)} is also the name of a method")
        self.data: dict[str, Spec] = {}
        self.references: dict[str, Spec] = {}
        self.problems = {name: self._problem(name, p) for name, p in config["problems"].items()}

    def store(self, problem: Spec) -> str:
        """The path of a problem's data. Equal data have one path, whichever config asks."""
        data = problem["data"]
        key = f"{next(source for source in SOURCES if source in data)}-{digest(data)}"
        self.data[key] = data
        return f"{SHARED}/{key}.rcd"

    def reference(self, problem: Spec) -> str:
        """The path of a problem's F*, shared in the same way."""
        spec = {key: problem[key] for key in problem if key in ("data", "loss", "c", "c_ratio")}
        spec["budget"] = self.config.get("reference_budget", 120)
        self.references[digest(spec)] = spec
        return f"{SHARED}/optimum-{digest(spec)}.json"

    def _problem(self, name: str, given: Spec) -> Spec:
        defaults = {"budget": self.config["budget"], "figure": name, "methods": list(self.methods)}
        problem = {**defaults, **given, "data": _data(given["data"], f"problems.{name}.data")}
        if unknown := set(problem["methods"]) - set(self.methods):
            raise ConfigError(f"problems.{name}.methods: {min(unknown)} is not under `methods`")
        # A cluster job may be asked for a shared file alone, so register these now.
        self.store(problem)
        self.reference(problem)
        return problem


def _methods(given: Spec, place: str) -> dict[str, Spec]:
    methods = {}
    for name, spec in given.items():
        spec = dict(spec or {})
        if not spec.keys() & {"preset", "parts", "object"}:
            spec["preset"] = name
        try:
            build_method(spec, tau=1)
        except (ValueError, TypeError, ImportError, AttributeError) as error:
            raise ConfigError(f"{place}.{name}: {error}") from error
        if "object" in spec:
            file = Path(str(import_module(spec["object"].split(":")[0]).__file__)).resolve()
            spec["code"] = checksum(str(file.parent if file.stem == "__init__" else file))
        methods[name] = spec
    return methods


def _data(data: Spec, place: str) -> Spec:
    if "catalogue" in data and data["catalogue"] not in CATALOGUE:
        raise ConfigError(f"{place}: {data['catalogue']!r} is not one of {', '.join(CATALOGUE)}")
    if "file" in data:
        file = os.path.expanduser(os.path.expandvars(data["file"]))
        if not os.path.isfile(file):
            hint = " (is the variable set?)" if "$" in file else ""
            raise ConfigError(f"{place}: there is no file {file}{hint}")
        return {**data, "file": file}
    return data


def _read_numbers(value: Any) -> Any:
    """YAML 1.1 takes 1e-6 for text: read it as a number. Whole numbers become integers."""
    if isinstance(value, dict):
        return {str(key): _read_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_read_numbers(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+\.?\d*[eE][-+]?\d{1,3}", value):
        value = float(value)
    if isinstance(value, float) and math.isnan(value):  # it would pass every bound in the schema
        raise ConfigError("a value is NaN")
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        else value
    )
