"""Nodes of a program as C statements on vectors."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...errors import LimitError
from ..lowering.kernels import Domain
from ..lowering.program import RARE, Program, Value
from ..lowering.schedule import LEAVES, Loop, Schedule

_FORMS = {
    "negate": "0 - {}",  # which, unlike -x, makes no negative zeros
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "pow": "dg_pow({}, {})",
    **dict.fromkeys(("if_less", RARE), "dg_if_less({}, {}, {}, {})"),
    **{op: f"dg_{op}({{}})" for op in ("sqrt", "abs", "sign")},
    **{op: f"dg_{op}({{}}, {{}})" for op in ("min", "max")},
    **{op: f"dg_map({op}, {{}})" for op in ("exp", "log", "sin", "cos", "tan")},
}
_INFIX = ("add", "subtract", "multiply", "divide")


def literal(value: Fraction) -> str:
    """Always a double: never an integer, which could overflow or divide to 0."""
    if value and not Fraction(1, 10**307) < value < 10**308:
        raise LimitError("a coefficient is past the limit of a double. Rescale the units.")
    return repr(float(value))


class Printer:
    """Straight-line code. `outside` spells the values that come from elsewhere."""

    def __init__(self, program: Program, outside: Callable[[int], str]) -> None:
        self.program, self.outside = program, outside
        self.lines: list[str] = []
        self._names: dict[int, str] = {}

    def operand(self, number: int, scalar_will_do: bool = False) -> str:
        node = self.program.nodes[number]
        if node.op not in LEAVES:
            return self._names.get(number) or self.outside(number)
        text = {"pi": "DG_PI", "infinity": "INFINITY"}.get(node.op) or literal(node.data)
        return text if scalar_will_do else f"dg_splat({text})"

    def _text(self, number: int) -> str:
        node = self.program.nodes[number]
        mixed = node.op in _INFIX and any(self.program.nodes[a].op not in LEAVES for a in node.args)
        return _FORMS[node.op].format(*(self.operand(arg, mixed) for arg in node.args))

    def _new_name(self, number: int) -> str:
        return self._names.setdefault(number, f"t{len(self._names)}")

    def define(self, numbers: Iterable[int], indent: str = "") -> Printer:
        for number in numbers:
            self.lines.append(f"{indent}const vec {self._new_name(number)} = {self._text(number)};")
        return self

    def define_seldom(self, numbers: Sequence[int]) -> None:
        """Rare choices take their usual side, unless some lane calls for the other."""
        choices = {
            n: self.program.nodes[n].args for n in numbers if self.program.nodes[n].op == RARE
        }
        self.lines += [
            f"vec {self._new_name(n)} = {self.operand(args[3])};" for n, args in choices.items()
        ]
        tests = dict.fromkeys(
            "dg_less({}, {})".format(*map(self.operand, args[:2])) for args in choices.values()
        )
        self.lines.append(f"if (dg_any({' | '.join(tests)})) {{")
        self.define((n for n in numbers if n not in choices), "    ")
        self.lines += [*(f"    {self._names[n]} = {self._text(n)};" for n in choices), "}"]


@dataclass(frozen=True)
class StageText:
    name: str
    guard: str
    loops: list[tuple[list[str], list[str]]]


class Body:
    """The loops of one kernel."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.memories = schedule, 0
        self.stages = [
            StageText(
                stage.name,
                "" if stage is schedule.stages[-1] else f"(DG_FIRST | {stage.inputs:#x})",
                [(self._loop(loop), self._calls(loop)) for _, loop in sorted(stage.loops.items())],
            )
            for stage in schedule.stages
            if stage.loops
        ]

    def _loop(self, loop: Loop) -> list[str]:
        schedule = self.schedule
        printer = Printer(schedule.program, lambda n: f"w[{schedule.slots[n]}][i]")
        for seldom, numbers in itertools.groupby(loop.nodes, set(schedule.seldom).__contains__):
            (printer.define_seldom if seldom else printer.define)(list(numbers))
        lines = printer.lines + [f"w[{slot}][i] = {printer.operand(n)};" for slot, n in loop.stores]
        if loop is schedule.last:
            width = len(schedule.outputs)
            for at in range(0, width, 2):
                values = [printer.operand(n) for n in schedule.outputs[at : at + 2]]
                put = "dg_put_pair" if len(values) == 2 else "dg_put"
                lines.append(
                    f"{put}(out + i * DG_LANES * {width} + {at}, {width}, {', '.join(values)});"
                )
        return lines

    def _calls(self, loop: Loop) -> list[str]:
        lines = []
        for call, first_in, first_out in loop.calls:
            args = ["block", f"w + {first_in}", f"w + {first_out}", *call.settings]
            if call.keeps_memory:
                args.append(f"(dg_memory *)block->memory + {self.memories}")
                self.memories += 1
            lines.append(f"{call.routine}({', '.join(args)});")
        return lines


def _computed(program: Program, roots: Iterable[int]) -> list[int]:
    """The operations behind some values, taking sin and cos of the angle as given."""
    needed = program.needed(roots, stop_at="result")
    return [n for n in needed if program.nodes[n].op in _FORMS]


def coefficient_functions(
    groups: Mapping[str, Sequence[Value]],
) -> tuple[list[str], dict[str, list[str]], int]:
    """A function that prepares what is free of k, one for each group, and the number held."""
    program = next(iter(groups.values()))[0].program
    held: dict[int, int] = {}

    def outside(number: int) -> str:
        node = program.nodes[number]
        if node.inputs & 1:
            return "sc"[node.data] if node.op == "result" else "k"
        return f"held[{held.setdefault(number, len(held))}]"

    functions = {}
    for name, values in groups.items():
        numbers = [value.number for value in values]
        printer = Printer(program, outside)
        printer.define(n for n in _computed(program, numbers) if program.nodes[n].inputs & 1)
        stores = (
            f"a[{n // 2}].{('re', 'im')[n % 2]} = {printer.operand(v)};"
            for n, v in enumerate(numbers)
        )
        functions[name] = [*printer.lines, *stores]
    printer = Printer(program, lambda n: f"arguments[{program.nodes[n].data}]").define(
        _computed(program, held)
    )
    return (
        printer.lines + [f"held[{at}] = {printer.operand(n)};" for n, at in held.items()],
        functions,
        len(held),
    )


def domain_tests(domain: Domain) -> list[str]:
    """Statements that return a status for parameters outside the domain."""
    if not (values := domain.values):
        return []
    program = values[0].program
    printer = Printer(program, lambda n: f"w[{program.nodes[n].data}][i]")
    printer.define(_computed(program, [value.number for value in values]))
    tests = [
        f"if (dg_any(~dg_{'less' if strict else 'at_most'}(dg_splat(0), "
        f"{printer.operand(margin.number)}))) return DG_NOT_ASSUMED;"
        for margin, strict in domain.margins
    ]
    for kink in domain.kinks:
        operand = printer.operand(kink.number)
        tests.append(f"if (dg_any(dg_equal({operand}, dg_splat(0)))) return DG_KINK;")
    return [*printer.lines, *tests]
