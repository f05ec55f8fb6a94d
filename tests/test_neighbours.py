"""A cell, its theory and its analyses are the same whatever else the catalog holds."""

import networkx as nx
import numpy as np
import pytest

from zoo import directed, weighted

NETWORKS = {
    "plain": {"graph": nx.barabasi_albert_graph(40, 2, seed=1)},
    "weighted": weighted(20, 1),
    "directed": directed(20, 1),
    "generated": {"model": "erdos_renyi", "n": 30, "degree": 5},
}
RATIOS = {"tau_ratio": {"start": 0.3, "stop": 5, "num": 9, "scale": "log"}}


def assert_same_as_alone(together, alone):
    """Where the larger cube has more rates, the cells that were not asked for are empty."""
    if "tau" in alone.dims:
        together = together.sel(tau=alone.tau.values)
    for name in (*alone, "tau"):
        np.testing.assert_array_equal(together[name].squeeze().values, alone[name].squeeze().values, err_msg=name)


@pytest.mark.parametrize(
    ("process", "measure"),
    [
        (RATIOS | {"model": "sir"}, {"method": "outbreak", "theory": ["nimfa"]}),
        (RATIOS, {"method": "lifespan", "realizations": 2000}),
        (RATIOS, {"method": "quasistationary", "duration": 300}),
        (RATIOS, {"method": "transient", "times": [8], "realizations": 300}),
        ({"tau": "auto", "model": "sir"}, {"method": "outbreak", "realizations": 1000}),
    ],
)
def test_beside_weighted_and_directed_networks(sweep, process, measure):
    goal = {"level": 0.02} if "times" in measure else {"precision": 0.1} if "tau" in process else {}
    rest = {"process": process, "measure": measure, "analysis": {"kind": "threshold"} | goal}
    together = sweep({"network": [{"name": name} | table for name, table in NETWORKS.items()]} | rest)
    assert together.threshold.notnull().sum() >= 3
    for name, table in NETWORKS.items():
        assert_same_as_alone(together.sel(network=name), sweep({"network": table} | rest))


def test_the_sir_threshold_beside_weights_is_the_non_backtracking_one(sweep):
    networks = [
        {"name": "regular", "model": "random_regular", "n": 30, "degree": 5},
        {"name": "other"} | weighted(9, 1),
    ]
    cube = sweep({"network": networks, "process": {"model": "sir", "tau_ratio": 1}, "measure": {"method": "outbreak"}})
    assert float(cube.tau.sel(network="regular")) == pytest.approx(1 / 3)


def test_beside_a_process_whose_rates_share_their_runs(sweep):
    renewal = RATIOS | {"infection": "gamma", "shape": 2}
    rest = {"network": NETWORKS["plain"], "measure": {"method": "lifespan"}, "analysis": {"kind": "threshold"}}
    together = sweep({"process": [{"name": "markovian"} | RATIOS, {"name": "renewal"} | renewal]} | rest)
    assert_same_as_alone(together.sel(process="renewal"), sweep({"process": renewal} | rest))


def test_each_reading_of_a_file_has_its_own_number_of_nodes(sweep, tmp_path):
    (path := tmp_path / "three.txt").write_text("0 1 7\n1 2 8\n2 3 9\n")
    cube = sweep({"network": {"file": str(path), "columns": ["i j -", "i - j"]}, "measure": {"method": "theory"}})
    assert cube.n_nodes.values.tolist() == [4, 6]
