"""SymPy expressions as text in the language of scheme files."""

from __future__ import annotations

import sympy as sp
from sympy.printing.str import StrPrinter


class _Printer(StrPrinter):
    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "1j"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_sign(self, sign: sp.Expr) -> str:
        return "(({0})/abs({0}))".format(self._print(sign.args[0]))

    def _print_Function(self, call: sp.Expr) -> str:
        return f"{call.func.__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Function  # min and max


def as_text(expression: sp.Expr) -> str:
    """Return an expression as a scheme file would write it."""
    return str(_Printer().doprint(expression))
