"""A config, checked and completed, and the names of the files that it shares with others."""

import fnmatch
import os
from pathlib import Path

import jsonschema

from rcd.datasets import CATALOGUE
from workflow.experiment import calls, declared, files, rehearsal
from workflow.experiment.code import ROOT, digest
from workflow.experiment.entrants import Entrant, spread
from workflow.experiment.methods import Spec, block_size_of, build_method, is_outside
from workflow.experiment.penalties import LOSSES, PENALTY_KEYS, Family
from workflow.experiment.values import in_order, listed, load

SHARED = "results/_shared"  # no experiment's name starts with an underscore
SOURCES = ("nesterov", "gaussian", "imdb", "dataset", "catalogue", "url", "file")
REFERENCE_BUDGET = 120  # seconds
RACE_DEFAULTS = {"job": "solve", "accuracy": 1e-6, "cutoff": 1.5}
FIT_ACCURACY = 1e-4  # the estimators' default `tol`
OPTIMUM_SHARE = 0.01  # of a race's accuracy: F* must be this much tighter, or it would decide it
CV_PATIENCE = 20  # a peer's cross-validation has no ladder, so nothing else would cut it off
MOST_METHODS = 1000  # with the grids spread out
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
        self.cast = _entrants(config["methods"], "methods")
        self.methods = {entrant.name: entrant.spec for entrant in self.cast}
        peers = _entrants(self.race["peers"], "race.peers") if self.race else []
        self.peers = {peer.name: peer.spec for peer in peers}
        self.labels = {entrant.name: entrant.label for entrant in (*self.cast, *peers)}
        if both := self.methods.keys() & self.peers.keys():
            raise ConfigError(f"race.peers: {min(both)} is also the name of a method")
        self.outside = [name for name, spec in self.methods.items() if is_outside(spec)]
        self.data: dict[str, Spec] = {}
        self.references: dict[str, Spec] = {}
        self.problems = {name: self._problem(name, p) for name, p in config["problems"].items()}
        self._check_timing()
        self._check_ablation()
        if "ingredients" in config:
            self._check_ingredients(config["ingredients"]["held_out"])
        if self.race:
            self._check_race(self.race)
        for name, spec in self.methods.items():
            if hasattr(build_method(spec, tau=1), "takes"):
                raise ConfigError(f"methods.{name}: it is a peer for a race whose job is fit")

    def store(self, problem: Spec) -> str:
        """The path of a problem's data. Equal data have one path, whichever config asks."""
        path = _store_of(problem["data"])
        self.data[path.stem] = in_order(problem["data"])
        return path.as_posix()

    def reference(self, problem: Spec) -> str:
        """The path of a problem's F*, shared in the same way."""
        defining: tuple[str, ...] = ("data", "loss", "c", "c_ratio", *PENALTY_KEYS)
        if "estimator" in problem:
            defining += ("estimator", "parameters", "n_points")
        spec = {key: problem[key] for key in problem if key in defining}
        spec["budget"] = self.config.get("reference_budget", REFERENCE_BUDGET)
        if "reference_tol" in self.config:
            spec["tol"] = self.config["reference_tol"]
        elif self.race:
            spec["tol"] = OPTIMUM_SHARE * problem["stop_error"] / 2
        self.references[digest(spec)] = in_order(spec)
        return f"{SHARED}/optimum-{digest(spec)}.json"

    def optima(self, problem: Spec) -> str:
        """The path of the F* that a race is scored against: for a path, one at each c."""
        reference = self.reference(problem)
        if not self.race or self.race["job"] != "path":
            return reference
        grid = f"{problem['n_points']}-points-to-{problem['stop_error']}"
        return f"{reference.removesuffix('.json')}-{grid}.json"

    def settings(self, name: str, seed: int | None = None) -> Spec:
        """What a measurement depends on: not the figure that shows it, nor who else takes part."""
        problem = self.problems[name] if seed is None else _seeded(self.problems[name], seed)
        return in_order({key: problem[key] for key in problem.keys() - {"figure", "methods"}})

    def entry(self, name: str, seed: int, methods: list[str]) -> Spec:
        """All that goes into one record: these methods, on a problem with a seed."""
        settings = self.settings(name, seed)
        entry = {"problem": name, "seed": seed, "settings": settings, "store": self.store(settings)}
        entry["methods"] = {method: self.methods[method] for method in methods}
        # Steps wait for F* only to end at a given error. A seed's own instance holds its F*.
        stops = "stop_error" in settings and not settings.get("instance_per_seed")
        if stops or self.race or set(methods) & set(self.outside):
            entry["optimum"] = self.optima(self.problems[name])
        return entry

    def taking_turns(self, name: str) -> list[str]:
        """A whole fit cannot hand the core on, so outside solvers take none."""
        methods = self.problems[name]["methods"] if self.timing == "turns" else []
        return [method for method in methods if method not in self.outside]

    def matching(self, patterns: list[str]) -> list[str]:
        """The problems that these name, where * stands for anything."""
        return [name for pattern in patterns for name in fnmatch.filter(self.problems, pattern)]

    def grids(self) -> dict[str, dict[str, Spec]]:
        """For each grid that runs, its methods and their places in it."""
        running = {name for problem in self.problems.values() for name in problem["methods"]}
        grids: dict[str, dict[str, Spec]] = {}
        for entrant in self.cast:
            if entrant.point and entrant.name in running:
                grids.setdefault(entrant.given, {})[entrant.name] = entrant.point
        return grids

    def families(self) -> dict[str, list[str]]:
        """The methods of each family; nothing if no method names one."""
        families: dict[str, list[str]] = {}
        for entrant in self.cast:
            families.setdefault(entrant.family or "others", []).append(entrant.name)
        return families if any(entrant.family for entrant in self.cast) else {}

    def twin(self, name: str) -> tuple[str, Spec]:
        """The method that runs twice on a problem when the methods take turns."""
        twin = self.config.get("twin", {})
        method = self._named([twin.get("method", self.taking_turns(name)[0])])[0]
        shorter = {"budget": twin["budget"]} if "budget" in twin else {}
        return method, self.methods[method] | shorter

    def _named(self, names: list[str]) -> list[str]:
        """A grid's name stands for all its combinations."""
        found = (e.name for name in names for e in self.cast if name in (e.name, e.given))
        return list(dict.fromkeys(found))

    def _takes_turns(self, method: str, problem: str) -> bool:
        return any(name in self.taking_turns(problem) for name in self._named([method])[:1])

    def _problem(self, name: str, given: Spec) -> Spec:
        defaults = {"budget": self.config["budget"], "figure": name, "methods": list(self.methods)}
        defaults |= {"stop_error": self.race["accuracy"]} if self.race else {}
        problem = {**defaults, **given, "data": _data(given["data"], f"problems.{name}.data")}
        if unknown := [method for method in problem["methods"] if not self._named([method])]:
            raise ConfigError(f"problems.{name}.methods: {min(unknown)} is not under `methods`")
        problem["methods"] = self._named(problem["methods"])
        job = self.race["job"] if self.race else None
        if job == "fit" or "estimator" in problem:
            problem = _with_estimator(problem, job, f"problems.{name}")
        else:
            problem = _with_grid(problem, job, f"problems.{name}")
            _check_penalty(problem, job, f"problems.{name}")
            self._rehearse(name, problem)
        if problem.get("instance_per_seed"):
            _check_generated(problem, f"problems.{name}.instance_per_seed")
        # A cluster job may be asked for a shared file alone, so register these now.
        for seed in self.seeds:
            self.store(_seeded(problem, seed))
        problem = _seeded(problem, self.seeds[0])  # the instance that problems.csv describes
        self.reference(problem)
        return in_order(problem)

    def _rehearse(self, name: str, problem: Spec) -> None:
        try:
            rehearsal.check_provable(problem)
        except (ValueError, TypeError, ImportError, AttributeError) as error:
            raise ConfigError(f"problems.{name}: {error}") from error
        for method in problem["methods"]:
            if reason := rehearsal.refusal(problem, self.methods[method]):
                advice = "List the methods that can under the problem's `methods`"
                raise ConfigError(f"problems.{name}: {method} cannot solve it: {reason}. {advice}")

    def _check_race(self, race: Spec) -> None:
        if unknown := set(listed(race.get("favourite"))) - set(self.peers):
            raise ConfigError(f"race.favourite: {min(unknown)} is not under `peers`")
        subsets = {f"subsets.{name}": names for name, names in race.get("subsets", {}).items()}
        for key, patterns in {"held_out": race.get("held_out", ()), **subsets}.items():
            if unknown := {pattern for pattern in patterns if not self.matching([pattern])}:
                raise ConfigError(f"race.{key}: {min(unknown)} is not under `problems`")
        if race["job"] in ("cv", "fit") and list(self.methods.values()) != [{"preset": "auto"}]:
            raise ConfigError("methods: the estimators run plain `auto` alone")
        for name, peer in self.peers.items():
            if hasattr(build_method(peer, tau=1), "takes") != (race["job"] == "fit"):
                raise ConfigError(f"race.peers.{name}: it is no peer for the job {race['job']}")

    def _check_ablation(self) -> None:
        for name in self.config.get("ablation", {}).get("problems", ()):
            if name not in self.problems:
                raise ConfigError(f"ablation.problems: {name} is not under `problems`")
            problem = self.problems[name]
            if not (_is_the_papers(problem) and "tau_ratio" in problem):
                wanted = "a tau_ratio, plain ℓ1, and squared or logistic loss"
                raise ConfigError(f"ablation.problems: {name} needs {wanted}")

    def _check_ingredients(self, held_out: list[str]) -> None:
        if unknown := set(held_out) - set(self.problems):
            raise ConfigError(f"ingredients.held_out: {min(unknown)} is not under `problems`")
        for name, problem in self.problems.items():
            if not (_is_the_papers(problem) and "stop_error" in problem):
                wanted = "a stop_error, plain ℓ1, and squared or logistic loss"
                raise ConfigError(f"ingredients: {name} needs {wanted}")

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
        for name in filter(self.taking_turns, self.problems):
            if twin and "method" in twin and not self._takes_turns(twin["method"], name):
                raise ConfigError(f"twin.method: {twin['method']} does not run on {name}")


def _checked(config: Spec) -> Spec:
    schema = load((ROOT / "workflow/schemas/config.yaml").read_bytes())
    errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
    if error := next(errors, None):
        # These rules explain themselves better than jsonschema can.
        terse = error.validator in {"oneOf", "anyOf", "pattern"}
        hint = error.schema.get("$comment") if terse else None
        place = ".".join(map(str, error.absolute_path)) or "top level"
        found = f", not {error.instance!r}" if hint and isinstance(error.instance, str) else ""
        raise ConfigError(f"{place}: {hint or error.message}{found}")
    return config


def _is_the_papers(problem: Spec) -> bool:
    return problem["loss"] in LOSSES and Family.of(problem) == Family()


def _race(given: Spec) -> Spec:
    patience = {"patience": CV_PATIENCE} if given.get("job") == "cv" else {}
    accuracy = {"accuracy": FIT_ACCURACY} if given.get("job") == "fit" else {}
    return RACE_DEFAULTS | patience | accuracy | given


def _with_estimator(problem: Spec, job: str | None, place: str) -> Spec:
    if job != "fit" or "estimator" not in problem:
        raise ConfigError(f"{place}: `estimator` and a race whose job is fit need each other")
    problem = {"parameters": {}} | problem
    try:
        calls.check(problem)
    except ValueError as error:
        raise ConfigError(f"{place}: {error}") from error
    return problem | {"loss": calls.ESTIMATORS[problem["estimator"]][0]}


def _with_grid(problem: Spec, job: str | None, place: str) -> Spec:
    if job in ("path", "cv"):
        if problem.get("c_ratio", 0) >= 1:
            raise ConfigError(f"{place}.c_ratio: a grid must end below c_max")
        return {"n_points": N_POINTS} | problem
    if "n_points" in problem:
        raise ConfigError(f"{place}.n_points: it needs a race whose job is path or cv")
    return problem


def _check_penalty(problem: Spec, job: str | None, place: str) -> None:
    keys = [key for key in PENALTY_KEYS if problem.get(key)]
    if len(keys) > 1 and keys != ["positive", "l1_ratio"]:
        raise ConfigError(f"{place}: give at most one of {' and '.join(keys)}")
    unraced = [key for key in keys if job == "cv" or key in ("l1_ratio", "penalty")]
    unraced += ["loss"] if ":" in problem["loss"] else []
    if job and unraced:
        raise ConfigError(f"{place}.{unraced[0]}: the peers in a race of `{job}` do not take it")
    if problem.get("c") == 0 and not (problem.get("positive") and job == "solve"):
        raise ConfigError(f"{place}.c: 0 needs `positive: true` and a race whose job is solve")


def _check_generated(problem: Spec, place: str) -> None:
    """An instance for each seed needs an F* for each, which only the generator gives freely."""
    options = problem["data"].get("nesterov")
    lasso = problem["loss"] == "squared" and Family.of(problem) == Family()
    if not (options and lasso and problem.get("c") == options.get("c", 1)):
        raise ConfigError(f"{place}: it needs `nesterov` data, the lasso and the generator's c")
    if "seed" in options:
        raise ConfigError(f"{place}: the data may not have a seed of their own")


def _seeded(problem: Spec, seed: int) -> Spec:
    if not problem.get("instance_per_seed"):
        return problem
    return problem | {"data": {"nesterov": problem["data"]["nesterov"] | {"seed": seed}}}


def _entrants(given: Spec, place: str) -> list[Entrant]:
    entrants: list[Entrant] = []
    for name, spec in given.items():
        try:
            for entrant in spread(name, spec):
                build_method(entrant.spec, tau=1)
                _check_ratios(entrant.spec)
                _check_new(entrant, entrants)
                entrants.append(entrant)
        except (ValueError, TypeError, ImportError, AttributeError) as error:
            raise ConfigError(f"{place}.{name}: {error}") from error
    return entrants


def _check_ratios(spec: Spec) -> None:
    given = spec.keys() & {"tau_ratio", "tau_ratios"}
    if len(given) > 1:
        raise ValueError("give tau_ratios or a grid of tau_ratio, not both")
    if given and "tau" in spec.get("options", {}):
        raise ValueError(f"give tau or {min(given)}, not both")
    if given and "preset" in spec and not block_size_of(spec, 1, 1):
        raise ValueError(f"{spec['preset']} has no τ for {min(given)} to set")


def _check_new(entrant: Entrant, others: list[Entrant]) -> None:
    if len(others) == MOST_METHODS:
        raise ValueError(f"an experiment may have at most {MOST_METHODS:,} methods, grids included")
    if any(entrant.name == other.name for other in others):
        raise ValueError(f"two methods would be named {entrant.name}")
    if any(entrant.label == other.label for other in others):
        raise ValueError(f"two methods have the label {entrant.label!r}")


def _store_of(data: Spec) -> Path:
    source = next(source for source in SOURCES if source in data)
    return Path(SHARED, f"{source}-{digest(data)}.rcd")


def _data(data: Spec, place: str) -> Spec:
    if "catalogue" in data and data["catalogue"] not in CATALOGUE:
        raise ConfigError(f"{place}: {data['catalogue']!r} is not one of {', '.join(CATALOGUE)}")
    if "file" in data:
        file = os.path.expanduser(os.path.expandvars(data["file"]))
        if not os.path.isfile(file):
            hint = " (is the variable set?)" if "$" in file else ""
            raise ConfigError(f"{place}: there is no file {file}{hint}")
        data = {**data, "file": file}
    try:
        if "dataset" in data:  # its checksums pin it
            return data | {"source": declared.source_of(data["dataset"])}
        return data | files.revision(data, _store_of(data))
    except (ValueError, OSError) as error:
        raise ConfigError(f"{place}: {error}") from error
