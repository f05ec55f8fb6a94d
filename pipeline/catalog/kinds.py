"""Which class a table of the catalog stands for."""

from collections.abc import Mapping
from typing import Any

from episweep.base.settings import SettingError, Settings
from episweep.catalog.validation import choose
from episweep.measurements import MEASUREMENT_REGISTRY
from episweep.measurements.base import Measurement
from episweep.models.presets import MODELS
from episweep.models.process import LAW_NAMES, Process
from episweep.networks.base import NetworkModel
from episweep.networks.given import FileSettings, ObjectSettings
from episweep.networks.kind import NetworkKind
from episweep.networks.models import NETWORK_REGISTRY
from episweep.networks.temporal.recorded import ContactSettings


def network_class(table: Mapping[str, Any]) -> type[Settings]:
    if table.get("model") == "contacts":
        return ContactSettings
    if "file" in table and "model" in table:
        raise SettingError("file", "stands beside model. Give only one of them, or model = 'contacts'.")
    if "file" in table:
        return FileSettings
    if "graph" in table:
        return ObjectSettings
    models = NETWORK_REGISTRY.offered(table.get("model"))
    return choose("model", table, {**models, "contacts": ContactSettings}, also=("replicas",))


def network_kind(network: Settings) -> NetworkKind:
    if isinstance(network, FileSettings | ObjectSettings):
        return NetworkKind(weighted=network.weighted or network.directed)
    if isinstance(network, ContactSettings) and network.time_unit is not None:
        return NetworkKind(model=network.model, real_time=True)
    weighted = isinstance(network, NetworkModel) and network.has_weights
    return NetworkKind(temporal=network.temporal, weighted=weighted, model=dict(network)["model"])


def process_class(table: Mapping[str, Any]) -> type[Process]:
    kind = choose("model", table, MODELS)
    for key, names in LAW_NAMES.items():
        choose(key, table, dict.fromkeys(names, kind))
    for key in table:
        if key not in kind.model_fields and any(key in other.model_fields for other in MODELS.values()):
            raise SettingError(key, f"has no meaning for model = {table['model']!r}.")
    return kind


def measure_class(table: Mapping[str, Any]) -> type[Measurement]:
    return choose("method", table, MEASUREMENT_REGISTRY.offered(table.get("method")))
