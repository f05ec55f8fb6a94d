"""What a local worker imports while the driver still checks the catalog."""

import gc
import importlib

# Importing makes many objects and no garbage.
gc.disable()
importlib.import_module("episweep.engine.tasks")
gc.freeze()
gc.enable()
