"""Every typeset table and macro, read back, has the value that a model made by hand gives."""

import re

import mpmath as mp
import pytest
import sympy as sp

import reading
import serre
from codegen._latex.documents import tables
from codegen._latex.documents.case import Case
from codegen._latex.math.breaking import broken, stacked
from codegen._latex.math.setter import Glossary, Setter
from codegen._outputs import build
from support import ROOT, SERRE, builtin

FOLDER = ROOT / "generated" / "latex"
LABELS = dict(
    zip(("FDVM 1", "FDVM 2", "FDVM 3", "Centred FD", "Lax--Wendroff"), SERRE, strict=True)
)
TERMS = {symbol: name for name, symbol in serre.SYMBOLS.items()}
CONSTANTS = {"theta": r"\theta", "ap": "a^+", "am": "a^-"}
TABLES = [
    path.stem
    for path in sorted(FOLDER.iterdir())
    if r"\begin{table}" in path.read_text() and path.stem != "macros"
]


@pytest.fixture(autouse=True)
def precise():
    with mp.workdps(serre.DIGITS):
        yield


def close(found, wanted, tolerance=1e-50):
    size = mp.norm if isinstance(wanted, mp.matrix) else abs
    return size(found - wanted) <= tolerance * size(wanted) + mp.mpf("1e-140")


class Result:
    """One formula of one scheme. In a macro, all the names that other macros define are known."""

    def __init__(self, markup, scheme, variant, defined=None):
        self.markup, self.scheme, self.variant, self.defined = markup, scheme, variant, defined

    def at(self, *steps, markup=None, **more):
        model = serre.at(self.scheme, self.variant, *steps)
        names = model.names | {serre.SYMBOLS[name]: one for name, one in model.terms.items()}
        if self.defined is None:
            names |= {CONSTANTS.get(name, name): one for name, one in model.constants.items()}
            names[r"\omega_{0}"] = model.omega0
        return reading.value(markup or self.markup, names | (self.defined or {}) | more), model

    def equals(self, wanted, **more):
        found, model = self.at(**more)
        return close(found, wanted(model))

    def expands(self, wanted):
        """A series leaves just the order that it states. One that states none is a leading term."""
        known, _, rest = self.markup.partition("+ O(")
        if not rest:
            found, model = self.at("1e-12")
            return close(found, wanted(model), 1e-9)
        left = []
        for dx in ("1e-9", "1e-10"):
            found, model = self.at(dx, markup=re.sub(r"\\\\ &\\quad $", "", known))
            left.append((wanted(model) - found) / self.at(dx, markup=f"({rest}")[0])
        return abs(left[1]) > 1e-9 and close(*left, 1e-6)

    def is_error(self, part):
        """The leading terms for steps in proportion, and for each step alone."""
        for steps in (("1e-9", "0.37e-9"), ("1e-8", "1e-45"), ("1e-45", "1e-8")):
            found, model = self.at(*steps)
            if not abs(found - part(model.error())) <= 1e-6 * abs(found) + mp.mpf("1e-60"):
                return False
        return True

    def is_order(self, kind):
        steps = {"space": "1e{} 1e-45", "time": "1e-45 1e{}", "overall": "1e{0} 0.37e{0}"}[kind]
        pair = (steps.format(power).split() for power in (-7, -8))
        coarse, fine = (abs(serre.at(self.scheme, self.variant, *one).error()) for one in pair)
        return abs(mp.log10(coarse / fine) - int(self.markup)) < 0.01


def term_holds(result, term, kind):
    if kind in ("", "factored"):
        return result.equals(lambda model: model.terms[term])
    if kind == "exact":
        return result.equals(lambda model: model.exact[term])
    if kind == "exact-series":
        return result.expands(lambda model: model.exact[term])
    if kind == "series":
        return result.expands(lambda model: model.terms[term])
    return result.expands(lambda model: model.terms[term] - model.exact[term])


def cells(name, text):
    """Whether each cell of a fragment's tables is right, with the cell."""
    variant = next((one for one in serre.FLOWS if one and name.endswith(one)), "")
    own = [scheme for scheme in SERRE if name.startswith(scheme)]
    kind = "error" if "errors" in name else "series" if "series" in name else ""
    for header, rows, defined in reading.tables(text):
        for row in rows:
            if name.startswith("dispersion-errors"):
                own = [LABELS[row[0]]] if row[0] else own
                results = [Result(cell, own[0], variant, defined) for cell in row]
                for n, step in ((1, "space"), (2, "time")) if row[0] else ():
                    yield results[n].is_order(step), row
                yield results[4].is_error(mp.re if "Re" in row[3] else mp.im), row
                continue
            if row[0]:
                term = TERMS[row[0]]
            family = own or (["fd-centred"] if term in "abc" else ["fdvm1"])
            asked = kind
            for title, cell in zip(header[1:], row[1:], strict=True):
                if title == "Scheme" and cell == "Exact":
                    asked = "exact-series" if kind else "exact"
                elif title == "Scheme":
                    family = [LABELS[x] for x in LABELS if x in cell] or list(SERRE[3:])
                elif title == "In factors":
                    for scheme in SERRE[:3] if cell else ():
                        yield term_holds(Result(cell, scheme, variant, defined), term, ""), cell
                elif cell or title != "Exact":
                    for scheme in [LABELS[x] for x in LABELS if x in title] or family:
                        result = Result(cell, scheme, variant, defined)
                        yield term_holds(result, term, "exact" if title == "Exact" else asked), cell


@pytest.mark.parametrize("name", TABLES)
def test_every_cell_of_a_table(name):
    text = (FOLDER / f"{name}.tex").read_text()
    found = list(cells(name, text))
    assert len(found) >= 3 and [cell for holds, cell in found if not holds] == []
    for tabular in re.findall(r"\\begin\{tabular\}.*?\\end\{tabular\}", text, re.DOTALL):
        stem = name.rpartition("-")[0]
        assert any(tabular in path.read_text() for path in FOLDER.glob(f"{stem}*-bare.tex"))


def entries_put_back(markup):
    """A matrix that was displayed with names for its entries."""
    matrix, *entries = markup.split(r", \\ &")
    return matrix, dict(entry.split(" = ") for entry in entries)


def condition_holds(kind, result):
    """In still water, against the limits of ν by hand."""
    if not result.variant:
        return result.markup == {"": r"\text{never}", "groups": ""}[kind]
    names = serre.at(result.scheme, result.variant).names
    sigma = names["H"] / names[r"\Delta x"]
    unit = names[r"\Delta x"] / mp.sqrt(names["g"] * names["H"])
    root = 1 + mp.sqrt(1 + 4 * sigma**2 / 3)
    limit = {"fd-centred": root / 2, "fd-lax-wendroff": root}.get(result.scheme, 1)
    if kind == "groups":
        wanted = {r"\nu": names[r"\Delta t"] / unit, r"\sigma": sigma}
        groups = (group.split(" = ") for group in result.markup.split(r", \quad "))
        return all(close(result.at(markup=value)[0], wanted[name]) for name, value in groups)
    left, right = result.markup.split(r" \le ")

    def holds(nu):
        there = {r"\nu": nu, r"\sigma": sigma, r"\Delta t": nu * unit}
        return mp.re(result.at(markup=f"{right} - ({left})", **there)[0]) >= 0

    return holds(limit * (1 - 1e-9)) and not holds(limit * (1 + 1e-9))


def macro_holds(key, result, results):
    name, _, kind = key.removesuffix(".display").partition(".")
    model, x = serre.at(result.scheme, result.variant), mp.mpc("0.3", "1.1")
    result.markup, entries = entries_put_back(result.markup)
    volumes = isinstance(model, serre.Volumes)
    if kind == "symbol":
        return result.markup == (serre.SYMBOLS | CONSTANTS).get(name, name)
    if name in model.terms:
        return term_holds(result, name, kind)
    if name == "condition":
        return condition_holds(kind, result)
    if name.endswith("-order"):
        return result.is_order(name.removesuffix("-order"))
    if name.endswith("-error"):
        return result.is_error(mp.re if name == "phase-error" else mp.im)
    if name == "characteristic-polynomial":
        return result.equals(lambda _: model.polynomial(x), **{r"\mu": x, r"\lambda": x})
    if name == "amplification" and not volumes:
        matrix, _ = result.at(**entries)
        return close(mp.det(x * mp.eye(matrix.rows) - matrix), model.polynomial(x))
    if name == "amplification":
        return result.equals(lambda _: model.step(model.F), F=model.F, I=mp.eye(2))
    if name == "mu" and volumes:
        return result.equals(lambda _: model.step(x), **{rf"\lambda_{{{kind}}}": x})
    if name == "omega":
        below = f"_{{{kind}}}" if kind else ""
        mu, dt = model.step(x) if volumes else x, model.names[r"\Delta t"]
        known = {rf"\lambda{below}": x, rf"\mu{below}": x}
        return result.equals(lambda _: mp.log(mu) / (mp.j * dt), **known)
    if name == "lambda-exact":  # ω = iλ, and the modes go by rising ω
        return result.equals(
            lambda _: -mp.j * (model.exact_omega - 2 * model.omega0 * (kind == "1"))
        )
    if name in ("lambda", "mu"):  # together they are all the roots
        others = [m for k, m in results.items() if re.fullmatch(rf"{name}\.(?!{kind})\d", k)]
        product = mp.fprod(x - result.at(markup=m)[0] for m in (result.markup, *others))
        return close(product, model.polynomial(x))
    plain = {"omega0": model.omega0, "exact-frequency": model.exact_omega, "F-exact": model.F_exact}
    wanted = model.F if name == "F" else (plain | model.constants)[name]
    return result.equals(lambda _: wanted, **entries)


def wrong_macros(text, scheme, variant):
    start = f"{variant}/{scheme}/"
    results = {k[len(start) :]: m for k, m in reading.macros(text).items() if k.startswith(start)}
    assert len(results) > 20
    return [
        k for k, m in results.items() if not macro_holds(k, Result(m, scheme, variant), results)
    ]


def test_every_macro():
    text = (FOLDER / "macros.tex").read_text()
    for variant, scheme in sorted({tuple(key.split("/")[:2]) for key in reading.macros(text)}):
        assert wrong_macros(text, scheme, variant) == [], (variant, scheme)


def test_phase_error_and_damping_swapped_are_caught(monkeypatch):
    right = Case.leading_errors.func
    monkeypatch.setattr(Case, "leading_errors", property(lambda case: right(case)[::-1]))
    made = build.fragments([builtin("fd-centred")._model], build.Layout(False, None))
    text = tables.dispersion_errors(made.page, made.in_variant("still"))
    assert [holds for holds, _ in cells("dispersion-errors-still", text)] == [1, 1, 0, 0]
    assert wrong_macros(made.macros({}), "fd-centred", "still") == ["phase-error", "damping-error"]


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("fdvm3-series-still", r"+ \frac{i H k^{7}}{448}", r"- \frac{i H k^{7}}{448}"),
        ("fdvm3-series-still", r"O(\Delta x^{8})", r"O(\Delta x^{9})"),
        ("matrix-errors-still", "{320}", "{321}"),
        ("factors", r"z = e^{i \theta}", r"z = e^{-i \theta}"),
    ],
)
def test_a_slip_in_a_table_is_caught(name, right, wrong):
    text = (FOLDER / f"{name}.tex").read_text()
    assert not all(holds for holds, _ in cells(name, text.replace(right, wrong)))


@pytest.mark.parametrize("name", ["fdvm3", "fd-lax-wendroff"])
@pytest.mark.parametrize("named", [True, False])
def test_a_very_narrow_line_keeps_the_value(name, named):
    scheme, model = builtin(name), serre.at(name, "")
    keys = ("k", "g", "H", "U", "dx", "dt")
    point = {scheme.symbols[key]: float(one) for key, one in zip(keys, model.point, strict=True)}
    for expression in (*scheme.terms.values(), *(scheme.eigenvalues or scheme.amplification)):
        setter = Setter(Glossary(()) if named else None)
        markup = stacked(broken(setter(scheme._presenter.formula(expression), 12), 14))
        found = reading.value(markup, model.names | dict(setter.definitions(12)))
        assert close(found, complex(sp.N(expression.xreplace(point))), 1e-12), markup
