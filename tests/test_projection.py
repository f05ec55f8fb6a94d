"""The quasistationary state of Markovian SIS by projection, against exact laws and beside the time averages."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from scipy.special import stdtrit

import episweep

import zoo
from reference import exact
from support import KITE, assert_close, assert_same_bits, small

MEASURE = {"method": "quasistationary", "duration": 2000, "estimator": "projection"}
BOTH = {"estimator": ["projection", "time_average"]}
NAMES = "density", "susceptibility", "lifetime"
# Each network, its exact law, and rates below, at and above its threshold.
EXACT = {
    "kite": ({"graph": nx.Graph(KITE)}, lambda tau: exact.quasistationary(6, KITE, tau), [0.2, 0.8, 3]),
    "star": (
        {"model": "star", "n": 30},
        lambda tau: exact.chain_quasistationary(*exact.star_chain(30, tau), 30),
        [0.07, 0.31, 0.8],
    ),
    "complete": (
        {"model": "complete", "n": 100},
        lambda tau: exact.complete_quasistationary(100, tau),
        [0.005, 0.0116, 0.016],
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_it_is_exact_within_errors_that_are_smaller(sweep, name):
    network, law, taus = EXACT[name]
    measure = MEASURE | BOTH | {"realizations": 64}
    cube = sweep({"network": network, "process": {"tau": taus, "delta": 2}, "measure": measure})
    for tau in taus:
        projection, average = (cube.sel(tau=tau, estimator=one) for one in BOTH["estimator"])
        expected = law(tau) | {"lifetime": law(tau)["lifetime"] / 2}
        # Above the threshold the lifetime rests on a few extinctions, or none.
        assert_close(projection, {one: expected[one] for one in NAMES[: 2 + (tau < taus[-1])]}, 0.03)
        assert projection.susceptibility_se < average.susceptibility_se / (2 if tau < taus[-1] else 1)


@pytest.mark.parametrize("tau", [0.0075, 0.02])
def test_many_infected_on_stored_links(sweep, tau):
    """Here runs are blind most of the time, and their samples scan the nodes."""
    cube = sweep({"network": {"model": "erdos_renyi", "n": 200, "p": 1}, "process": {"tau": tau}, "measure": MEASURE})
    expected = exact.complete_quasistationary(200, tau)
    assert_close(cube, {name: expected[name] for name in NAMES[:2]})


def test_error_bars_match_the_spread_over_seeds(sweep, kite):
    seeds, measure = 200, MEASURE | {"realizations": 8, "duration": 1000}
    cube = sweep({"seed": list(range(seeds)), "network": kite, "process": {"tau": 0.8}, "measure": measure})
    for name, value in exact.quasistationary(6, KITE, 0.8).items():
        error = (cube[f"{name}_se"] ** 2).mean() ** 0.5
        assert abs(cube[name].std(ddof=1) / error - 1) < 4 / (2 * seeds) ** 0.5
        assert abs(cube[name].mean() - value) < 4 * error / seeds**0.5


@pytest.mark.parametrize(
    ("network", "tau", "gain"),
    [({"model": "random_regular", "degree": 6}, 0.218, 8), ({"model": "barabasi_albert", "m": 3}, 0.105, 5)],
)
def test_it_agrees_with_the_time_average_at_a_peak_and_has_far_less_variance(sweep, network, tau, gain):
    measure = MEASURE | BOTH | {"realizations": 48, "duration": 4000}
    cube = sweep({"network": network | {"n": 500}, "process": {"tau": tau}, "measure": measure})
    for name in NAMES:
        values, errors = (cube[one].sel(estimator=BOTH["estimator"]).values for one in (name, f"{name}_se"))
        assert abs(values[0] - values[1]) < 4 * np.hypot(*errors) and errors[0] ** 2 < errors[1] ** 2 / gain


def test_four_runs_gain_too_and_their_intervals_hold(sweep):
    """A search gives most points no more. In so few runs a single excursion often has much of the leverage."""
    seeds, measure = 100, MEASURE | BOTH | {"realizations": 4}
    network, process = {"model": "complete", "n": 300}, {"tau": 0.0036}
    cube = sweep({"seed": list(range(seeds)), "network": network, "process": process, "measure": measure})
    misses = cube.susceptibility - exact.complete_quasistationary(300, 0.0036)["susceptibility"]
    ours, theirs = ((misses**2).mean("seed").sel(estimator=one) for one in BOTH["estimator"])
    held = (abs(misses) < stdtrit(3, 0.975) * cube.susceptibility_se).sel(estimator="projection").mean()
    assert ours < theirs / 3 and held > 0.95 - 4 * (0.95 * 0.05 / seeds) ** 0.5


def test_far_below_the_threshold_a_biased_cell_is_flagged(sweep):
    """Restarts from a run's own past find the hub too slowly there, however long the runs are."""
    taus, measure = [0.001, 0.01, 0.03, 0.1], {"method": "quasistationary", "realizations": 64} | BOTH
    cube = sweep({"network": {"model": "star", "n": 30}, "process": {"tau": taus}, "measure": measure})
    law = xr.DataArray([EXACT["star"][1](tau)["density"] for tau in taus], {"tau": taus})
    misses = abs(cube.density - law) / cube.density_se
    average, projection = {"estimator": "time_average"}, {"estimator": "projection"}
    assert misses.sel(average).max() > 8 and not cube.relaxed.sel(average | {"tau": [0.001, 0.01]}).any()
    assert cube.relaxed.sel(projection).values.tolist() == [0, 1, 1, 1] and misses.sel(projection).max() < 4


def test_no_run_is_left_in_the_place_where_the_epidemic_dies_sooner(sweep):
    """The core is below its threshold, but can outlast the hub. A run that stays there puts a cell off by a third."""
    network, measure = {"graph": zoo.hub_beside_core(1000, 100)}, MEASURE | {"realizations": 8, "duration": 4500}
    cube = sweep({"seed": list(range(12)), "network": network, "process": {"tau": [0.2, 0.26]}, "measure": measure})
    assert (abs(cube.susceptibility / cube.susceptibility.median("seed") - 1) < 0.03).all()
    assert (cube.susceptibility_se < 0.02 * cube.susceptibility).all()


def test_it_is_exact_where_one_link_joins_a_star_to_a_clique(sweep):
    blocks, taus = ([1, 40, 1, 1, 5], [(0, 1), (0, 2), (2, 3), (3, 4), (4, 4)]), [0.1, 0.2, 0.3]
    network = {"graph": nx.Graph(exact.blocks_graph(*blocks))}
    cube = sweep({"network": network, "process": {"tau": taus}, "measure": MEASURE | {"realizations": 64}})
    for tau in taus:
        assert_close(cube.sel(tau=tau), exact.blocks_quasistationary(*blocks, tau))


@pytest.mark.parametrize(("initial", "lasting"), [({"infected": "all"}, 12), ({"nodes": [0]}, 8)])
def test_of_the_components_that_it_starts_in_the_most_lasting_remains(sweep, initial, lasting):
    network = {"graph": nx.disjoint_union(nx.complete_graph(8), nx.complete_graph(12))}
    measure = MEASURE | {"realizations": 32}
    cube = sweep({"network": network, "process": {"tau": 0.1}, "initial": initial, "measure": measure})
    law = exact.complete_quasistationary(lasting, 0.1)
    assert_close(cube, {"density": law["density"] * lasting / 20, "lifetime": law["lifetime"]})


@pytest.mark.parametrize("network", [{"model": "cycle", "n": 30}, {"model": "complete", "n": 30}])
def test_a_cell_does_not_depend_on_the_rates_that_its_worker_had_before(sweep, network):
    """On a regular graph the nodes' scores are worked out once for all rates."""
    catalog, taus = {"network": network, "measure": MEASURE | {"duration": 100, "realizations": 4}}, [0, 0.02, 0.5, 9]
    together = sweep(catalog | {"process": {"tau": taus}})
    for tau in taus:
        # Another graph takes the place of the kept scores.
        sweep(catalog | {"network": {"model": "star", "n": 9}, "process": {"tau": list(range(1, 9))}})
        assert sweep(catalog | {"process": {"tau": tau}}).susceptibility == together.susceptibility.sel(tau=tau)


def test_without_infection_one_node_remains(sweep, kite):
    cube = sweep({"network": kite, "process": {"tau": 0}, "measure": MEASURE})
    assert_close(cube, {"density": 1 / 6, "susceptibility": 0, "lifetime": 1})
    assert cube.relaxed == 1


@pytest.mark.parametrize(
    ("tables", "default"),
    [
        ({}, "projection"),
        ({"process": {"model": "sirs", "waning_rate": 2, "tau": 2}}, "time_average"),
        ({"network": {"graph": nx.Graph(KITE)}}, "projection"),
        ({"network": {"graph": nx.DiGraph(nx.cycle_graph(4)), "directed": True}}, "time_average"),
    ],
)
def test_each_model_and_network_has_its_default(sweep, tables, default):
    catalog = small(process={"tau": 2}, measure={"method": "quasistationary", "duration": 50}) | tables
    named = sweep(catalog | {"measure": catalog["measure"] | {"estimator": default}})
    assert_same_bits(sweep(catalog), named.drop_vars("estimator"))


@pytest.mark.parametrize(("process", "keys"), [({"infection": "gamma", "shape": 2}, {}), ({}, {"nodes": "all"})])
def test_a_projection_that_cannot_be_made_is_refused(sweep, tmp_path, process, keys):
    with pytest.raises(episweep.InputError, match=r"measure\.estimator is 'projection', which serves only"):
        sweep(small(process=process | {"tau": 1}, measure=MEASURE | BOTH | keys), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.verify
def test_on_the_zoo_it_is_never_worse_and_its_intervals_hold(sweep):
    """The mean of all seeds is held against that of the time averages, and each seed against that mean."""
    seeds, held = 24, []
    for member in (found for found in zoo.members(zoo.HELD_OUT) if found.by == "susceptibility"):
        if member.network.keys() & {"weighted", "directed"}:
            continue
        catalog = member.catalog(member.rates([-2, 0, 1]), range(seeds)) | {"analysis": []}
        cube = sweep(catalog | {"measure": catalog["measure"] | BOTH})
        ours, theirs = (cube.susceptibility.sel(estimator=one) for one in BOTH["estimator"])
        gains = theirs.var("seed") / ours.var("seed")
        apart = (ours.mean("seed") - theirs.mean("seed")) / ((ours.var("seed") + theirs.var("seed")) / seeds) ** 0.5
        errors = cube.susceptibility_se.sel(estimator="projection")
        held.append((abs(ours - ours.mean("seed")) < stdtrit(7, 0.975) * errors).values)
        print(
            f"\n{member.name}: gains {gains.values.round(1)}, apart {apart.values.round(1)}, {held[-1].mean():.0%} hold"
        )
        # A ratio of two such variances is below a third once in 180 times.
        assert (gains > 1 / 3).all() and gains[1] > 1 and (abs(apart) < 4).all()
    assert np.mean(held) > 0.92
