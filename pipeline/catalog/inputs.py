"""The files and objects that a catalog's networks come from, each loaded once."""

from pathlib import Path

from episweep.catalog.sections import Variant
from episweep.errors import InputError
from episweep.networks.base import NetworkModel
from episweep.networks.given import FileSettings, Given, Loaded, ObjectSettings, load_file, load_object
from episweep.settings import Settings


class Inputs:
    def __init__(self, origin: str, folder: Path) -> None:
        self._origin = origin
        self._folder = folder
        self._models: dict[tuple[str, bool], Given] = {}
        self.loaded: dict[str, Loaded] = {}

    def model(self, variant: Variant[Settings]) -> NetworkModel:
        settings = variant.settings
        if isinstance(settings, NetworkModel):
            return settings
        assert isinstance(settings, FileSettings | ObjectSettings)
        name = settings.file if isinstance(settings, FileSettings) else f"{variant.table}.graph"
        if name not in self.loaded:
            self.loaded[name] = self._load(settings, variant.table)
        key = name, settings.largest_component
        if key not in self._models:
            graph = self.loaded[name].graph
            self._models[key] = Given.of(graph.largest_component() if settings.largest_component else graph)
        return self._models[key]

    def _load(self, settings: FileSettings | ObjectSettings, table: str) -> Loaded:
        try:
            if isinstance(settings, FileSettings):
                return load_file(self._folder / Path(settings.file).expanduser())
            return load_object(settings.graph)
        except InputError as error:
            key = "file" if isinstance(settings, FileSettings) else "graph"
            raise InputError(f"{self._origin}: {table}.{key}: {error}") from None
