"""Plain numbers: reading them, and refusing expressions that would grow without bound."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

from ..errors import LimitError
from . import limits
from .parser import parse_expression
from .source import Spot, Text
from .syntax import HYPERBOLIC, Name, Node, Number, Operation

_OPERATIONS: dict[str, Callable[..., complex]] = {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "^": pow,
    "neg": lambda x: -x,
    "inv": lambda x: 1 / x,
    "abs": abs,
    "min": lambda *xs: min(xs, key=lambda x: x.real),
    "max": lambda *xs: max(xs, key=lambda x: x.real),
    **{
        name: getattr(cmath, name)
        for name in ("sqrt", "exp", "log", "sin", "cos", "tan", *HYPERBOLIC)
    },
}

Measure = tuple[float, complex | None]


def measure(node: Node, known: Mapping[str, Measure]) -> Measure:
    """The size of an expression when written out, and its value if it has one."""
    if isinstance(node, Number):
        if node.value > 10**limits.MAGNITUDE:
            raise _out_of_range(node)
        return 1, float(node.value) * (1j if node.imaginary else 1)
    if isinstance(node, Name):
        return (1, math.pi) if node.name == "pi" else known.get(node.name, (1, None))
    if not isinstance(node, Operation):
        return 1, None
    most = {"*": limits.FACTORS, "min": limits.EXTREMES, "max": limits.EXTREMES}.get(node.op)
    if most and len(node.args) > most:
        raise node.at.error(f"this is past the limit of {most} operands.", LimitError)
    sizes, values = zip(*(measure(arg, known) for arg in node.args), strict=True)
    size = 1 + sum(sizes)
    if node.op == "^" and values[1] is not None:
        limit = limits.EXPONENT if values[0] is None else 4 * limits.MAGNITUDE
        if abs(values[1]) > limit:
            raise node.at.error(f"this exponent is past the limit of {limit}.", LimitError)
        size *= max(1, abs(values[1]))
    if size > limits.EXPRESSION_SIZE:
        raise node.at.error(
            f"written out, this is past the limit of {limits.EXPRESSION_SIZE} operations.",
            LimitError,
        )
    if None in values or node.op not in _OPERATIONS:
        return size, None
    try:
        value = _OPERATIONS[node.op](*values)
        if not abs(value) <= 1.01 * 10.0**limits.MAGNITUDE:
            raise OverflowError
    except OverflowError:
        raise _out_of_range(node) from None
    except (ZeroDivisionError, ValueError):
        raise node.at.error("this divides by zero or is undefined.") from None
    return size, value


def check_sizes(
    definitions: Mapping[str, Node], nodes: Iterable[Node], fixed: Mapping[str, float] | None = None
) -> None:
    """Refuse what is too large once the definitions, each after those it uses, are written out."""
    known: dict[str, Measure] = {name: (1, value) for name, value in (fixed or {}).items()}
    for name, node in definitions.items():
        known[name] = measure(node, known)
    for node in nodes:
        measure(node, known)


def too_deep(at: Spot) -> Exception:
    """For an expression whose depth shows only once its definitions are written out."""
    return at.error(
        "written out, an expression is past the limit on the depth of nesting. "
        "Give some of its parts equations of their own.",
        LimitError,
    )


def _out_of_range(node: Node) -> Exception:
    return node.at.error(f"this number is past the limit of 10^{limits.MAGNITUDE}.", LimitError)


def real_number(text: Text, what: str) -> tuple[Node, float]:
    """Read a value such as 9.81, 1/3 or 2*pi."""
    if text.value.strip().lower().lstrip("+-") in ("nan", "inf", "infinity", "oo"):
        raise text.key.error(f"{what} must be a finite number, not {text.value}.")
    node = parse_expression(text)
    value = measure(node, {})[1]
    if value is None or value.imag:
        raise text.key.error(
            f"{what} must be a real number such as 9.81 or 1/3, not '{text.value[:40]}'."
        )
    return node, value.real


def argument(value: object, what: str) -> tuple[Node, float]:
    """A number that came from Python or the command line. Floats count as their decimals."""
    return real_number(Text(str(value), Spot("argument")), what)


def decimal(value: float) -> Fraction:
    """The shortest decimal that rounds to this float: 0.1 is 1/10."""
    return Fraction(repr(float(value)))
