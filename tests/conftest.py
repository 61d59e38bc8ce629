import os
import tempfile

import flint
import pytest

os.environ["MPLBACKEND"] = "agg"
flint.ctx.prec = 4  # so that any work in balls outside a block of its own precision goes wrong


def pytest_configure(config):
    """One empty cache for the run, which its workers inherit."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="dispgen-tests-")
        config.add_cleanup(folder.cleanup)
        os.environ["DISPGEN_CACHE"] = folder.name


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """For tests that plant faults, which must reach no other test."""
    from codegen._pipeline import deriving

    monkeypatch.setenv("DISPGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(deriving, "_derivations", {})
    return tmp_path / "cache"


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of a report's text, since drawing takes most of its time."""
    monkeypatch.setattr("codegen._figures.plates.plates", lambda *_: [])
    monkeypatch.setattr("codegen._outputs.report._drawing_tool", lambda: "none")  # in its cache key


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and gives its status, output and errors."""
    from codegen._cli.main import main

    def run(*words):
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def answer(cli):
    """The JSON of a command that must succeed."""
    import json

    def run(*words):
        status, out, errors = cli(*words, "--json")
        assert status == 0, errors
        return json.loads(out)

    return run


@pytest.fixture
def unoptimised(monkeypatch):
    """For tests that compile much and evaluate little."""
    monkeypatch.setenv("DISPGEN_CFLAGS", "-O0")
