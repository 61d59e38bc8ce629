"""The results that prose can cite, by key."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..._language.claims import EXACT
from ..._language.syntax import Name
from ..._studies.conditions import formula as conditions
from .. import interior
from ..math import condition
from ..math.breaking import broken, stacked
from ..math.notation import scripted
from ..math.setter import Setter
from ..math.tree import Formula, Matrix
from . import identities, passages, stepping
from .case import Case
from .display import fits
from .page import Page, is_printable
from .table import Missing
from .tables import factor_names

Results = Iterator[tuple[str, Formula]]
_LEFT_SIDE = 4  # ems, kept free for what the user puts in front of a displayed result


def definitions(page: Page, case: Case) -> dict[str, str]:
    """The markup of each key, and under KEY.display its lines, where it needs more than one."""
    # A term may have the name of one of our keys, and then it keeps that name.
    return typeset(page, case, {**dict(_others(case)), **dict(_terms(case))})


def typeset(page: Page, case: Case, results: Mapping[str, Formula]) -> dict[str, str]:
    """Return the definitions of these results of a scheme, by their full keys."""
    found, limit = {}, page.measures.display - _LEFT_SIDE
    for key, formula in results.items():
        path = f"{case.variant}/{page.prefix}{case.slug}/{key}"
        found[path] = Setter()(formula, limit - 2.3)
        if isinstance(formula, Matrix) and not fits(formula, limit):
            found[f"{path}.display"] = _by_entry(formula, key, case, limit)
        elif len(lines := broken(found[path], limit)) > 1:
            found[f"{path}.display"] = stacked(lines)
    return found


def _by_entry(matrix: Matrix, key: str, case: Case, limit: float) -> str:
    """A matrix that is too wide, with names for its entries and their values below."""
    letter = case.symbols[{"F": "F", "F-exact": "F_exact"}.get(key, "E")]
    rows, named = [], []
    for m, row in enumerate(matrix.rows, 1):
        names = [scripted(letter, f"{m},{n}") for n in range(1, len(row) + 1)]
        named.append(
            tuple(
                cell if cell in ("0", "1") else name for name, cell in zip(names, row, strict=True)
            )
        )
        for name, cell in zip(names, row, strict=True):
            if cell not in ("0", "1"):
                rows.append(
                    r" \\ &\quad ".join(broken(f"{name} = {Setter()(cell, limit - 6)}", limit))
                )
    body = r", \\ &".join([Setter()(Matrix(tuple(named))), *rows])
    return rf"\begin{{aligned}}[t] &{body} \end{{aligned}}"


def _terms(case: Case) -> Results:
    for name, formula in case.closed_forms.items():
        yield name, formula
        yield f"{name}.symbol", case.term_symbol(name)
    yield from ((f"{name}.exact", formula) for name, formula in case.exact_values.items())
    for name in factor_names(case):
        if isinstance(series := case.factor_series(name + EXACT), Formula):
            yield f"{name}.exact-series", series
    for key, found in (("series", case.series), ("error", case.errors)):
        for name, one in found.items():
            if not isinstance(one, Missing):
                yield f"{name}.{key}", case.taylor(one)
    for name, claim in identities.own_forms(case).items():
        if name in case.closed_forms:
            yield f"{name}.factored", identities.formula(case, claim.right)


def _others(case: Case) -> Results:
    model = case.model
    if case.variant in ("", "still"):
        yield from _frequencies(case)  # first, so that a constant called omega keeps its name
    for name, node in {**model.constants, **model.claims.definitions}.items():
        value = case.derivation.known.get(name)
        is_resolved = value is not None and case.general is not case
        yield name, case.formula(value) if is_resolved else identities.formula(case, node)
        yield f"{name}.symbol", identities.formula(case, Name(node.at, name))
    if case.variant in ("", "still") and not case.derivation.obstacle:
        yield from ((key, formula) for key, formula in _spectrum(case) if is_printable(formula))
        if not (found := conditions.formula(case.derivation)).obstacle:
            yield "condition", interior.tagged_maths(model, condition.in_groups(case, found))
            yield "condition.groups", r", \quad ".join(condition.definitions(case, found))
            if solved := condition.for_the_step(case, found):
                yield "condition.dt", interior.tagged_maths(model, solved)
    if case.expansions and (case.expansions.modes or case.expansions.method == "numeric"):
        # The overall order is that of `errors`, which takes Δt proportional to Δx if it can.
        usual = case.expansions if case.expansions.step_power == 1 else case.expansions_to(0)
        orders = zip(("overall", "space", "time"), usual.orders, strict=True)
        yield from ((f"{key}-order", str(order)) for key, order in orders if order is not None)
    if case.expansions and case.expansions.modes:
        yield from zip(("phase-error", "damping-error"), case.leading_errors, strict=True)
        if (mode := case.cited_mode).branch.extension.degree <= 2:
            yield "exact-frequency", case.formula(mode.exact())
        if mode.branch.extension.degree == 2:
            yield "omega0", case.formula(mode.branch.radical)


def _frequencies(case: Case) -> Results:
    """ω of any mode, and of each by its number."""
    eigenvalue, mu = case.symbols["lambda"], case.symbols["mu"]
    yield "omega", stepping.frequency(case, eigenvalue, mu)
    count = 0 if case.derivation.obstacle else case.derivation.modes
    for n in range(1, count + 1):
        below = str(n) * (count > 1)
        yield (
            f"omega.{n}",
            stepping.frequency(case, scripted(eigenvalue, below), scripted(mu, below)),
        )
    for _, value in passages.modulus(case):
        yield "modulus-squared", value


def _spectrum(case: Case) -> Results:
    symbolic, symbols, stepper = case.symbolic, case.symbols, case.derivation.stepper
    variable = symbols["lambda" if stepper else "mu"]
    yield (
        "characteristic-polynomial",
        passages.polynomial(case.formula, symbolic.characteristic_factors, variable),
    )
    if own := identities.own_forms(case).get("characteristic_polynomial"):
        yield "characteristic-polynomial.factored", identities.formula(case, own.right)
    matrices = {"F": symbolic.F, "F-exact": symbolic.F_exact}
    for key, spectrum in (("lambda", symbolic.spectrum), ("lambda-exact", symbolic.exact_spectrum)):
        if spectrum and spectrum.flux:
            yield from _numbered(key, [case.formula(value) for value in spectrum.eigenvalues or ()])
    if stepper and stepper.one_step:
        growth = stepper.growth
        yield "amplification", stepping.in_flux(case, growth, symbols["F"], of_matrix=True)
        count = case.derivation.modes
        eigenvalues = (scripted(variable, str(n + 1) * (count > 1)) for n in range(count))
        yield from _numbered("mu", [stepping.in_flux(case, growth, one) for one in eigenvalues])
    else:
        matrices["amplification"] = symbolic.amplification
        yield from _numbered("mu", [case.formula(mu) for mu in symbolic.mu or ()])
    for key, matrix in matrices.items():
        if matrix is not None and matrix.rows <= 10:  # amsmath sets no more columns
            cells = passages.entries(case, matrix)
            yield key, Matrix(tuple(map(tuple, cells))) if len(cells) > 1 else cells[0][0]


def _numbered(key: str, formulas: list[Formula]) -> Results:
    """From 1, in the order of the modes. A lone one also goes without its number."""
    yield from ((f"{key}.{n}", formula) for n, formula in enumerate(formulas, 1))
    if len(formulas) == 1:
        yield key, formulas[0]
