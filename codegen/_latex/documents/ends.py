"""What a scheme has past the periodic grid: its boundary lines, their formulas and its limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..._language.syntax import Grid, Known, Node, knowns, rewritten
from ..._line.problem import LineProblem
from ..._studies.ends.closed_forms import ACROSS, KAPPA, Z, reflection_formula
from ..._studies.ends.condition import line_formula
from ..._studies.ends.limits import LineLimits
from ..math import condition
from ..math.notation import notation_of, text
from ..math.presenter import Line, Presenter
from ..math.written import written
from .display import display, statements
from .numbers import number
from .page import Page
from .table import Group, Text, table


def passage(page: Page, problem: LineProblem, slug: str) -> str:
    """The labels start with `slug`."""
    model, line = problem.model, problem.line
    parts = []
    if any(map(knowns, line.expressions)):
        notation = notation_of(model)
        lines = [(written(e.left, notation), written(e.right, notation)) for e in line.typed]
        nodes = (*(one.residual for one in line.typed), *line.formulas.values())
        used = {known.name for node in nodes for known in knowns(node)}
        for name, node in line.formulas.items():
            if name in used:
                lines.append((written(Known(model.at, name), notation), written(node, notation)))
        parts += ["With the coefficients that vary, the equations are"]
        parts += [display(page, f"{slug}-varying", lines)]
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


def _condition(page: Page, problem: LineProblem, slug: str) -> list[str]:
    found = line_formula(problem)
    if found.obstacle or not (found.lines and all(found.lines)):
        return []
    assert problem.interior_spectrum is not None
    presenter = Presenter(problem.interior_spectrum.derivation)
    scope = condition.scope(presenter, found)
    return [
        f"With its ends{f', and for ${scope}$' * bool(scope)}, a step is stable if",
        statements(page, f"{slug}-ends-condition", condition.rows(presenter, found)),
        "For the ends, this is checked against their normal modes at seeded points, not proved.",
    ]


def limits(page: Page, found: Sequence[tuple[str, LineLimits]]) -> str:
    """A row for each scheme, by its label."""
    parts = [
        p for p in ("interior", "left", "right", "grid") if any(p in f.limits for _, f in found)
    ]
    groups: list[Group] = []
    for label, one in found:
        sizes = one.line.values["dx"], *map(one.limits.get, parts)
        cells = (Text(f"${number(size, 5)}$") for size in sizes)
        groups.append([[Text(text(label)), *cells, Text(one.set_by)]])
    caption = (
        "The largest stable step of the interior, of each end by its normal modes, and of a finite "
        "grid by its whole matrix. With a grid, that of the interior is for frozen coefficients."
    )
    header = ["Scheme", r"$\Delta x$", *map(str.capitalize, parts), "Set by"]
    return table(page, "ends", caption, header, groups)
