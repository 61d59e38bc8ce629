"""The package as people meet it: under its own name, with help, examples and types."""

import dataclasses
import doctest
import inspect
import pydoc
import re
import subprocess
import sys
import typing

import pytest

import codegen
import dispgen
import dispgen.plot
from support import ROOT, builtin, run_python


def public_things():
    scheme = builtin("upwind")
    errors = scheme.errors()
    results = [scheme, scheme.compile(), scheme.compile().space, errors, errors.modes[0]]
    results += [scheme.series("F_qq", 1), scheme.modified_equation(), scheme.stability(dx=1)]
    results += [scheme.resolution(0.01), scheme.verify(), scheme.prove("F_qq = 0")]
    yield from (dispgen, dispgen.load, dispgen.loads, dispgen.from_dict)
    yield from (getattr(dispgen.plot, name) for name in dispgen.plot.__all__)
    for kind in map(type, results):
        yield kind
        yield from (f for name, f in vars(kind).items() if name[0] != "_" and inspect.isfunction(f))


def undescribed(names, text):
    """Those that head no entry of a list and stand in no code span, before the example."""
    prose = text.partition("Example:")[0]
    headings = re.findall(r"^ +([\w*, ]+):", prose, re.MULTILINE)
    words = set(re.findall(r"\w+", " ".join([*headings, *re.findall(r"`(.*?)`", prose)])))
    return [name for name in names if name not in (*words, "self", "arguments")]


def test_a_short_name_can_fail_that_check():
    text = "A kernel of `dx`.\n\nArgs:\n    a, b: Two.\n\nExample:\n    >>> f(k=1)"
    assert undescribed(["k", "dx", "b", "x"], text) == ["k", "x"]


@pytest.mark.slow
def test_each_public_thing_names_its_arguments_and_has_an_example_that_works():
    from matplotlib import pyplot

    runner = doctest.DocTestRunner()
    for thing in public_things():
        text = inspect.getdoc(thing)
        names = inspect.signature(thing).parameters if inspect.isfunction(thing) else ()
        if dataclasses.is_dataclass(thing):
            names = [field.name for field in dataclasses.fields(thing) if field.name[0] != "_"]
            assert typing.Any not in typing.get_type_hints(thing).values(), thing
        assert undescribed(names, text) == [], thing
        result = runner.run(doctest.DocTestParser().get_doctest(text, {}, repr(thing), None, 0))
        assert result.attempted and not result.failed, thing
        pyplot.close("all")


def test_both_names_give_the_same_objects():
    assert all(getattr(dispgen, name) is getattr(codegen, name) for name in codegen.__all__)
    assert dispgen.plot.damping is codegen.plot.damping
    assert dispgen.errors.InputError is codegen.InputError
    assert run_python("-m", "dispgen", "--version").stdout.split()[1] == dispgen.__version__
    with pytest.raises(AttributeError, match="'dispgen' has no attribute 'lode'"):
        _ = dispgen.lode


def test_the_help_of_a_kernel_shows_the_arguments_of_its_scheme():
    kernel = builtin("fdvm1").compile()
    shown = pydoc.plain(pydoc.render_doc(kernel.omega))
    assert "omega(*, k, dx, dt, g=9.81, H=1.0, U=0.0, out=None, threads=None" in shown
    assert "k, dx=None, dt=None, g=9.81" in str(inspect.signature(kernel.exact.omega))


USER = """
import dispgen
found = dispgen.load("upwind").stability(dx=1.0)
reveal_type(found.max_dt)
reveal_type(found.critical_mode)
reveal_type(dispgen.load("upwind").stability(dx=[1.0, 2.0]).max_dt)
"""


@pytest.mark.slow
def test_a_type_checker_sees_real_types(tmp_path):
    pytest.importorskip("mypy")
    assert all((ROOT / package / "py.typed").exists() for package in ("dispgen", "codegen"))
    (tmp_path / "user.py").write_text(USER)
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
    assert "float" in lines[0] and "int | None" in lines[1] and "ndarray" in lines[2], lines
