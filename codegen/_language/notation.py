"""A file's own notation: its index letters, steps, scripts and operators, read into plain trees."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from . import operators, scripts
from .axes import AXES
from .document import Document, Entry
from .indices import Indexing
from .parser import Context, Parser, parse_expression
from .source import Text
from .syntax import (
    COORDINATE,
    IMPLICIT,
    LAST,
    POINT,
    RESERVED,
    Equation,
    Grid,
    Known,
    Letters,
    Name,
    Node,
    Operation,
    calls,
    grids,
    knowns,
    names,
    shifted,
)
from .tokens import Token, is_name, plain_name, statements


class Reader:
    """A new form is special only in a file that uses it, so q_j can stay a parameter."""

    def __init__(
        self, document: Document, parameters: Collection[str], unknowns: Sequence[str]
    ) -> None:
        self._keys, self._parameters, self._unknowns = document.keys, parameters, unknowns
        self._keeps_marks = document.is_draft
        indices, steps = (self._by_axis(key) for key in ("indices", "steps"))
        self._steps = tuple(
            (name, f"d{axis}") for axis, name in steps.items() if name != f"d{axis}"
        )
        for name, _ in self._steps:
            if name in (*parameters, *unknowns, *indices.values(), *RESERVED - {"k"}):
                raise self._keys["steps"].at.error(
                    f"'{name}' is a step, so it can be nothing else. Remove it from [parameters], "
                    "or choose another name; --dx and --dt give the steps their values."
                )
        declared = tuple(indices[axis] for axis in AXES if axis in indices)
        if len(declared) == 1 and "x" not in indices:
            raise self._keys["indices"].wrong("for the axis x, or for two or three of x, y and z")
        context = Context(self._steps, indexing=Indexing(indices.get("t", ""), declared))
        lines = [line for text in document.equations for line in statements(text)]
        self._pde_lines = [
            line
            for text in (self._keys["pde"].texts() if "pde" in self._keys else [])
            for line in statements(text)
        ]
        kinds = {token.kind for line in lines for token in line}
        self._has_points = "[" not in kinds and any(map(self._has_a_point, lines))
        if "{" in kinds or not ("[" in kinds or self._has_points):
            space = set(declared) or scripts.subscript_letters(lines) or set("ijm")
            time = {context.indexing.time} - {""} or {"n", "t"} - {*space, *parameters}
            respell = partial(scripts.as_brackets, space=space, time=time, scalars=parameters)
            context = replace(context, respell=respell)
        headings = filter(None, map(self._heading, lines))
        self._context = replace(
            context, operators={name.text: len(args) for name, args in headings}
        )
        self.formulas: dict[str, Node] = {}
        """Of the coefficients that stand among the equations, as r = 1 + x does."""
        if document.has_line:
            own = {name: name for name in document.tables["coefficients"]}
            self._context = replace(self._context, known={"j": POINT} | own)
        self.equations = self._equations(lines)
        defined = (one.left.name for one in self.equations if isinstance(one.left, Name | Grid))
        ordinary = {*parameters, *unknowns, *defined, *document.terms}
        ordinary |= {
            line[0].text
            for line in self._pde_lines
            if line[1].kind == "=" and "_" not in line[0].text
        }
        named = {*indices, *steps} - {"t"} | scripts.mentioned_axes(
            [*lines, *self._pde_lines], ordinary
        )
        self._choose_axes(indices.keys() - {"t"} or named, "kx" in ordinary)
        self.equations = self._equations(lines)  # now that Δy is a step
        if document.has_line:
            self._read_with_points(lines, document.tables["coefficients"], ordinary)
        if unused := steps.keys() - {"t", *self._context.axes}:
            raise self._keys["steps"].at.error(f"the scheme has no axis {min(unused)}.")

    def _choose_axes(self, named: Collection[str], has_own_kx: bool) -> None:
        """Two indices are for x and y, unless the file has `named` just one of those, and z."""
        every = (grid for one in self.equations for grid in grids(one.residual))
        axes = AXES[: max((len(grid.space) for grid in every), default=1)]
        indexing = self._context.indexing
        if axes == "xy" and "z" in named and "y" not in named:
            axes = "xz"
        elif axes == "xy" and "z" in named and "x" not in named:
            axes, indexing = AXES, replace(indexing, lacks_x=True)
        self._context = replace(self._context, axes=axes, indexing=indexing, has_own_kx=has_own_kx)

    def _read_with_points(
        self, lines: Sequence[list[Token]], coefficients: Collection[str], ordinary: Collection[str]
    ) -> None:
        """Again, now that x and the first letter are the point, and as definitions show to vary."""
        every = (grid for one in self.equations for grid in grids(one.residual))
        first = next((grid.letters.space[0] for grid in every), "j")
        places = {"j": POINT} if self._context.axes == "x" else {}
        places |= {first: POINT, "x": COORDINATE, "N": LAST}
        known = {name: ours for name, ours in places.items() if name and name not in ordinary}
        varying = set(coefficients)
        while True:
            known |= {name: name for name in varying}
            self._context = replace(self._context, known=known, first=first)
            equations = self._equations(lines)
            given = (one.left for one in equations if knowns(one.right) and not grids(one.right))
            varying = {left.name for left in given if isinstance(left, Name | Grid)}
            if not (varying := varying - {*self._unknowns}):
                break
        self.equations = []
        for one in equations:
            if not isinstance(one.left, Known) or grids(one.right):
                self.equations.append(one)
            elif one.left.name in (*coefficients, *self.formulas, *places.values()):
                raise one.at.error("this is defined twice. Remove or rename one.")
            else:
                self.formulas[one.left.name] = shifted(one.right, Fraction(), (-one.left.offset,))

    def boundary(self, text: Text, end: str, letters: Letters) -> list[Equation]:
        """In each line, j and x are those of the first value on its left side."""
        context, found = replace(self._context, end=end, first=letters.space[0]), []
        if not letters.space[0]:
            raise text.key.error("the scheme has no index along x, so it has no ends.")
        for line in statements(text):
            left = grids(Parser(line, context).equation().left)
            here = replace(context, here=left[0].space[0]) if left else context
            parsed, write_out = Parser(line, here).equation(), self._operators.written_out
            found.append(self._unmarked(Equation(write_out(parsed.left), write_out(parsed.right))))
        return found

    def _has_a_point(self, line: Sequence[Token]) -> bool:
        """Whether an unknown is taken at one, as in u(x + dx, t)."""
        return any(
            name.text in self._unknowns and bracket.kind == "(" and first.text in ("t", *AXES)
            for name, bracket, first in zip(line, line[1:], line[2:], strict=False)
        )

    def _heading(self, line: Sequence[Token]) -> tuple[Token, list[str]] | None:
        """That of an operator. Among values at points, f(x, t) = ... defines a grid function."""
        found = operators.heading(line)
        is_a_point = found and self._has_points and {*found[1]} <= {"t", *AXES}
        return None if is_a_point else found

    def _equations(self, lines: Sequence[list[Token]]) -> list[Equation]:
        defining = [line for line in lines if self._heading(line)]
        self._operators = operators.Operators(defining, self._context)
        others = (line for line in lines if not self._heading(line))
        parsed = (Parser(line, self._context).equation() for line in others)
        write_out = self._operators.written_out
        found = [self._unmarked(Equation(write_out(e.left), write_out(e.right))) for e in parsed]
        return found if any(grids(one.residual) for one in found) else self._in_time_alone(found)

    def _in_time_alone(self, equations: list[Equation]) -> list[Equation]:
        """In ddt(u) = -u, the unknowns need no index, and nor does what is defined from them."""
        varying, count = set(self._unknowns), 0
        while count < (count := len(varying)):
            for one in equations:
                if isinstance(one.left, Name) and varying & {n.name for n in names(one.right)}:
                    varying.add(one.left.name)

        def indexed(node: Node) -> Node:
            if isinstance(node, Name) and node.name in varying:
                return Grid(node.at, node.name, None, (Fraction(),), Letters(space=("",)))
            return node

        has_rates = any(calls(one.residual, "ddt") for one in equations)
        return [one.rewritten(indexed) for one in equations] if has_rates else equations

    def _unmarked(self, equation: Equation) -> Equation:
        def unmarked(node: Node) -> Node:
            return node.args[0] if isinstance(node, Operation) and node.op == IMPLICIT else node

        return equation if self._keeps_marks else equation.rewritten(unmarked)

    def _by_axis(self, key: str) -> dict[str, str]:
        table: dict[str, Entry] = self._keys[key].table(("t", *AXES)) if key in self._keys else {}
        found = {axis: plain_name(entry.text().value.strip()) for axis, entry in table.items()}
        if not all(map(is_name, found.values())) or len(set(found.values())) < len(found):
            raise self._keys[key].wrong(
                'a different name for each axis, as in { t = "k", x = "m" }'
            )
        return found

    def expression(self, text: Text) -> Node:
        return self._operators.written_out(parse_expression(text, self._context))

    def pde(self, ordinary: Collection[str]) -> list[Equation]:
        """u_xx is a derivative, unless the equations add up with it as a field of its own."""
        lines, own = self._pde_lines, self._context
        known = {name: ours for name, ours in own.known.items() if ours != POINT}
        context = Context(self._steps, own.axes, known=known, first=own.first)
        for by_name in (False, True):
            respell = partial(
                scripts.as_derivatives,
                ordinary=ordinary,
                by_name=by_name,
                axes=context.axes,
            )
            found = [Parser(line, replace(context, respell=respell)).equation() for line in lines]
            used = {name.name for equation in found for name in names(equation.residual)}
            loose = used - {*ordinary, *RESERVED}.difference(self._unknowns)
            has_rate = any(token.text == "ddt" for line in lines for token in line)
            if has_rate and len(loose) <= len(found):
                break
        return list(map(self._unmarked, found))

    def letters(self, every: Sequence[Grid], taken: Collection[str]) -> Letters:
        """Those of the first grid function, which all the others must share."""
        first = next((grid for grid in every if grid.time is not None), every[0]).letters
        declared = self._context.indexing.space
        wanted = ("",) * self._context.indexing.lacks_x + declared if declared else first.space
        for grid in every:
            own, level = grid.letters.space, grid.letters.time
            if len(own) != len(wanted):
                raise grid.at.error(
                    f"{grid} has {len(own)} of its indices in space, and the scheme has "
                    f"{len(wanted)}: {', '.join(wanted)}. Give every grid function the same."
                )
            may_mix = len(own) == 1 and {*own, *wanted} == {"i", "j"} and not declared
            if (own != wanted and not may_mix) or (grid.time is not None and level != first.time):
                usual = replace(grid, letters=replace(first, space=wanted))
                raise grid.at.error(f"{grid} has other index letters than the rest. Write {usual}.")
            for used in (*own, *[level] * (grid.time is not None)):
                if used in (*taken, *dict(self._steps)):
                    raise grid.at.error(
                        f"'{used}' has another meaning in this file. Use another index."
                    )
        return replace(first, steps=self._steps, is_slice=self._context.axes == "xz")
