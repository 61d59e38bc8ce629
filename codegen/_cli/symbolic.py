"""The commands that give formulas: show, series, errors and modified."""

from __future__ import annotations

import builtins
import keyword
from argparse import Namespace
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from codegen._cli.arguments import PARTS
from codegen._cli.options import fixed_models
from codegen._cli.output import Output, blocks, table
from codegen._results.expansions import Terms
from codegen._results.presenter import markup
from codegen._results.series import errors
from codegen._scheme import Scheme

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


def _shown(expression: sp.Expr) -> str:
    """For people, who need the spelling only where a name would be ambiguous."""
    ambiguous = any(symbol.name in _OURS for symbol in expression.free_symbols)
    return (_Readable() if ambiguous else StrPrinter()).doprint(expression)


def _scheme(options: Namespace) -> Scheme:
    return Scheme(fixed_models(options, [options.scheme])[0])


def _entries(value: Any) -> list[tuple[str, sp.Expr]]:
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, sp.MatrixBase):
        return [(f"{m}, {n}", e) for m, row in enumerate(value.tolist()) for n, e in enumerate(row)]
    return (
        [(str(n), e) for n, e in enumerate(value)]
        if isinstance(value, list | tuple)
        else [("", value)]
    )


def _as_data(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _readable(item) for key, item in value.items()}
    value = value.tolist() if isinstance(value, sp.MatrixBase) else value
    return list(map(_as_data, value)) if isinstance(value, list | tuple) else _readable(value)


def run_show(options: Namespace) -> Output:
    scheme = _scheme(options)
    parts = {part: getattr(scheme, part) for part in ([options.part] if options.part else PARTS)}
    # Constants such as ap = max(0, U + sqrt(g*H)) read better by name.
    known = {name: scheme._derivation.known[name] for name in scheme._model.constants}
    names = {
        value: sp.Symbol(name)
        for name, value in known.items()
        if isinstance(value, sp.Max | sp.Min)
    }
    texts = [
        f"{part}\n"
        + table(
            [key, _shown(e.xreplace(names)) + " = 0" * (part == "linearised")]
            for key, e in _entries(value)
        )
        for part, value in parts.items()
        if value is not None and _entries(value)
    ]
    text = blocks(*texts) or f"{scheme.name} has no {options.part} in closed form."
    return Output({part: _as_data(value) for part, value in parts.items()}, text)


def run_series(options: Namespace) -> Output:
    found = _scheme(options).series(options.term, options.order)
    rows = [[f"dx^{n}", _shown(c)] for n, c in found.coefficients.items()]
    rest = (
        "The series ends here."
        if found.remainder is None
        else f"The remainder is O(dx^{found.remainder})."
    )
    data = {
        "coefficients": {n: _readable(c) for n, c in found.coefficients.items()},
        "remainder": found.remainder,
    }
    return Output(data, blocks(table([["power", f"coefficient in {options.term}"], *rows]), rest))


def run_modified(options: Namespace) -> Output:
    scheme = _scheme(options)
    found = scheme.modified_equation(options.order)

    def name(t: int, x: int) -> str:
        return f"{scheme.unknowns[0]}_{'t' * t}{'x' * x}".removesuffix("_")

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
    rows = [["derivative", "coefficient"], *([key, _shown(c)] for key, c in terms.items())]
    text = latex if options.latex else blocks(f"{left} is the sum of:", table(rows))
    return Output(data, text, is_source=options.latex)


def run_errors(options: Namespace) -> Output:
    scheme = _scheme(options)
    found = errors(scheme._presenter, options.order, typeset=False)
    exact = scheme._derivation.exact_terms
    data: dict[str, Any] = {
        key: getattr(found, key)
        for key in ("consistent", "note", "order", "space_order", "time_order")
    }
    data["step"] = _as_data(found.step)
    data["terms"] = {
        name: {"exact": _readable(exact[name]), "error": _readable(e.expression)}
        for name, e in found.terms.items()
    }
    if options.json:  # long series take seconds to print, so only one form is made
        return Output(data | {"modes": [_as_data(vars(mode)) for mode in found.modes]}, "")

    orders = [
        ["overall order", found.order],
        ["order in space", found.space_order],
        ["order in time", found.time_order],
    ]
    terms = [[name, _shown(exact[name]), _shown(e.expression)] for name, e in found.terms.items()]
    cells = [(a, b) for a in scheme.unknowns for b in scheme.unknowns]
    step = [[f"{a}, {b}", _shown(e)] for (a, b), e in zip(cells, found.step or (), strict=False)]
    return Output(
        data,
        blocks(
            table(orders) * bool(found.modes),
            found.note,
            *_modes(scheme, options.order),
            table([["term", "exact", "leading error"], *terms]) * bool(terms),
            table([["entry", "E - exp(-dt*F_exact)"], *step]) * bool(step),
        ),
    )


def _modes(scheme: Scheme, order: int | None) -> list[str]:
    """In terms of the square root in the exact frequency, which is far shorter."""
    radical, texts = sp.Symbol("omega0" + "_" * ("omega0" in scheme.parameters)), []

    def rows(label: str, terms: Terms | None) -> list[list[str]]:
        shown = [_shown(coefficient * power) for coefficient, power in terms or ()] or ["0"] * (
            terms is not None
        )
        return [
            [label, text] if not n else ["", f"+ {text}".replace("+ -", "- ", text[0] == "-")]
            for n, text in enumerate(shown)
        ]

    for number, mode in enumerate(scheme._presenter.expansions_to(order).modes):
        symbol = radical if mode.branch.extension.degree == 2 else None
        lines = [
            ["exact omega", _shown(mode.exact(symbol))],
            *[[str(radical), _shown(mode.branch.radical)]] * bool(symbol),
        ]
        lines += rows("phase error", mode.part(False, symbol)) + rows(
            "damping error", mode.part(True, symbol)
        )
        texts.append(
            f"mode {number}\n" + table(lines + rows("eigenvalue of F", mode.eigenvalue(symbol)))
        )
    return texts
