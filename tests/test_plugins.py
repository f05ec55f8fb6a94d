"""How plug-ins are found and refused, and which keys and compiled kernels follow their source."""

import importlib
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import episweep
from episweep.analysis.traits import traits_of
from episweep.base import origins, plugins
from episweep.catalog import load
from episweep.catalog.foreign_code import all_origins, worker_origins
from episweep.cube.attributes import Remarks, attributes
from episweep.cube.collect import collect
from episweep.engine.cluster.workers import Workers
from episweep.engine.dispatch import Tally
from episweep.engine.survey import facts_keys
from episweep.kernels import sources
from episweep.networks.models import NETWORK_MODELS
from episweep.store.sums import SumStore
from episweep.sweep.estimate import plan_here
from episweep.sweep.steps import Sweep

from support import small

CLASSES = """
import numpy as np
from episweep.extend import *
from episweep.measurements.transient import Transient

class Pair(NetworkModel):
    def extent(self): return 2, 1
    def build(self, stream): return Graph(2, np.array([[0, 1]]))

class Mine(Transient): pass

class OfSir(Simulator):
    name, requests = __name__, (Course,)
    def refusal(self, model): return None if model.is_sir else "needs SIR"
    def run(self, model, request, runs): ...

class Arrows(FileFormat):
    suffixes = (".arrows",)
    def read(self, content):
        pairs = [line.split(">") for line in content.decode().split()]
        return Links(pairs, weights=[2] * len(pairs), directed=True)
"""
ALL = "network_models={'pair': Pair}, measurements={'mine': Mine}, simulators=[OfSir()], formats={'arrows': Arrows}"
PAIR, SIR = small(network={"model": "pair"}), small(process={"model": "sir", "tau": 1})
MINE = small(measure={"method": "mine", "times": [1], "realizations": 2})


def restart():
    """Forget what a new process would not know."""
    for name in [name for name in sys.modules if name.startswith("plug_")]:
        del sys.modules[name]
        origins._imported.pop(name, None)
    for cached in (plugins.entries, plugins._loaded, plugins.added):
        cached.cache_clear()
    plugins._warned.clear()
    importlib.invalidate_caches()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays out a plug-in as pip would, before those that are there, and returns its folder."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def install(name, arguments=ALL, more="", version="1"):
        for folder in (package := tmp_path / name / name, metadata := tmp_path / name / f"{name}.dist-info"):
            folder.mkdir(parents=True, exist_ok=True)
        (package / "__init__.py").write_text(f"{CLASSES}\n{more}\nplugin = Plugin({arguments})\n")
        (metadata / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
        (metadata / "entry_points.txt").write_text(f"[episweep.plugins]\nit = {name}:plugin\n")
        monkeypatch.syspath_prepend(package.parent)
        restart()
        return package

    yield install
    restart()


def setup_of(catalog):
    return plan_here(load(catalog), SumStore(None)).scans[0].setup


def test_the_version_and_every_file_enter_the_keys_of_just_the_cells_that_use_it(install, tmp_path):
    (tmp_path / "links.arrows").write_text("a>b b>c")
    unused = small(), small(network={"file": str(tmp_path / "links.arrows")})
    plain = setup_of(small()).key

    def keys():
        restart()
        used = [*(setup_of(catalog).key for catalog in (PAIR, MINE, SIR)), *facts_keys(load(PAIR))]
        return used, [*(setup_of(catalog).key for catalog in unused), *facts_keys(load(MINE))]

    package = install("plug_a")
    found = [keys()]
    (package / ".notes.swp").touch()
    assert keys() == found[0]
    (package / "rates.csv").write_text("1")
    found.append(keys())
    install("plug_a", version="2")
    found.append(keys())
    assert len({key for used, _ in found for key in used}) == 12
    assert found[0][1] == found[1][1] == found[2][1] and found[0][1][0] == plain


def test_a_cube_that_uses_no_plugin_names_none(install, tmp_path, capsys):
    install("plug_a")
    install("plug_b", more="import absent")
    plan = plan_here(load(small()), store := SumStore(None))
    versions = attributes(plan, Tally(), collect(plan, store, tmp_path), Remarks([], [], []))["versions"]
    assert list(json.loads(versions)) == [
        "episweep",
        "python",
        "numpy",
        "scipy",
        "numba",
        "networkx",
        "xarray",
        "zarr",
        "dask",
    ]
    assert capsys.readouterr().err.count("warning") == 1


def test_a_format_counts_for_the_provenance_but_not_for_the_workers(install, tmp_path):
    install("plug_a")
    (path := tmp_path / "links.txt").write_text("a>b b>c")
    table = {"file": str(path), "format": "arrows", "weighted": True, "directed": True}
    graph = (catalog := load(small(network=table))).network_models()[0].graph
    assert graph.arcs.tolist() == [[0, 1], [1, 2]] and graph.weights.tolist() == [2, 2]
    assert [origin.name for origin in all_origins(catalog)] == ["plug_a"] and not worker_origins(catalog)
    with pytest.raises(episweep.InputError, match="header has no meaning for the format arrows"):
        load(small(network=table | {"header": True})).network_models()
    path.write_text("a>b>c")
    with pytest.raises(episweep.InputError, match=r"links\.txt, read as arrows: too many values"):
        load(small(network=table)).network_models()


def test_its_traits_reach_the_analyses(install):
    install("plug_a", f"{ALL}, network_traits={{'pair': NetworkTraits(disorder=0.5)}}")
    assert traits_of({"model": "pair"}).disorder == 0.5


@pytest.mark.parametrize("names", [("plug_a", "plug_b"), ("plug_b", "plug_a")])
def test_simulators_stand_first_in_the_order_of_the_plugins_names(install, names, capsys):
    for name in names:
        install(name, "simulators=[OfSir()]")
    assert (setup_of(SIR).simulator.name, setup_of(small()).simulator.name) == ("plug_a", "markovian_course")
    assert "plug_b is not used where plug_a of plug_a serves too" in capsys.readouterr().err


def test_a_simulator_gets_neither_interventions_nor_contacts_in_real_time(install):
    eager = """
class Eager(OfSir):
    def runs_on(self, network): return not network.temporal
    def refusal(self, model): return None
"""
    install("plug_a", "simulators=[Eager()]", eager)
    closure = {"intervention": [{"at": 0.5, "scale": "infection", "factor": 0}]}
    meetings = {"model": "contacts", "graph": np.array([[0, 0, 1], [1, 1, 2]]), "columns": "t i j", "time_unit": 1}
    names = [setup_of(SIR | more).simulator.name for more in ({}, closure, {"network": meetings})]
    assert names == ["plug_a", "general_markovian", "general_real_time"]


@pytest.mark.parametrize(
    ("arguments", "more", "catalog", "message"),
    [
        (
            "network_models={'star': Pair}",
            "",
            small(network={"model": "star", "n": 5}),
            "'star' is defined by episweep",
        ),
        ("network_models={'pair': Pair}", "", PAIR, "'pair' is defined by the plug-in plug_a and the plug-in plug_b"),
        ("measurements={'lifespan': Mine}", "", small(measure={"method": "lifespan"}), "measurement 'lifespan'"),
        ("simulators=[OfSir()]", "OfSir.name = 'percolation'", SIR, "simulator 'percolation' is defined by episweep"),
        ("formats={'gml': Arrows}", "", small(network={"file": __file__, "format": "gml"}), "file format 'gml'"),
        ("formats={'b': Arrows}", "Arrows.suffixes = ('.txt',)", small(network={"file": "a.txt"}), r"suffix '\.txt'"),
    ],
)
def test_a_taken_name_is_refused_where_it_is_used(install, tmp_path, monkeypatch, arguments, more, catalog, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text("1 2\n")
    install("plug_a", "network_models={'pair': Pair}")
    install("plug_b", arguments, more)
    with pytest.raises(episweep.InputError, match=message):
        load(catalog).network_models()
    assert setup_of(small()).simulator.name == "markovian_course"


@pytest.mark.parametrize(
    ("arguments", "more", "message"),
    [
        (ALL, "import absent", "No module named 'absent'"),
        (ALL, "raise SystemExit(3)", "SystemExit"),
        (ALL, "Plugin = dict", "is no episweep.extend.Plugin"),
        ("network_models={'pair': Mine}", "", "must be the name of a subclass of NetworkModel"),
        ("analyses={'lazy': Lazy}", "class Lazy(Analysis): pass", "Lazy lacks apply"),
        ("simulators=[OfSir]", "", "is no instance of Simulator"),
        ("presentations={'threshold': Presentation()}", "", "belongs to nothing that this plug-in adds"),
        (ALL, "Arrows.suffixes = '.arrows'", "written like '.tgf'"),
        (ALL, "OfSir.refusal = lambda self, model: 1 / 0", "cannot say what it serves"),
    ],
)
def test_a_broken_plugin_costs_other_catalogs_one_warning(install, capsys, arguments, more, message):
    key = setup_of(small()).key
    install("plug_a", arguments, more)
    assert setup_of(small()).key == setup_of(small()).key == key
    (warning,) = capsys.readouterr().err.splitlines()
    assert "plug_a" in warning and message in warning


@pytest.mark.parametrize(
    ("graph", "fault"),
    [
        ("2, np.array([[0, 1], [1, 0]])", "a link twice"),
        ("2, np.array([[1, 1]])", "to itself"),
        ("2, np.array([[1, 2]])", "outside 0 to 1"),
        ("2, np.array([[0.0, 1.0]])", "whole numbers"),
        ("3, np.array([[0, 1]])", "extent says 2"),
    ],
)
def test_a_graph_that_is_not_simple_is_not_simulated(install, graph, fault):
    install("plug_a", more=f"Pair.build = lambda self, stream: Graph({graph})")
    with pytest.raises(episweep.SweepError, match=fault):
        setup_of(PAIR)


def test_a_process_that_imported_an_older_source_is_refused(install, tmp_path):
    package = install("plug_a")
    catalog = load(PAIR)
    (package / "more.py").touch()
    with pytest.raises(episweep.InputError, match="plug_a has changed since it was imported"):
        Sweep(catalog, tmp_path / "out", Workers(1))


def test_a_class_that_is_listed_by_hand_has_keys_of_its_own(install, tmp_path, monkeypatch):
    """The module defines one name twice, and imports a module that lies beside it."""
    again = "import plug_helper\nFirst, Other = Pair, type('Other', (Pair,), {'__module__': __name__})\n"
    (tmp_path / "plug_script.py").write_text(f"{CLASSES}{again}class Pair(First): pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    keys = []
    for helper in ("", "", "RATE = 2"):
        (tmp_path / "plug_helper.py").write_text(helper)
        restart()
        for name in ("First", "Other", "Pair"):
            monkeypatch.setitem(NETWORK_MODELS, "pair", getattr(importlib.import_module("plug_script"), name))
            keys.append(setup_of(PAIR).key)
    assert keys[:3] == keys[3:6] and len(set(keys)) == 6


def test_a_class_with_no_source_or_under_a_borrowed_name_is_refused(monkeypatch):
    exec(CLASSES, names := {"__name__": __name__})
    monkeypatch.setitem(NETWORK_MODELS, "pair", names["Pair"])
    with pytest.raises(episweep.InputError, match="Pair is defined in no file"):
        setup_of(PAIR)
    monkeypatch.setitem(NETWORK_MODELS, "cycle", NETWORK_MODELS["star"])
    with pytest.raises(episweep.InputError, match="another of episweep's own classes"):
        load(small())


def test_the_values_of_a_simulators_instance_enter_the_key(install):
    install("plug_a")
    first = setup_of(SIR)
    first.simulator.cutoff = 3
    assert setup_of(SIR).key != first.key


def test_a_kernel_rests_on_the_generator_that_it_takes_from_extend(install, monkeypatch):
    install("plug_a")
    importlib.import_module("plug_a")
    before, read = sources.source_hash.__wrapped__("plug_a"), sources._text
    monkeypatch.setattr(sources, "_text", lambda path: read(path) + b"#" * (path.name == "rng.py"))
    assert sources.source_hash.__wrapped__("plug_a") != before


def test_a_helper_that_is_called_from_python_says_so():
    with pytest.raises(TypeError, match="uniform can only be called within a kernel"):
        episweep.extend.uniform((1, 2, 3, 4))


def test_a_kernel_is_compiled_again_for_a_change_in_any_module_that_it_uses(tmp_path):
    """Each process has another hash seed, and the second has imported more. They spare the import of `extend`."""
    (tmp_path / "lab" / "inner").mkdir(parents=True)
    helper = "from episweep.kernels.jit import inline\n@inline\ndef {}(): return {}\n"
    files = {
        "lab/__init__.py": "",
        "lab/late.py": "",
        "lab/near.py": helper.format("near", 1),
        "elsewhere.py": f"{helper.format('far', 'TENS')}TENS = 10",
        "lab/inner/__init__.py": "import elsewhere\nfrom episweep.kernels import jit\nfrom ..near import near\n"
        "def unused(): from .. import late\n"
        "@jit.kernel\ndef total(): return near() + elsewhere.far()\n",
    }
    for name, source in files.items():
        (tmp_path / name).write_text(source)

    def call(first=""):
        script = f"{first}\nfrom lab.inner import total\nprint(total(), bool(total.stats.cache_hits))"
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONHASHSEED": "random"}
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, env=variables, text=True).split()

    assert call() == ["11", "False"] and call("import lab.late") == ["11", "True"]
    (tmp_path / "elsewhere.py").write_text(files["elsewhere.py"].replace("10", "20"))
    assert call() == ["21", "False"]
    (tmp_path / "lab/near.py").write_text(f"{files['lab/near.py']}# A comment changes no compiled code.")
    assert call() == ["21", "False"]
