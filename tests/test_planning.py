"""What cannot work is refused before any work, defaults suit the network, and a warning asks for something."""

import json
import math

import networkx as nx
import pytest

import episweep
from episweep.catalog import load
from episweep.flows.cli import main
from episweep.report.findings import findings
from episweep.store.sums import SumStore
from episweep.sweep.estimate import plan_here

from reference import exact
from support import assert_close, small, write_catalog

PARTS = {"graph": nx.disjoint_union_all([nx.path_graph(4), nx.path_graph(3), nx.path_graph(3)])}
FUNNEL = {"graph": nx.DiGraph([(leaf, 9) for leaf in range(8)] + [(8, 0), (8, 1)]), "directed": True}
CLOSED = {"model": "activity_driven", "n": 100, "activity": 0.1}
CLOSED |= {"modularity": 1, "community_exponent": 2, "community_min": 5}
SEARCH = {"process": {"tau": "auto"}, "analysis": {"kind": "threshold"}}


@pytest.mark.parametrize(
    ("network", "initial", "reached"),
    [
        (PARTS, {"infected": 1}, 4),
        (PARTS, {"infected": 2}, 7),
        (PARTS, {"nodes": [5]}, 3),
        (FUNNEL, {"infected": 1}, 4),
        (FUNNEL, {"nodes": [3]}, 2),
    ],
)
def test_a_coverage_that_no_outbreak_can_reach_is_refused(sweep, tmp_path, network, initial, reached):
    def study(nodes):
        return small(network=network, initial=initial, measure={"method": "lifespan", "coverage": nodes / 10})

    with pytest.raises(episweep.InputError, match=f"measure.coverage .* at most {reached} of a network's 10 nodes"):
        sweep(study(reached + 1), tmp_path / "out")
    assert not (tmp_path / "out").exists() and sweep(study(reached)).endemic_probability > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network": CLOSED, "measure": {"method": "lifespan"}}, r"can reach at most (\d|10) of"),
        (SEARCH | {"measure": {"method": "lifespan", "coverage": math.inf}}, "no peak to search for"),
        (SEARCH | {"measure": {"method": "lifespan"}, "initial": {"fraction": 0.6}}, "reach it at the start"),
        (SEARCH | {"network": nx.empty_graph(5)}, "has no links"),
        (
            SEARCH
            | {
                "process": {"model": "sir", "tau": "auto"},
                "measure": {"method": "outbreak"},
                "initial": {"fraction": 1},
            },
            "with all nodes infected",
        ),
        ({"analysis": {"kind": "critical", "precision": 0.01}}, "precision of 'critical' needs measure.method"),
    ],
)
def test_a_study_that_can_have_no_answer_is_refused(sweep, changes, message):
    with pytest.raises(episweep.InputError, match=message):
        sweep(small(**changes))


@pytest.mark.parametrize(("period", "delta"), [(17_376, 0.000231), (10**6, 0.5), (50, 1e-4)])
def test_the_default_duration_on_recorded_contacts_is_whole_periods_and_bounded(tmp_path, period, delta):
    (path := tmp_path / "contacts.txt").write_text(f"0 0 1\n1 1 2\n{period - 1} 0 2\n")
    catalog = small(
        network={"model": "contacts", "file": str(path), "columns": "t i j"},
        process={"beta": 0.1, "delta": delta},
        measure={"method": "quasistationary"},
    )
    measurement = plan_here(load(catalog), SumStore(None)).scans[0].setup.measurement
    assert measurement.relaxation % period == 0 and measurement.duration / 2 % period == 0
    assert max(16 * period, 1000 / delta) <= measurement.duration < max(1.1e7, 20 * period)


def test_correct_cells_from_far_below_to_far_above_the_threshold_give_no_warning(sweep, figures, tmp_path, capsys):
    taus = [1e-4, 0.005, 0.05, 0.3]
    catalog = small(
        network={"model": "complete", "n": 20}, process={"tau": taus}, measure={"method": "quasistationary"}
    )
    cube = sweep(catalog, tmp_path / "out")
    for tau in taus:
        assert_close(cube.sel(tau=tau), {"density": exact.complete_quasistationary(20, tau)["density"]})
    assert (cube.relaxed == 1).all() and "warning" not in capsys.readouterr().err
    assert "lifetime is NaN" in cube.attrs["notes"] and "lifetime is NaN" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(("rows", "warns"), [("source,target\n0,1\n1,0\n1,2\n2,2\n", False), ("0,1\n" * 5, True)])
def test_only_a_remark_that_may_mean_a_wrong_network_is_a_warning(sweep, tmp_path, rows, warns):
    (path := tmp_path / "links.csv").write_text(rows)
    cube = sweep(small(network={"file": str(path)}))
    assert "links merged" in cube.attrs["warnings" if warns else "notes"]
    assert bool(json.loads(cube.attrs["warnings"])) == warns


def test_an_analysis_that_fails_costs_only_itself(tmp_path, monkeypatch, capsys):
    def broken(*_):
        raise FloatingPointError("no luck")

    monkeypatch.setattr("episweep.analysis.thresholds.find_peaks", broken)
    analyses = [{"kind": "threshold"}, {"kind": "scaling", "of": "peak_height"}, {"kind": "scaling", "of": "density"}]
    catalog = small(
        network={"model": "complete", "n": [10, 20]},
        process={"tau": [0.05, 0.1, 0.2]},
        measure={"method": "quasistationary", "duration": 200},
        analysis=analyses,
    )
    path, out = write_catalog(tmp_path / "study.toml", catalog), tmp_path / "out"
    assert main(["run", str(path), "--out", str(out), "--no-prefect", "--workers", "1"]) == 1
    cube = episweep.open(out)
    assert cube.attrs["complete"] and "threshold" not in cube and cube.density_exponent.notnull().all()
    assert "'threshold' failed, and the cube is without it: FloatingPointError: no luck" in capsys.readouterr().out
    assert "no luck" in (out / "report.html").read_text() and "'scaling' failed" in findings(cube)


def test_a_search_that_fails_leaves_its_cells_published(sweep, tmp_path, monkeypatch):
    def broken(*_):
        raise FloatingPointError("no luck")

    monkeypatch.setattr("episweep.engine.search.refine_peaks", broken)
    with pytest.raises(episweep.SweepError, match="A search failed"):
        sweep(small(**SEARCH, measure={"method": "lifespan"}), tmp_path / "out")
    cube = episweep.open(tmp_path / "out")
    assert not cube.attrs["complete"] and cube.lifespan.notnull().any() and "no luck" in findings(cube)
