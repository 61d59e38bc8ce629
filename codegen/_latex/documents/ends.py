"""What a scheme has past the periodic grid: its boundary lines, their formulas and its limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..._language.coefficients import with_x_by_name
from ..._language.evaluation import usual_step
from ..._language.syntax import Grid, Known, Node, knowns, rewritten
from ..._line.problem import LineProblem
from ..._studies.ends.closed_forms import ACROSS, KAPPA, Z, reflection_formula
from ..._studies.ends.condition import line_formula
from ..._studies.ends.limits import LineLimits
from ..math import condition
from ..math.notation import notation_of, text
from ..math.presenter import Line, Presenter
from ..math.setter import AFTER_COMMA
from ..math.written import written
from . import macros
from .case import Case
from .display import display, statements
from .numbers import number, setting
from .page import Page
from .table import Group, Text, table


def passage(page: Page, problem: LineProblem, slug: str) -> str:
    """The labels start with `slug`."""
    model, line = problem.model, problem.line
    parts = []
    notation = notation_of(model)
    if any(map(knowns, line.expressions)) or not model.has_interior:
        lines = [(written(e.left, notation), written(e.right, notation)) for e in line.typed]
        nodes = (*(one.residual for one in line.typed), *line.formulas.values())
        used = {known.name for node in nodes for known in knowns(node)}
        for name, node in line.formulas.items():
            if name in used:
                lines.append((written(Known(model.at, name), notation), written(node, notation)))
        parts += ["With the coefficients that vary, the equations are"]
        parts += [display(page, f"{slug}-varying", lines)]
    if model.has_varying_base:
        bases = [(notation[n], written(with_x_by_name(v), notation)) for n, v in model.base.items()]
        parts += ["They are linearised about the state", display(page, f"{slug}-base", bases)]
    for end in line.ends:
        parts += [f"At the {end} end,", display(page, f"{slug}-{end}", list(_lines(problem, end)))]
        parts += _reflection(page, problem, end, slug)
    if line.cells:
        parts.append(f"The grid {'' if line.ends else 'is a ring, and '}has {line.cells} cells.")
    elif problem.interior_spectrum:
        parts += _condition(page, problem, slug)
    return "\n".join(parts)


def _lines(problem: LineProblem, end: str) -> Iterator[Line]:
    notation, letter = notation_of(problem.model), "" if end == "left" else "N"

    def at_the_end(node: Node) -> Node:
        if isinstance(node, Known):
            return replace(node, letter=letter or "0")
        if not isinstance(node, Grid):
            return node
        own = letter or str(node.space[0])
        letters = replace(node.letters, space=(own, *node.letters.space[1:]))
        offset = node.space[0] if letter else Fraction()
        return replace(node, letters=letters, space=(offset, *node.space[1:]))

    for one in problem.line.ends[end]:
        if not one.is_implied:
            sides = map(partial(rewritten, change=at_the_end), (one.left, one.right))
            yield tuple(written(side, notation) for side in sides)


def _reflection(page: Page, problem: LineProblem, end: str, slug: str) -> list[str]:
    formula = reflection_formula(problem, end)
    if formula is None:
        return []
    model, presenter = problem.model, Presenter(problem.frozen.derivation)
    own, notation = presenter.own, presenter.notation
    names = {KAPPA: own(r"\kappa"), Z: own(r"\mu" if model.discrete else r"\sigma")}
    names |= dict(zip(ACROSS, map(own, (r"\eta", r"\zeta")), strict=True))
    presenter.formula.names.update(names)
    axes = zip(model.wavenumbers, model.cell_sizes, strict=True)
    along, *across = (f"{own('i')} {notation[k]} {notation[size]}" for k, size in axes)
    meanings = [f"${names[KAPPA]} = {own('e')}^{{{'-' * (end == 'right')}{along}}}$"]
    across_the_end = zip(ACROSS, across, strict=False)
    meanings += (
        f"${names[w]} = {own('e')}^{{{a}/2}}$" for w, a in across_the_end if formula.has(w)
    )
    kind = "amplification factor" if model.discrete else "rate of change in space alone"
    lines = [(own("R"), presenter.formula(formula))]
    return [
        f"A wave with {', '.join(meanings)} and the {kind} ${names[Z]}$ returns from it with the "
        "coefficient",
        display(page, f"{slug}-{end}-reflection", lines),
    ]


def _case(problem: LineProblem) -> Case | None:
    """Return the scheme in its notation, if its limit with the boundaries has a formula."""
    found = line_formula(problem)
    if found.obstacle or not (found.lines and all(found.lines)):
        return None
    assert problem.interior_spectrum is not None
    return Case(problem.interior_spectrum.derivation, problem.model.name)


def _scope(case: Case, problem: LineProblem) -> str:
    """Return the parameters that the formula is for, such as "for $0 \\le a$", or nothing."""
    signs = condition.scope(case, line_formula(problem))
    if not signs:
        return case.scope
    return f"{case.scope}, ${signs}$" if case.scope else f"for ${signs}$"


def _condition(page: Page, problem: LineProblem, slug: str) -> list[str]:
    if (case := _case(problem)) is None:
        return []
    scope = _scope(case, problem)
    rows = condition.rows(case, line_formula(problem))
    words = filter(None, ["with the boundaries", scope, "checked numerically but not proved"])
    qualifiers = [condition.in_words(list(words))]
    return [
        f"With its boundary conditions{f', and {scope}' * bool(scope)}, a step is stable if",
        statements(page, f"{slug}-ends-condition", rows, qualifiers),
        "Each boundary is that of a half line. Its part of the condition is checked against a "
        "normal-mode (GKS) analysis at sampled parameters, and is not proved.",
    ]


def condition_macros(page: Page, problem: LineProblem) -> dict[str, str]:
    """Return the macros of the condition with the boundaries, each with its range of parameters."""
    if (case := _case(problem)) is None:
        return {}
    found = line_formula(problem)
    scope = _scope(case, problem)
    ending = rf" {AFTER_COMMA} \;\text{{{scope}}}" if scope else ""
    forms = {"": condition.in_groups(case, found), ".dt": condition.for_the_step(case, found)}
    results = {f"condition.ends{key}": form + ending for key, form in forms.items() if form}
    return macros.typeset(page, case, results)


def _courant(found: LineLimits) -> float | None:
    """Return the largest stable Courant number, if the scheme has a speed that is not 0."""
    model = found.line.problem.model
    if not model.speed:
        return None
    unit = float(usual_step(model, found.line.values, 1))
    return found.limit / unit


def limit_macros(case: Case, found: LineLimits, prefix: str) -> dict[str, str]:
    """Return the macros of the limit with the boundaries, at the default parameters."""
    values = {"max-dt": found.limit, "max-courant": _courant(found)}
    return {
        f"/{prefix}{case.slug}/{key}.ends,dx={found.line.values['dx']:g}": number(value, 7)
        for key, value in values.items()
        if value is not None
    }


def limit_sentence(case: Case, found: LineLimits) -> str:
    """Return the sentence of a caption that gives the limit with the boundaries."""
    (size,) = setting(case, {"dx": found.line.values["dx"]})
    limit = f"time step of {case.name} is ${number(found.limit, 4)}$"
    if (courant := _courant(found)) is not None:
        limit = f"Courant number of {case.name} is ${number(courant, 4)}$"
    cells = found.line.problem.line.cells
    domain = f"On its grid of {cells} cells" if cells else "With its boundaries"
    return f"{domain}, the largest stable {limit} (found numerically at {size} and the defaults)."


def limits(page: Page, found: Sequence[tuple[str, LineLimits]]) -> str:
    """A row for each scheme, by its label."""
    parts = [
        p for p in ("interior", "left", "right", "grid") if any(p in f.limits for _, f in found)
    ]
    groups: list[Group] = []
    for label, one in found:
        sizes = one.line.values["dx"], *map(one.meaningful_limits.get, parts)
        cells = (Text(f"${number(size, 5)}$") for size in sizes)
        groups.append([[Text(text(label)), *cells, Text(one.set_by)]])
    caption = (
        "The largest stable step of the interior, of each end by its normal modes, and of a finite "
        "grid by its whole matrix. With a grid, that of the interior is for frozen coefficients. "
        "Parameters have their defaults. The limits of the ends and of a grid come from a "
        "numerical search, and are not proved."
    )
    for label, one in found:
        if one.rate:
            caption += (
                f" The equations of {text(label)} themselves grow, at the rate "
                f"${number(one.rate, 5)}$, and its limits are for the discretisation alone."
            )
    header = ["Scheme", r"$\Delta x$", *map(str.capitalize, parts), "Set by"]
    return table(page, "ends", caption, header, groups)
