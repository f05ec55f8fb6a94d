"""Having the workers build the networks and find their facts, which the plan needs."""

from collections import deque
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from episweep.base.errors import InputError, SweepError
from episweep.engine.cluster.losses import MOST_DEATHS, Lost
from episweep.engine.cluster.workers import Task, Workers
from episweep.engine.progress import Progress
from episweep.engine.tasks import building_seconds, describe, survey_network
from episweep.networks.base import Network
from episweep.networks.facts import Facts

_TASK_SECONDS = 0.2

_Calls = list[tuple[Network, Any]]


def survey_on(workers: Workers, progress: Progress, networks: list[Network], extras: tuple[str, ...]) -> list[Facts]:
    groups: deque[_Calls] = deque()
    room = 0.0
    for network in networks:
        if (room := room - building_seconds(network)) <= 0:
            groups.append([])
            room = _TASK_SECONDS - building_seconds(network)
        groups[-1].append((network, extras))
    if groups:
        workers.want(sum(map(building_seconds, networks)), len(groups))
        while not workers.is_reachable:
            progress.watch(workers)
            progress.stop.wait(0.02)
    facts: list[Facts] = []
    running: deque[tuple[_Calls, Task]] = deque()
    try:
        while groups or running:
            while groups and len(running) < 4 * max(workers.count(), 1):
                running.append((groups[0], _submit(workers, groups.popleft())))
            facts += _surveyed(workers, progress, *running.popleft())
    finally:
        for _, task in running:
            workers.abandon(task)
    return facts


def _submit(workers: Workers, group: _Calls) -> Task:
    return workers.submit(survey_network, group, sum(building_seconds(network) for network, _ in group))


def _surveyed(workers: Workers, progress: Progress, group: _Calls, task: Task, deaths: float = 0) -> list[Facts]:
    try:
        while not task.done():
            progress.watch(workers)
            with suppress(TimeoutError, CancelledError):
                task.exception(timeout=0.25)
        return list(workers.result(task))
    except (InputError, SweepError):
        raise
    except Exception as error:
        if not isinstance(error, Lost):
            raise SweepError(f"A network could not be built: {describe(error)}") from error
        if error.whole_job and error.at_wall_time and deaths:
            raise SweepError("Building a network takes longer than a job's wall time. Raise walltime.") from error
        if (deaths := deaths + error.deaths) >= MOST_DEATHS:
            raise SweepError(f"A network could not be built: {describe(error)}") from error
    finally:
        workers.abandon(task)
    return _surveyed(workers, progress, group, _submit(workers, group), deaths)
