"""The values of the parameters at which a scheme has a linearisation to study."""

from __future__ import annotations

from collections.abc import Mapping

from .._algebra.precise import Encloser
from .._language import evaluation
from .._language.values import decimal
from .._process import precision
from .._symbol.symbol import Symbol
from ..errors import InputError
from .balls import ball

_BITS = 256


class Undefined(InputError):
    """The scheme has no meaning at some values, so it is neither stable nor unstable there."""


def check_values(symbol: Symbol, values: Mapping[str, float]) -> None:
    """Raises Undefined where they break an assumption, or put the base state on a kink."""
    model = symbol.model
    if model.assume and not evaluation.is_assumed(model, values):
        assumed = " and ".join(dict.fromkeys(one.text for one in model.assume))
        raise Undefined(f"these parameters break the assumption that {assumed}.")
    if not symbol.kinks:
        return
    with precision(_BITS):
        enclose = Encloser({symbol.known[n]: ball(decimal(v)) for n, v in values.items()})
        if any(enclose(kink).contains(0) for kink in symbol.kinks):
            raise Undefined(
                "the base state is on a kink of abs, min or max where "
                f"{' or '.join(map(str, symbol.kinks))} is 0, "
                "so the scheme has no linearisation there. Move the parameters off it."
            )
