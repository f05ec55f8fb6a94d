"""Only what is missing is computed, and nothing stored is lost."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import episweep
from episweep.engine.batches import batch_bounds, batch_start, cover
from episweep.store import folder_at
from episweep.store.sums import Entry

from support import assert_same_bits, last_run, small

MEASURES = [
    {"method": "transient", "times": [1.0, 2.0]},
    {"method": "transient", "times": [1.0, 2.0], "process": {"infection": "burst"}},
    {"method": "quasistationary", "duration": 30},
    {"method": "quasistationary", "duration": 30, "process": {"infection": "gamma", "shape": 2}},
    {"method": "extinction", "copies": 32, "relaxation": 1, "duration": 1},
    {"method": "lifespan"},
    {"method": "outbreak", "process": {"model": "sir"}},
    {"method": "autocorrelation", "lags": [0.5], "nodes": [1], "relaxation": 1, "duration": 5},
]


def study(measure, n=(20, 30), tau=(0.5, 1.0), realizations=10):
    return {
        "network": {"model": "erdos_renyi", "n": n, "degree": 4},
        "process": measure.get("process", {}) | {"tau": tau},
        "measure": {key: value for key, value in measure.items() if key != "process"} | {"realizations": realizations},
    }


def counts(out):
    return last_run(out)["computed"], last_run(out)["reused"]


@pytest.mark.parametrize("measure", MEASURES)
def test_a_rerun_computes_and_publishes_nothing(sweep, tmp_path, measure):
    first = sweep(study(measure), out := tmp_path / "out")
    batches, _ = counts(out)
    assert_same_bits(sweep(study(measure), out), first)
    assert counts(out) == (0, batches)
    assert len(list(out.glob("versions/*.zarr"))) == 1


@pytest.mark.parametrize("measure", MEASURES)
def test_another_size_computes_only_that_size(sweep, tmp_path, measure):
    sweep(study(measure), out := tmp_path / "out")
    batches, _ = counts(out)
    extended = sweep(study(measure, n=(10, 20, 30)), out)
    assert counts(out) == (batches // 2, batches)
    assert_same_bits(extended, sweep(study(measure, n=(10, 20, 30))))


@pytest.mark.parametrize("measure", MEASURES)
def test_more_taus_leave_the_stored_ones_as_they_are(sweep, tmp_path, measure):
    first = sweep(study(measure), out := tmp_path / "out")
    batches, _ = counts(out)
    extended = sweep(study(measure, tau=(0.5, 0.7, 1.0, 2.0)), out)
    assert counts(out) == (batches, batches)
    assert_same_bits(extended.sel(tau=[0.5, 1.0]), first)
    assert_same_bits(sweep(study(measure, tau=(0.7, 1.0)), out), extended.sel(tau=[0.7, 1.0]))
    assert counts(out)[0] == 0


@pytest.mark.parametrize("measure", MEASURES)
def test_any_number_of_realizations_gives_the_bits_of_a_fresh_run(sweep, tmp_path, measure):
    out, batches = tmp_path / "out", 0
    for realizations in (7, 131, 133, 301):
        cube = sweep(study(measure, realizations=realizations), out)
        assert counts(out)[1] == batches
        batches = sum(counts(out))
        assert_same_bits(cube, sweep(study(measure, realizations=realizations)))
    fewer = sweep(study(measure, realizations=150), out)
    assert (fewer.realizations == 150).all()
    assert_same_bits(fewer, sweep(study(measure, realizations=150)))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"network": {"model": "path", "n": 10}},
        {"process": {"tau": 1.0, "delta": 2}},
        {"initial": {"infected": 9}},
        {"measure": {"method": "transient", "times": [2.0], "realizations": 20}},
    ],
)
def test_a_changed_parameter_reuses_nothing(sweep, tmp_path, change):
    sweep(small(), out := tmp_path / "out")
    sweep(small(**change), out)
    assert counts(out) == (20, 0)


@given(
    st.lists(st.tuples(st.integers(0, 600), st.integers(1, 300)), max_size=6),
    st.integers(1, 900),
    st.sampled_from([0, 16, 64]),
)
def test_stored_runs_are_used_once_and_cut_only_where_they_can_be(stored, wanted, singles):
    entries = [Entry(start, start + length, None, 0, 0) for start, length in stored]
    spans = cover(entries, wanted, singles)
    assert [run for span in spans for run in range(span.start, span.stop)] == list(range(wanted))
    for span in spans:
        if span.entry:
            assert {span.start, span.stop} <= set(batch_bounds(span.entry.start, span.entry.stop, singles))
        inner = [run for run in range(span.start + 1, span.stop) if batch_start(run, singles) == run]
        assert batch_bounds(span.start, span.stop, singles).tolist() == [span.start, *inner, span.stop]


def test_a_copy_that_lost_its_link_can_be_extended(sweep, tmp_path):
    sweep(small(), tmp_path / "out")
    copy = shutil.copytree(tmp_path / "out", tmp_path / "copy")
    assert sweep(small(process={"tau": [1.0, 2.0]}), copy).sizes["tau"] == 2
    assert counts(copy) == (20, 20)


def test_a_file_system_without_links_gets_a_real_folder(sweep, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    for tau in (1.0, 2.0):
        assert sweep(small(process={"tau": tau}), tmp_path / "out").tau == tau
    assert not (tmp_path / "out" / "cube.zarr").is_symlink()


@pytest.mark.parametrize("name", ["notes.txt", "cube.zarr", "episweep.json"])
def test_a_folder_that_holds_something_else_is_left_alone(sweep, tmp_path, name):
    (out := tmp_path / "out").mkdir()
    (out / name).write_text("mine")
    with pytest.raises(episweep.InputError, match="holds something else"):
        sweep(small(), out)
    with pytest.raises(episweep.InputError, match="is not a folder"):
        sweep(small(), out / name / "below")
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [(name, "mine")]


def test_a_second_run_on_one_folder_is_refused(sweep, tmp_path):
    with folder_at(tmp_path / "out").claimed(), pytest.raises(episweep.InputError, match="another run"):
        sweep(small(), tmp_path / "out")


def test_results_of_a_later_format_are_left_alone(sweep, tmp_path):
    (tmp_path / "episweep.json").write_text('{"episweep_format": 2}')
    with pytest.raises(episweep.InputError, match="format 2"):
        sweep(small(), tmp_path)
