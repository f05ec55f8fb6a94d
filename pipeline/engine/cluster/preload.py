"""What local workers load while the driver still checks the catalog."""

import gc
import importlib

# Importing makes many objects and no garbage.
gc.disable()
importlib.import_module("episweep.engine.tasks")
# numba would set itself up at the first kernel, for which the driver waits.
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
gc.enable()
