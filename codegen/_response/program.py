"""The equations at one point as straight-line code, with each definition written out once."""

from __future__ import annotations

import math
from fractions import Fraction
from operator import add
from typing import Any, NamedTuple

import numpy as np

from .._c.running import compiler
from .._language import evaluation, limits, pairing
from .._language.model import Model
from .._language.syntax import Equation, Grid, Name, Node, Offset, Operation, calls, grids
from .._rendering import render
from .._spectrum.arrays import Complexes, Reals
from ..errors import LimitError

_IN_C = {"neg": "-{}", "inv": "inverse({})", "abs": "fabs({})", "^": "power({}, {})"}
_FOR_INFINITY = 1e150  # the inverse of 0, so that a limiter's ratio 0/0 on a function at rest is 0
_AT_ONCE = 1 << 14  # values of each step in NumPy, which then stay in the cache


class Leaf(NamedTuple):
    """A value that is given. With no `level`, it stays at the base state."""

    function: str
    level: int | None
    offset: Offset


def is_linear(model: Model) -> bool:
    """Whether each equation is linear in the grid functions, but for a forcing."""

    def is_so(node: Node) -> bool:
        if not (isinstance(node, Operation) and (varying := [a for a in node.args if grids(a)])):
            return True
        keeps_lines = node.op in ("+", "neg", *model.derivatives) or (
            node.op == "*" and not varying[1:]
        )
        return keeps_lines and all(map(is_so, varying))

    return all(is_so(equation.residual) for equation in model.equations)


def _definitions(model: Model) -> dict[str, Equation]:
    """Those of the auxiliaries that follow from the other functions with nothing to solve."""
    needs, equations = {}, {}
    for one in model.equations:
        function = model.functions[one.left.lattice] if isinstance(one.left, Grid) else None
        if function in model.auxiliaries and not calls(one.right, "ddt"):
            needs[function] = {model.functions[grid.lattice] for grid in grids(one.right)}
            equations[function] = one
    return {function: equations[function] for function in sorted(pairing.without_cycles(needs))}


class Program:
    """A step is a leaf, an expression with no grid function, or an operation on earlier steps.

    Attributes:
        functions: The unknowns, and then the auxiliaries that must be solved for.
        equations: Those that are no definitions.
        leaves: Each with the number of its step.
        scalars: Likewise.
        reads: For each equation, its leaves.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._defined = model, _definitions(model)
        self.functions = [
            f for f in (*model.unknowns, *model.auxiliaries) if f not in self._defined
        ]
        self.equations = [one for one in model.equations if one not in self._defined.values()]
        self.leaves: dict[Leaf, int] = {}
        self.scalars: dict[Node, int] = {}
        self._operations: dict[tuple[str, tuple[int, ...]], int] = {}
        self._known: dict[tuple[str, Fraction | None, Offset], int] = {}
        self._reads: list[frozenset[Leaf]] = []
        self._outputs = [self._step(e.residual, Fraction(), model.origin) for e in self.equations]
        self.reads = [self._reads[number] for number in self._outputs]

    def _new(self, table: dict[Any, int], key: object, reads: frozenset[Leaf]) -> int:
        if key not in table:
            if len(self._reads) > limits.EXPRESSION_SIZE * 5:
                raise self._model.at.error("written out, the scheme is past the limit.", LimitError)
            table[key] = len(self._reads)
            self._reads.append(reads)
        return table[key]

    def _operation(self, op: str, *args: int) -> int:
        return self._new(
            self._operations, (op, args), frozenset().union(*(self._reads[n] for n in args))
        )

    def _step(self, node: Node, time: Fraction | None, space: Offset) -> int:
        """Moved by so many levels and cells. A rate counts as the level 1."""
        if not grids(node):
            return self._new(self.scalars, node, frozenset())
        if isinstance(node, Grid):
            level = None if time is None else time + (node.time or 0)
            offset = tuple(map(add, space, node.space))
            return self._value(self._model.functions[node.lattice], level, offset)
        assert isinstance(node, Operation)
        if node.op == "ddt":
            moved, rest = (self._step(node.args[0], level, space) for level in (Fraction(1), None))
            return self._operation("+", moved, self._operation("neg", rest))
        first, *others = (self._step(arg, time, space) for arg in node.args)
        for other in others:
            first = self._operation(node.op, first, other)
        return (
            first
            if others or node.op in ("+", "*", "min", "max")
            else self._operation(node.op, first)
        )

    def _value(self, function: str, time: Fraction | None, space: Offset) -> int:
        if function not in self._defined:
            leaf = Leaf(function, None if time is None else math.ceil(time), space)
            return self._new(self.leaves, leaf, frozenset([leaf]))
        if (key := (function, time, space)) not in self._known:
            definition = self._defined[function]
            assert isinstance(home := definition.left, Grid)
            later = None if time is None else time - (home.time or 0)
            moved = tuple(own - start for own, start in zip(space, home.space, strict=True))
            self._known[key] = self._step(definition.right, later, moved)
        return self._known[key]

    def fundamentals(self, leaves: Reals, scalars: Complexes, phases: Reals) -> Complexes:
        """The mean of each residual times exp(-iφ), by point.

        At each point, a leaf is a + b cos φ + c sin φ, with those three on its last axis.
        """
        waves = np.array([np.ones_like(phases), np.cos(phases), np.sin(phases)])
        if compiler.is_present() and not np.iscomplexobj(scalars) and not np.iscomplexobj(leaves):
            found = self._compiled(leaves, scalars, waves)
        else:
            count = max(_AT_ONCE // len(phases), 1)
            parts = (slice(start, start + count) for start in range(0, len(leaves), count))
            found = np.concatenate([self._by_numpy(leaves[p], scalars[p], waves) for p in parts])
        return np.where(abs(found) < _FOR_INFINITY**0.75, found, np.nan)  # else a true pole

    def _by_numpy(self, leaves: Reals, scalars: Complexes, waves: Reals) -> Complexes:
        values = {f"{step}": leaves[:, n] @ waves for n, step in enumerate(self.leaves.values())}
        values |= {f"{step}": scalars[:, n, None] for n, step in enumerate(self.scalars.values())}
        at = self._model.at
        with np.errstate(all="ignore"):
            for (op, args), step in self._operations.items():
                if op == "inv":
                    divisor = values[f"{args[0]}"]
                    values[f"{step}"] = np.where(divisor, 1 / divisor, _FOR_INFINITY)
                    continue
                node = Operation(at, op, tuple(Name(at, f"{arg}") for arg in args))
                values[f"{step}"] = evaluation.evaluate(node, values)
            turn = (waves[1] - 1j * waves[2]) / waves.shape[1]
            residuals = (values[f"{step}"] for step in self._outputs)
            return np.transpose([(one - one[:, :1]) @ turn for one in residuals])

    def _compiled(self, leaves: Reals, scalars: Complexes, waves: Reals) -> Complexes:
        def statement(op: str, args: tuple[int, ...]) -> str:
            names = [f"v{arg}" for arg in args]
            if op in ("+", "*"):
                return f" {op} ".join(names)
            return _IN_C[op].format(*names) if op in _IN_C else f"{op}({', '.join(names)})"

        source = render(
            "c/response.c.j2",
            leaves=list(self.leaves.values()),
            scalars=list(self.scalars.values()),
            operations=[(step, statement(*key)) for key, step in self._operations.items()],
            outputs=self._outputs,
            for_infinity=_FOR_INFINITY,
        )
        declaration = "void respond(long, long, double *, double *, double *, double *);"
        ffi, library = compiler.load({"response.c": source}, declaration)
        out = np.empty((len(leaves), len(self._outputs)), complex)
        arrays = [np.ascontiguousarray(one) for one in (leaves, scalars, waves, out)]
        library.respond(
            len(leaves), waves.shape[1], *(ffi.from_buffer("double[]", a) for a in arrays)
        )
        return out
