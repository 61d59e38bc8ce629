"""An IMEX integrator applied to linear equations. Each part keeps its own matrix."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from .._language.integrators import Additive
from .._language.source import Text
from .linear import Linear, Row, Term, fresh

Written = Callable[[Row], str]
Weights = Sequence[Sequence[Text | str]]
Place = dict[str, tuple[str, int]]  # the name and the level of each function, at one stage


def stepped(linear: Linear, method: Additive, written: Written, taken: set[str]) -> list[str]:
    """The equations of one step. `written` gives the text of a sum."""
    advancing = [row for row in linear.rows if any(term.time for term in row)]
    constraints = [row for row in linear.rows if row not in advancing]
    if any(term.is_implicit for row in constraints for term in row):
        raise linear.at.error(
            "mark a term as implicit(...) where it is added to a rate, not where it is defined."
        )
    if any(term.is_implicit and term.time for row in advancing for term in row):
        raise linear.at.error("ddt(...) cannot stand inside implicit(...).")
    if not any(term.is_implicit for row in advancing for term in row):
        raise linear.at.error("an IMEX integrator needs some terms marked as implicit(...).")

    def at(row: Row, place: Place, keep: Callable[[Term], bool] = lambda _: True) -> str:
        moved = ((place[term.function], term, slope) for term, slope in row.items() if keep(term))
        return written(
            {t._replace(function=name, time=Fraction(level)): s for (name, level), t, s in moved}
        )

    def equation(row: Row, places: Sequence[Place], weights: Weights) -> str:
        """The weights are those of the mass, of the explicit part and of the implicit one."""
        parts: tuple[Callable[[Term], bool], ...] = (
            lambda t: bool(t.time),
            lambda t: not (t.time or t.is_implicit),
            lambda t: t.is_implicit,
        )
        terms = (
            "dt*" * bool(n) + f"({text})*({total})"
            for n, (part, factors) in enumerate(zip(parts, weights, strict=True))
            for place, factor in zip(places, factors, strict=False)
            if (text := getattr(factor, "value", factor)) != "0" and (total := at(row, place, part))
        )
        return " + ".join(terms) + " = 0"

    def level(n: int) -> Place:
        return {name: (name, n) for name in linear.functions}

    lines = [f"{at(row, level(0))} = 0" for row in constraints]
    explicit, implicit = method.explicit, method.implicit
    if "alpha" in explicit:
        (alpha,), count = explicit["alpha"], len(explicit["alpha"][0])
        levels = [level(n) for n in range(2 - count, 2)]
        return lines + [
            equation(row, levels, [alpha, *explicit["beta"], *implicit["beta"]])
            for row in advancing
        ]
    rows = list(
        zip([*explicit["a"], *explicit["b"]], [*implicit["a"], *implicit["b"]], strict=True)
    )
    stages = list(_stages(rows, linear.functions, taken))
    for n, (one, other) in enumerate(rows):
        if stages[n] not in [level(0), *stages[:n]]:
            weights: Weights = [["-1", *"0" * n, "1"], ["0", *one], ["0", *other]]
            lines += [equation(row, [level(0), *stages], weights) for row in advancing]
            lines += [f"{at(row, stages[n])} = 0" for row in constraints if stages[n] != level(1)]
    return lines


def _values(row: Sequence[Text]) -> dict[int, str]:
    return {n: text.value for n, text in enumerate(row) if text.value != "0"}


def _stages(
    rows: Sequence[tuple[list[Text], list[Text]]], functions: Sequence[str], taken: set[str]
) -> Iterator[Place]:
    """A stage that is the old level, or the new one, needs no functions of its own."""
    for n, parts in enumerate(rows):
        is_new = list(map(_values, parts)) == list(map(_values, rows[-1]))
        is_level = is_new or not any(map(_values, parts))
        yield {
            f: (f if is_level else fresh(f"{f}_s{n + 1}", taken), int(is_new)) for f in functions
        }
