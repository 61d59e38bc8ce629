"""What the tests share: reference values, small schemes and independent formulas."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import codegen
from formulas import fdvm

ROOT = Path(__file__).parent.parent
SERRE = ("fdvm1", "fdvm2", "fdvm3", "fd-centred", "fd-lax-wendroff")
ADVECTION = {"unknowns": ["q"], "speed": "abs(a)", "pde": "ddt(q) + a*ddx(q) = 0"}
UPWIND = """\
unknowns = ["q"]
speed = "abs(a)"
pde = "ddt(q) + a*ddx(q) = 0"
time = "euler"
equations = '''
ddt(q[j]) = -a*(q[j] - q[j-1])/dx
'''

[parameters]
a = 1
"""


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def complexes(pairs):
    return np.array(pairs, float).view(complex)[..., 0]


@cache
def builtin(name, time=None, **fix):
    return codegen.load(name, fix, time=time)


def advection(equations, **more):
    return codegen.from_dict({**ADVECTION, "equations": equations, "parameters": {"a": 1}, **more})


def read(scheme, text):
    return sp.sympify(text, locals=scheme.symbols)


def same(scheme, found, wanted, **values):
    """Equal to 30 digits at two unrelated points."""
    wanted = read(scheme, wanted) if isinstance(wanted, str) else wanted
    for start in (3, 11):
        point = {
            s: sp.Rational(start + 2 * n, 7 + n) for n, s in enumerate(scheme.symbols.values())
        }
        point |= {scheme.symbols[name]: sp.Rational(str(value)) for name, value in values.items()}
        one, other = (sp.N(sp.sympify(side).xreplace(point), 40) for side in (found, wanted))
        if not abs(one - other) <= 1e-30 * (abs(other) + 1e-5):
            return False
    return True


def assert_same_set(found, wanted, rtol, atol=0.0):
    left = list(found)
    assert len(left) == len(wanted)
    for value in wanted:
        nearest = min(left, key=lambda z, value=value: abs(z - value))
        assert abs(nearest - value) <= rtol * abs(value) + atol, (nearest, value)
        left.remove(nearest)


def paper_omega(order, k, dx, dt, g=9.81, H=1.0, U=0.0):
    """ω of an fdvm scheme from the formulas as they are written. Call it at high precision."""
    formulas = fdvm(order, U != 0, (mp.exp, mp.sin, mp.cos, mp.sqrt, mp.log, max, min, mp.j))
    return sorted(formulas(*map(mp.mpf, (k, dx, dt, g, H, U))), key=lambda z: z.real)


def need(tool):
    """A program, or a file of TeX."""
    if tool.endswith(".sty"):
        need("kpsewhich")
        is_there = subprocess.run(["kpsewhich", tool], capture_output=True).stdout
    else:
        is_there = shutil.which(tool)
    if not is_there:
        (pytest.fail if os.environ.get("DISPGEN_TEST_ALL_TOOLS") else pytest.skip)(f"no {tool}")


def run_python(*words, check=True, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | options.pop("env", {})
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, **options)
    assert not check or done.returncode == 0, done.stderr
    return done


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def assert_promised(found, *keys):
    """Everything that a release recorded under these keys is still there."""
    has_compared = False
    for release in sorted((ROOT / "tests" / "released").glob("*.json")):
        promised = json.loads(release.read_text())
        for key in keys:
            promised = promised.get(key, {})  # an earlier release may lack a whole feature
        lost = {key: sorted(set(names) - set(found[key])) for key, names in promised.items()}
        assert not any(lost.values()), (release.stem, lost)
        has_compared |= bool(promised)
    assert has_compared, f"no release records {keys}"
