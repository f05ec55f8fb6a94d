"""Every public function documents its parameters and its result, and has an example that runs as it stands."""

import doctest
import inspect
import re

import matplotlib
import pytest
from matplotlib import pyplot

import episweep

MODULES = episweep, episweep.analysis, episweep.extend, episweep.plot, episweep.theory
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if inspect.isfunction(inspect.unwrap(getattr(module, name)))
}
each_function = pytest.mark.parametrize("function", PUBLIC.values(), ids=PUBLIC)


def section(function, title):
    """The text under a numpydoc heading, or nothing."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def described(text):
    """The entries that are followed by an indented description."""
    return re.findall(r"^([\w.]+).*\n {4}\S", text, re.M)


def test_no_public_function_is_missed():
    for module in MODULES:
        visible = {name for name, value in vars(module).items() if inspect.isfunction(value) and name[0] != "_"}
        assert visible and {f"{module.__name__}.{name}" for name in visible} <= PUBLIC.keys()


@pytest.mark.parametrize("name", [name for name in episweep.extend.__all__ if f"episweep.extend.{name}" not in PUBLIC])
def test_each_class_and_type_for_plugins_is_described(name):
    value = getattr(episweep.extend, name)
    if inspect.isclass(value):
        # A dataclass without a docstring has its signature as one.
        assert vars(value)["__doc__"].splitlines()[0].endswith(".")
    else:
        assert name in described(section(episweep.extend, "Attributes"))


@each_function
def test_each_parameter_and_the_result_are_described(function):
    assert described(section(function, "Parameters")) == list(inspect.signature(function).parameters)
    assert described(section(function, "Returns"))


@each_function
def test_the_example_calls_the_function_and_prints_what_it_says(function, tmp_path, monkeypatch):
    """It starts with no names at all, as it would when pasted."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    test = doctest.DocTestParser().get_doctest(section(function, "Examples"), {}, function.__name__, None, None)
    assert any(re.search(rf"\.{function.__name__}[(\n]", example.source) for example in test.examples)
    assert any(example.want for example in test.examples)
    report = []
    failed = doctest.DocTestRunner(verbose=False).run(test, out=report.append).failed
    pyplot.close("all")
    assert not failed, "".join(report)
