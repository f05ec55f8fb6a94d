"""The files and objects that a catalog's networks come from, each loaded once."""

from pathlib import Path

from episweep.base.errors import InputError
from episweep.base.settings import Settings
from episweep.catalog.sections import Variant
from episweep.networks.base import NetworkModel
from episweep.networks.formats.listing import Options
from episweep.networks.given import FileSettings, Given, Loaded, ObjectSettings, load_file, load_object
from episweep.networks.temporal.contact_list import load_contact_object, load_contacts
from episweep.networks.temporal.recorded import ContactSettings, Recorded, Shuffled

_Brought = FileSettings | ObjectSettings | ContactSettings


class Inputs:
    def __init__(self, origin: str, folder: Path) -> None:
        self._origin = origin
        self._folder = folder
        self._models: dict[tuple[str, str], Given] = {}
        # By name, and by the keys that say how to read it.
        self.loaded: dict[tuple[str, str], Loaded] = {}

    def model(self, variant: Variant[Settings]) -> NetworkModel:
        settings = variant.settings
        if isinstance(settings, NetworkModel):
            return settings
        assert isinstance(settings, _Brought)
        name = _place(settings) or f"{variant.table}.graph"
        key = name, repr(settings.identity("graph"))
        if key not in self._models:
            reading = name, repr(settings.identity("graph", "largest_component", "shuffle"))
            if reading not in self.loaded:
                self.loaded[reading] = self._load(settings, variant.table)
            self._models[key] = _model(settings, self.loaded[reading])
        return self._models[key]

    def _load(self, settings: _Brought, table: str) -> Loaded:
        place, keys = _place(settings), settings.model_dump(include=set(Options.model_fields), exclude_none=True)
        path, options = None if place is None else self._folder / Path(place).expanduser(), Options(**keys)
        try:
            if not isinstance(settings, ContactSettings):
                if isinstance(settings, ObjectSettings):
                    return load_object(settings.graph, options, settings.directed)
                assert path is not None
                return load_file(path, options, settings.directed)
            if path is None:
                return load_contact_object(settings.graph, options, settings.resolution, settings.weighted)
            return load_contacts(path, options, settings.resolution, settings.weighted)
        except InputError as error:
            raise InputError(f"{self._origin}: {table}.{'graph' if path is None else 'file'}: {error}") from None


def _place(settings: _Brought) -> str | None:
    if isinstance(settings, ObjectSettings) or settings.file is None:
        return None
    if settings.folder is None or settings.file.startswith("~"):
        return settings.file
    return str(Path(settings.folder, settings.file))


def _model(settings: _Brought, loaded: Loaded) -> Given:
    graph = loaded.graph.largest_component() if settings.largest_component else loaded.graph
    if not isinstance(settings, ContactSettings):
        return Given.of(graph)
    return Recorded.of(graph) if settings.shuffle == "none" else Shuffled.of(graph, shuffle=settings.shuffle)
