"""The file formats of plug-ins."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from pathlib import Path, PurePath
from typing import ClassVar, NamedTuple, get_args

import numpy as np

from episweep.base import plugins
from episweep.base.errors import InputError
from episweep.base.origins import Origin, Traced, origins_of
from episweep.networks.formats.listing import Listing, Options, Routine, as_labels

# Files with these endings are told apart by their content.
_COMMON = "", ".txt", ".dat", ".csv", ".tsv", ".edges", ".net", ".paj", ".xml", ".mat", ".xlsx"


class Links(NamedTuple):
    """A network as a file lists it. episweep drops loops and merges repeats, and says so.

    Parameters
    ----------
    pairs
        The labels of the two ends of each link.
    nodes
        The labels of further nodes, which need have no link.
    weights
        A number for each link, if the file has weights.
    directed
        Whether each link goes from its first node to its second only. None if the file does not say.
    """

    pairs: Sequence[tuple[int | str, int | str]]
    nodes: Sequence[int | str] = ()
    weights: Sequence[float] | None = None
    directed: bool | None = None


class FileFormat(Traced, ABC):
    """A reader of static networks. A subclass gives `read`.

    Attributes
    ----------
    suffixes
        The endings, such as ".tgf", of the files that it reads if the catalog names no `format`.
    """

    suffixes: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def read(self, content: bytes) -> Links:
        """Return the network in a file that is already unpacked, or raise ValueError to say what is wrong with it."""


class ReadBy(Routine):
    """The remark that a plug-in has read a file."""

    origins: list[Origin]


def read_added(content: bytes, name: str, path: Path, options: Options, suffixes: Collection[str]) -> Listing | None:
    """Read a file if its format is a plug-in's, and else return None. `suffixes` are those of episweep's formats."""
    if (chosen := _chosen(PurePath(name.lower()).suffix, options, suffixes)) is None:
        return None
    for key in sorted(Options.model_fields.keys() - {"format", "weighted"}):
        if getattr(options, key) is not None:
            raise InputError(f"{path}: {key} has no meaning for the format {chosen.name}.")
    reader = chosen.value()
    try:
        listing = _listing(reader.read(content))
    except Exception as error:
        cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{path}, read as {chosen.name}: {cause}") from None
    remark = ReadBy(f"read as {chosen.name}, by the plug-in {chosen.plugin}")
    remark.origins = origins_of([reader])
    listing.remarks.append(remark)
    return listing


def _chosen(suffix: str, options: Options, suffixes: Collection[str]) -> plugins.Added | None:
    own = get_args(get_args(Options.model_fields["format"].annotation)[0])
    name = options.format
    if name is None:
        plugins.refuse_taken("file suffix", [*_COMMON, *suffixes, *(f".{kind}" for kind in own)], suffix)
        name = next((added.value for added in plugins.added("file suffix") if added.name == suffix), None)
    plugins.refuse_taken("file format", own, name)
    return next((added for added in plugins.added("file format") if added.name == name), None)


def _listing(links: Links) -> Listing:
    ends = [str(end) for one, other in links.pairs for end in (one, other)]
    positions = {label: place for place, label in enumerate(dict.fromkeys([*map(str, links.nodes), *ends]))}
    pairs = np.array([positions[end] for end in ends], np.int64).reshape(-1, 2)
    weights = None if links.weights is None else np.array(links.weights, float)
    if weights is not None and weights.shape != (len(pairs),):
        raise ValueError(f"the reader gave {weights.size:,} weights for {len(pairs):,} links.")
    return Listing(as_labels(list(positions)), pairs, weights, links.directed)
