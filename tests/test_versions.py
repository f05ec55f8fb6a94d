"""Versions of a cube: comparing them, pruning them, opening old formats, and cubes larger than memory."""

import tomllib
import zipfile

import pytest
import xarray as xr

import episweep
from episweep.catalog import load
from episweep.report.differences import differences
from episweep.simulators.markovian import MarkovianCourse
from episweep.store import folder_at
from episweep.store.upkeep import prune
from episweep.sweep.estimate import outlook

from support import ROOT, assert_same_bits, command, last_run, small

MEASURE = {"method": "transient", "times": [1.0, 2.0], "realizations": 2000}


def test_diff_tells_a_change_from_noise(sweep, tmp_path):
    def study(seed, degree, taus):
        return small(
            seed=seed,
            network={"model": "random_regular", "n": 30, "degree": degree},
            process={"tau": taus},
            measure=MEASURE,
        )

    first = sweep(study(0, 4, [0.5, 1.0]), out := tmp_path / "out")
    assert "Nothing moved beyond its error" in differences(first, sweep(study(1, 4, [0.5, 1.0])))
    assert "Nothing moved beyond its error" in differences(sweep(study(1, 4, 1.0)), first)
    sweep(study(0, 6, [1.0, 2.0]), out)
    printed = command("diff", out / "versions" / "000001.zarr", out).stdout
    assert all(part in printed for part in ("degree was 4, and is 6.", "tau gained 2.", "tau lost 0.5."))
    rows = {line.split()[0]: line for line in printed.splitlines()}
    assert "2 of 2" in rows["prevalence"] and "lambda1" in rows and "survival" not in rows


def test_prune_keeps_what_the_kept_versions_need(sweep, tmp_path):
    out = tmp_path / "out"
    cubes = [sweep(small(network={"model": "cycle", "n": n}), out) for n in ([10, 11], [11, 12], [12, 13])]
    reader = episweep.open(out, version=1)
    assert prune(folder_at(out), 2)[:2] == (1, 2)
    with pytest.raises(episweep.SweepError, match="has been pruned"):
        reader.load()
    with pytest.raises(episweep.InputError, match=r"no version 1. It has: 2, 3"):
        episweep.open(out, version=1)
    assert_same_bits(episweep.open(out, version=2), cubes[1])
    sweep(small(network={"model": "cycle", "n": [10, 11, 12, 13]}), out)
    assert (last_run(out)["computed"], last_run(out)["reused"]) == (20, 60)
    with folder_at(out).claimed(), pytest.raises(episweep.InputError, match="another run"):
        prune(folder_at(out), 1)


def test_a_folder_of_format_1_opens_and_extends(sweep, tmp_path):
    """The fixture is never made anew. An archive holds no links, so it has a copy as `cube.zarr`."""
    zipfile.ZipFile(ROOT / "tests" / "fixtures" / "format_1.zip").extractall(out := tmp_path / "out")
    old = episweep.open(out).load()
    assert float(old.threshold.sel(n=20)) == pytest.approx(0.0678612154315129, rel=1e-12)
    assert prune(folder_at(out), 1).records == 0
    catalog = tomllib.loads(old.attrs["catalog"])
    catalog["network"]["n"].append(40)
    catalog["measure"]["estimator"] = "time_average"
    extended = sweep(catalog, out)
    assert last_run(out)["reused"] == 2 * last_run(out)["computed"]
    xr.testing.assert_allclose(extended.density.sel(n=old.n).drop_vars("estimator"), old.density, rtol=1e-12)


@pytest.mark.parametrize("tau", [[0.05, 0.06, 0.07], "auto"])
def test_a_changed_default_is_announced_first_with_the_way_to_keep_the_cells(sweep, tmp_path, capsys, tau):
    measure, out = {"method": "quasistationary", "duration": 300}, tmp_path / "out"
    analysis = {"kind": "threshold"} | ({"precision": 0.1} if tau == "auto" else {})
    catalog = small(network={"model": "complete", "n": 20}, process={"tau": tau}, measure=measure, analysis=analysis)
    released = catalog | {"measure": measure | {"estimator": "time_average"}}
    cells = sweep(released, out).sizes["tau"]
    assert "computed again" not in capsys.readouterr().err
    sweep(catalog, out)
    first = capsys.readouterr().err.splitlines()[0]
    assert f"{cells} stored cells are computed again" in first and 'set estimator = "time_average"' in first
    for again in (catalog, released):
        sweep(again, out)
        assert last_run(out)["computed"] == 0 and "computed again" not in capsys.readouterr().err


def test_plan_tells_of_a_new_revision(sweep, tmp_path, monkeypatch):
    sweep(small(), out := tmp_path / "out")
    catalog = small(process={"tau": [1.0, 2.0]})
    assert "computed again" not in outlook(load(catalog), str(out), 1)
    monkeypatch.setattr(MarkovianCourse, "revisions", (MarkovianCourse.revisions[0] + 2,))
    expected = "1 stored cell is computed again, because the simulator markovian_course has a new revision"
    assert expected in outlook(load(catalog), str(out), 1)


def test_a_cube_that_is_gathered_on_disk_is_the_same(sweep, monkeypatch, tmp_path):
    networks = [{"name": "a", "model": "complete", "n": [20, 30]}, {"name": "b", "model": "star", "n": [30, 40]}]
    measure = {"method": "transient", "times": [0, 4, 8], "realizations": 300, "theory": ["nimfa"]}
    catalog = small(
        seed=[1, 2],
        network=networks,
        process={"tau": [0.01, 0.03, 0.1, 1]},
        measure=measure,
        analysis={"kind": "threshold", "level": 0.05},
    )
    in_memory = sweep(catalog)
    monkeypatch.setattr("episweep.cube.collect._LARGEST_IN_MEMORY", 0)
    monkeypatch.setattr("episweep.cube.cells.CHUNK_VALUES", 5)
    for _ in range(2):
        on_disk = sweep(catalog, tmp_path / "out")
    assert_same_bits(on_disk, in_memory)
    assert on_disk.attrs == in_memory.attrs and folder_at(tmp_path / "out").versions() == [1]
