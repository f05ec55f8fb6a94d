"""What every engine does. Each function here is that of its first argument's module, chosen while compiling."""

from collections.abc import Callable
from typing import Any

from numba.extending import overload

from episweep.kernels.general import listed, queued, stepped
from episweep.kernels.jit import routine

Engine = queued.Queued | listed.Listed | stepped.Stepped
_MODULES = {queued.Queued: queued, listed.Listed: listed, stepped.Stepped: stepped}


def _of_the_engine(name: str) -> Callable[..., Any]:
    def function(*_arguments: Any) -> Any:
        raise TypeError(f"only kernels can call {name}.")

    def choose(*arguments: Any) -> Any:
        return getattr(_MODULES[arguments[0].instance_class], name)

    as_routine: Any = routine(function)
    options = {key: value for key, value in as_routine.targetoptions.items() if key != "nopython"}
    overload(function, jit_options=options, strict=False)(choose)
    return function


# (engine, rng, stream, run) -> rng: start all clocks, once the census has the initial nodes.
begin = _of_the_engine("begin")
# (engine, rng, stop) -> rng: make the events up to a `Stop`, or until nothing can happen any more.
advance = _of_the_engine("advance")
# (engine, past, snapshot): add to a snapshot what the census does not tell of the present state.
remember = _of_the_engine("remember")
# (engine, rng, past, snapshot) -> rng: draw the future anew, once the census is that of a snapshot.
resume = _of_the_engine("resume")
