"""The derivation in the author's own terms: the identities of a scheme file, proved and typeset."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import lru_cache

from ..._formulas.prover import Prover, holds
from ..._language.claims import EXACT, POLYNOMIAL
from ..._language.syntax import Equation, Name, Node, Operation, names
from ..._notes import note
from ..math.notation import scripted
from ..math.presenter import Line
from ..math.setter import natural_width
from ..math.tree import Formula, Matrix, Named, Product, Using
from ..math.written import written
from .case import Case
from .display import display, fits
from .page import Page


@lru_cache(maxsize=64)
def _holding(case: Case) -> list[Equation]:
    claims = case.model.claims
    known = _holding(case.general) if case.general is not case else []
    prover = Prover(case.symbolic, claims)
    return [c for c in (*claims.inherited, *claims.own) if c in known or holds(prover, c)]


def proved(case: Case) -> list[Equation]:
    """Those that hold in this case. A form that is special to it stands for the general one."""
    general = _holding(case.general)
    special = [claim for claim in _holding(case) if claim not in general]
    replaced = {claim.left for claim in special}
    kept = [claim for claim in _holding(case) if claim in special or claim.left not in replaced]
    first = list(dict.fromkeys(claim.left for claim in _holding(case)))
    return sorted(kept, key=lambda claim: first.index(claim.left))


def note_unproved(case: Case) -> None:
    claims = case.model.claims
    if lost := [c for c in (*claims.inherited, *claims.own) if c not in _holding(case.still)]:
        places = ", ".join(f"{claim.at.file}:{claim.at.line}" for claim in lost)
        note(f"{case.model.name}: these identities do not hold here, and are left out: {places}.")


def _subject(claim: Equation) -> str:
    return claim.left.name if isinstance(claim.left, Name) else ""


def formula(case: Case, node: Node) -> Formula:
    """As it was written, along with the definitions that it uses."""
    model = case.model
    symbols = {name: case.term_symbol(name) for name in case.derivation.terms}
    symbols |= {name + EXACT: scripted(s, above=r"\mathrm{exact}") for name, s in symbols.items()}
    symbols = {name: s for name, s in symbols.items() if name not in case.derivation.known}
    variable = case.symbols["mu" if model.discrete else "lambda"]
    symbols |= {model.variable: variable, POLYNOMIAL: f"{case.own('p')}({variable})"}
    definitions = {**model.constants, **model.claims.definitions}
    symbols = {name: s for name, s in symbols.items() if name not in definitions}

    def typeset(part: Node) -> Formula:
        used = dict.fromkeys(name.name for name in names(part) if name.name in definitions)
        named = tuple(Named(case.notation[name], typeset(definitions[name])) for name in used)
        plain = written(part, case.notation, symbols)
        return Using(plain, named) if named else plain

    return typeset(node)


def own_forms(case: Case) -> dict[str, Equation]:
    """For each term that stands alone on the left of an identity, the first such."""
    return {_subject(claim): claim for claim in reversed(proved(case)) if _subject(claim)}


def passage(
    page: Page, case: Case, claims: Sequence[Equation] | None = None, name: str = ""
) -> str:
    """By default all that hold in the case. `name` is the scheme's, where the prose needs it."""
    claims = proved(case) if claims is None else claims
    entries = {_subject(claim): claim for claim in reversed(claims)}
    in_flux = [entries.get(cell) for cell in case.model.matrix_terms()]
    flux = [claim for claim in in_flux if claim] if all(in_flux) else []
    polynomial = [claim for claim in claims if _subject(claim) == POLYNOMIAL]
    factors = [claim for claim in claims if claim not in (*flux, *polynomial)]
    parts = {
        "factors": _lines(case, factors),
        "flux": _flux(page, case, flux) if flux else {},
        "polynomial": _lines(case, polynomial),
    }
    own = "-own" * bool(name)
    shown = {part: display(page, case.key("identities", part + own), parts[part]) for part in parts}
    return case.render(page, "identities", name=name, **shown)


def _lines(case: Case, claims: Sequence[Equation]) -> dict[str, Line]:
    lines: dict[str, Line] = {}
    for number, claim in enumerate(claims, 1):
        key = _subject(claim) if _subject(claim) not in ("", *lines) else str(number)
        lines[key] = formula(case, claim.left), formula(case, claim.right)
    return lines


def _flux(page: Page, case: Case, entries: Sequence[Equation]) -> dict[str, Line]:
    """F as one matrix, with the factors that all its entries share in front."""
    size, products = len(case.model.unknowns), [_factors(entry.right) for entry in entries]
    if size == 1:
        return _lines(case, entries)
    shared: list[Node] = []
    for factor in list(products[0]):
        if all(factor in product and len(product) > 1 for product in products):
            shared.append(factor)
            for product in products:
                product.remove(factor)
    cells = [formula(case, _product(product)) for product in products]
    matrix = Matrix(tuple(tuple(cells[n : n + size]) for n in range(0, len(cells), size)))
    front = [formula(case, _product(shared))] if shared else []
    if not fits(matrix, page.measures.display - 3 - sum(map(natural_width, front))):
        return _lines(case, entries)
    return {"": (case.symbols["F"], Product((*front, matrix)))}


def _factors(node: Node, inverted: bool = False) -> list[Node]:
    if isinstance(node, Operation) and node.op in ("*", "inv"):
        return [f for arg in node.args for f in _factors(arg, inverted != (node.op == "inv"))]
    return [Operation(node.at, "inv", (node,)) if inverted else node]


def _product(factors: Collection[Node]) -> Node:
    first, *rest = factors
    return Operation(first.at, "*", (first, *rest)) if rest else first
