"""All that can be compiled into a kernel, as hashes that name its compiled code.

numba checks only the file that defines a function. By itself it would keep running the old copy of a helper or a
constant from another file. Neither hash depends on what else a process has imported.
"""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

_KERNELS = "episweep.kernels"


@cache
def source_hash(module: str) -> str:
    """Hash a module, and all that it imports in turn from its own package and from our kernels."""
    package = _KERNELS if module.startswith(f"{_KERNELS}.") else module.partition(".")[0]
    homes = tuple((name, *getattr(sys.modules[name], "__path__", ())) for name in (_KERNELS, package))
    files, waiting = {module: Path(sys.modules[module].__file__ or "")}, [module]
    while waiting:
        for name in _imported(importer := waiting.pop(), files[importer]):
            if name not in files and (path := _file_of(name, homes)):
                files[name] = path
                waiting.append(name)
    return hashlib.sha256(repr(sorted((name, _text(path)) for name, path in files.items())).encode()).hexdigest()


@cache
def _text(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _imported(module: str, path: Path) -> frozenset[str]:
    """Return the names that a module imports. Some of them are no modules."""
    found, package = set[str](), module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in _statements(ast.parse(_text(path))):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            found.update([parent, *(f"{parent}.{alias.name}" for alias in node.names)])
    # Of all that this module hands on, only our kernels can be compiled.
    if "episweep.extend" in found:
        found |= _imported("episweep.extend", Path(sys.modules["episweep"].__path__[0], "extend", "__init__.py"))
    return frozenset(found)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Walk a tree but for its expressions, which are most of it and hold no import."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


@cache
def _file_of(name: str, homes: tuple[tuple[str, ...], ...]) -> Path | None:
    """Find a module without importing it. Each of `homes` is the name of a package, and then its folders."""
    for package, *folders in homes:
        for folder in folders if f"{name}.".startswith(f"{package}.") else ():
            stem = Path(folder, *name.removeprefix(package).split("."))
            for path in (stem / "__init__.py", stem.with_suffix(".py")):
                if path.is_file():
                    return path
    return None


def frozen_hash(function: Callable[..., Any]) -> str:
    """Hash the constants and the helpers that numba freezes into a function, whichever file they are from."""
    return hashlib.sha256("\n".join(_frozen(function, (), set())).encode()).hexdigest()


def _frozen(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """Describe a value. Of a module, only the attributes among `names` can be in use."""
    value = value.py_func if is_jitted(value) else value
    if isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value)
    elif isinstance(value, CodeType):
        yield from _frozen((value.co_code, value.co_names, value.co_consts), (), seen)
    elif isinstance(value, tuple | frozenset):
        yield f"{len(value)} items"
        for item in value if isinstance(value, tuple) else sorted(value, key=repr):
            yield from _frozen(item, names, seen)
    elif isinstance(value, ModuleType) and not _is_library(value.__name__) and (value, names) not in seen:
        seen.add((value, names))
        yield from _frozen(tuple(vars(value).get(name) for name in names), names, seen)
    elif hasattr(value, "__globals__") and not _is_library(value.__module__) and value not in seen:
        seen.add(value)
        names = tuple(_names(value.__code__))
        used = *map(value.__globals__.get, names), *(cell.cell_contents for cell in value.__closure__ or ())
        yield from _frozen((value.__code__, value.__defaults__, used), names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    yield from (name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner))


def _is_library(module: str | None) -> bool:
    return str(module).partition(".")[0] in {"numpy", "numba", *sys.stdlib_module_names}
