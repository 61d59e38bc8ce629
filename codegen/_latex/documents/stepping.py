"""The passage on time stepping: the stages multiplied out, and where time error enters."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from codegen._algebra.axes import DT, DX, K
from codegen._algebra.rational import Rational
from codegen._algebra.tidy import tidy
from codegen._language.syntax import grids, names
from codegen._language.tableaux import TITLES
from codegen._latex.documents.case import Case
from codegen._latex.documents.display import display
from codegen._latex.documents.page import Page
from codegen._latex.math import notation
from codegen._latex.math.notation import scripted
from codegen._latex.math.presenter import Line
from codegen._latex.math.setter import Setter
from codegen._latex.math.tree import Formula, Power, Product, Sum, added, by_powers, times
from codegen._symbol.linearise import Lineariser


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


def _method(page: Page, case: Case, with_stages: bool) -> dict[str, object]:
    stepper, symbols, state = case.derivation.stepper, case.symbols, r"\mathbf{q}"
    assert stepper is not None and case.model.integrator is not None
    stages: list[Line] = [
        (
            scripted(state, above=f"({n})"),
            times(
                _function(case, stage, symbols["Z"], True) if stage != 1 else "1",
                scripted(state, above="n"),
            ),
        )
        for n, stage in enumerate(stepper.stages, 1)
        if with_stages and (len(stepper.stages) > 1 or stage != 1)
    ]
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
        "stages": display(page, case.key("stepping", "stages"), stages),
        "growth": display(page, case.key("stepping", "growth"), growth),
    }


def _held(case: Case) -> list[Line]:
    """What a one-step method gives in place of the exact rate."""
    stepper = case.derivation.stepper
    if not (stepper and stepper.one_step):
        return []
    rest = _function(case, (stepper.growth - 1) / stepper.field.gen("x"), case.symbols["z"])
    rate = Sum((("-", case.symbols["lambda"]),))
    return [(Product(("D_t",), (case.symbols["dt"],)), rate if rest == "1" else times(rate, rest))]


def stepping(page: Page, family: Sequence[Case], with_stages: bool = True) -> str:
    """Each integrator of a family, and then, once, how the errors split."""
    if not (family := [case for case in family if case.derivation.stepper]):
        return ""
    first, methods = family[0], [_method(page, case, with_stages) for case in family]
    identity = _space_identity(first) if first.derivation.terms and first.derivation.F_exact else []
    time_factor, update = _exact_update(first) if identity else ([], [])
    one_step = [case for case in family if _held(case) and identity]
    by_name = f"{notation.listed([case.name for case in one_step] or [''])} give"
    return first.render(
        page,
        "stepping",
        methods=methods,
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
            n: sp.S.One if n in at_face else case.stand_in(n, case.term_symbol(n)) for n in used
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
