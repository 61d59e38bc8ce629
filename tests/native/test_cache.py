import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import codegen
from codegen._c.running import compiler
from support import run_python

SOURCE = {"one.c": "int one(void) { return 1; }"}
EVAL = ("-m", "codegen", "eval", "upwind", "--k", 1, "--dx", 1, "--dt", 0.5, "--json")


def test_the_key_holds_the_source_and_the_flags(own_cache, monkeypatch):
    first = compiler.build(SOURCE)
    assert compiler.build(SOURCE) == first and own_cache in first.parents
    assert compiler.build({"one.c": "int one(void) { return 2; }"}).parent != first.parent
    monkeypatch.setenv("DISPGEN_CFLAGS", "-O1")
    assert compiler.build(SOURCE).parent != first.parent


@pytest.mark.slow
def test_simultaneous_builds_and_damage_do_no_harm(own_cache):
    with ThreadPoolExecutor(2) as pool:
        outputs = list(pool.map(lambda _: run_python(*EVAL).stdout, range(2)))
    for path in [path for path in own_cache.rglob("*") if path.is_file()]:
        path.write_bytes(path.read_bytes()[:1000])
        path.with_name(f".{path.name}.0.part").write_text("left by a killed build")
    for output in (*outputs, run_python(*EVAL).stdout):
        assert json.loads(output)["mu"][0] == pytest.approx(
            [0.7701511529340699, -0.42073549240394825]
        )


def test_a_failed_compiler_leaves_nothing(own_cache, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(codegen.ToolError, match="failed"):
        patch.setenv("CC", "false")
        compiler.build(SOURCE)
    assert not list(own_cache.rglob("*.so"))
    assert compiler.load(SOURCE, "int one(void);")[1].one() == 1


def test_a_cached_kernel_runs_without_sympy():
    run_python(*EVAL)
    assert "sympy" not in run_python("-X", "importtime", *EVAL).stderr
    assert "numpy" not in run_python("-X", "importtime", "-m", "codegen", "--help").stderr
