"""The commands that give formulas: show, series, errors and modified."""

from __future__ import annotations

import builtins
import keyword
from argparse import Namespace
from contextlib import suppress
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from .. import _pipeline
from .._algebra.regimes import PIECEWISE
from .._api.scheme import Scheme
from .._api.series import errors
from .._formulas.symbolic import Symbolic
from .._latex.math.presenter import markup
from .._notes import note
from .._studies.accuracy.expansions import Terms
from .._studies.accuracy.modified import derivative_name
from .._studies.proof import prove
from ..errors import InputError
from .arguments import PARTS
from .options import fixed_models
from .output import Output, blocks, convention, table

_OURS = {"I", "E", "pi"}


class _Readable(StrPrinter):
    """`sympify` would read lambda, E or beta as its own, so they are spelt out."""

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name = symbol.name
        taken = (
            keyword.iskeyword(name) or name in sp.__all__ or callable(getattr(builtins, name, None))
        )
        return f"Symbol('{name}')" if taken or not name.isidentifier() else name


def _readable(expression: sp.Expr | None) -> str | None:
    return None if expression is None else _Readable().doprint(expression)


class _Shown:
    """Formulas for people. A constant such as ap = max(0, U + sqrt(g*H)) goes by its name."""

    def __init__(self, scheme: Scheme) -> None:
        known = {name: scheme._derivation.known[name] for name in scheme._model.constants}
        self._names = {v: sp.Symbol(n) for n, v in known.items() if isinstance(v, PIECEWISE)}
        self._used: dict[sp.Expr, sp.Symbol] = {}

    def __call__(self, expression: sp.Expr) -> str:
        self._used |= {value: name for value, name in self._names.items() if expression.has(value)}
        return self._plain(expression.xreplace(self._names))

    @staticmethod
    def _plain(expression: sp.Expr) -> str:
        """A name is spelt out only where it would be ambiguous."""
        ambiguous = any(symbol.name in _OURS for symbol in expression.free_symbols)
        return (_Readable() if ambiguous else StrPrinter()).doprint(expression)

    def text(self, *parts: str) -> str:
        """The parts, and then the definitions of the constants in them."""
        used = [f"{name} = {self._plain(value)}" for value, name in self._used.items()]
        return blocks(*parts, f"Here {' and '.join(used)}." if used else "")


def _scheme(options: Namespace) -> Scheme:
    return Scheme(fixed_models(options, [options.scheme])[0])


def _entries(value: Any) -> list[tuple[str, sp.Expr]]:
    """Each formula of a mapping, a matrix or a list, with its key or its place."""
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, sp.MatrixBase):
        return [(f"{m}, {n}", e) for m, row in enumerate(value.tolist()) for n, e in enumerate(row)]
    return (
        [(str(n), e) for n, e in enumerate(value)]
        if isinstance(value, list | tuple)
        else [("", value)]
    )


def as_data(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _readable(item) for key, item in value.items()}
    value = value.tolist() if isinstance(value, sp.MatrixBase) else value
    return list(map(as_data, value)) if isinstance(value, list | tuple) else _readable(value)


def run_show(options: Namespace) -> Output:
    """The closed forms, with a note on those that are out of reach."""
    scheme = _scheme(options)
    parts = {part: getattr(scheme, part) for part in ([options.part] if options.part else PARTS)}
    shown = _Shown(scheme)
    texts = []
    for part, value in parts.items():
        if value is not None and (entries := _entries(value)):
            ending = " = 0" if part == "linearised" else ""
            texts.append(f"{part}\n" + table([key, shown(e) + ending] for key, e in entries))
    text = shown.text(*texts) or f"{scheme.name} has no {options.part} in closed form."
    missing = [part for part, value in parts.items() if value is None and "exact" not in part]
    if scheme._derivation.obstacle and missing:
        note(str(scheme._derivation.no_closed_form(", ".join(missing))))
    return Output({part: as_data(value) for part, value in parts.items()}, text)


def run_series(options: Namespace) -> Output:
    """The Taylor series of one term in Δx."""
    scheme = _scheme(options)
    found, shown = scheme.series(options.term, options.order), _Shown(scheme)
    rows = [[f"dx^{n}", shown(c)] for n, c in found.coefficients.items()]
    rest = (
        "The series ends here."
        if found.remainder is None
        else f"The remainder is O(dx^{found.remainder})."
    )
    data = {
        "coefficients": {n: _readable(c) for n, c in found.coefficients.items()},
        "remainder": found.remainder,
    }
    return Output(
        data, shown.text(table([["power", f"coefficient in {options.term}"], *rows]), rest)
    )


def run_modified(options: Namespace) -> Output:
    """The modified equation, as a table of coefficients or as LaTeX."""
    scheme = _scheme(options)
    found, shown = scheme.modified_equation(options.order), _Shown(scheme)

    def name(*counts: int) -> str:
        return derivative_name(scheme._model.main_field, counts, scheme._model.axes)

    left, terms = (
        name(found.time_derivatives, 0),
        {name(*key): c for key, c in found.coefficients.items()},
    )
    latex = " , \\quad ".join(
        markup(
            [scheme._presenter.modified(found.time_derivatives, found.coefficients, options.order)]
        )
    )
    data = {
        "left": left,
        "coefficients": {key: _readable(c) for key, c in terms.items()},
        "latex": latex,
    }
    rows = [["derivative", "coefficient"], *([key, shown(c)] for key, c in terms.items())]
    text = latex if options.latex else shown.text(f"{left} is the sum of:", table(rows))
    return Output(data, text, is_source=options.latex)


def run_prove(options: Namespace) -> Output:
    """Whether an identity holds. If not, the difference, and the status is 1."""
    scheme = _scheme(options)
    found, shown = scheme.prove(options.identity), _Shown(scheme)
    data = {key: _readable(getattr(found, key)) for key in ("difference", "leading")}
    if found:
        return Output({"holds": True, **data}, "It holds.")
    with suppress(InputError):
        still = _pipeline.derive_still(scheme._model)
        if still and prove(Symbolic(still), options.identity):
            zeros = " and ".join(f"{name} = 0" for name in scheme._model.zero_defaults)
            note(f"It does hold for {zeros}.")
    rows = [["left - right", shown(found.difference)]]
    rows += [["leading term in dx", shown(found.leading)]] if found.leading is not None else []
    return Output({"holds": False, **data}, shown.text("It does not hold.", table(rows)), status=1)


def run_errors(options: Namespace) -> Output:
    """The orders, and the leading errors of the modes, the terms and the step."""
    scheme = _scheme(options)
    found = errors(scheme._presenter, options.order, typeset=False)
    exact, shown = scheme._derivation.exact_terms, _Shown(scheme)
    data: dict[str, Any] = {
        key: getattr(found, key)
        for key in ("consistent", "note", "order", "space_order", "time_order", "method")
    }
    data["step"] = as_data(found.step)
    data["terms"] = {
        name: {"exact": _readable(exact[name]), "error": _readable(e.expression)}
        for name, e in found.terms.items()
    }
    if options.json:  # long series take seconds to print, so only one form is made
        return Output(data | {"modes": [as_data(vars(mode)) for mode in found.modes]}, "")

    orders = [
        ["overall order", found.order],
        ["order in space", found.space_order],
        ["order in time", found.time_order],
    ]
    terms = [[name, shown(exact[name]), shown(e.expression)] for name, e in found.terms.items()]
    cells = [(a, b) for a in scheme.unknowns for b in scheme.unknowns]
    entries = [
        terms for row in scheme._presenter.expansions_to(options.order).step or () for terms in row
    ]
    step = [
        row
        for (a, b), e in zip(cells, entries, strict=False)
        for row in _rows(f"{a}, {b}", e, shown)
    ]
    return Output(
        data,
        shown.text(
            table(orders) if found.modes or found.order is not None else "",
            convention(scheme._model.sign) if found.modes else "",
            found.note,
            *_modes(scheme, options.order, shown),
            table([["term", "exact", "leading error"], *terms]) if terms else "",
            table([["entry", "E - exp(-dt*F_exact)"], *step]) if step else "",
        ),
    )


def _rows(label: str, terms: Terms | None, shown: _Shown) -> list[list[str]]:
    """A series, one term a row."""
    if terms is None:
        return []
    first, *rest = [shown(coefficient * power) for coefficient, power in terms] or ["0"]
    return [[label, first], *(["", f"- {t[1:]}" if t[0] == "-" else f"+ {t}"] for t in rest)]


def _modes(scheme: Scheme, order: int | None, shown: _Shown) -> list[str]:
    """In terms of the square root in the exact frequency, which is far shorter."""
    radical = sp.Symbol("omega0_" if "omega0" in scheme.parameters else "omega0")
    texts = []
    for number, mode in enumerate(scheme._presenter.expansions_to(order).modes):
        symbol = radical if mode.branch.extension.degree == 2 else None
        lines = [["exact omega", shown(mode.exact(symbol))]]
        if symbol is not None:
            lines.append([str(radical), shown(mode.branch.radical)])
        lines += _rows("phase error", mode.part(False, symbol), shown)
        lines += _rows("damping error", mode.part(True, symbol), shown)
        lines += _rows("eigenvalue of F", mode.eigenvalue(symbol), shown)
        texts.append(f"mode {number}\n{table(lines)}")
    return texts
