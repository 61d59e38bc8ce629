"""The intermediate form: a graph of real operations, each distinct one held once."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..._language import limits
from ...errors import LimitError

RARE = "if_rarely_less"  # if_less, whose first choice is worked out only where it is taken


@dataclass(frozen=True)
class Call:
    """A routine of the runtime that works on a whole block of points."""

    routine: str
    results: int
    settings: tuple[str, ...] = ()
    keeps_memory: bool = False


@dataclass(frozen=True)
class Node:
    """One operation on earlier nodes. `data` is a constant, the place of an input, or a call."""

    op: str
    args: tuple[int, ...]
    data: Any
    inputs: int  # one bit for each argument of the kernel that it depends on


class Program:
    """Its arguments start with a wavenumber for each of the `axes`; `waves` has their bits."""

    def __init__(self, axes: int = 1) -> None:
        self.axes = axes
        self.waves = (1 << axes) - 1
        self.nodes: list[Node] = []
        self._numbers: dict[Hashable, int] = {}

    def node(self, op: str, args: Sequence[int] = (), data: Any = None) -> Value:
        """A new one, unless the same operation is already there."""
        key = (op, tuple(args), data)
        if key not in self._numbers:
            if len(self.nodes) > limits.KERNEL_OPERATIONS:
                raise LimitError(
                    f"the kernels are past the limit of {limits.KERNEL_OPERATIONS} operations. "
                    "Give some parameters values with --set."
                )
            inputs = 1 << data if op == "input" else 0
            for arg in args:
                inputs |= self.nodes[arg].inputs
            self._numbers[key] = len(self.nodes)
            self.nodes.append(Node(op, tuple(args), data, inputs))
        return Value(self, self._numbers[key])

    def value(self, item: Value | Fraction | float) -> Value:
        """A number becomes a constant, with its sign outside."""
        if isinstance(item, Value):
            return item
        return self.node("constant", data=abs(Fraction(item))).flipped(item < 0)

    def apply(self, op: str, *args: Value | float) -> Value:
        """An operation of the runtime, with no simplification."""
        return self.node(op, [self.value(arg).number for arg in args])

    def call(self, call: Call, args: Iterable[Value]) -> list[Value]:
        """The results of a routine."""
        number = self.node("call", [arg.number for arg in args], call).index
        return [self.node("result", [number], n) for n in range(call.results)]

    def needed(self, roots: Iterable[int], stop_at: str = "") -> list[int]:
        """The nodes that some others depend on, in order. Those under a `stop_at` are left out."""
        seen = set()
        pending = list(roots)
        while pending:
            if (number := pending.pop()) not in seen:
                seen.add(number)
                node = self.nodes[number]
                if node.op != stop_at:
                    pending.extend(node.args)
        return sorted(seen)


@dataclass(frozen=True)
class Value:
    """A node and a sign. Signs float outwards, so that mirror-image modes share their work."""

    program: Program
    index: int
    negated: bool = False

    @property
    def number(self) -> int:
        """The node that has its sign too, which this may have to make."""
        return self.program.node("negate", [self.index]).index if self.negated else self.index

    @property
    def inputs(self) -> int:
        """A bit for each argument of the kernel that it depends on."""
        return self.program.nodes[self.index].inputs

    @property
    def constant(self) -> Fraction | None:
        """None unless it is one."""
        node = self.program.nodes[self.index]
        if node.op != "constant":
            return None
        return -node.data if self.negated else node.data

    @property
    def unsigned(self) -> Value:
        """The node without the sign. This is not the absolute value."""
        return Value(self.program, self.index)

    def flipped(self, flip: bool) -> Value:
        """With the other sign, if so asked. 0 has only one."""
        return Value(self.program, self.index, self.negated != flip) if self else self

    def __bool__(self) -> bool:
        return self.constant != 0

    def __neg__(self) -> Value:
        return self.flipped(True)

    def __add__(self, other: Real) -> Value:
        a, b = sorted((self, self.program.value(other)), key=lambda v: v.index)
        if not a or not b:
            return a or b
        if a.constant is not None and b.constant is not None:
            return self.program.value(a.constant + b.constant)
        if a == -b:
            return self.program.value(0)
        op = "add" if a.negated == b.negated else "subtract"
        return self.program.node(op, (a.index, b.index)).flipped(a.negated)

    def __mul__(self, other: Real) -> Value:
        a, b = sorted((self, self.program.value(other)), key=lambda v: v.index)
        if a.constant is not None and b.constant is not None:
            return self.program.value(a.constant * b.constant)
        for one, rest in ((a, b), (b, a)):
            if one.constant in (0, 1, -1):
                return rest.flipped(one.negated) if one else one
        return self.program.node("multiply", (a.index, b.index)).flipped(a.negated != b.negated)

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Real) -> Value:
        return self + -self.program.value(other)

    def __rsub__(self, other: Real) -> Value:
        return -self + other

    def __truediv__(self, other: Real) -> Value:
        other = self.program.value(other)
        if not self:
            return self
        if other.constant:
            return self * (1 / other.constant)
        quotient = self.program.node("divide", (self.index, other.index))
        return quotient.flipped(self.negated != other.negated)

    def __rtruediv__(self, other: Real) -> Value:
        return self.program.value(other) / self

    def __pow__(self, exponent: int) -> Value:
        if exponent < 0:
            return (1 / self) ** -exponent
        if exponent < 2:
            return self if exponent else self.program.value(1)
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)

    def __abs__(self) -> Value:
        if self.constant is not None:
            return self.unsigned
        return self.program.apply("abs", self.unsigned)

    def sqrt(self) -> Value:
        """Its square root."""
        return self if self.constant in (0, 1) else self.program.apply("sqrt", self)

    def sign(self) -> Value:
        """±1, also at ±0."""
        return self.program.apply("sign", self.unsigned).flipped(self.negated)


Real = Value | Fraction | float  # what a value can be combined with


def if_less(
    left: Value,
    right: Value | float,
    then: Value | float,
    otherwise: Value | float,
    op: str = "if_less",
) -> Value:
    """`then` where left < right, and else `otherwise`."""
    program = left.program
    then = program.value(then)
    otherwise = program.value(otherwise)
    if then == otherwise:
        return then
    flip = otherwise.negated
    return program.apply(op, left, right, then.flipped(flip), otherwise.flipped(flip)).flipped(flip)


SINCOS, ATAN2, LOG = Call("dg_sincos", 2), Call("dg_atan2", 1), Call("dg_log", 1)


@dataclass(frozen=True)
class Complex:
    """Two real values, so that a part which is 0 costs nothing."""

    re: Value
    im: Value

    def _lift(self, other: Complex | Real) -> Complex:
        """A real operand as a complex one."""
        if isinstance(other, Complex):
            return other
        program = self.re.program
        return Complex(program.value(other), program.value(0))

    def __bool__(self) -> bool:
        return bool(self.re or self.im)

    def __neg__(self) -> Complex:
        return Complex(-self.re, -self.im)

    def __add__(self, other: Complex | Real) -> Complex:
        other = self._lift(other)
        return Complex(self.re + other.re, self.im + other.im)

    def __sub__(self, other: Complex | Real) -> Complex:
        return self + -self._lift(other)

    def __mul__(self, other: Complex | Real) -> Complex:
        b = self._lift(other)
        return Complex(self.re * b.re - self.im * b.im, self.re * b.im + self.im * b.re)

    def __truediv__(self, other: Complex | Real) -> Complex:
        b = self._lift(other)
        if not b.im:
            return self * (1 / b.re)
        if not b.re:
            return self.turned() * (-1 / b.im)
        return self * (Complex(b.re, -b.im) * (1 / b.norm()))

    def turned(self) -> Complex:
        """Times i."""
        return Complex(-self.im, self.re)

    def norm(self) -> Value:
        """The square of its modulus."""
        return self.re * self.re + self.im * self.im

    def angle(self) -> Value:
        """From -π to π. A number and its conjugate share the work."""
        return self.re.program.call(ATAN2, (self.im.unsigned, self.re))[0].flipped(self.im.negated)

    def where_less(
        self, left: Value, right: Value | float, otherwise: Complex, op: str = "if_less"
    ) -> Complex:
        """Itself where left < right, and else `otherwise`."""
        pairs = ((self.re, otherwise.re), (self.im, otherwise.im))
        return Complex(*(if_less(left, right, a, b, op) for a, b in pairs))
