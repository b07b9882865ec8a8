"""docs/api.md shows every public name, and the examples in their docstrings hold."""

import doctest
import inspect
import pydoc
import re

import pytest
from examples import agrees, code, run_python
from matplotlib import pyplot

import dpdd

SHOWN = re.findall(r"auto\w+:: ([\w.]+)", "".join(code("api.md", "{eval-rst}")))


def docstrings():
    """Each that has an example, once, though several classes may inherit it."""
    found = {}
    for name in SHOWN:
        value = pydoc.locate(name)
        found.setdefault(value.__doc__, name)
        for member, method in inspect.getmembers(value, inspect.isfunction):
            found.setdefault(method.__doc__, f"{name}.{member}")
    return [pytest.param(text, id=name) for text, name in found.items() if ">>>" in (text or "")]


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return agrees(want, got)


@pytest.fixture(scope="module")
def names():
    return run_python("api.md")[0]


@pytest.mark.parametrize("name", dpdd.__all__)
def test_a_public_name_is_shown_with_an_example(name):
    assert f"dpdd.{name}" in SHOWN
    value = getattr(dpdd, name)
    assert ">>>" in value.__doc__ or (inspect.isclass(value) and issubclass(value, Exception))


@pytest.mark.filterwarnings("error::dpdd.DataWarning")
@pytest.mark.parametrize("docstring", docstrings())
def test_an_example(docstring, names, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(docstring, dict(names), "the docstring", None, None)
    failed, _ = doctest.DocTestRunner(Checker(), verbose=False).run(example)
    pyplot.close("all")
    assert not failed
