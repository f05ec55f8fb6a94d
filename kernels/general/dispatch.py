"""Functions that stand for the one of that name in the module of their first argument, chosen while compiling."""

from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

from numba.extending import overload

from episweep.kernels.jit import routine


def dispatched(name: str, modules: Mapping[type, ModuleType]) -> Callable[..., Any]:
    def function(*_arguments: Any) -> Any:
        raise TypeError(f"only kernels can call {name}.")

    def choose(*arguments: Any) -> Any:
        return getattr(modules[arguments[0].instance_class], name)

    as_routine: Any = routine(function)
    options = {key: value for key, value in as_routine.targetoptions.items() if key != "nopython"}
    overload(function, jit_options=options, strict=False)(choose)
    return function
