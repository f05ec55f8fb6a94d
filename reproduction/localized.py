"""The experiments on localization under bursts."""

import numpy as np
import xarray as xr

from episweep import plot

from study import Findings, Result, Run, Verdict, check, listed, log_slope, panel, span, with_errors

# The published slope of each real network, and the size and the slope of its published scale-free twin.
_PUBLISHED = {
    "cond-mat-2005.graph": (0.1199, 36811, 0.1301),
    "astro-ph.graph": (0.3024, 14766, 0.5352),
    "as-22july06.gml": (0.2155, 22354, 0.1903),
    "hep-th.gml": (0.0218, 5944, 0.1063),
    "email.net": (1.3713, 1178, 0.9539),
    "PGPgiantcompo.net": (0.0789, 10986, 0.2104),
    "email-Enron.txt.gz": (0.3037, 33632, 0.3053),
}
# An exponent in N counts as 0 within this margin.
_FLAT = 0.05


def families(cube: xr.Dataset) -> dict[str, xr.Dataset]:
    """Return each random family of the catalog `localization_slopes`, with only its own dimension beside N."""
    return {
        "random": cube.sel(network="random", gamma=2, m=1, drop=True),
        "scale-free": cube.sel(network="scale-free", m=1, drop=True),
        "exponential": cube.sel(network="exponential", gamma=2, drop=True),
    }


def _exponents(cube: xr.Dataset, name: str = "a_max") -> xr.DataArray:
    """Return the slope in log-log over the two largest decades of N."""
    means = cube[[name, "n_nodes"]].mean("replica") if "replica" in cube.dims else cube[[name, "n_nodes"]]
    along = "n" if "n" in cube.dims else "m"
    largest = means.isel({along: slice(-5, None)})
    return log_slope(largest.n_nodes, largest[name], along)


def _falls(cube: xr.Dataset) -> Verdict:
    return listed(_exponents(cube), ".2f"), (_exponents(cube) < -2 * _FLAT).all()


def _stays(cube: xr.Dataset) -> Verdict:
    return listed(_exponents(cube), ".2f"), (abs(_exponents(cube)) < _FLAT).all()


def localization_mean_field(run: Run) -> Findings:
    """Localization in the mean field

    Just above the threshold, the prevalence after a burst is aₘₐₓ·(τ/τc − 1). That slope stays constant as Erdős-Rényi
    graphs grow. On networks with hubs it falls, because the epidemic lives on a vanishing share of the nodes. The table
    has the exponents in N from 10³ to 10⁵ nodes, and the bands show how four networks differ.

    On the star and on the clique with leaves, the Markovian slope falls as 1/√N. That of bursts has a further factor
    ln(1 + λ₁), and so a smaller exponent.
    """
    cube, hierarchy = run("localization_slopes"), run("localization_hierarchy")
    parts, star = families(cube), cube.sel(network="star", gamma=2, m=1, replica=0, drop=True)
    options = {"of": "a_max", "over": "n_nodes", "log": "xy"}
    for name, title in (("scale-free", "Goh graphs of degree 8"), ("exponential", "exponential graphs")):
        yield panel(title, plot.curve, parts[name], **options).also(
            plot.curve, parts["random"], label="Erdős-Rényi", **options
        )
    slopes = {"of": {"a_max": "bursts, aₘₐₓ", "a": "Markovian, a", "ipr": "inverse participation"}}
    for title, part in (("star", star), ("clique with leaves", hierarchy)):
        yield panel(title, plot.curve, part, **options | slopes).set(ylabel="slope, and participation")
    random, goh = ("Erdős-Rényi", parts["random"]), ("Goh", parts["scale-free"])
    yield check("exponent of aₘₐₓ: Erdős-Rényi", f"0, within {_FLAT}", _stays, parts["random"], goh)
    for what, part in (
        ("Goh, γ = 2, 2.5, 3", parts["scale-free"]),
        ("exponential, m = 1, 2, 4", parts["exponential"]),
        ("star", star),
        ("clique with leaves", hierarchy),
    ):
        yield check(f"exponent of aₘₐₓ: {what}", f"below {-2 * _FLAT}", _falls, part, random)

    def is_a_half(part: xr.Dataset) -> Verdict:
        return listed(_exponents(part, "a"), ".2f"), abs(_exponents(part, "a") + 0.5) < _FLAT

    for what, part in (("star", star), ("clique with leaves", hierarchy)):
        yield check(f"exponent of a: {what}", "−1/2", is_a_half, part, random)


def _simulated_slopes(cube: xr.Dataset, predicted: xr.Dataset) -> xr.Dataset:
    """Return the last peak of the runs alive at t = 45 over τ/τc − 1, beside the mean field on the same network."""
    first = predicted.isel(replica=0).reset_coords(drop=True)
    first, cube = xr.align(first, cube, join="inner")
    alive = cube.survival.sel(time=45, drop=True)
    survivors = alive * cube.realizations
    slope = (cube.prevalence_max / alive / (cube.tau_ratio - 1)).where(survivors >= 10)
    # The peak and the survival rise and fall together, so the peak's own relative error is an upper bound.
    error = slope * cube.prevalence_max_se / cube.prevalence_max
    found = xr.Dataset({"a_max": slope, "a_max_se": error, "a_max_nimfa": first.a_max, "n_nodes": cube.n_nodes})
    found["recursion"] = cube.prevalence_max_nimfa / (cube.tau_ratio - 1)
    return found.reset_coords(drop=True)


def localization(run: Run) -> Findings:
    """Localization, simulated

    Every node is infected at first, and bursts come at 1.1 τc. The simulated aₘₐₓ is the last peak up to t = 50, of the
    runs alive at t = 45, over τ/τc − 1. It is drawn over the mean field's slope on the same network. A point needs ten
    such runs, which the smallest networks do not always have, and its error bar is an upper bound.

    On the exponential graphs with m = 4 the simulation falls only half as fast as that slope. So does the mean field
    itself at 1.1 τc, which the solid lines show: on a large graph, 10% above the threshold is past the linear range.

    The publication runs Erdős-Rényi graphs at 1.0001 τc. There the prevalence at t = 50 is what is left of a decay as
    1/t, and not the steady state, so we keep 1.1 τc.
    """
    predicted, dense = families(run("localization_slopes")), run("localization_hubs")
    goh = _simulated_slopes(dense.sel(network="scale-free", drop=True), predicted["scale-free"])
    sparse = _simulated_slopes(run("localization_exponential"), predicted["exponential"])
    four = _simulated_slopes(dense.sel(network="exponential", gamma=2, drop=True), predicted["exponential"].sel(m=4))
    random = _simulated_slopes(run("localization_random"), predicted["random"])
    parts = {
        "Goh graphs of degree 8, δ = 2": goh,
        "exponential graphs, δ = 1": sparse,
        "exponential graphs, m = 4, δ = 2": four,
    }
    lines = {"a_max_nimfa": "slope of the mean field", "recursion": "mean field at this τ"}
    for title, part in (parts | {"Erdős-Rényi graphs of degree 8, δ = 4": random}).items():
        drawn = panel(title, plot.curve, part, of="a_max", over="n_nodes", log="xy", errors="bars", theory=lines)
        yield drawn.set(ylim=(1, 6)) if part is random else drawn

    def follows(part: xr.Dataset) -> Verdict:
        ours, theory = _exponents(part), _exponents(part, "a_max_nimfa")
        return f"{listed(ours, '.2f')} against {listed(theory, '.2f')}", (abs(ours - theory) < abs(ours)).all()

    for title, part in parts.items():
        yield check(f"exponents in N: {title}", f"below {-2 * _FLAT}", _falls, part, ("Erdős-Rényi", random))
        off = "Erdős-Rényi in place of the runs", part.assign(a_max=random.a_max.broadcast_like(part.a_max))
        yield check(
            "the same against the mean field's slope", "nearer to it than to 0", follows, part, off, part is four
        )
        yield Result(f"exponents of the mean field at 1.1 τc: {title}", listed(_exponents(part, "recursion"), ".2f"))
    yield check("exponent in N: Erdős-Rényi", f"0, within {_FLAT}", _stays, random, ("Goh", goh))
    known = goh.sel(gamma=2.5, n=goh.n.isin([1000, 10000]))
    ours = f"{with_errors(known.a_max, known.a_max_se)}, against {listed(known.a_max_nimfa, '.3f')}"
    yield Result("aₘₐₓ at γ = 2.5 and N = 10³, 10⁴, against the mean field", ours)
    last = dense.sel(network="scale-free", gamma=2.5, n=known.n)
    slopes = (last[f"prevalence_max_surviving{end}"] / (last.tau_ratio - 1) for end in ("", "_se"))
    yield Result("the same over only the runs that live to see that peak", with_errors(*slopes))


def real_networks(run: Run) -> Findings:
    """Real networks

    The slope aₘₐₓ of the largest component of seven public networks. The catalog says whose they are, and where to get
    them. The publication sets a scale-free twin beside each, whose exponent it does not give, so those points are the
    published numbers. Our own twins are random graphs with the very degrees of each file. Their largest components
    are often larger than the real ones.
    """
    cube, rewired = run("real_networks"), run("real_networks_rewired")
    values = np.array([_PUBLISHED[file] for file in cube.file.values.tolist()]).T
    published = xr.DataArray(values[0], {"file": cube.file})
    twins = xr.Dataset({"n_nodes": ("file", values[1]), "a_max": ("file", values[2])}, {"file": cube.file})
    options = {"of": "a_max", "over": "n_nodes", "log": "xy", "errors": "bars"}
    yield (
        panel("seven networks and their twins", plot.curve, cube, label="real", **options)
        .also(plot.curve, rewired, label="rewired", **options)
        .also(plot.curve, twins, label="published twin", **options)
    )
    yield panel("the degrees of the real networks", plot.degrees, run("real_networks_degrees"), log="xy")

    def is_published(slope: xr.DataArray) -> Verdict:
        return f"{slope:.4f}", abs(slope - published.sel(file=slope.file)) < 1e-4

    for file in cube.file.values.tolist():
        off = "rewired", rewired.a_max.sel(file=file).mean("replica")
        yield check(f"aₘₐₓ of {file}", f"{published.sel(file=file):.4f}", is_published, cube.a_max.sel(file=file), off)
    yield Result(
        "aₘₐₓ of the rewired networks over that of the real ones", span(rewired.a_max.mean("replica") / cube.a_max)
    )
