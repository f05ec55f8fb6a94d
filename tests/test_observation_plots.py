"""How observations are drawn, tabulated and exported."""

import base64
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import episweep
from episweep import plot
from episweep.catalog import load
from episweep.engine.cluster.workers import Workers
from episweep.report.export import export
from episweep.report.findings import measured
from episweep.sweep.steps import Sweep

HUB, LEAF, WARD = r"$\frac{x$", "=1+1", "<b>$_$"


def axes():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def star(client, tmp_path_factory):
    """The folder of a study whose labels would be formulas or markup."""
    graph = nx.star_graph([HUB, LEAF, *"abcdefghijk"])
    nx.set_node_attributes(graph, {node: WARD if node == HUB else "leaves" for node in graph}, "ward")
    measure = {"method": "transient", "times": [0, 0.5, 30], "nodes": "all", "group_by": "ward", "observe": "spread"}
    catalog = {"network": graph, "process": {"model": "sir", "tau": 1.0}, "measure": measure}
    episweep.run(catalog, out := tmp_path_factory.mktemp("star") / "out", client)
    return out


def test_the_report_draws_every_observation_and_keeps_labels_as_text(star):
    page = (star / "report.html").read_text()
    images = {name: base64.b64decode(svg).decode() for name, svg in re.findall('alt="(.*?)".*?base64,(.*?)"', page)}
    assert "could not be drawn" not in page and WARD not in page and "&lt;b&gt;$_$" in page
    assert "5% to 95% of the runs" in images["The spread between runs"]
    assert "&lt;b&gt;$_$" in images["Group prevalence"]
    assert HUB in images["The nodes with the highest node prevalence"]
    assert "The network, coloured by node prevalence" in images


def test_nodes_are_ranked_before_the_outbreak_has_faded(star):
    table = measured(episweep.open(star))[0]
    assert table.header == ["time", "rank", "node", "node_prevalence"]
    assert table.rows[0][:3] == ["0.5", "1", HUB] and (len(table.rows), table.hidden) == (10, 3)


def test_an_export_keeps_labels_as_text(star, tmp_path):
    export(episweep.open(star), tmp_path / "nodes.csv", ["node_prevalence"])
    assert {HUB, f"'{LEAF}"} <= set(pd.read_csv(tmp_path / "nodes.csv").node)


def test_bands_pair_the_quantiles_from_the_outside(star):
    cube = episweep.open(star).load()
    for band, levels in zip(plot.spread(cube, axes()).collections, ([0.05, 0.95], [0.25, 0.75]), strict=True):
        times, heights = band.get_paths()[0].vertices.T
        assert (
            sorted(set(heights[times == 0.5]))
            == cube.prevalence_quantile.sel(time=0.5, quantile=levels).values.tolist()
        )


def test_bars_of_one_group_stand_side_by_side():
    values = [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]]
    cube = xr.Dataset({"group_attack_rate": (("tau", "group"), values)}, {"tau": [1, 2], "group": [7, 8, 30]})
    bars = sorted(plot.groups(cube, "group_attack_rate", axes()).patches, key=lambda bar: bar.get_x())
    assert [bar.get_height() for bar in bars] == [0.1, 0.4, 0.2, 0.5, 0.3, 0.6]


def test_each_network_of_a_sweep_gets_its_own_links_and_colours(sweep):
    measure = {"method": "transient", "times": [0], "realizations": 2, "nodes": [0, 2]}
    network = [{"name": name, "model": name, "n": 5} for name in ("path", "cycle")]
    cube = sweep({"network": network, "process": {"tau": [1, 2]}, "initial": {"nodes": 2}, "measure": measure})
    for name, count in (("path", 4), ("cycle", 5)):
        links, dots = plot.network(cube.sel(network=name, tau=1), "node_prevalence", axes()).collections
        assert len(links.get_segments()) == count and dots.get_array().tolist() == [None, None, None, 0, 1]
    with pytest.raises(episweep.InputError, match="but has: tau, node"):
        plot.network(cube, "node_prevalence", axes())
    with pytest.raises(episweep.InputError, match="does not hold the links"):
        plot.network(cube.drop_attrs(), "node_prevalence", axes())


def test_the_catalog_of_spreaders_shows_what_it_says(client, tmp_path, monkeypatch):
    monkeypatch.setattr("episweep.sweep.steps.write_report", lambda *_: None)
    with Workers(client=client) as workers:
        Sweep(load("spreaders", quick=True), tmp_path / "out", workers).execute()
    cube = episweep.open(tmp_path / "out").load()
    table, friends = measured(cube)[0], nx.karate_club_graph().degree
    assert {row[2] for row in table.rows if int(row[1]) <= 2} == {"0", "33"}
    assert (friends[19], friends[5]) == (3, 4)
    assert (cube.outbreak_size.sel(source=19) > cube.outbreak_size.sel(source=5)).all()
    # Each leader's own part of the club suffers more.
    assert (cube.group_attack_rate.sel(source=[0, 33]).idxmax("group") == np.array([0, 1])).all()
