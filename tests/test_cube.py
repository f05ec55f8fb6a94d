"""The cube's layout. At time 0 the prevalence is infected/n, so each value reveals its coordinates."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import episweep

from support import small

AT_START = {"method": "transient", "times": [0.0, 1.0], "realizations": 3}


def test_every_value_stands_at_its_coordinates(sweep):
    cube = sweep(
        {
            "network": {"model": "barabasi_albert", "n": [20, 10, 40], "m": [1, 2], "replicas": 2},
            "process": {"tau": [0.5, 0.1]},
            "initial": {"infected": [3, 1, 7]},
            "measure": AT_START,
        }
    )
    assert cube.prevalence.dims == ("n", "m", "replica", "tau", "infected", "time")
    assert abs(cube.prevalence.sel(time=0) - cube.infected / cube.n).max() < 1e-15
    assert cube.n.values.tolist() == [20, 10, 40] == cube.n_nodes.values.tolist()
    assert cube.lambda1.dims == cube.tau_c_theory.dims == ("n", "m", "replica")
    assert (cube.lambda1.sel(m=2) > cube.lambda1.sel(m=1).min()).all()
    assert cube.realizations.dims == cube.prevalence.dims[:-1] and (cube.realizations == 3).all()
    assert (cube.model, cube.delta, cube.seed, cube.process_model) == ("barabasi_albert", 1, 0, "sis")


def test_named_tables_are_joined_with_nan_where_a_cell_does_not_exist(sweep):
    networks = [
        {"name": "ring", "model": "cycle", "n": [20, 10], "replicas": 2},
        {"name": "hub", "model": "star", "n": 17},
        {"name": "grid", "model": "lattice", "side": 5},
    ]
    initials = [{"name": "one", "infected": 1}, {"name": "two", "infected": 2}]
    processes = [{"name": "slow", "tau": 0.1}, {"name": "fast", "tau": [1, 2]}]
    cube = sweep({"network": networks, "initial": initials, "process": processes, "measure": AT_START})
    assert cube.network.values.tolist() == ["ring", "hub", "grid"]
    np.testing.assert_array_equal(cube.n_nodes, [[10, np.nan, 20], [np.nan, 17, np.nan], [25, 25, 25]])
    assert cube.lambda1.sel(network="hub", n=17) == 4
    assert cube.infected.dims == ("initial",) and cube.model.values.tolist() == ["cycle", "star", "lattice"]
    exists = cube.n_nodes.notnull() & ((cube.replica == 0) | (cube.network == "ring"))
    exists = exists & ((cube.process == "slow") == (cube.tau == 0.1))
    assert (cube.prevalence.notnull() == exists).all() and (cube.realizations == 3 * exists).all()
    assert abs(cube.prevalence.sel(time=0) - cube.infected / cube.n_nodes).max() < 1e-15
    assert cube.attrs["complete"]


def test_every_way_to_give_the_rate_is_the_same_cell(sweep):
    network = {"model": "complete", "n": [5, 11]}
    by_tau = sweep(small(network=network, process={"tau": [0.1, 0.2], "delta": 3}))
    by_beta = sweep(small(network=network, process={"beta": [0.3, 0.6], "delta": 3}))
    by_ratio = sweep(small(network=network, process={"tau_ratio": [1, 2], "delta": 3}))
    assert by_beta.tau.dims == ("beta",) and by_beta.tau.values.tolist() == [0.1, 0.2]
    assert by_ratio.tau.values.tolist() == [[0.25, 0.5], [0.1, 0.2]]
    np.testing.assert_array_equal(by_beta.prevalence, by_tau.prevalence)
    np.testing.assert_array_equal(by_ratio.prevalence.sel(n=11), by_tau.prevalence.sel(n=11))


def test_a_cells_numbers_do_not_depend_on_its_place_in_the_grid(sweep):
    network = {"model": "erdos_renyi", "degree": 3}
    alone = sweep(small(network=network | {"n": 30}, process={"tau": [0.5, 1.0]}))
    among = sweep(small(network=network | {"n": [20, 30], "replicas": 2}, process={"tau": [1.0, 0.5]}))
    np.testing.assert_array_equal(among.prevalence.sel(n=30, replica=0, tau=[0.5, 1.0]), alone.prevalence)
    assert (among.lambda1.sel(replica=0) != among.lambda1.sel(replica=1)).all()


def test_plain_xarray_opens_the_cube_with_no_warning(sweep, tmp_path):
    catalog = {
        "title": "τ",
        "network": [{"name": "a", "model": "complete", "n": [8, 16]}],
        "process": {"tau_ratio": [0.5, 1.5, 2, 3, 6]},
        "initial": {"infected": [1, "all"]},
        "measure": {"method": "quasistationary", "duration": 500, "realizations": 4},
        "analysis": [{"kind": "threshold"}, {"kind": "scaling", "of": "peak_height"}],
    }
    cube = sweep(catalog, tmp_path / "out")
    script = "import sys, xarray; c = xarray.open_zarr(sys.argv[1]).load(); print(c.seed.item(), c.model.item())"
    opened = subprocess.run(
        [sys.executable, "-W", "error", "-c", script, tmp_path / "out" / "cube.zarr"], capture_output=True, text=True
    )
    assert (opened.stdout, opened.stderr) == ("0 complete\n", "")
    assert all(variable.attrs["long_name"] for variable in cube.variables.values())
    assert cube.infected.values.tolist() == ["1", "all"] and cube.realizations.dtype == np.int64
    assert cube.attrs["episweep_format"] == 1 and cube.attrs["complete"] is True
    assert 'title = "τ"' in cube.attrs["catalog"]
    assert json.loads(cube.attrs["versions"])["numpy"] == np.__version__


def test_an_open_cube_stays_the_same_when_another_is_published(sweep, tmp_path):
    first = sweep(small(), out := tmp_path / "out")
    lazy = episweep.open(out)
    sweep(small(process={"tau": [2.0, 3.0]}), out)
    xr.testing.assert_identical(lazy.load(), first)
    xr.testing.assert_identical(episweep.open(out / "versions" / "000001.zarr").load(), first)
    assert episweep.open(out).sizes["tau"] == 2


def test_opening_and_analysing_need_neither_numba_nor_prefect(sweep, tmp_path):
    sweep(small(), tmp_path / "out")
    script = "import sys, episweep; episweep.open(sys.argv[1]).load(); episweep.analysis.threshold; "
    script += "print({'numba', 'prefect'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "out"], text=True) == "set()\n"


def test_opening_something_else_is_refused(tmp_path):
    with pytest.raises(episweep.InputError, match="no published cube"):
        episweep.open(tmp_path)
