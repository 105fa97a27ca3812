"""A config, checked and completed, and the names of the files that it shares with others."""

import os
from importlib import import_module
from pathlib import Path

import jsonschema
import yaml

from rcd.datasets import CATALOGUE
from workflow.experiment.jobs import ROOT, checksum, digest
from workflow.experiment.methods import Spec, build_method
from workflow.experiment.values import in_order, read_numbers

SHARED = "results/_shared"  # no experiment's name starts with an underscore
SOURCES = ("nesterov", "gaussian", "imdb", "catalogue", "url", "file")
REFERENCE_BUDGET = 120  # seconds
RACE_DEFAULTS = {"job": "solve", "accuracy": 1e-6, "cutoff": 1.5}
CV_PATIENCE = 20  # a peer's cross-validation has no ladder, so nothing else would cut it off
PENALTY_KEYS = ("group_size", "positive")
N_POINTS = 100  # values of c, in a race of paths or of cross-validation


class ConfigError(Exception):
    """The config is wrong; the message says where and why."""


class Experiment:
    """`config` with its defaults filled in. Whatever can be checked before any work is checked."""

    def __init__(self, config: Spec) -> None:
        self.config = config = _checked(config)
        self.name: str = config["name"]
        self.seeds: list[int] = config.get("seeds", [0])
        self.timing: str = config.get("timing", "separate")
        self.race: Spec | None = _race(config["race"]) if "race" in config else None
        self.methods = _methods(config["methods"], "methods")
        self.peers = _methods(self.race["peers"], "race.peers") if self.race else {}
        if both := self.methods.keys() & self.peers.keys():
            raise ConfigError(f"race.peers: {min(both)} is also the name of a method")
        self.data: dict[str, Spec] = {}
        self.references: dict[str, Spec] = {}
        self.problems = {name: self._problem(name, p) for name, p in config["problems"].items()}
        self._check_timing()
        self._check_ablation()
        if self.race:
            self._check_race(self.race)

    def store(self, problem: Spec) -> str:
        """The path of a problem's data. Equal data have one path, whichever config asks."""
        data = problem["data"]
        key = f"{next(source for source in SOURCES if source in data)}-{digest(data)}"
        self.data[key] = in_order(data)
        return f"{SHARED}/{key}.rcd"

    def reference(self, problem: Spec) -> str:
        """The path of a problem's F*, shared in the same way."""
        defining = ("data", "loss", "c", "c_ratio", *PENALTY_KEYS)
        spec = {key: problem[key] for key in problem if key in defining}
        spec["budget"] = self.config.get("reference_budget", REFERENCE_BUDGET)
        if "reference_tol" in self.config:
            spec["tol"] = self.config["reference_tol"]
        self.references[digest(spec)] = in_order(spec)
        return f"{SHARED}/optimum-{digest(spec)}.json"

    def optima(self, problem: Spec) -> str:
        """The path of the F* that a race is scored against: for a path, one at each c."""
        reference = self.reference(problem)
        if not self.race or self.race["job"] != "path":
            return reference
        grid = f"{problem['n_points']}-points-to-{self.race['accuracy']}"
        return f"{reference.removesuffix('.json')}-{grid}.json"

    def settings(self, name: str, seed: int | None = None) -> Spec:
        """What a measurement depends on: not the figure that shows it, nor who else takes part."""
        problem = self.problems[name] if seed is None else _seeded(self.problems[name], seed)
        return in_order({key: problem[key] for key in problem.keys() - {"figure", "methods"}})

    def entrants(self, name: str) -> dict[str, Spec]:
        """The methods that run on a problem."""
        return {method: self.methods[method] for method in self.problems[name]["methods"]}

    def twin(self, name: str) -> tuple[str, Spec]:
        """The method that runs twice on a problem when the methods take turns."""
        twin = self.config.get("twin", {})
        method = twin.get("method", self.problems[name]["methods"][0])
        shorter = {"budget": twin["budget"]} if "budget" in twin else {}
        return method, self.methods[method] | shorter

    def _problem(self, name: str, given: Spec) -> Spec:
        defaults = {"budget": self.config["budget"], "figure": name, "methods": list(self.methods)}
        problem = {**defaults, **given, "data": _data(given["data"], f"problems.{name}.data")}
        if unknown := set(problem["methods"]) - set(self.methods):
            raise ConfigError(f"problems.{name}.methods: {min(unknown)} is not under `methods`")
        if self.race and self.race["job"] != "solve":
            problem.setdefault("n_points", N_POINTS)
            if problem.get("c_ratio", 0) >= 1:
                raise ConfigError(f"problems.{name}.c_ratio: a grid must end below c_max")
        elif "n_points" in problem:
            raise ConfigError(f"problems.{name}.n_points: it needs a race whose job is path or cv")
        _check_penalty(problem, self.race["job"] if self.race else None, f"problems.{name}")
        if problem.get("instance_per_seed"):
            _check_generated(problem, f"problems.{name}.instance_per_seed")
        # A cluster job may be asked for a shared file alone, so register these now.
        for seed in self.seeds:
            self.store(_seeded(problem, seed))
        problem = _seeded(problem, self.seeds[0])  # the instance that problems.csv describes
        self.reference(problem)
        return in_order(problem)

    def _check_race(self, race: Spec) -> None:
        if "favourite" in race and race["favourite"] not in self.peers:
            raise ConfigError(f"race.favourite: {race['favourite']} is not under `peers`")
        if unknown := set(race.get("held_out", ())) - set(self.problems):
            raise ConfigError(f"race.held_out: {min(unknown)} is not under `problems`")
        if race["job"] == "cv" and list(self.methods.values()) != [{"preset": "auto"}]:
            raise ConfigError("methods: the cross-validated estimators run plain `auto` alone")

    def _check_ablation(self) -> None:
        for name in self.config.get("ablation", {}).get("problems", ()):
            if name not in self.problems:
                raise ConfigError(f"ablation.problems: {name} is not under `problems`")
            if "tau_ratio" not in self.problems[name]:
                raise ConfigError(f"ablation.problems: {name} needs a tau_ratio")

    def _check_timing(self) -> None:
        twin = self.config.get("twin")
        if self.timing != "turns":
            if twin is not None:
                raise ConfigError("twin: only `timing: turns` runs a method twice")
            return
        if self.race:
            raise ConfigError("timing: a race times whole fits, which cannot take turns")
        for name, method in self.methods.items():
            if method.get("threads", 1) > 1:
                raise ConfigError(f"methods.{name}.threads: methods that take turns share one core")
        for name, problem in self.problems.items():
            if twin and "method" in twin and twin["method"] not in problem["methods"]:
                raise ConfigError(f"twin.method: {twin['method']} does not run on {name}")


def _checked(config: Spec) -> Spec:
    try:
        config = read_numbers(config)
    except ValueError as nan:
        raise ConfigError(nan) from None
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.yaml").read_bytes())
    errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
    if error := next(errors, None):
        # These rules explain themselves better than jsonschema can.
        terse = error.validator in {"oneOf", "anyOf", "pattern"}
        hint = error.schema.get("$comment") if terse else None
        place = ".".join(map(str, error.absolute_path)) or "top level"
        found = f", not {error.instance!r}" if hint and isinstance(error.instance, str) else ""
        raise ConfigError(f"{place}: {hint or error.message}{found}")
    return config


def _race(given: Spec) -> Spec:
    patience = {"patience": CV_PATIENCE} if given.get("job") == "cv" else {}
    return RACE_DEFAULTS | patience | given


def _check_penalty(problem: Spec, job: str | None, place: str) -> None:
    keys = [key for key in PENALTY_KEYS if problem.get(key)]
    if len(keys) > 1:
        raise ConfigError(f"{place}: give at most one of group_size and positive")
    if keys and job not in ("solve", "path"):
        raise ConfigError(f"{place}.{keys[0]}: it needs a race whose job is solve or path")
    if problem.get("c") == 0 and not (problem.get("positive") and job == "solve"):
        raise ConfigError(f"{place}.c: 0 needs `positive: true` and a race whose job is solve")


def _check_generated(problem: Spec, place: str) -> None:
    """An instance for each seed needs an F* for each, which only the generator gives freely."""
    options = problem["data"].get("nesterov")
    if not options or problem["loss"] != "squared" or problem.get("c") != options.get("c", 1):
        raise ConfigError(f"{place}: it needs `nesterov` data, squared loss and the generator's c")
    if "seed" in options:
        raise ConfigError(f"{place}: the data may not have a seed of their own")


def _seeded(problem: Spec, seed: int) -> Spec:
    if not problem.get("instance_per_seed"):
        return problem
    return problem | {"data": {"nesterov": problem["data"]["nesterov"] | {"seed": seed}}}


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
