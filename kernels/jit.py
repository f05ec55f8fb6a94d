"""The compiler options of every kernel, and where compiled code is kept."""

import ast
import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from episweep.kernels.cache import TolerantCache

Array = NDArray[Any]
# In compiled code `int` keeps a narrow or unsigned type. This widens.
wide = cast(Callable[[Any], int], np.int64)
Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it would let results depend on the processor.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


@cache
def _imported(module: str) -> frozenset[str]:
    """The modules whose code can be compiled into a module's kernels: those of its own package, and our kernels."""
    found, package = set[str](), sys.modules[module].__package__
    for node in ast.walk(ast.parse(_text(module))):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            found.update([parent, *(f"{parent}.{alias.name}" for alias in node.names)])
    homes = f"{module.partition('.')[0]}.", "episweep."
    return frozenset(name for name in found if f"{name}.".startswith(homes) and name in sys.modules)


def _text(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


@cache
def _sources(module: str) -> frozenset[bytes]:
    """The text of a module, and of all that it imports in turn."""
    modules, waiting = {module}, [module]
    while waiting:
        waiting += (new := _imported(waiting.pop()) - modules)
        modules |= new
    return frozenset(map(_text, modules))


def _cache_folder(function: Callable[..., Any]) -> str:
    """A folder named after all sources of a kernel.

    numba checks only the file that defines a function, so by itself it would keep running the old
    copy of a helper that was inlined from another file.
    """
    sources = hashlib.sha256(b"".join(sorted(_sources(function.__module__))))
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    return str(Path(numba.config.CACHE_DIR or user_cache) / "episweep" / sources.hexdigest()[:16])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    compiled, users_setting = numba.njit(**_OPTIONS)(function), numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = _cache_folder(function)
        Path(numba.config.CACHE_DIR).mkdir(parents=True, exist_ok=True)
        compiled._cache = TolerantCache(function)
    except (OSError, RuntimeError, AttributeError, KeyError):
        pass
    finally:
        numba.config.CACHE_DIR = users_setting
    return cast(Function, compiled)


def _internal(function: Function, *, inlined: bool) -> Function:
    # Without the runtime (`_nrt`) a function cannot allocate, and does no reference counting on its arrays.
    compiler = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=inlined, **_OPTIONS)
    return cast(Function, compiler(function))


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _internal(function, inlined=False)


def inline(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return _internal(function, inlined=True)


def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Ask the processor to load array[index], which is needed soon."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        function = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        )
        builder.call(
            function, [builder.bitcast(builder.gep(data, [arguments[1]]), byte), number(0), number(3), number(1)]
        )
        return context.get_dummy_value()

    return numba.types.none(array, numba.types.int64), generate


prefetch = intrinsic(_prefetch)


def _lowest_bit(_context: Any, _word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return numba.types.int64(numba.types.int64), generate


lowest_bit = intrinsic(_lowest_bit)


def _either(_context: Any, _condition: Any, one: Any, _other: Any) -> Any:
    """`one if condition else other` with no branch, for a condition that cannot be predicted."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return one(numba.types.boolean, one, one), generate


either = intrinsic(_either)
