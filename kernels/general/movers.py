"""The engines that move the nodes by the model's own rules. `engines` says what their first four functions do."""

from episweep.kernels.general import listed, queued, stepped
from episweep.kernels.general.dispatch import dispatched

Mover = queued.Queued | listed.Listed | stepped.Stepped
MODULES = {queued.Queued: queued, listed.Listed: listed, stepped.Stepped: stepped}

begin, advance, remember, resume = (dispatched(name, MODULES) for name in ("begin", "advance", "remember", "resume"))
# (engine, rng, node, state) -> rng: move a node now, whatever its clocks say.
force = dispatched("force", MODULES)
# (engine, rng, number, rate) -> rng: from now on, let all clocks of a move run at another rate.
retime = dispatched("retime", MODULES)
