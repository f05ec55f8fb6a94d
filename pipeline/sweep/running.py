"""A run from its options to its published cube. The command and `episweep.run` both go this way."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from episweep.engine.cluster.workers import Workers

if TYPE_CHECKING:
    from episweep.catalog.source import CatalogLike
    from episweep.sweep.steps import Sweep


def run_catalog(
    catalog: CatalogLike,
    out: str | os.PathLike[str],
    overrides: Mapping[str, Any] | Sequence[str],
    quick: bool,
    workers: Workers,
    execute: Callable[[Sweep, Workers], None] | None = None,
) -> None:
    """Check the catalog and run it. `execute` takes the steps, if they are not to be taken plainly."""
    with workers:
        # Local workers can start while the science is imported. After that, a run with nothing to do needs none.
        if "episweep.sweep.steps" not in sys.modules:
            workers.start_if_local()
        from episweep.catalog import load
        from episweep.catalog.overrides import as_texts
        from episweep.sweep.steps import Sweep

        sweep = Sweep(load(catalog, as_texts(overrides), quick), out, workers)
        if execute is None:
            sweep.execute()
        else:
            execute(sweep, workers)
