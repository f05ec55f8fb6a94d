"""What a plug-in declares, checked when it is imported."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from episweep.analysis.base import Analysis
from episweep.analysis.traits import NetworkTraits
from episweep.base.plugins import Additions
from episweep.measurements.base import Measurement
from episweep.networks.base import NetworkModel
from episweep.networks.formats.added import FileFormat
from episweep.report.presentations.base import Presentation
from episweep.simulators.base import Simulator


@dataclass(frozen=True, kw_only=True)
class Plugin(Additions):
    """All that a package adds to episweep. Its entry point in the group `episweep.plugins` names an instance.

    Parameters
    ----------
    network_models
        Subclasses of NetworkModel, by the value of `network.model` that picks each.
    network_traits
        What finite-size scaling may assume of some of those models, by the same names.
    formats
        Subclasses of FileFormat, by the value of `network.format`.
    measurements
        Subclasses of Measurement, by the value of `measure.method`.
    simulators
        Instances of Simulator. A cell gets the first that serves it, and one of episweep's own only if none does.
    analyses
        Subclasses of Analysis, by the value of `analysis.kind`.
    presentations
        Instances of Presentation for some of those analyses, by the same names.

    Raises
    ------
    TypeError
        If an entry is of the wrong kind, or lacks something that it must have.

    Examples
    --------
    >>> from episweep import extend
    >>> class Doubling(extend.Analysis):
    ...     def apply(self, cube):
    ...         return cube.assign(twice=2 * cube.tau)
    >>> plugin = extend.Plugin(analyses={"doubling": Doubling})
    """

    network_models: Mapping[str, type[NetworkModel]] = field(default_factory=dict)
    network_traits: Mapping[str, NetworkTraits] = field(default_factory=dict)
    formats: Mapping[str, type[FileFormat]] = field(default_factory=dict)
    measurements: Mapping[str, type[Measurement]] = field(default_factory=dict)
    simulators: Sequence[Simulator[Any]] = ()
    analyses: Mapping[str, type[Analysis]] = field(default_factory=dict)
    presentations: Mapping[str, Presentation[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_classes(self.network_models, NetworkModel)
        _check_classes(self.formats, FileFormat)
        _check_classes(self.measurements, Measurement, "asks", "variables", "grouped_runs")
        _check_classes(self.analyses, Analysis)
        _check_companions(self.network_traits, NetworkTraits, self.network_models)
        _check_companions(self.presentations, Presentation, self.analyses)
        for simulator in self.simulators:
            if not isinstance(simulator, Simulator):
                raise TypeError(f"{simulator!r} is no instance of Simulator.")
            _check_classes({type(simulator).__name__: type(simulator)}, Simulator, "name", "requests")
        if len({simulator.name for simulator in self.simulators}) < len(self.simulators):
            raise TypeError("two of its simulators have one name.")
        suffixes = [suffix for kind in self.formats.values() for suffix in kind.suffixes]
        if len(set(suffixes)) < len(suffixes) or any(text != f".{text[1:].lower().strip('.')}" for text in suffixes):
            raise TypeError(f"the suffixes {suffixes} must all differ, and be written like '.tgf'.")

    def tables(self) -> dict[str, Mapping[str, Any]]:
        return {
            "network model": self.network_models,
            "network traits": self.network_traits,
            "file format": self.formats,
            "file suffix": {suffix: name for name, kind in self.formats.items() for suffix in kind.suffixes},
            "measurement": self.measurements,
            "simulator": {simulator.name: simulator for simulator in self.simulators},
            "analysis": self.analyses,
            "presentation": self.presentations,
        }


def _check_classes(table: Mapping[str, Any], base: type, *attributes: str) -> None:
    for name, kind in table.items():
        if not (isinstance(name, str) and inspect.isclass(kind) and issubclass(kind, base)):
            raise TypeError(f"{name!r} must be the name of a subclass of {base.__name__}.")
        unset = [attribute for attribute in attributes if not hasattr(kind, attribute)]
        if missing := [*sorted(getattr(kind, "__abstractmethods__", ())), *unset]:
            raise TypeError(f"{kind.__name__} lacks {', '.join(missing)}.")


def _check_companions(table: Mapping[str, Any], kind: type, owners: Mapping[str, Any]) -> None:
    for name, value in table.items():
        if not isinstance(value, kind):
            raise TypeError(f"{name!r} must be the name of an instance of {kind.__name__}.")
        if name not in owners:
            raise TypeError(f"the {kind.__name__} for {name!r} belongs to nothing that this plug-in adds.")
