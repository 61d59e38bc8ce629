"""The passage on time stepping: the stages multiplied out, and where time error enters."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from codegen._algebra.field import DT, THETA
from codegen._algebra.rational import Rational, horner
from codegen._algebra.tidy import tidy
from codegen._analysis.linearise import Lineariser
from codegen._input.syntax import grids, names
from codegen._latex.case import Case
from codegen._latex.page import Page
from codegen._results.presenter import Line
from codegen._typeset import notation
from codegen._typeset.notation import scripted
from codegen._typeset.tree import Formula, Power, Product, Sum, added, by_powers, times


def _polynomial(
    case: Case, coefficients: Sequence[Rational], variable: str, one: str = "1"
) -> Formula:
    return added(*by_powers([case.formula(tidy(c)) for c in coefficients], variable, one))


def _function(case: Case, value: Rational, of_matrix: bool) -> Formula:
    """A rational function of x, as a function of Z or of z."""
    variable, one = (
        (case.symbols["Z"], case.symbols["I"]) if of_matrix else (case.symbols["z"], "1")
    )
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


def stepping(page: Page, case: Case) -> str:
    d, symbols = case.derivation, case.symbols
    if d.stepper is None or case.model.integrator is None:
        return ""
    x, state = d.field.gen("x"), r"\mathbf{q}"
    stages: list[Line] = [
        (
            scripted(state, above=f"({n})"),
            times(_function(case, stage, True) if stage != 1 else "1", scripted(state, above="n")),
        )
        for n, stage in enumerate(d.stepper.stages, 1)
    ]
    held: list[Line] = []
    growth: list[Line]
    if d.stepper.one_step:
        ratio = -horner(d.stepper.levels[0], x) / horner(d.stepper.levels[1], x)
        growth = [
            (symbols["E"], _function(case, ratio, True)),
            (symbols["mu"], _function(case, ratio, False)),
        ]
        rest, rate = _function(case, (ratio - 1) / x, False), Sum((("-", symbols["lambda"]),))
        held = [(Product(("D_t",), (r"\Delta t",)), rate if rest == "1" else times(rate, rest))]
    else:
        levels = [_polynomial(case, level, symbols["z"]) for level in d.stepper.levels]
        growth = [(added(*reversed(by_powers(levels, symbols["mu"]))), "0")]
    identity = _space_identity(case) if d.F_exact else []
    time_factor, update = _exact_update(case) if identity else ([], [])
    name = case.model.integrator.name
    return case.render(
        page,
        "stepping",
        integrator="given by its coefficients" if name == "custom" else notation.text(name),
        stages=page.display(stages),
        growth=page.display(growth if stages else growth[-1:]),
        space_identity=page.display(identity),
        time_factor=page.display(time_factor),
        update=page.display(update),
        held=page.display(held),
    )


def _space_identity(case: Case) -> list[Line]:
    """From the first term that turns a flux at a face into a rate: that factor, made exact."""
    d, terms = case.derivation, case.model.terms
    at_face = {
        name for name, t in terms.items() if t.per and any(g.lattice[2] for g in grids(t.of))
    }
    for term in terms.values():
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
        face = sp.exp(sp.I * THETA / 2)
        left, right = (
            Lineariser(case.model, d.known | values).value(term.of) * face
            for values in (shown, exact)
        )
        result = tidy(d.field.extended([right])(right))
        if result == sp.I * THETA / d.known["dx"]:
            return [(case.formula(left), case.formula(result))]
    return []


def _exact_update(case: Case) -> tuple[list[Line], list[Line]]:
    """q(Δt) - q(0) = -Δt F_exact q̄, where q̄ is the mean of q over the step."""
    flux = case.symbolic.F_exact
    assert flux is not None
    omega, difference = case.stand_in("omega", case.symbols["omega"]), case.stand_in("D_t", "D_t")
    rate = sp.I * omega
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
    phase = Product((case.symbols["i"], case.symbols["omega"], r"\Delta t"))
    return [(Product(("D_t",), (phase,)), Product((definition,), (phase,)))], update
