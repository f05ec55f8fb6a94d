"""The newest cube of a folder, in which a sweep may be running."""

import os
import threading
from contextlib import suppress

import xarray as xr

from episweep.base.errors import InputError, SweepError
from episweep.engine.progress import sentence
from episweep.report.findings import INCOMPLETE
from episweep.store import folder_at
from episweep.store.cubes import open_cube
from episweep.store.folder import version_name
from episweep.store.status import read_status


class Follower:
    """It only reads the folder. `cube` is None until the sweep has published one."""

    def __init__(self, out: str) -> None:
        self._folder = folder_at(out)
        self._place = out if "://" in out else os.path.abspath(str(self._folder))  # noqa: PTH100 (links stay)
        self._name: str | None = None
        self._looking = threading.Lock()
        self.cube: xr.Dataset | None = None
        self.opening = ""  # the Python that opens this very cube, or the current one while it is partial
        self.state = ""  # how far the sweep is, in words
        if not self._folder.has_cube(""):
            self._folder.require_results()
        self._look()

    def look(self) -> None:
        """Take up what has changed. If the folder cannot be read just now, the last cube stays."""
        try:
            with self._looking:
                self._look()
        except (InputError, SweepError, OSError) as error:
            self.state = f"The results cannot be read just now: {error}"

    def _look(self) -> None:
        name = "" if self._folder.has_cube("") else self._folder.current()
        if name is not None and name != self._name:
            version = next((number for number in self._folder.versions() if version_name(number) == name), None)
            opening = f"episweep.open({self._place!r}{'' if version is None else f', version={version}'})"
            self.cube, self.opening, self._name = open_cube(self._folder, version), opening, name
        running = None
        with suppress(InputError):
            running = read_status(self._folder).get("running")
        if running:
            self.state = f"Running: {sentence(running).strip()}."
        else:
            self.state = "Complete." if self.cube is not None and self.cube.attrs["complete"] else INCOMPLETE
