"""What it says about a task that its worker died."""

from distributed import KilledWorker

# A task is given up when so many deaths of workers are put down to it.
MOST_DEATHS = 6
# A death that has another cause counts this little, and so still ends in time what is lost for ever.
_BY_CHANCE = 0.25
# The seconds by which the scheduler's and the host's knowledge may lag.
_LAG = 3.0


class Lost(Exception):
    """A task ended with no answer."""

    def __init__(self, message: str, deaths: float = 1.0, seconds: float = 0.0) -> None:
        super().__init__(message)
        self.deaths = deaths  # of workers, as far as they may be its fault
        self.seconds = seconds  # for which it had been running
        self.whole_job = False  # whether it had run for nearly all of its job's life
        self.at_wall_time = False  # whether that job had lasted as long as it may


def loss_of(error: BaseException, job_seconds: float, wall_seconds: float) -> Lost:
    """`job_seconds` is the time since the first worker of its job connected, or NaN if it had no job."""
    lost = Lost(f"its worker died, perhaps for lack of memory or time ({type(error).__name__}).")
    if not isinstance(error, KilledWorker):
        return lost
    running: dict[object, float] = {**error.last_worker.executing}  # type: ignore[dict-item]
    lost.deaths, lost.seconds = error.allowed_failures + 1, running.get(error.task, 0.0)
    lost.whole_job = lost.seconds > max(0.8 * job_seconds - _LAG, 1.0)
    lost.at_wall_time = job_seconds > 0.8 * wall_seconds - _LAG
    only_waited = not lost.seconds and max(running.values(), default=0) > _LAG
    if lost.at_wall_time or only_waited:
        lost.deaths = _BY_CHANCE
    return lost
