"""Which kernel serves a model on a network for a request. `table.SIMULATORS` lists them by priority."""
