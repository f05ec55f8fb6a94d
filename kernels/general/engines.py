"""What every engine does."""

from episweep.kernels.general import movers, steered
from episweep.kernels.general.dispatch import dispatched

Engine = movers.Mover | steered.Steered
_MODULES = movers.MODULES | {steered.Steered: steered}

# (engine, rng, stream, run) -> rng: start all clocks, once the census has the initial nodes.
begin = dispatched("begin", _MODULES)
# (engine, rng, stop) -> rng: make the events up to a `Stop`, or until nothing can happen any more.
advance = dispatched("advance", _MODULES)
# (engine, past, snapshot): add to a snapshot what the census does not tell of the present state.
remember = dispatched("remember", _MODULES)
# (engine, rng, past, snapshot) -> rng: draw the future anew, once the census is that of a snapshot.
resume = dispatched("resume", _MODULES)
