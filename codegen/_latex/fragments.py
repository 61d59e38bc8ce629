"""All the fragments for a set of schemes, and the macro file that cites their results."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from codegen import _progress
from codegen._analysis.derivation import Derivation
from codegen._latex import passages, tables
from codegen._latex.case import Case
from codegen._latex.page import Missing, Page
from codegen._latex.stepping import stepping
from codegen._typeset.setter import Setter
from codegen._typeset.tree import Formula
from codegen.errors import InputError

_ONCE: dict[str, Callable[[Page, Case], str]] = {
    "stencils": passages.stencils,
    "stepping": stepping,
}
_EACH_CASE: dict[str, Callable[[Page, Case], str]] = {
    "pde": passages.pde,
    "terms": tables.terms,
    "modes": passages.modes,
    "series": tables.series,
    "errors": tables.errors,
    "dispersion": passages.dispersion,
    "modified": passages.modified,
}
_SIDE_BY_SIDE: dict[str, Callable[[Page, Sequence[Case]], str]] = {
    "matrix-elements": tables.matrix_elements,
    "matrix-errors": tables.matrix_errors,
    "dispersion-errors": tables.dispersion_errors,
}


class Fragments:
    """Takes each scheme's general derivation, and its special one or None."""

    def __init__(
        self,
        derivations: Sequence[tuple[Derivation, Derivation | None]],
        wide: bool,
        templates: Path | None,
    ) -> None:
        self.cases = [Case(general) for general, _ in derivations]
        for case, (_, still) in zip(self.cases, derivations, strict=True):
            case.still = Case(still, is_still=True) if still else case
        self._special = [case.still for case in self.cases if case.still is not case]
        taken = {symbol for case in self.cases for symbol in case.notation.taken}
        taken |= {case.term_symbol(name) for case in self.cases for name in case.model.terms}
        self.page = Page(wide, templates, taken)

    def texts(self) -> dict[str, str]:
        """By name, without the ending. A fragment with nothing to say is left out."""
        page, bodies = self.page, []
        for suffix, cases in (("-still", self._special), ("", self.cases)):
            for kind, compare in _SIDE_BY_SIDE.items():
                bodies.append((kind + suffix, compare(page, cases)))
            for case in _progress.counted("tables and formulas", cases):
                for kind, make in _EACH_CASE.items():
                    bodies.append((f"{case.slug}-{kind}{suffix}", make(page, case)))
        for case in self.cases:
            bodies += [(f"{case.slug}-{k}", make(page, case.still)) for k, make in _ONCE.items()]
        bodies = [(name, body) for name, body in bodies if body.strip()]
        _refuse_clashes(bodies)
        return {name: self.wrapped(body) for name, body in bodies}

    def wrapped(self, body: str) -> str:
        return self.page.render("fragment", body=body)

    def macros(self, numbers: Mapping[str, str]) -> str:
        results = {
            f"{case.suffix[1:]}/{case.slug}/{key}": Setter()(formula, self.page.display_width)
            for case in (*self.cases, *self._special)
            for key, formula in _citable(case)
        }
        return self.page.render("macros", results=results | dict(numbers))


def _refuse_clashes(bodies: Sequence[tuple[str, str]]) -> None:
    """A scheme called matrix has a fragment matrix-errors, and so has the table of all schemes."""
    files = [f"file {name.lower()}.tex" for name, _ in bodies]  # some disks ignore letter case
    labels = [f"label {one}" for _, body in bodies for one in re.findall(r"\\label\{(.*?)\}", body)]
    for name, count in Counter([*files, *labels]).items():
        if count > 1:
            raise InputError(f"two fragments would share the {name}. Rename the scheme in it.")


def _citable(case: Case) -> Iterator[tuple[str, Formula]]:
    for name, formula in case.closed_forms.items():
        yield name, formula
        yield f"{name}.symbol", case.term_symbol(name)
    yield from ((f"{name}.exact", formula) for name, formula in case.exact_values.items())
    for key, found in (("series", case.series), ("error", case.errors)):
        for name, series in found.items():
            if not isinstance(series, Missing):
                yield f"{name}.{key}", case.taylor(series)
    if case.expansions and case.expansions.modes:
        orders = zip(("overall", "space", "time"), case.expansions.orders, strict=True)
        yield from ((f"{key}-order", str(order)) for key, order in orders if order is not None)
        yield from zip(("phase-error", "damping-error"), tables.leading_errors(case), strict=True)
        if (last := case.expansions.modes[-1]).branch.extension.degree <= 2:
            yield "exact-frequency", case.formula(last.exact())
