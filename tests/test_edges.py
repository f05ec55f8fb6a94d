"""Every pairing of a process and a method at the edges: a value in its range, or NaN with a reason."""

import json
import math

import networkx as nx
import pytest

RENEWAL = {"infection": ["weibull", "gamma", "lognormal"], "shape": [0.1, 1000]}
PERIODIC = [{"infection": "burst"}, {"curing": "pulse", "pulse_coverage": [0.01, 1]}]
SIR = [{"model": "sir"}, RENEWAL | {"model": "sir", "shape": [0.1, 1000, math.inf]}]
MEASURES = [
    ({"method": "transient", "times": [0, 0.5, 30]}, [{}, RENEWAL, *PERIODIC, *SIR]),
    ({"method": "quasistationary", "duration": 100}, [{}, RENEWAL]),
    ({"method": "lifespan", "coverage": [0.1, 0.55, math.inf], "max_time": 30}, [{}, RENEWAL, *PERIODIC]),
    ({"method": "extinction", "copies": 32}, [{}]),
    ({"method": "outbreak"}, SIR),
    ({"method": "autocorrelation", "lags": [0, 1], "nodes": [0, 8], "duration": 20}, [{}, RENEWAL, *PERIODIC]),
]
NO_MEAN_FIELD = "autocorrelation", "extinction"
FRACTIONS = ("prevalence", "survival", "recovered", "density", "outbreak_size", "censored", "node_prevalence")


@pytest.mark.parametrize(("measure", "process"), [(one, other) for one, others in MEASURES for other in others])
def test_extreme_shapes_and_rates_on_a_disconnected_graph_with_an_isolated_node(
    sweep, figures, measure, process, tmp_path
):
    graph = nx.disjoint_union_all([nx.complete_graph(5), nx.path_graph(3), nx.empty_graph(1)])
    measure = measure | {"realizations": 8, "theory": ["nimfa"] * (measure["method"] not in NO_MEAN_FIELD)}
    cube = sweep({"network": graph, "process": process | {"tau": [0, 1e-9, 3]}, "measure": measure})
    assert "could not be drawn" not in (tmp_path / "out0" / "report.html").read_text()
    remarks = json.loads(cube.attrs["warnings"]) + json.loads(cube.attrs["notes"])
    reasons = " ".join(remark for remark in remarks if "NaN" in remark)
    assert cube.attrs["complete"]
    for name, values in cube.items():
        assert not (abs(values) == math.inf).any(), name
        if name.startswith(FRACTIONS) and not name.endswith("_resamples"):
            assert not ((values < 0) | (values > 1 + 1e-9)).any(), name
        if not name.endswith(("_se", "_resamples")) and values.isnull().any():
            assert name in reasons, name
