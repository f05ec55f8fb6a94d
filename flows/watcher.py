"""A running sweep and its flow run, kept in step: Prefect's UI shows the progress, and Cancel there stops the sweep."""

import sys
import threading
from typing import Self
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate

from episweep.engine.progress import Progress, sentence

_POLL_SECONDS = 2.0
# The last word to the server may take so long.
_PATIENCE = 5.0


class Watcher:
    """It asks from a thread, so that a server which is slow or gone never holds up the sweep."""

    def __init__(self, flow_run: UUID, progress: Progress) -> None:
        self._flow_run, self._progress = flow_run, progress
        # Made here, since a thread does not see the settings of the flow's context.
        self._client: SyncPrefectClient = get_client(sync_client=True)
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._artifact: UUID | None = None
        self._busy_polls = 0
        self.server_answers = True

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join(_PATIENCE)

    def _watch(self) -> None:
        last = False
        while not last:
            last = self._ended.wait(_POLL_SECONDS)
            try:
                self._heed_cancel(last)
                self._show_progress(last)
                self.server_answers = True
            except Exception as error:
                if self.server_answers and not last:
                    print(f"warning: {gone(error)} The sweep goes on without it.", file=sys.stderr)
                self.server_answers = False

    def _heed_cancel(self, last: bool) -> None:
        state = self._client.read_flow_run(self._flow_run).state
        if (
            state is not None
            and (state.is_cancelling() or state.is_cancelled())
            and not (last or self._progress.stop.is_set())
        ):
            print("The run was cancelled in Prefect.", file=sys.stderr)
            self._progress.stop.set()

    def _show_progress(self, last: bool) -> None:
        """A sweep that is over at once gets no progress bar."""
        record = self._progress.record
        self._busy_polls += not last and (record["done"] < record["batches"] or bool(record["jobs"]))
        words = f"{record['done']:,} of {record['batches']:,} batches" if last else sentence(record).strip()
        shown = {"data": 100.0 * record["share"], "description": words}
        if self._artifact is not None:
            self._client.update_artifact(self._artifact, ArtifactUpdate(**shown))
        elif self._busy_polls > 1:
            created = ArtifactCreate(type="progress", flow_run_id=self._flow_run, **shown)
            self._artifact = self._client.create_artifact(created).id


def gone(error: BaseException) -> str:
    return f"the Prefect server does not answer ({type(error).__name__})."
