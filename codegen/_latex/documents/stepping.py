"""The passage on time stepping: from the stages to ω, and where time error enters."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from ..._algebra.axes import DT, DX, K
from ..._algebra.rational import Rational
from ..._algebra.tidy import tidy
from ..._language.claims import EXACT
from ..._language.syntax import grids, names
from ..._language.tableaux import TITLES
from ..._symbol.linearise import Lineariser
from ..._time.shu_osher import shu_osher
from ..._time.stepping import Stepper
from ..math import notation
from ..math.notation import scripted
from ..math.presenter import Line
from ..math.setter import Setter
from ..math.tree import Formula, Power, Product, Sum, added, by_powers, times
from .case import Case
from .display import display
from .page import Page
from .passages import modulus

_STATE = r"\mathbf{q}"


def _polynomial(
    case: Case, coefficients: Sequence[Rational], variable: str, one: str = "1"
) -> Formula:
    return added(*by_powers([case.formula(tidy(c)) for c in coefficients], variable, one))


def _function(case: Case, value: Rational, variable: str, of_matrix: bool = False) -> Formula:
    """A rational function of x, with the variable in place of x."""
    one = case.symbols["I"] if of_matrix else "1"
    top, bottom = value.numerator.coefficients("x"), value.denominator.coefficients("x")
    above, below = (
        _polynomial(case, [c / bottom[0] for c in side], variable, one) for side in (top, bottom)
    )
    if len(bottom) == 1:
        return above
    return (
        Product((Power(below, "-1"), *[above] * (above != one)))
        if of_matrix
        else Product((above,), (below,))
    )


def in_flux(case: Case, value: Rational, variable: str, of_matrix: bool = False) -> Formula:
    """The same with -Δt times the variable, which is F or one of its eigenvalues, in place of x."""
    scaled = value.substitute({"x": -value.field.gen("x") * value.field(DT)})
    return _function(case, scaled, variable, of_matrix)


def _shu_osher(case: Case, stepper: Stepper) -> list[Line]:
    """The stages as convex combinations of Euler steps, if they have such a form."""
    if len(stepper.stages) < 2:
        return []
    form = shu_osher(sp.Matrix([list(map(tidy, row)) for row in stepper.table]))
    if form is None:
        return []
    substep = times(case.formula(DT / form.substeps), case.symbols["F"])
    euler = Sum((("+", case.symbols["I"]), ("-", substep)))
    stages = [scripted(_STATE, above=f"({n})") for n in range(len(form.starts))]
    stages[0], stages[-1] = scripted(_STATE, above="n"), scripted(_STATE, above="n+1")
    lines: list[Line] = []
    for stage, start, weights in zip(stages, form.starts, form.weights, strict=True):
        pairs = zip(map(case.formula, weights), stages, strict=True)
        steps = (times(weight, euler, earlier) for weight, earlier in pairs)
        lines.append((stage, added(times(case.formula(start), stages[0]), *steps)))
    return lines[1:]


def _multiplied_out(case: Case, stepper: Stepper) -> list[Line]:
    """Each stage as a function of Z times qⁿ. As in the other form, the first is stage 0."""
    if stepper.stages == [1]:
        return []
    lines: list[Line] = []
    for n, stage in enumerate(stepper.stages):
        factor = _function(case, stage, case.symbols["Z"], True) if stage != 1 else "1"
        lines.append((scripted(_STATE, above=f"({n})"), times(factor, scripted(_STATE, above="n"))))
    return lines


def frequency(case: Case, eigenvalue: str, mu: str) -> Formula:
    """ω in the eigenvalue of F where one step is a function of that, and else in μ."""
    stepper = case.derivation.stepper
    if stepper and stepper.one_step:
        return case.frequency(in_flux(case, stepper.growth, eigenvalue))
    return case.frequency(mu)


def _method(page: Page, case: Case, is_brief: bool) -> dict[str, object]:
    stepper, symbols = case.derivation.stepper, case.symbols
    assert stepper is not None and case.model.integrator is not None
    convex = _shu_osher(case, stepper)
    stages = [] if is_brief and convex else _multiplied_out(case, stepper)
    growth: dict[str, Line]
    if stepper.one_step:
        growth = {
            "E": (symbols["E"], _function(case, stepper.growth, symbols["Z"], True)),
            "mu": (symbols["mu"], _function(case, stepper.growth, symbols["z"])),
        }
    else:
        levels = [_polynomial(case, level, symbols["z"]) for level in stepper.levels]
        growth = {"mu": (added(*reversed(by_powers(levels, symbols["mu"]))), "0")}
    return {
        "name": case.name,
        "integrator": notation.text(TITLES[case.model.integrator.name][1]),
        "one_step": stepper.one_step,
        "shu_osher": display(page, case.key("stepping", "shu-osher"), convex),
        "stages": display(page, case.key("stepping", "stages"), stages),
        "growth": display(page, case.key("stepping", "growth"), growth),
    }


def _diagonalised(case: Case) -> list[Line]:
    """F and E have the same eigenvectors. With one unknown there is nothing to say."""
    count, symbols = len(case.model.unknowns), case.symbols
    if count == 1:
        return []
    lines: list[Line] = []
    for matrix, root in (("F", "lambda"), ("E", "mu")):
        roots = [scripted(symbols[root], str(n + 1)) for n in range(count)]
        listed = ", ".join(roots if count <= 3 else [roots[0], r"\ldots", roots[-1]])
        diagonal = rf"\operatorname{{diag}}({listed})"
        lines.append(
            (symbols[matrix], Product((symbols["S"], diagonal, Power(symbols["S"], "-1"))))
        )
    return lines


def _held(case: Case) -> list[Line]:
    """What a one-step method gives in place of the exact rate."""
    stepper = case.derivation.stepper
    if not (stepper and stepper.one_step):
        return []
    rest = _function(case, (stepper.growth - 1) / stepper.field.gen("x"), case.symbols["z"])
    rate = Sum((("-", case.symbols["lambda"]),))
    return [(Product(("D_t",), (case.symbols["dt"],)), rate if rest == "1" else times(rate, rest))]


def stepping(page: Page, family: Sequence[Case], is_brief: bool = False) -> str:
    """Each integrator of a family, the frequencies, and then, once, how the errors split.

    A passage that `is_brief` gives the stages in one form only.
    """
    if not (family := [case for case in family if case.derivation.stepper]):
        return ""
    first, methods = family[0], [_method(page, case, is_brief) for case in family]
    symbols = first.symbols
    frequencies: list[Line] = [
        (symbols["omega"], frequency(case, symbols["lambda"], symbols["mu"])) for case in family
    ]
    diagonalised = _diagonalised(first) if any(m["one_step"] for m in methods) else []
    identity = _space_identity(first) if first.derivation.terms and first.derivation.F_exact else []
    time_factor, update = _exact_update(first) if identity else ([], [])
    one_step = [case for case in family if _held(case) and identity]
    by_name = f"{notation.listed([case.name for case in one_step] or [''])} give"
    return first.render(
        page,
        "stepping",
        methods=methods,
        names=notation.listed([case.name for case in family]),
        diagonalised=display(page, first.key("stepping", "modes"), diagonalised),
        frequencies=display(page, first.key("stepping", "frequency"), frequencies),
        modulus=display(
            page, first.key("stepping", "modulus"), [] if family[1:] else modulus(first)
        ),
        case=first.scope,
        rate=Setter()(first.formula(_rate(first))),
        space_identity=display(page, first.key("stepping", "space"), identity, ","),
        time_factor=display(page, first.key("stepping", "time"), time_factor, ","),
        update=display(page, first.key("stepping", "update"), update),
        held_by=by_name + (" in turn" if one_step[1:] else "s") if family[1:] else "it gives",
        held=display(page, first.key("stepping", "held"), [_held(c)[0] for c in one_step]),
    )


def _rate(case: Case) -> sp.Expr:
    """What a derivative in time multiplies a mode by."""
    return case.model.sign * sp.I * case.stand_in("omega", case.symbols["omega"])


def _space_identity(case: Case) -> list[Line]:
    """From the first term that turns a flux at a face into a rate: that factor, made exact."""
    d, terms = case.derivation, case.model.terms
    at_face = {
        name for name, t in terms.items() if t.per and any(any(g.lattice[2]) for g in grids(t.of))
    }
    for term in terms.values() if case.model.dimensions == 1 else ():
        used = dict.fromkeys(name.name for name in names(term.of) if name.name in terms)
        if term.per or not term.exact or len(at_face & used.keys()) != 1:
            continue
        shown = {
            n: sp.S.One if n in at_face else case.stand_in(n, _exact_symbol(case, n)) for n in used
        }
        exact = {
            n: sp.S.One if n in at_face else d.exact_terms.get(n, case.symbolic.terms[n])
            for n in used
        }
        face = sp.exp(sp.I * K * DX / 2)
        left, right = (
            Lineariser(case.model, d.known | values).value(term.of) * face
            for values in (shown, exact)
        )
        result = tidy(d.field.extended([right])(right))
        if result == sp.I * K:
            return [(case.formula(left), case.formula(result))]
    return []


def _exact_symbol(case: Case, name: str) -> str:
    """A term with no exact value of its own, such as a difference, is exact already."""
    return case.term_symbol(name + EXACT if name in case.derivation.exact_terms else name)


def _exact_update(case: Case) -> tuple[list[Line], list[Line]]:
    """q(Δt) - q(0) = -Δt F_exact q̄, where q̄ is the mean of q over the step."""
    flux = case.symbolic.F_exact
    assert flux is not None
    rate, difference = _rate(case), case.stand_in("D_t", "D_t")
    # The antiderivative of exp(iωt) is itself over iω, so the mean is the difference over iωΔt.
    mean = difference / (rate * DT)
    definition = added(case.formula(sp.exp(rate * DT)), case.formula(-sp.S.One))
    amplitudes = [rf"\hat{{{case.notation[name]}}}" for name in case.model.unknowns]
    update: list[Line] = [
        (
            times(case.formula(difference / (DT * mean)), amplitude),
            added(
                *(times(case.formula(-entry), a) for entry, a in zip(row, amplitudes, strict=True))
            ),
        )
        for amplitude, row in zip(amplitudes, flux.tolist(), strict=True)
    ]
    phase = case.formula(rate * DT)
    return [(Product(("D_t",), (phase,)), Product((definition,), (phase,)))], update
