"""The keys that say something about a scheme: its prose, its identities and what it assumes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from ..errors import LimitError
from . import limits
from .claims import Claims
from .document import Document, Entry
from .model import Model, Paragraph
from .parser import Context, parse_equations, parse_inequalities
from .source import Source, Text, suggestion
from .syntax import DERIVATIVES, Inequality, calls, grids, names
from .values import check_sizes

CONVENTIONS = {"wt+kx": 1, "kx-wt": -1}  # the sign of ω against that in the derivation


def with_statements(model: Model, document: Document) -> Model:
    keys, claims = document.keys, Claims()
    for text in document.identities:
        lines = parse_equations(text, Context(model.letters.steps, model.axes))
        claims = claims.adding(
            lines, model.claim_names, bool(text.source and text.source.is_builtin)
        )
    if len(claims.own) + len(claims.definitions) > limits.EQUATIONS:
        raise model.at.error(
            f"the identities are past the limit of {limits.EQUATIONS}.", LimitError
        )
    check_sizes(claims.definitions, (claim.residual for claim in claims.own))
    regimes = {
        name: _inequalities(model, entry.texts())
        for name, entry in document.tables["regimes"].items()
    }
    for name in regimes.keys() & {"still", "bare"}:
        raise document.tables["regimes"][name].at.error(f"'{name}' is taken. Choose another name.")
    return replace(
        model,
        label=" ".join(keys["label"].text().value.split()) if "label" in keys else "",
        description=tuple(
            Paragraph(" ".join(paragraph.split()), of_scheme)
            for text, of_scheme in document.descriptions
            for paragraph in re.split(r"\n\s*\n", text.value.strip())
            if paragraph
        ),
        claims=claims,
        assume=_inequalities(model, keys["assume"].texts()) if "assume" in keys else (),
        regimes=regimes,
        sign=_sign(keys["convention"]) if "convention" in keys else 1,
    )


def with_options(
    model: Model, assume: object, convention: object, engine: object, exact_decimals: bool
) -> Model:
    """`assume` adds to the file's inequalities, and `convention` replaces its own."""
    source, model = Source("argument"), replace(model, exact_decimals=bool(exact_decimals))
    if engine is not None:
        if engine not in ("exact", "numeric"):
            raise Entry(engine, ("engine",), source).wrong('"exact" or "numeric"')
        if engine == "exact" and len(model.unknowns) > limits.EXACT_UNKNOWNS:
            raise LimitError(f"the exact engine has a limit of {limits.EXACT_UNKNOWNS} unknowns.")
        model = replace(model, engine=str(engine))
    if assume is not None:
        added = _inequalities(model, Entry(assume, ("assume",), source).texts())
        model = replace(model, assume=(*model.assume, *added))
    if convention is not None:
        model = replace(model, sign=_sign(Entry(convention, ("convention",), source)))
    return model


def _sign(entry: Entry) -> int:
    spelt = re.sub(r"[\s*]", "", entry.text().value.lower()).replace("−", "-")
    spelt = re.sub("omega|ω", "w", spelt).replace("kx+wt", "wt+kx")
    if spelt not in CONVENTIONS:
        raise entry.wrong(" or ".join(f'"{name}"' for name in CONVENTIONS))
    return CONVENTIONS[spelt]


def _inequalities(model: Model, texts: Iterable[Text]) -> tuple[Inequality, ...]:
    found = tuple(one for text in texts for one in parse_inequalities(text))
    if len(found) > limits.ASSUMPTIONS:
        raise found[-1].margin.at.error(
            f"the inequalities are past the limit of {limits.ASSUMPTIONS}.", LimitError
        )
    for margin in (one.margin for one in found):
        for part in (*grids(margin), *calls(margin, *DERIVATIVES)):
            raise part.at.error("an assumption is about the parameters alone.")
        for name in names(margin):
            if name.name not in model.stepless:
                hint = suggestion(name.name, model.stepless)
                raise name.at.error(f"'{name.name}' is not a parameter. {hint}")
    check_sizes(model.constants, (one.margin for one in found))
    return found
