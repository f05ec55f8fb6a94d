"""How often the 95% intervals hold the truth, over a zoo of networks. For `make verify`."""

import numpy as np
import pandas as pd
import pytest

import zoo

pytestmark = pytest.mark.verify

# Not those on which anything was tuned.
SEEDS = list(range(1000, 1040))


def held_by(cube, name, truth):
    return ((cube[f"{name}_low"] < truth) & (truth < cube[f"{name}_high"])).values.ravel()


@pytest.mark.parametrize("networks", ["HELD_OUT", "TUNED"])
def test_no_search_stalls_and_the_intervals_of_thresholds_hold(sweep, networks):
    rows = []
    for member in zoo.members(getattr(zoo, networks)):
        truth = member.truth(sweep)
        for way in (*zoo.GRIDS, "auto"):
            for cube in map(sweep, member.studies(way, SEEDS)):
                results = zip(held_by(cube, "threshold", truth), cube.threshold_status.values.tolist(), strict=True)
                rows += [(member.name, member.by, way, *result) for result in results]
    table = pd.DataFrame(rows, columns=["network", "by", "way", "held", "status"])
    shares = table.pivot_table("held", "by", "way", margins=True)
    print(f"\n{networks}, {len(table)} intervals:\n{shares.round(3)}")
    print(table.pivot_table("held", "network", "by").round(2), table.groupby("way").status.value_counts(), sep="\n")
    assert table.status.isin(["ok", "multiple"]).all()
    assert pd.concat([shares["All"], shares.loc["All"]]).between(0.92, 0.98).all()


def logarithmic(start, stop, num):
    return {"start": start, "stop": stop, "num": num, "scale": "log"}


# No prior of the fit was chosen on these studies. Those on cubic lattices are of directed percolation.
PERCOLATION_2D = {"one_over_nu": 3 / 8, "gamma_over_nu": 43 / 48}
MEAN_FIELD_SIR = {"one_over_nu": 1 / 3, "gamma_over_nu": 1 / 3}
MEAN_FIELD_SIS = {"one_over_nu": 0.5, "beta_over_nu": 0.5, "z": 0.5}
DIRECTED_3D = {"critical_tau": 0.21948, "one_over_nu": 0.572, "beta_over_nu": 0.465, "z": 0.634}
CUBIC = {"model": "lattice", "dimensions": 3, "periodic": True}
OUTBREAK = {"method": "outbreak", "realizations": 10_000}
CRITICAL = {
    "SIR on 6-regular graphs": (
        {"model": "random_regular", "degree": 6, "n": [400, 1600, 6400, 25_600]},
        {"model": "sir", "tau": logarithmic(0.21, 0.3, 24)},
        OUTBREAK,
        {"critical_tau": 1 / 4} | MEAN_FIELD_SIR,
    ),
    "SIR on random graphs": (
        {"model": "erdos_renyi", "degree": 8, "n": [500, 2000, 8000, 32_000], "replicas": 2},
        {"model": "sir", "tau": logarithmic(0.12, 0.17, 24)},
        OUTBREAK | {"realizations": 5000},
        {"critical_tau": 1 / 7} | MEAN_FIELD_SIR,
    ),
    "bursty SIR on square lattices": (
        {"model": "lattice", "side": [10, 16, 26, 42], "periodic": True},
        {"model": "sir", "infection": "burst", "tau": logarithmic(1.3, 2.2, 14)},
        OUTBREAK,
        PERCOLATION_2D,
    ),
    "quasistationary SIS on cubic lattices": (
        CUBIC | {"side": [4, 5, 7, 10]},
        {"tau": logarithmic(0.205, 0.235, 7)},
        {"method": "quasistationary", "duration": 8000, "realizations": 8},
        DIRECTED_3D,
    ),
    "lifespans on cubic lattices": (
        CUBIC | {"side": [4, 6, 9, 13]},
        {"tau": logarithmic(0.185, 0.255, 24)},
        {"method": "lifespan", "realizations": 20_000},
        DIRECTED_3D,
    ),
    "quasistationary SIS on complete graphs": (
        {"model": "complete", "n": [60, 150, 400, 1000]},
        {"tau_ratio": logarithmic(0.88, 1.12, 9)},
        {"method": "quasistationary", "duration": 6000, "realizations": 8},
        {"critical_tau_ratio": 1} | MEAN_FIELD_SIS,
    ),
}


def test_the_intervals_of_critical_points_and_exponents_hold(sweep):
    held = []
    for title, (network, process, measure, truth) in CRITICAL.items():
        catalog = {"network": network, "process": process, "measure": measure, "analysis": {"kind": "critical"}}
        cube = sweep(catalog | {"seed": list(range(2000, 2025))})
        print(f"\n{title}: {pd.Series(cube.critical_status.values).value_counts().to_dict()}")
        for name, value in truth.items():
            given = cube.isel(seed=cube[name].notnull().values)
            held.append(held_by(given, name, value))
            half = float((given[f"{name}_high"] - given[f"{name}_low"]).median()) / 2
            print(f"  {name}: {float(given[name].mean()):.4f} ± {half:.4f} held {value:.4f} in {held[-1].mean():.0%}")
            assert len(held[-1]) >= 20
    print(f"In all, {np.concatenate(held).mean():.1%} of {len(np.concatenate(held))}.")
    assert 0.92 <= np.concatenate(held).mean() <= 0.98
