"""What a figure for a paper needs: derived axes, divisors, several things on one axes, and a legend that matches."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from episweep import InputError, plot


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def cube():
    cube = xr.Dataset(coords={"n": [11, 21], "tau": [0.2, 0.4, 0.8]})
    cube["lambda1"] = cube.n - 1.0
    cube["die_out_theory"] = 1 / (cube.lambda1 * cube.tau)
    cube["survival"] = 0.9 - cube.die_out_theory
    cube["prevalence"] = cube.survival / 2
    return cube.assign(survival_se=0.01 + 0 * cube.survival, prevalence_se=0.02 + 0 * cube.survival, realizations=25)


def legend(ax):
    found = ax.get_legend()
    return dict(zip((text.get_text() for text in found.get_texts()), found.legend_handles, strict=True))


def look(line):
    return to_hex(line.get_color()), line.get_marker(), line.get_linestyle()


def test_die_out_is_drawn_over_tau_times_lambda1(cube, ax):
    plot.curve(cube, "die_out", "tau_lambda1", ax, log="xy")
    assert ax.lines[2].get_xydata() == pytest.approx(np.array([[4, 0.35], [8, 0.225], [16, 0.1625]]))
    assert ax.lines[1].get_xydata() == pytest.approx(np.array([[2, 0.5], [4, 0.25], [8, 0.125]]))
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("log", "log", "die-out probability")
    assert [look(legend(ax)[f"N = {n}"]) for n in (11, 21)] == [look(line) for line in ax.lines[::2]]


def test_any_variable_can_be_the_abscissa_and_the_divisor(cube, ax):
    part = cube.assign(twice=2 * cube.tau).sel(n=11)
    plot.curve(part, "survival", "twice", ax, relative_to="lambda1", errors="bars")
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[0.4, 0.04], [0.8, 0.065], [1.6, 0.0775]]))
    assert ax.collections[0].get_segments()[0][:, 1] == pytest.approx([0.038, 0.042])
    assert ax.lines[1].get_ydata()[0] == pytest.approx(0.05) and ax.get_ylabel().endswith("/ λ₁")


def test_bars_of_one_standard_deviation_are_those_between_runs(sweep, ax):
    """Without infection the number infected is binomial."""
    measure = {"method": "transient", "times": [0.5, 1], "realizations": 20000}
    cube = sweep({"network": {"model": "cycle", "n": 20}, "process": {"tau": 0}, "measure": measure})
    bars = plot.time_course(cube, ax=ax, errors="sd").collections[0].get_segments()
    chance = np.exp(-cube.time.values)
    # The spread comes from about 300 batches, and so has an error of about 7%.
    assert [np.ptp(bar[:, 1]) / 2 for bar in bars] == pytest.approx((chance * (1 - chance) / 20) ** 0.5, rel=0.2)
    with pytest.raises(InputError, match="no standard deviation of survival"):
        plot.time_course(cube, "survival", ax, errors="sd")


def test_several_variables_and_cubes_share_one_legend_in_which_no_two_look_alike(cube, ax):
    plot.curve(cube.sel(n=11), {"survival": "alive", "prevalence": "$x^$"}, ax=ax, theory=[])
    plot.curve(cube.sel(n=21), "prevalence", ax=ax, label="larger", theory={"die_out_theory": "1/x"})
    ax.figure.draw_without_rendering()
    assert list(legend(ax)) == ["alive", "$x^$", "larger", "1/x"]
    looks = [look(line) for line in ax.lines]
    assert looks == [look(handle) for handle in legend(ax).values()] and len(set(looks)) == 4
    ax.clear()
    assert list(legend(plot.curve(cube.sel(n=11), "survival", ax=ax))) == ["simulation", "theory"]


def test_two_families_keep_their_colours_and_differ_in_their_markers(cube, ax):
    plot.curve(cube, ["survival", "prevalence"], ax=ax, theory=[])
    colours, markers, _ = zip(*map(look, ax.lines), strict=True)
    assert colours[:2] == colours[2:] and colours[0] != colours[1]
    assert (markers[0], markers[2]) == tuple(
        legend(ax)[name].get_marker() for name in ("survival probability", "prevalence")
    )
    assert markers[0] != markers[2]


def test_a_theory_that_all_curves_share_is_drawn_once(cube, ax):
    plot.curve(cube.assign(limit=0.5), "prevalence", ax=ax, theory=["limit"])
    assert len(ax.lines) == 3 and ax.lines[2].get_ydata().tolist() == [0.5] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [({"log": "z"}, "log is 'z'"), ({"errors": "se"}, "errors is 'se'"), ({"theory": ["lamda1"]}, "Did you mean")],
)
def test_a_bad_option_is_named(cube, ax, options, message):
    with pytest.raises(InputError, match=message):
        plot.curve(cube, "survival", ax=ax, **options)


@pytest.mark.parametrize(("second", "apart"), [([0.1, 0.9], 3), ([0.13, 0.9], 3), ([0.3, 0.9], 0)])
def test_thresholds_that_would_hide_each_other_stand_side_by_side_and_keep_their_data(ax, second, apart):
    values = xr.DataArray([[0.1, 0.5], second], {"law": ["one", "other"], "degree": [4, 8]})
    cube = xr.Dataset({"threshold": values, "threshold_low": values - 0.02, "threshold_high": values + 0.02})
    plot.thresholds(cube, "degree", ax).figure.draw_without_rendering()
    assert [line.get_xdata().tolist() for line in ax.lines] == [[4, 8]] * 2
    assert ax.get_xlim() == pytest.approx((3.8, 8.2))
    for one, other in (ax.lines, ax.collections):
        gap = other.get_transform().transform((4, 0.1)) - one.get_transform().transform((4, 0.1))
        assert gap * 72 / ax.figure.dpi == pytest.approx([apart, 0])
