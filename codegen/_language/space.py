"""The key `space`: the name of a space method, and its choices."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from .document import Entry
from .source import Spot, Text, suggestion
from .syntax import Node

FAMILIES = {  # the orders or degrees of each, and what it is
    "centred": (range(2, 17, 2), "Centred differences of even order N, up to 16"),
    "upwind": (range(1, 17), "Upwind differences of order N, up to 16"),
    "spectral": (range(1), "The exact derivative, for k dx up to pi"),
    "dg": (range(11), "Discontinuous Galerkin of degree P, up to 10"),
    "dgsem": (range(1, 11), "The same with the Lobatto-lumped mass"),
    "fem": (range(1, 11), "Continuous elements of degree P, up to 10"),
    "sem": (range(1, 11), "The same with the Lobatto-lumped mass"),
}
PATTERNS = {
    name: name + {"centred": "N", "upwind": "N", "spectral": ""}.get(name, "P") for name in FAMILIES
}
JUMP = -1  # in place of a count of derivatives: the dissipation along that axis
_WITH_A_FLUX = ("upwind", "dg", "dgsem")
_FLUXES = ("upwind", "central", "rusanov")
_SPELLINGS = {"centered": "centred", "central": "centred"}


@dataclass(frozen=True)
class Space:
    name: str
    family: str
    order: int
    flux: str
    correction: Text
    at: Spot

    def __repr__(self) -> str:
        """Without its place in a file, since a model's fingerprint is its text."""
        return f"Space({self.name}, {self.flux}, {self.correction.value})"

    @property
    def has_flux(self) -> bool:
        return self.family in _WITH_A_FLUX

    @property
    def has_elements(self) -> bool:
        return self.family in ("dg", "dgsem", "fem", "sem")


class Part(NamedTuple):
    """A term of a linear equation, with a count of derivatives for each axis.

    `time` is a level, or in a method of lines a count of derivatives too.
    """

    weight: Node
    function: str
    time: Fraction
    counts: tuple[int, ...]
    is_implicit: bool


@dataclass(frozen=True)
class NamedMethod:
    """What the equations of a model were written out from, for those who must describe it."""

    space: Space | None
    stepping: str  # the name of an integrator that was written out too: IMEX, or newmark
    rows: tuple[tuple[Part, ...], ...]  # each is 0; the space method was applied to these
    fields: dict[str, tuple[str, ...]]  # the unknowns that each field has in a cell
    has_levels: bool


def read_space(entry: Entry) -> Space:
    is_table = isinstance(entry.value, Mapping)
    table = entry.table(("method", "flux", "c")) if is_table else {"method": entry}
    if "method" not in table:
        raise entry.wrong('a name, or a table such as { method = "dg3", flux = "central" }')
    written = table["method"].text().value
    found = re.fullmatch(r"([a-z]+)(\d{0,3})", re.sub(r"[\s_-]", "", written.lower()))
    family, digits = (_SPELLINGS.get(found[1], found[1]), found[2]) if found else ("", "")
    if family not in FAMILIES:
        raise entry.at.error(
            f"unknown space method '{written}'. {suggestion(written, PATTERNS.values())}"
        )
    orders = FAMILIES[family][0]
    if bool(digits) == (family == "spectral") or int(digits or 0) not in orders:
        choices = (
            f"{family}{orders[0]}, {family}{orders[1]} ... {family}{orders[-1]}"
            if orders[1:]
            else family
        )
        raise entry.at.error(f"there is no space method '{written}'. Choose from {choices}.")
    flux = re.sub(r"\W", "", table["flux"].text().value.lower()) if "flux" in table else "upwind"
    flux = {"laxfriedrichs": "rusanov", "centred": "central"}.get(flux, flux)
    if flux not in _FLUXES:
        raise table["flux"].wrong('"upwind", "central" or "rusanov"')
    if "flux" in table and family not in _WITH_A_FLUX:
        raise table["flux"].at.error(f"{written} has no flux to choose.")
    if "c" in table and (family != "dg" or digits == "0"):
        raise table["c"].at.error("the c of flux reconstruction goes with dg1 and above.")
    correction = table["c"].text() if "c" in table else Text("0", entry.at)
    return Space(family + digits, family, int(digits or 0), flux, correction, entry.at)
