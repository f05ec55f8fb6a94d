"""The code from outside episweep that a catalog uses."""

from episweep.base.origins import Origin, origins_of
from episweep.catalog.study import Catalog
from episweep.networks.formats.added import ReadBy


def worker_origins(catalog: Catalog) -> list[Origin]:
    """Return the origins of the code that runs on the workers."""
    variants = [variant.settings for section in catalog.sections for variant in section.variants]
    measures = [variant.settings for variant in catalog.measures.variants]
    measurements = [*measures, *catalog.predictions(catalog.measurement)]
    simulators = (found.simulator(scenario) for found in measurements for scenario in catalog.scenarios)
    return origins_of([*variants, *measurements, *filter(None, simulators)])


def all_origins(catalog: Catalog) -> list[Origin]:
    """Return also those of the analyses, and of the readers of the files that have been loaded."""
    remarks = (remark for loaded in catalog.inputs.loaded.values() for remark in loaded.remarks)
    readers = (origin for remark in remarks if isinstance(remark, ReadBy) for origin in remark.origins)
    return sorted({*worker_origins(catalog), *origins_of(catalog.analyses), *readers})
