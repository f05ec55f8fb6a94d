"""The result folder: stored sums, published cubes and the status of the last run."""

import os

from episweep.base.errors import InputError
from episweep.store.folder import Folder


def folder_at(out: str | os.PathLike[str]) -> Folder:
    """A local path, or an address such as s3://bucket/study."""
    place = os.fspath(out)
    if not place:
        raise InputError("the result folder has an empty name.")
    if "://" in place:
        from episweep.store.bucket import Bucket

        return Bucket(place)
    from episweep.store.local import LocalFolder

    return LocalFolder(place)
