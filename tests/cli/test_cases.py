"""The commands at the top of each file in tests/schemes give the results written under them.

`# > verb options` is a command, and `# = {...}` holds JSON keys that it must give. `says` and
`lacks` list words of the output, `exit` is the status, and `tol` the relative tolerance.
"""

import itertools
import json
import random
import shlex

import pytest
import sympy as sp

from support import ROOT, assert_same_set, complexes

pytestmark = pytest.mark.usefixtures("unoptimised")

CASES = [
    pytest.param(path, line[4:], json.loads(after[4:]), id=f"{path.stem} {line[4:]}")
    for path in sorted((ROOT / "tests" / "schemes").glob("*.toml"))
    for line, after in itertools.pairwise(path.read_text(encoding="utf-8").splitlines())
    if line.startswith("# > ")
]


def assert_close(found, wanted, tolerance):
    if isinstance(wanted, dict):
        for key, item in wanted.items():
            assert_close(found[key], item, tolerance)
    elif isinstance(wanted, list):
        for one, other in zip(found, wanted, strict=True):
            assert_close(one, other, tolerance)
    elif isinstance(wanted, float):
        assert found == pytest.approx(wanted, abs=tolerance * (abs(wanted) or 1e-3))
    else:
        assert found == wanted


def assert_same_condition(found, wanted):
    both, draw = sp.Tuple(sp.sympify(found), sp.sympify(wanted)), random.Random(0)
    names = sorted(both.free_symbols, key=str)
    truths = sp.lambdify(names, list(both), "math")
    rows = [truths(*(10 ** draw.uniform(-1, 1) for _ in names)) for _ in range(3000)]
    assert {(bool(one), bool(other)) for one, other in rows} == {(True, True), (False, False)}


@pytest.mark.parametrize(("path", "command", "wanted"), CASES)
@pytest.mark.slow
def test_a_case(path, command, wanted, cli):
    verb, *options = shlex.split(command)
    status, out, errors = cli(verb, path, *options, "--json")
    assert status == wanted.get("exit", 0), errors
    words = (out + errors).replace(str(path), "").replace(path.stem, "").lower()
    assert all(word in words for word in wanted.get("says", ()))
    assert not any(word in words for word in wanted.get("lacks", ()))
    for key in wanted.keys() - {"exit", "says", "lacks", "tol", "seconds"}:
        found = json.loads(out)[key]
        if key == "condition":
            assert_same_condition(found, wanted[key])
        elif key == "mu":
            assert_same_set(complexes(found), complexes(wanted[key]), 0, 1e-9)
        else:
            assert_close(found, wanted[key], wanted.get("tol", 2e-5))
