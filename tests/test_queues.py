"""A queue on a bad day: a run says what is wrong, tries a bounded number of times, and leaves nothing behind."""

import contextlib
import math
import signal
import stat

import pytest

import episweep
from episweep.catalog import load
from episweep.engine.cluster.description import Description
from episweep.engine.wall_time import require_runs_to_fit
from episweep.report.findings import findings
from episweep.store.sums import SumStore
from episweep.sweep.estimate import plan_here

from stand_in_queue import Queue
from support import (
    EPISWEEP,
    assert_same_bits,
    command,
    last_run,
    small,
    something_is_stored,
    wait_for,
    wait_within,
    write_catalog,
)

JOB = {"cores": 1, "memory": "2GB", "interface": "lo", "walltime": "01:00:00"}


@pytest.fixture
def queue(tmp_path):
    yield (queue := Queue(tmp_path / "queue"))
    queue.close()


@pytest.fixture
def submit(spawn, queue, tmp_path):
    """Starts a run on the stand-in queue, into tmp_path / "out"."""

    def start(catalog, kind="SLURMCluster", workers=1, **options):
        table = {"class": f"dask_jobqueue.{kind}", "minimum_workers": workers, "maximum_workers": workers}
        cluster = write_catalog(tmp_path / "cluster.toml", table | {"options": JOB | options})
        study = write_catalog(tmp_path / "study.toml", catalog) if isinstance(catalog, dict) else catalog
        flags = "--out", tmp_path / "out", "--no-prefect", "--cluster", cluster
        return spawn(EPISWEEP, "run", study, *flags, env=queue.environment, cwd=tmp_path)

    return start


def ends(run, status):
    found, printed = run.wait(240), run.log.read_text()
    assert found == status and "Traceback" not in printed, printed
    return printed


def test_a_refusal_is_shown_and_ends_the_run_after_three_tries(submit, queue, tmp_path):
    queue.behave(refuse="Invalid account or account/partition combination specified")
    printed = ends(submit(small()), 1)
    assert "in 3 tries. The queue refused a job: sbatch: error: Invalid account" in printed and queue.refusals == 3
    assert not (tmp_path / "out").exists() and not list(tmp_path.glob(".episweep-*"))


def test_a_job_that_dies_before_its_workers_connect_shows_the_end_of_its_log(submit, queue):
    printed = ends(submit(small(), interface="nowhere0", scheduler_options={"host": "127.0.0.1"}), 1)
    last_words = printed.rpartition("episweep: ")[2]
    assert "slurm-7003.out ends with" in last_words and "'nowhere0' is not a valid network interface" in last_words
    assert len(queue.states()) == 3 and "without TLS" not in printed


def test_pending_jobs_are_named_and_a_limit_on_jobs_only_slows_the_run(submit, queue, tmp_path, sweep):
    queue.behave(hold=True, limit=1)
    (shared := tmp_path / "it's shared").mkdir()
    run = submit(small(), workers=2, security=True, shared_temp_directory=str(shared))
    wait_within(run, lambda: "waiting for workers, 1 job pending (Priority)" in run.log.read_text() and queue.refusals)
    queue.behave(limit=1)
    assert "QOSMaxSubmitJobPerUserLimit" in ends(run, 0)
    assert_same_bits(episweep.open(tmp_path / "out"), sweep(small()))


def test_jobs_that_cannot_read_the_keys_run_without_them_after_a_warning(submit, queue):
    """On PBS, whose list only shows that a job is gone."""
    queue.behave(blind=True)
    printed = ends(submit(small(), "PBSCluster"), 0)
    assert "The jobs cannot read the TLS keys" in printed and "The cluster runs without TLS" in printed


def test_a_job_that_ends_is_replaced_and_a_signal_to_all_leaves_nothing(
    submit, queue, tmp_path, long_catalog, undisturbed, sweep
):
    """Without `processes`, two cores are a job of two workers. The signal is how a batch job ends."""
    run, out = submit(long_catalog, cores=2, workers=2), tmp_path / "out"
    wait_within(run, lambda: something_is_stored(out))
    (keys,) = tmp_path.glob(".episweep-*")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (keys, keys / "key.pem")] == [0o700, 0o600]
    assert "tls://" in (queue.home / "7001.sh").read_text()
    queue.behave(hold=True)
    queue.close()
    wait_within(run, lambda: queue.states() == ["CANCELLED", "PENDING"])
    wait_within(run, lambda: "waiting for workers, 1 job pending" in command("status", out).stdout)
    queue.behave()
    stored = len(list(out.glob("sums/*")))
    wait_within(run, lambda: len(list(out.glob("sums/*"))) > stored)
    for process in (*run.children(recursive=True), run):
        process.send_signal(signal.SIGTERM)
    assert "interrupted" in ends(run, 1) and last_run(out)["failed"] == 0
    wait_for(lambda: queue.states() == ["CANCELLED", "CANCELLED"], 20)
    assert not keys.exists() and not episweep.open(out).attrs["complete"]
    assert_same_bits(sweep(long_catalog, out), undisturbed)


@pytest.mark.verify
def test_a_run_that_outlasts_its_jobs_is_named_after_the_second(submit, queue, tmp_path, sweep):
    """The site cuts jobs short of what the file asks for, so no estimate can show it."""
    study = small(
        network={"model": "complete", "n": 200},
        process={"tau": [0.0, 0.02]},
        measure={"method": "transient", "times": [3e7], "realizations": 3},
    )
    sweep(study | {"process": {"tau": 0.0}}, tmp_path / "out")
    queue.behave(wall=20)
    printed = ends(submit(study, walltime="10-00:00:00"), 1)
    cube = episweep.open(tmp_path / "out")
    assert "one run takes longer than a job's wall time" in printed and queue.states().count("TIMEOUT") <= 3
    assert "At tau = 0.02: failed with the loss of two jobs" in findings(cube)
    assert cube.realizations.values.tolist() == [3, 0]


@pytest.mark.parametrize(
    ("measure", "tau", "refused"),
    [
        ({"method": "quasistationary", "duration": 1e9}, 0.02, True),
        ({"method": "transient", "times": [1e9]}, 0.02, True),
        # The mean field is endemic here, and so the guess as high as above, but every run dies out at once.
        ({"method": "transient", "times": [1e10]}, 0.0055, False),
        ({"method": "quasistationary", "duration": 1e6}, 0.02, False),
    ],
)
def test_a_run_that_is_timed_to_outlast_a_job_is_refused(measure, tau, refused):
    study = small(network={"model": "complete", "n": 200}, process={"tau": tau}, measure=measure)
    plan = plan_here(load(study), SumStore(None))
    with pytest.raises(episweep.InputError, match="wall time is 60 s") if refused else contextlib.nullcontext():
        require_runs_to_fit(plan, [], 60)
    assert refused or plan.missing[0].effort > 3


def test_a_network_that_fits_in_no_job_is_refused_before_any_is_submitted(submit, queue):
    printed = ends(submit(small(network={"model": "cycle", "n": 10**7}), cores=4, memory="4GB"), 2)
    assert "the cluster file gives each 1.00 GB" in printed and not queue.states()


@pytest.mark.parametrize(
    ("kind", "options", "seconds"),
    [
        ("SLURM", {"walltime": "90"}, 5400),
        ("SLURM", {"walltime": "10:30"}, 630),
        ("SLURM", {"walltime": "2-12"}, 216_000),
        ("SLURM", {"walltime": "1-01:01:01"}, 90_061),
        ("SLURM", {"walltime": "UNLIMITED"}, math.inf),
        ("SLURM", {"walltime": "00:10:00", "job_extra_directives": ["--time=02:00:00"]}, 7200),
        ("SLURM", {"walltime": "00:10:00", "job_directives_skip": ["-t "]}, math.inf),
        ("SLURM", {"walltime": "00:10:00", "job_directives_skip": ["--mem"]}, 600),
        ("PBS", {"walltime": "90"}, 90),
        ("PBS", {"resource_spec": "select=1,walltime=03:00:00"}, 10_800),
        ("LSF", {"walltime": "10:30"}, 37_800),
    ],
)
def test_the_wall_time_is_read_as_its_queue_reads_it(kind, options, seconds):
    assert Description(f"dask_jobqueue.{kind}Cluster", options).wall_seconds == seconds
