"""What a queueing system tells of its jobs: its answer to a submission, its list of jobs, and their logs."""

import asyncio
import getpass
import re
import shlex
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed.core import Status

# Each command prints a line for each of the user's jobs that begins with its id.
_LISTINGS = {
    "slurm": ["squeue", "--noheader", "--states=all", "--format=%F %T %r", "--user={user}"],
    "pbs": ["qstat", "-u", "{user}"],
    "sge": ["qstat", "-u", "{user}"],
    "lsf": ["bjobs", "-u", "{user}"],
}
_SLURM_ENDED = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
)
_LONGEST_SUBMISSION = 120
_LONGEST_LISTING = 10
_LOG_LINES = 8
# The frames of tracebacks would push their causes out of the last lines.
_NOISE = re.compile(r"^(\s|$|Traceback \(|The above exception|During handling)| - INFO - ")
# Beside the jobs' keys, each job leaves a file with its number and these endings.
STARTED, ENDED = ".started", ".ended"


def watched(job_class: Any, folder: Path | None) -> Any:
    """A job class that keeps the queue's refusal, and whose script marks its start and its end in `folder`."""

    class Watched(job_class):  # type: ignore[misc]
        refusal = ""

        @property
        def leaves_marks(self) -> bool:
            return bool(folder and self.job_header and re.search(r"\b(ba|da|k|z)?sh\b", self.shebang))

        def job_script(self) -> str:
            # dask-jobqueue writes the paths of the keys unquoted.
            script: str = super().job_script()
            script = script.replace(str(folder), shlex.quote(str(folder))) if folder else script
            if not self.leaves_marks:
                return script
            stem = f"{folder}/{str(self.name).rpartition('-')[2]}"
            at_exit = f"touch {shlex.quote(stem + ENDED)} 2>/dev/null"
            marks = f"touch {shlex.quote(stem + STARTED)} || true\ntrap {shlex.quote(at_exit)} EXIT"
            return script.replace(self.job_header, f"{self.job_header}\n{marks}", 1)

        async def start(self) -> None:
            """Dask would only log a refusal, and go on counting the job."""
            try:
                await asyncio.wait_for(super().start(), _LONGEST_SUBMISSION)
            except Exception as error:
                self.refusal, self.status = _answer(error, self.submit_command), Status.running

        async def close(self) -> None:
            """A job that cannot be cancelled must not keep the others from it."""
            with suppress(OSError):
                await super().close()
            self.status = Status.closed

    return Watched


def _answer(error: Exception, command: str) -> str:
    if isinstance(error, TimeoutError):
        return f"{command} did not answer within {_LONGEST_SUBMISSION} s."
    printed = re.search(r"stdout:\n(.*)stderr:\n(.*)", str(error), re.DOTALL)
    return " ".join((" ".join(printed.groups()) if printed else "").split()) or " ".join(str(error).split())


def listed_jobs(queue: str) -> dict[str, str] | None:
    """The user's jobs by id, or None if the queue does not tell. From Slurm each has its state and the reason."""
    if queue not in _LISTINGS:
        return None
    try:
        command = [word.format(user=getpass.getuser()) for word in _LISTINGS[queue]]
        listing = subprocess.check_output(command, stderr=subprocess.DEVNULL, timeout=_LONGEST_LISTING)
    except (OSError, KeyError, subprocess.SubprocessError):
        return None
    rows = re.findall(r"^ *(\d+)\S* *(.*)", listing.decode(errors="replace"), re.MULTILINE)
    # An array is alive while any of its parts is.
    return {job: state if queue == "slurm" else "" for job, state in sorted(rows, key=lambda r: not has_ended(r[1]))}


def has_ended(state: str) -> bool:
    return state.startswith(_SLURM_ENDED)


def end_of_log(job: Any, since: float) -> str:
    """The last lines of a job's log under its path, or nothing if no file that was written since has the job's id."""
    named = re.findall(r"\s(?:-[eo]o? |--error[ =]|--output[ =])(\S+)", job.job_header or "")
    folders = {Path(), Path(job.log_directory or ""), *map(Path, named), *(Path(name).parent for name in named)}
    logs = []
    for folder in folders:
        with suppress(OSError):
            found = (path for path in folder.iterdir() if re.search(rf"(?<!\d){job.job_id}(?!\d)", path.name))
            logs += [path for path in found if path.is_file() and path.stat().st_mtime > since - 60]
    for path in sorted(logs, key=lambda path: not re.search(r"\.(err|e\d+|ER)$", path.name)):
        with suppress(OSError), path.open("rb") as file:
            file.seek(max(path.stat().st_size - 2**16, 0))
            lines = file.read().decode(errors="replace").splitlines()
            if telling := list(dict.fromkeys(line[:300] for line in lines if not _NOISE.search(line)))[-_LOG_LINES:]:
                return "\n".join([f"{path} ends with:", *(f"    {line}" for line in telling)])
    return ""


def wait_for_log(job: Any, since: float) -> str:
    """A log can appear a moment after its job has ended."""
    for _ in range(4):
        if log := end_of_log(job, since):
            break
        time.sleep(0.25)
    return log
