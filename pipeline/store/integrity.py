"""Whether a result folder is whole."""

from collections.abc import Iterator

from episweep.base.errors import InputError, SweepError
from episweep.store.cubes import read_through
from episweep.store.folder import CUBE, Folder, last_published, version_name
from episweep.store.sums import stored_files
from episweep.store.upkeep import lacking_sums


def faults(folder: Folder) -> Iterator[str]:
    """What is wrong with it. Every file of sums and every chunk of every cube is read, and nothing is written."""
    folder.require_results()
    stored = []
    for name, records, _ in stored_files(folder):
        if records is None:
            yield f"{name} is damaged."
        stored += [(record.key, record.taus) for record in records or ()]
    current = folder.current()
    # A version above the current one was never finished.
    versions = [version_name(number) for number in folder.versions() if number <= last_published(current)]
    names = [name for name in versions if folder.names(name)]
    if current:
        names += [current] if folder.links_to_current() else [current, CUBE]
    for name in dict.fromkeys(names):
        try:
            read_through(folder, name)
        except (InputError, SweepError) as error:
            yield f"{name}: {str(error).removeprefix(f'{folder}: ')}"
    if current and (lacking := lacking_sums(folder, current, stored)):
        yield f"{current} rests on {lacking:,} rows of sums that are gone."
