"""Which code a job runs, and a digest that changes when that code does."""

import ast
import hashlib
import importlib.util
import json
import re
import site
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
AUTO = "rcd/_auto"
ALL_OF_AUTO = (AUTO, "rcd/_solve/auto.py", "rcd/_solve/runs.py")  # the driver finds them by name
# `import rcd` offers everything and runs nothing, and a store is compared by its content.
_NOT_FOLLOWED = (ROOT / "rcd/__init__.py", ROOT / "rcd/datasets")
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_SOLVING = "(solve|path|estimators)"  # these run `auto` unless they are told otherwise
_CALLS_AUTO = re.compile(
    rf"'auto'|import rcd as|\brcd\.{_SOLVING}\b|from rcd import .*\b{_SOLVING}\b"
)


def digest(value: Any) -> str:
    """A short name for a value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@cache
def checksum(*sources: str) -> str:
    """A digest of these files and folders. Dates, comments, docstrings and layout do not count."""
    paths = [ROOT / source for source in sources]
    files = {file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])}
    return digest(sorted(hashlib.sha256(_content(file)).hexdigest() for file in files))


def of_object(name: str) -> tuple[str, ...]:
    """The files behind a user's `module:attribute`."""
    files = imported(name.partition(":")[0])
    own = (_content(Path(file)) for file in files if not Path(file).is_relative_to(ROOT / "rcd"))
    calls_auto = any(_CALLS_AUTO.search(text.decode(errors="ignore")) for text in own)
    return (*files, *ALL_OF_AUTO) if calls_auto else files


@cache
def imported(module: str) -> tuple[str, ...]:
    """A module's file and all that it imports, at any depth. Installed libraries are left out."""
    package = module.partition(".")[0]
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name.partition(".")[0] != package and _is_library(name.partition(".")[0]):
            continue
        for spec in _specs(name):
            file = Path(str(spec.origin))
            followed = not any(map(file.is_relative_to, _NOT_FOLLOWED))
            if spec.has_location and followed and file not in found:
                found.add(file)
                waiting += _imports(file, spec.parent or "")
    return tuple(sorted(map(str, found)))


@cache
def _is_library(package: str) -> bool:
    specs = _specs(package)
    return not specs or any(map(Path(str(specs[0].origin)).is_relative_to, _LIBRARIES))


@cache
def _specs(name: str) -> list[ModuleSpec]:
    """Those of a module and its parents, found without running any of them."""
    parent, _, last = name.rpartition(".")
    if not parent:
        try:
            top = importlib.util.find_spec(name)
        except ValueError:  # `__main__` has none
            return []
        return [top] if top else []
    specs = _specs(parent)
    folders = specs[-1].submodule_search_locations if specs and specs[-1].name == parent else None
    spec = PathFinder.find_spec(last, list(folders or ()))
    if spec is None:  # it names an attribute
        return specs
    spec.name = name
    return [*specs, spec]


def _imports(file: Path, package: str) -> Iterator[str]:
    for node in ast.walk(_tree(file) or ast.Pass()):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import that leads out of its package
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


@cache
def _content(file: Path) -> bytes:
    tree = _tree(file)
    return file.read_bytes() if tree is None else ast.unparse(tree).encode(errors="replace")


@cache
def _tree(file: Path) -> ast.Module | None:
    """Without its docstrings; None for a file that is not Python."""
    try:
        tree = ast.parse(file.read_bytes()) if file.suffix == ".py" else None
    except SyntaxError:
        return None
    for node in ast.walk(tree or ast.Pass()):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return tree
