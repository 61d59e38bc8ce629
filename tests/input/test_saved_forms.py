"""Files as people save them give the clean file's result."""

import pytest

import codegen
from support import UPWIND, same

HEAT = """\
title = "Café"
unknowns = ["q"]
time = "ssprk2"
equations = "ddt(q[j]) = -nu*(2*q[j] - q[j+1] - q[j-1])/dx^2"
[parameters]
nu = 0.5
"""
PASTED = "ddt(q[j]) = −ν·(2×q[j] − q[j+1]\u00a0– q[j−1])/Δx²"
FORMS = {
    "bom": HEAT.encode("utf-8-sig"),
    "crlf": HEAT.replace("\n", "\r\n").encode(),
    "cr": HEAT.replace("\n", "\r").encode(),
    "utf-16": HEAT.encode("utf-16"),
    "utf-16 with no mark": HEAT.encode("utf-16-be"),
    "windows-1252": HEAT.encode("cp1252"),
    "keys": HEAT.replace("unknowns", "Unknowns").replace("[parameters]", "[PARAMETERS]").encode(),
    "integrator": HEAT.replace("ssprk2", "SSP-RK2").encode(),
    "alias": HEAT.replace("ssprk2", "Heun").encode(),
    "quoted number": HEAT.replace("0.5", '"1/2"').encode(),
    "index i": HEAT.replace("[j", "[i").encode(),
    "pasted": HEAT.replace(HEAT.split('"')[-2], PASTED).replace("\nnu", "\nν").encode(),
    "dots in a comment": f"# {'. ' * 80}\n# {'1.' * 80}\n{HEAT}".encode(),
    "code fence": f"```toml\n{HEAT}```\n".encode(),
    "curly quotes": HEAT.replace('"ssprk2"', "“ssprk2”").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_like_the_clean_file(form, tmp_path):
    (tmp_path / "heat.toml").write_bytes(FORMS[form])
    scheme = codegen.load(tmp_path / "heat.toml")
    z = "(-4*nu*dt*sin(k*dx/2)**2/dx**2)"
    assert same(scheme, scheme.mu[0], f"1 + {z} + {z}**2/2")
    assert (scheme.title, scheme.parameters) == ("Café", {"nu": 0.5})


def test_extends_joins_equations_merges_tables_and_replaces_keys(tmp_path):
    (tmp_path / "parent.toml").write_text(
        UPWIND.replace("a*(q[j] - q[j-1])/dx", "a*d[j]") + "b = 2"
    )
    child = 'extends = "parent.toml"\ntime = "backward-euler"\nparameters = { a = 3 }\n'
    (tmp_path / "child.toml").write_text(child + 'equations = "d[j] = (q[j] - q[j-1])/dx"')
    scheme = codegen.load(tmp_path / "child.toml")
    assert scheme.parameters == {"a": 3, "b": 2}
    assert same(scheme, scheme.mu[0], "1/(1 + a*dt*(1 - exp(-I*k*dx))/dx)")


def test_decimals_are_exact():
    scheme = codegen.loads(UPWIND.replace("-a*", "-0.1*"), fix={"a": 0.3})
    assert scheme.series("F_qq", 0).coefficients[0] * 10 == scheme.F_exact[0, 0] * 10 / 3
