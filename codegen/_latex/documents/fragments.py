"""All the fragments for a set of schemes, and the macro file that cites their results."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from ... import _progress
from ...errors import InputError
from .. import interior
from . import identities, macros, named, passages, tables
from .case import Case
from .page import Measures, Page
from .stepping import stepping

Part = Callable[[Page, Case], str]
Comparison = Callable[[Page, Sequence[Case]], str]
_TERMS: dict[str, Part] = {
    "terms": tables.terms,
    "series": tables.series,
    "errors": tables.errors,
    "dispersion": passages.dispersion,
}
_MODES: dict[str, Part] = {
    "pde": lambda page, case: passages.pde(page, case, equations=case.still is case),
    "identities": identities.passage,
    "modes": passages.modes,
    "modified": passages.modified,
    "condition": passages.condition,
}
SIDE_BY_SIDE: dict[str, Comparison] = {
    "matrix-elements": tables.matrix_elements,
    "matrix-errors": tables.matrix_errors,
    "dispersion-errors": tables.dispersion_errors,
}
FACTORS: dict[str, Comparison] = {
    "factors": tables.factors,
    "errors-of-factors": tables.factor_errors,
    "series-of-factors": tables.factor_series,
}


class Fragments:
    """Takes the cases of each scheme, by variant."""

    def __init__(
        self,
        schemes: Sequence[Mapping[str, Case]],
        measures: Measures,
        templates: Path | None,
        prefix: str,
    ) -> None:
        self.schemes, self.cases = schemes, [cases[""] for cases in schemes]
        self.taken = {symbol for case in self.cases for symbol in case.notation.taken}
        self.taken |= {case.term_symbol(name) for case in self.cases for name in case.model.terms}
        self.page = Page(measures, templates, self.taken, prefix)
        self.variants = list(dict.fromkeys(variant for cases in schemes for variant in cases))

    def in_variant(self, variant: str) -> list[Case]:
        """The schemes that have it. One with no branches is the same in every regime."""
        return [
            cases[variant] if variant in cases else cases[""].in_regime(variant)
            for cases in self.schemes
            if variant in cases
            or (variant in cases[""].model.regimes and not cases[""].derivation.field.piecewise)
        ]

    def of_scheme(self, page: Page, cases: Mapping[str, Case]) -> Iterator[tuple[str, str]]:
        """Yield the fragments of one scheme, with their names.

        If it has boundaries, each says that it is for the interior scheme. That is added here, so
        that it holds for a new kind of fragment and for the user's own templates too.
        """
        general = cases[""]
        first_bare = len(page.bare)
        for name, body in self._unqualified(page, cases):
            yield name, _qualified(general, name, body)
        if general.model.line:
            # A bare display has no room for prose. One that states a limit has a row that says so.
            comment = (
                f"% This omits the boundaries of {general.slug}: see {general.key('ends')}.tex."
            )
            added = page.bare[first_bare:]
            page.bare[first_bare:] = [(name, f"{body}\n{comment}") for name, body in added]

    def _unqualified(self, page: Page, cases: Mapping[str, Case]) -> Iterator[tuple[str, str]]:
        general = cases[""]
        identities.note_unproved(general)
        yield general.key("method"), named.passage(page, general)
        yield general.key("stencils"), passages.stencils(page, [general])
        for variant, case in cases.items():
            kinds = _MODES | _TERMS if variant in ("", "still") else _TERMS
            yield from ((case.key(kind), make(page, case)) for kind, make in kinds.items())
        yield general.key("stepping"), stepping(page, [general])

    def factor_tables(self, page: Page, kind: str) -> Iterator[tuple[str, str]]:
        """In general, and in the still case too if that changes a factor."""
        differing = [c for c in self.cases if set(tables.factor_names(c)) & set(c.differing)]
        if any(case.still is not case for case in differing):
            yield f"{kind}-still", FACTORS[kind](page, self.in_variant("still"))
        yield kind, FACTORS[kind](page, self.cases)

    def side_by_side(self, page: Page) -> Iterator[tuple[str, str]]:
        for kind in FACTORS:
            yield from self.factor_tables(page, kind)
        for variant in self.variants:
            for kind, compare in SIDE_BY_SIDE.items():
                yield f"{kind}-{variant}".rstrip("-"), compare(page, self.in_variant(variant))

    def texts(self) -> dict[str, str]:
        """By name, without the ending. A fragment with nothing to say is left out."""
        bodies: list[tuple[str, str]] = []
        for cases in _progress.counted("schemes", self.schemes):
            bodies += self.of_scheme(self.page, cases)
        return self.wrapped([*bodies, *self.side_by_side(self.page)])

    def wrapped(self, bodies: Sequence[tuple[str, str]]) -> dict[str, str]:
        """The files of these fragments, and of the bare forms of their tables and displays."""
        page = self.page
        bodies = [*bodies, *((f"{name}-bare", body) for name, body in page.bare)]
        bodies, page.bare = [(name, body) for name, body in bodies if body.strip()], []
        _refuse_clashes(bodies)
        return {name: page.render("fragment", body=body) for name, body in bodies}

    def macros(self, numbers: Mapping[str, str]) -> str:
        results: dict[str, str] = {}
        for cases in _progress.counted("schemes' macros", self.schemes):
            for case in cases.values():
                results |= macros.definitions(self.page, case)
        bounded = [self.page.prefix + case.slug for case in self.cases if case.model.line]
        return self.page.render("macros", results=results | dict(numbers), bounded=bounded)


def _qualified(case: Case, name: str, body: str) -> str:
    """Return a passage with the remark on the interior scheme. A table has it in its caption."""
    kind = name.removeprefix(f"{case.slug}-").partition("-")[0]
    remark = interior.remark([case], on_stability=kind == "condition")
    if not remark or not body.strip() or remark in body or kind == "pde":
        return body
    pointer = f"% For the boundaries, see {case.key('ends')}.tex."
    return f"{body.rstrip()}\n{remark}\n{pointer}\n"


def _refuse_clashes(bodies: Sequence[tuple[str, str]]) -> None:
    """A scheme called matrix has a fragment matrix-errors, and so has the table of all schemes."""
    files = [f"file {name.lower()}.tex" for name, _ in bodies]  # some disks ignore letter case
    labels = [f"label {one}" for _, body in bodies for one in re.findall(r"\\label\{(.*?)\}", body)]
    for name, count in Counter([*files, *labels]).items():
        if count > 1:
            raise InputError(f"two fragments would share the {name}. Rename the scheme in it.")
