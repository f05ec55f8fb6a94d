"""Catalogs: their grids, their overrides, and the messages for bad ones."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import episweep
from episweep.catalog import load
from episweep.sweep.analyses import check

from support import small, write_catalog

INF = float("inf")
STATIONARY = {"method": "quasistationary"}
THRESHOLD = {"measure": STATIONARY, "process": {"tau": [1, 2, 3]}}


@pytest.mark.parametrize(
    ("given_as", "values"),
    [
        ({"start": 0.19, "stop": 0.24, "num": 6}, [0.19, 0.2, 0.21, 0.22, 0.23, 0.24]),
        ({"start": 0, "stop": 0.3, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        ({"start": 0.001, "stop": 1, "num": 4, "scale": "log"}, [0.001, 0.01, 0.1, 1]),
        ({"start": 3, "stop": 1, "num": 3}, [3, 2, 1]),
        ([0.3, 1, 0.2], [0.3, 1, 0.2]),
        (np.array([0.5, 1.5]), [0.5, 1.5]),
    ],
)
def test_lists_and_ranges_are_the_decimals_that_were_meant(given_as, values):
    assert load(small(process={"tau": given_as})).processes.dims == {"tau": values}


def test_a_range_of_sizes_is_rounded():
    network = {"model": "cycle", "n": {"start": 1e2, "stop": 1e3, "num": 3, "scale": "log"}}
    assert load(small(network=network)).networks.dims == {"n": [100, 316, 1000]}


def test_set_replaces_values_and_the_other_way_to_give_them():
    catalog = load(small(), ["process.beta=[1, 2]", "network.model=path", "initial.fraction=0.5", "seed=4"])
    assert catalog.processes.dims == {"beta": [1, 2]}
    assert catalog.networks.constants["model"] == ["path"]
    assert catalog.initials.constants["fraction"] == [0.5]
    assert catalog.seeds.constants == {"seed": [4]}


def test_set_reaches_all_named_tables_or_one():
    tables = [{"name": name, "model": name, "n": 5} for name in ("star", "path")]
    assert load(small(network=tables), ["network.n=7"]).networks.constants["n"] == [7, 7]
    assert load(small(network=tables), ["network.path.n=7"]).networks.constants["n"] == [5, 7]
    with pytest.raises(episweep.InputError, match=r"network\.paht is not a table\. Did you mean path\?"):
        load(small(network=tables), ["network.paht.n=7"])


def test_quick_applies_only_when_asked_and_set_comes_after_it():
    quick = {"network": {"n": 4}, "process.tau": {"start": 1, "stop": 2, "num": 2}}
    assert load(small(quick=quick)).networks.constants["n"] == [10]
    catalog = load(small(quick=quick), ["network.n=5"], quick=True)
    assert catalog.networks.constants["n"] == [5] and catalog.processes.dims == {"tau": [1, 2]}
    with pytest.raises(episweep.InputError, match=r"needs a \[quick\] table"):
        load(small(), quick=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_catalog_from_a_windows_editor_with_a_file_beside_it(tmp_path, kite, encoding):
    path = write_catalog(tmp_path / "study.toml", small(title="é", network={"file": "kite.edges"}))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    catalog = load(path)
    assert catalog.title == "é" and catalog.network_models()[0].extent() == (6, 7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"proces": {}}, "proces is not a key. Did you mean process?"),
        ({"process": {"tua": 1}}, "process.tua is not a key. Did you mean tau?"),
        ({"process": {"tau": [0.1, -0.1]}}, "process.tau is -0.1, but should be greater than or equal to 0."),
        ({"process": {"tau": float("nan")}}, "process.tau is nan, but should be a finite number."),
        ({"process": {"tau": True}}, "process.tau is True, but should be a number."),
        ({"process": {"tau": 1, "delta": 0}}, "process.delta is 0, but should be greater than 0."),
        ({"process": {"tau": 1, "beta": 1}}, "process.beta stands beside tau."),
        ({"process": {}}, "process.tau is missing."),
        ({"process": {"tau": []}}, "process.tau is an empty list."),
        ({"process": {"tau": [1, 1.0]}}, "process.tau holds a value twice."),
        ({"process": {"tau": {"start": 0, "stop": 1, "nun": 3}}}, "process.tau.nun is not a key. Did you mean num?"),
        ({"process": {"tau": {"start": 0, "stop": 1, "num": 3, "scale": "log"}}}, "process.tau.scale is"),
        ({"process": {"tau": {"start": 0, "stop": 1, "step": 1e-12}}}, "process.tau.step gives more than"),
        ({"network": {"model": "cylce", "n": 5}}, "network.model is 'cylce', which is not known. Did you mean cycle?"),
        ({"network": {"modle": "cycle"}}, "network.modle is not a key. Did you mean model?"),
        ({"network": {"model": "cycle"}}, "network.n is missing."),
        ({"network": {"model": "cycle", "n": 5.5}}, "network.n is 5.5, but should be a whole number."),
        ({"network": {"model": "cycle", "n": 2}}, "network.n is 2, but should be greater than or equal to 3."),
        ({"network": {"model": "cycle", "n": 5, "replica": 2}}, "Did you mean replicas?"),
        ({"network": {"model": "cycle", "n": 5, "replicas": 0}}, "network.replicas is 0"),
        ({"network": {"model": "random_regular", "n": 5, "degree": 3}}, "network.degree is 3 and n is 5"),
        ({"network": {"model": "random_regular", "n": 4, "degree": 4}}, "network.degree is 4, but 4 nodes"),
        ({"network": {"model": "barabasi_albert", "n": 3, "m": 3}}, "network.m is 3"),
        ({"network": {"model": "erdos_renyi", "n": 5}}, "network.p is missing."),
        ({"network": {"model": "erdos_renyi", "n": 10**6, "p": 0.5}}, "network.n makes a network beyond the limit"),
        ({"network": {"model": "lattice", "side": 2, "periodic": True}}, "network.side must be at least 3"),
        ({"network": {"file": "absent.txt"}}, "absent.txt: there is no such file."),
        ({"network": {"file": "a", "model": "cycle"}}, "network.file stands beside model."),
        ({"network": [{"model": "cycle", "n": 5}]}, "network.name is missing in table 1."),
        ({"network": [{"name": "a", "model": "cycle", "n": 1}]}, "network.a.n is 1"),
        ({"initial": {"infected": 11}}, "initial.infected is 11, but the network has 10 nodes."),
        ({"initial": {"infected": 0.5}}, 'initial.infected must be "all", "source" or a whole number'),
        ({"initial": {"fraction": 0.01}}, "initial.fraction is 0.01, which is no node of 10."),
        ({"initial": {"nodes": [10]}}, "initial.nodes names 10, which is not a node"),
        ({"initial": {"nodes": [1, "01"]}}, "initial.nodes names '01', which is not a node"),
        ({"initial": {"nodes": [1, "1"]}}, "initial.nodes names a node twice."),
        ({"measure": {"method": "transient"}}, "measure.times is missing."),
        ({"measure": {"method": "transient", "times": [1, -1]}}, "measure.times is -1"),
        ({"measure": STATIONARY | {"times": [1]}}, "measure.times is not a key."),
        ({"measure": STATIONARY | {"realizations": [1, 2]}}, "measure.realizations is [1, 2]"),
        ({"analysis": [{"kind": "threshold", "by": "lifespan"}]}, "needs measure.method = 'lifespan'"),
        (THRESHOLD | {"analysis": [{"kind": "threshold", "level": 0.1}]}, "only a crossing has one"),
        ({"analysis": [{"kind": "rates"}]}, "needs method = 'autocorrelation'"),
        ({"process": {"tau": 1, "shape": 2}}, "process.shape has no meaning for Markovian SIS."),
        ({"process": {"tau": 1, "infection": "weibul"}}, "Did you mean weibull?"),
        ({"process": {"tau": 1, "infection": "gamma"}}, "process.shape is missing."),
        ({"process": {"tau": 1, "infection": "gamma", "shape": 0}}, "process.shape is 0, but must be from 0.05"),
        ({"process": {"tau": 1, "curing": "pulse"}}, "process.pulse_coverage is missing."),
        ({"process": {"tau": 1, "model": "si", "curing": "pulse"}}, "curing has no meaning for model = 'si'"),
        ({"process": {"tau": 1, "model": ["sis", "sir"]}}, "SIS and SIR in one sweep have no common default"),
        ({"measure": {"method": "outbreak"}}, "is Markovian SIS, which goes with: transient, quasistationary"),
        ({"measure": STATIONARY, "process": {"tau": 1, "infection": "gamma", "shape": [1, INF]}}, "is bursty SIS"),
        ({"measure": {"method": "lifespan", "coverage": 2}}, "measure.coverage is 2"),
        ({"measure": {"method": "autocorrelation", "lags": [1], "nodes": [10]}}, "measure.nodes names 10"),
        ({"measure": {"method": "autocorrelation", "lags": [1], "since": 1, "duration": 1}}, "beside since"),
        ({"initial": {"infected": "source"}}, "this kind of network has no source group"),
        ({"network": {"model": "watts_strogatz", "n": 9, "degree": 3, "p": 0}}, "network.degree is 3"),
        ({"network": {"model": "configuration", "n": 9, "gamma": 3, "min_degree": 4}}, "network.min_degree is 4"),
        ({"measure": STATIONARY, "analysis": [{"kind": "threshold"}]}, "needs at least 3 values of tau"),
        (THRESHOLD | {"analysis": [{"kind": "threshold"}] * 2}, "analysis.kind is 'threshold' twice"),
        (THRESHOLD | {"analysis": [{"kind": "scaling", "of": "peak_height"}]}, "Put the threshold analysis first."),
        ({"analysis": [{"kind": "scaling", "of": "prevalance"}]}, "Did you mean prevalence?"),
        ({"analysis": [{"kind": "scaling", "of": "prevalence"}]}, "analysis.over is 'n'"),
        ({"quick": {"network": {"size": 3}}}, "with [quick]: network.size is not a key."),
        ({"seed": -1}, ": seed is -1"),
        ({"seed": list(range(5000)), "process": {"tau": list(range(5000))}}, "the grid has 25,000,000 cells"),
    ],
)
def test_bad_input_names_the_file_and_the_key_and_writes_nothing(tmp_path, change, message):
    path = write_catalog(tmp_path / "study.toml", small(**change))
    with pytest.raises(episweep.InputError, match=re.escape(message)) as caught:
        episweep.run(path, tmp_path / "out")
    assert str(caught.value).startswith(str(path))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial": {"infected": 90}}, "initial.infected is 90"),
        ({"process": {"tau_ratio": 1}}, "process.tau_ratio"),
        ({"process": {"beta": 1e300}}, "process.beta makes"),
    ],
)
def test_checks_that_need_the_built_network_also_write_nothing(sweep, tmp_path, change, message):
    network = {"model": "erdos_renyi", "n": 100, "degree": 0, "largest_component": True}
    with pytest.raises(episweep.InputError, match=message):
        sweep(small(network=network, **change), tmp_path / "out")
    assert not (tmp_path / "out").exists()


VALUES = st.recursive(
    st.booleans() | st.integers(-3, 40) | st.floats() | st.text(max_size=3) | st.sampled_from(["all", "star", "log"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["start", "stop", "num"]), inner),
    max_leaves=5,
)
PLACES = "network.model network.n network.replicas process.model process.tau process.infection initial.infected "
PLACES += "initial.nodes measure.method measure.times measure.realizations seed title analysis quick initial network"


@pytest.mark.parametrize("place", PLACES.split())
@given(value=VALUES)
def test_any_value_is_accepted_or_refused_but_never_crashes(place, value):
    section, _, key = place.partition(".")
    catalog = small()
    catalog[section] = catalog.get(section, {}) | {key: value} if key else value
    try:
        check(load(catalog))
    except episweep.InputError as error:
        assert str(error).startswith("catalog") and "\n" not in str(error)
