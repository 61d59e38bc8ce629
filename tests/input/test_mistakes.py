"""Each mistake gets exit status 2, and a message with the place and the cause."""

import random

import pytest

import codegen
from codegen._language.document import BUILTINS
from support import UPWIND

LINE = "ddt(q[j]) = -a*(q[j] - q[j-1])/dx"
IN_THE_EQUATION = {
    "ddt(q[j]) = -a(q[j] - q[j-1])/dx": "write 'a*(...)'",
    "ddt(q[j]) = -2a*(q[j] - q[j-1])/dx": "Insert '*'",
    "ddt(q[j]) = -0,5*(q[j] - q[j-1])/dx": "decimal comma",
    "ddt(q[j]) = -aa*(q[j] - q[j-1])/dx": "Did you mean 'a'",
    "ddt(q[j]) = -a*(q[j] - p[j-1])/dx": "too few equations",
    "ddt(q[j]) = -a*q[2*j]": "cannot use this index",
    "ddt(q[j]) = -a*q[j+1/3]": "cannot use this index",
    "ddt(q[j]) = q[n, j]": "mixed with time levels",
    "ddt(q[j]) = 1 - q[j]^2": "not steady",
    "ddt(q[j]) = -abs(q[j] - q[j-1])": "kink",
    "ddt(q[j]) = max(q[j], 0)": "kink",
    "ddt(q[j]) = q[j-1]/q[j] - 1": "divides by zero",
    "ddt(q[j]) = (q[j]": "never closed",
    "ddt(q[j]) = __import__('os')": "cannot read",
    "ddt(q[j]) = 9^9^9^9*q[j]": "limit",
    "ddt(q[j]) = q[j-100000000]": "limit",
    "ddt(q[j]) = q[j]^1000": "limit",
    "ddt(q[j]) = 1e999999999*q[j]": "limit",
    "ddt(q[j]) = " + "(" * 5000 + "q[j]" + ")" * 5000: "limit",
    "ddt(q[j]) = " + "-" * 5000 + "q[j]": "limit",
}


def chain(form):
    """Small lines whose values grow without bound."""
    lines = (f"p{n + 1}[j] = {form.format(f'p{n}[j]')}\n" for n in range(60))
    return f"p0[j] = 9 + q[j]\n{''.join(lines)}ddt(q[j]) = p60[j] - p60[j-1]"


ELSEWHERE = [
    ("unknowns", "unknown", "Did you mean 'unknowns'"),
    ('"euler"', '"eular"', "Did you mean 'euler'"),
    ('time = "euler"', "", "need an integrator"),
    (LINE, f"{LINE}\n{LINE}", "too many equations"),
    (LINE, "ddt(q[j]) = p[j]\nr[j] = p[j]\n2*r[j] = 2*p[j]", "singular"),
    (LINE, "ddt(q[j]) = -p[j]\np[j] = abs(q[j])", "kink"),
    (LINE, f"{LINE}\nb = c\nc = b", "cycle"),
    (LINE, "ddt(q[j]) = ((a + dx + dt)^60)^60*q[j]", "limit"),
    (LINE, "ddt(q[j]) = " + "*".join(["q[j]"] * 12_000), "limit"),
    (LINE, chain("{}^60"), "limit"),
    (LINE, chain("exp({})"), "limit"),
    (LINE, chain("a + {0}*sin({0})"), "limit"),
    ("a = 1", "a." * 20_000 + "a = 1", "nesting"),
    ("a = 1", "a = nan", "finite"),
    ("a = 1", "a = 1,5", "decimal comma"),
    ("a = 1", "a = 1\ndx = 2", "reserved"),
    ("[parameters]\na = 1", 'positive = ["a"]\n[parameters]\na = -1', "must be positive"),
    ("[parameters]", 'extends = "bad.toml"\n[parameters]', "cycle"),
    ('["q"]', str([f"q{n}" for n in range(65)]), "limit"),
    ("a = 1", "a = 1\n#" + "x" * 2_000_000, "limit"),
    ("a = 1", "a = 1\n[terms]\nT = { of = 'q[j]', latex = '\\input{x}' }", "refused"),
    ("a = 1", "a = 1\n[terms]\nT = { of = 'q[j]', latex = '\\write18{x}' }", "refused"),
    ("a = 1", "a = 1\n[terms]\nT = { of = 'q[j]', latex = '^^5cinput' }", "not allowed"),
    ("a = 1", "a = 1\n[symbols]\nq = '\\csname input\\endcsname'", "refused"),
]


def refusal(cli, tmp_path, text):
    (tmp_path / "bad.toml").write_text(text)
    status, out, errors = cli("series", tmp_path / "bad.toml", "F_qq")
    assert (status, out) == (2, "")
    return errors


@pytest.mark.parametrize("line", IN_THE_EQUATION, ids=lambda line: line[:40])
def test_a_mistake_in_an_equation_is_pointed_at(line, cli, tmp_path):
    errors = refusal(cli, tmp_path, UPWIND.replace(LINE, line))
    assert IN_THE_EQUATION[line] in errors
    assert "bad.toml:6: " in errors and errors.rstrip().endswith("^")


@pytest.mark.parametrize(("old", "new", "cause"), ELSEWHERE, ids=[row[2] for row in ELSEWHERE])
def test_other_mistakes_name_their_cause(old, new, cause, cli, tmp_path):
    errors = refusal(cli, tmp_path, UPWIND.replace(old, new))
    assert cause in errors and "bad.toml" in errors


def test_the_caret_stands_under_the_spot(cli, tmp_path):
    *_, line, caret = refusal(cli, tmp_path, UPWIND.replace("/dx", "/dz")).splitlines()
    assert line[len(caret) - 1 :] == "dz"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("eval upwind --k 1 --dx 0 --dt 1", "dx must be finite and positive"),
        ("eval upwind --k 1 --dx 1 --dt -1e-3", "dt must be finite and positive"),
        ("eval upwind --k nan --dx 1 --dt 1", "finite"),
        ("eval upwind --k 1 --dx 0,5 --dt 1", "decimal comma"),
        ("eval upwind --k 1 --dx 1 --dt 1 --set A=1", "Did you mean 'a'"),
        ("eval upwind --k 1 --dx 1 --dt 1 --set a", "NAME=VALUE"),
        ("stability fdvm1 --dx 1 --set H=-1", "H must be positive"),
        ("stability fdvm --dx 1 --time rk4", "too few equations"),
        ("series fdvm4 Rp", "Did you mean"),
        ("series fdvm1 rp", "Did you mean 'Rp'"),
        ("series upwind F_qq --order 100000", "limit"),
        ("errors fdvm3 --order 20", "Ask for order 14 or less"),
        ("series leapfrog F_qq --time rk4", "takes no integrator"),
        ("modified fdvm1", "one unknown"),
    ],
)
def test_bad_arguments(words, cause, cli):
    status, out, errors = cli(*words.split(), "--json")
    assert (status, out) == (2, "") and cause in errors


def test_the_errors_are_one_family():
    with pytest.raises(codegen.LimitError) as caught:
        codegen.loads(UPWIND.replace("j-1", "j-99"))
    for kind in (codegen.SchemeError, codegen.InputError, codegen.DispgenError, ValueError):
        assert isinstance(caught.value, kind)


@pytest.mark.parametrize("name", ["upwind3", "wave-staggered", "shallow-water-rusanov"])
def test_a_mutated_file_loads_or_gives_our_error(name):
    text, draw, outcomes = (BUILTINS / f"{name}.toml").read_text(), random.Random(name), set()
    for _ in range(150):
        at = draw.randrange(len(text))
        insert = draw.choice(["", "", *'()[]+-*/^=,."\n#01jnq', "1j", "dt", "abs", "ddt("])
        try:
            codegen.loads(text[:at] + insert + text[at + draw.randrange(3) :])
            outcomes.add("loads")
        except codegen.InputError:
            outcomes.add("refused")
    assert outcomes == {"loads", "refused"}
