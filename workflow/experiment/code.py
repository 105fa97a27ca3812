"""Which code a job runs, and a digest that changes when that code does."""

import ast
import hashlib
import importlib.util
import json
import site
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)
_OURS = ("rcd", "workflow", "__main__")
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def digest(value: Any) -> str:
    """A short name for a value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@cache
def checksum(*sources: str) -> str:
    """A digest of these files and folders. Dates, comments, docstrings and layout do not count."""
    files = {file for source in sources for file in _files(ROOT / source)}
    return digest(sorted(hashlib.sha256(_content(file)).hexdigest() for file in files))


def folder(name: str, but: tuple[str, ...]) -> tuple[str, ...]:
    """The modules and packages in one of the project's folders, but for these."""
    paths = (path for path in (ROOT / name).iterdir() if path.is_dir() or path.suffix == ".py")
    return tuple(str(path) for path in paths if path.stem not in but)


@cache
def of_object(name: str) -> tuple[str, ...]:
    """The module or package of a user's `module:attribute`, and all of theirs that it imports."""
    found = _places(name.partition(":")[0])
    for place in found:  # it grows
        modules = {module for file in _files(place) for module in _imports(file)}
        places = {new for module in modules for new in _places(module)} - set(found)
        found += [new for new in places if not any(map(new.is_relative_to, _LIBRARIES))]
    return tuple(map(str, found))


def _files(path: Path) -> list[Path]:
    return [*path.rglob("*.py"), *path.rglob("*.R")] if path.is_dir() else [path]


def _places(module: str) -> list[Path]:
    """The file or the folders of its top level, found without running anything."""
    top = module.partition(".")[0]
    spec = importlib.util.find_spec(top) if top not in _OURS else None
    if spec is None:
        return []
    if spec.submodule_search_locations:
        return list(map(Path, spec.submodule_search_locations))
    return [Path(spec.origin)] if spec.origin and spec.has_location else []


def _imports(file: Path) -> Iterator[str]:
    for node in ast.walk(_tree(file) or ast.Pass()):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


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
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node):
            del node.body[0]
    return tree
