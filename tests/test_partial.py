"""A sweep can be read while it runs: partial cubes, rough values first, and its status."""

import itertools
import json
import os
import threading
from types import SimpleNamespace

import pytest
import xarray as xr

import episweep
from episweep.catalog import load
from episweep.engine.backlog import Backlog
from episweep.engine.progress import Progress
from episweep.store import folder_at, upkeep
from episweep.store.integrity import faults
from episweep.store.sums import SumStore
from episweep.sweep import interim
from episweep.sweep.estimate import plan_here

from support import EPISWEEP, assert_same_bits, command, small, something_is_stored, wait_within


@pytest.fixture
def partial_cubes(monkeypatch):
    """Makes a sweep publish whenever it has more, and collects what a reader then sees."""
    seen = []

    def publish(folder, cube):
        upkeep.publish_partial(folder, cube)
        seen.append((episweep.open(str(folder)), len(folder.names("partial")), folder.versions()))
        assert_same_bits(xr.open_zarr(f"{folder}/cube.zarr").load(), seen[-1][0])

    monkeypatch.setattr("episweep.sweep.steps.publish_partial", publish)
    monkeypatch.setattr(interim, "_FIRST_SECONDS", 0)
    monkeypatch.setattr(interim, "_SHARE", 1e9)
    monkeypatch.setattr(interim, "_LONGEST_INTERVAL", 0.3)
    return seen


def test_every_cell_is_rough_early_and_partial_cubes_take_no_version(
    long_catalog, undisturbed, partial_cubes, sweep, tmp_path
):
    assert_same_bits(sweep(long_catalog, out := tmp_path / "out"), undisturbed)
    cubes, piles, versions = zip(*partial_cubes, strict=True)
    assert len(cubes) > 3 and max(piles) == 2 and not any(versions) and not any(cube.complete for cube in cubes)
    # The cubes are gone from the folder by now, and can still be read.
    assert all(cube.density_se.notnull().all() for cube in cubes if cube.realizations.sum() > 360 / 4)
    assert any(360 / 4 < cube.realizations.sum() < 360 for cube in cubes)
    assert folder_at(out).versions() == [1] and not (out / "partial").exists() and not list(faults(folder_at(out)))


@pytest.mark.verify
def test_a_partial_cube_of_a_search_has_its_analyses_and_its_report(partial_cubes, sweep, figures, tmp_path, capsys):
    study = small(
        network={"model": "complete", "n": 100},
        process={"tau": "auto"},
        measure={"method": "quasistationary", "duration": 4000},
        analysis={"kind": "threshold", "precision": 0.01},
    )
    final = sweep(study, tmp_path / "out")
    assert (
        "A partial cube and its report are in" in (printed := capsys.readouterr().err) and "no partial" not in printed
    )
    assert all("threshold" in cube for cube, _, _ in partial_cubes) and final.threshold_status == "ok"
    assert_same_bits(episweep.run(study, tmp_path / "plain", workers=1), final)


@pytest.mark.parametrize("links", [True, False])
def test_a_folder_that_was_left_with_a_partial_cube_is_whole(sweep, tmp_path, monkeypatch, links):
    if not links:
        monkeypatch.setattr(os, "symlink", lambda *_, **__: (_ for _ in ()).throw(OSError("no links")))
    first, folder = sweep(small(), out := tmp_path / "out"), folder_at(out)
    upkeep.publish_partial(folder, first.assign_attrs(complete=False))
    assert not episweep.open(out).complete and not list(faults(folder))
    assert upkeep.prune(folder, 1) == (0, 0, 0) and episweep.open(out, version=1).complete
    assert sweep(small(), out).complete and folder.versions() == [1, 2] and not folder.names("partial")


@pytest.mark.parametrize(("cost", "length"), [(3, 7 * 86400), (400, 86400), (3, 100), (3, 65)])
def test_partial_cubes_come_after_a_minute_and_then_seldom(monkeypatch, cost, length):
    """On a clock of its own."""
    progress, clock, times = Progress(threading.Event()), [0.0], []

    def publish():
        times.append(clock[0])
        clock[0] += cost

    # Only for this module. With the real one changed, the timers of a Dask scheduler in this process would never fire.
    monkeypatch.setattr(interim, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    due = interim.Interim(publish, progress, rows=int((cost - 2.5) * 1e4))
    while clock[0] < length:
        clock[0] += 1
        progress.record |= {"seconds": clock[0], "seconds_left": length - clock[0], "done": clock[0]}
        due()
    gaps = [later - earlier for earlier, later in itertools.pairwise(times)]
    assert cost * len(times) < 0.05 * length and gaps == sorted(gaps) and max(gaps, default=0) <= 6 * 3600
    assert times[:1] == [60] * (length > 80) and (length < 86400 or times[-1] > length / 2)


def test_a_large_network_is_visited_once_and_after_the_rough_values_of_the_small(monkeypatch):
    study = small(
        network={"model": "cycle", "n": [100, 3000, 4000]},
        process={"tau": [2.0, 3.0]},
        measure={"method": "quasistationary", "duration": 1e6, "realizations": 64},
    )
    monkeypatch.setattr("episweep.engine.rounds.stay_built", lambda _: False)
    monkeypatch.setattr("episweep.engine.rounds.building_seconds", lambda network: (network.model.n > 100) * 1e9)
    backlog, sizes = Backlog(), []
    backlog.add(plan_here(load(study), SumStore(None)).missing, 2, rough_first=True)
    while backlog:
        sizes += [piece.row.scan.facts.n_nodes for piece in backlog.take(2)]
    assert [n for n, _ in itertools.groupby(sizes)] == [100, 4000, 3000, 100]


def test_status_shows_a_living_run_from_another_terminal(spawn, long_catalog, tmp_path):
    more = "--set", "measure.realizations=6000"
    run = spawn(EPISWEEP, "run", long_catalog, "--out", out := tmp_path / "out", "--no-prefect", "--workers", 1, *more)
    wait_within(run, lambda: something_is_stored(out) and " left." in command("status", out).stdout)
    assert " of 36,000 batches, " in (line := command("status", out).stdout.splitlines()[1]) and "1 worker, " in line
    running = json.loads(command("status", out, "--json").stdout)["running"]
    assert running["workers"] == 1 and 0 < running["share"] < 1 and running["seconds_left"] > 0
    run.kill()
    run.wait()
    assert set(json.loads(command("status", out, "--json").stdout)) == {"complete", "cells", "last_run"}
